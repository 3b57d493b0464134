"""The time over which precipitation was summed, as far as its file states it."""

from typing import Literal

import numpy as np

from fssa.config.quantities import WATER_DENSITY
from fssa.config.units import JULIAN_YEAR
from fssa.data.dataset import Variable
from fssa.errors import InputError

_WETTEST_CELL = 0.012
"""In km/yr. No cell of a reanalysis gets more, which rules out some readings of a unit."""


def _is_running_total(values: np.ndarray, days: np.ndarray) -> bool:
    """Whether the values fall only at one hour of the day, as ERA5-Land's hourly ones do."""
    falls = days[1:][np.diff(values) < -1e-3 * values.max()]
    is_daily = np.abs(np.diff(falls) - np.round(np.diff(falls))) < 0.03
    rises = np.count_nonzero(np.diff(values) > 0)
    return bool(len(is_daily) > 3 and rises > 2 * len(falls) and is_daily.mean() > 0.9)


def summed_over(
    variable: Variable, values: np.ndarray, days: np.ndarray, step: float
) -> Literal["record", "day"] | None:
    """Tell what a depth or a mass is the sum of. None if the file leaves that open.

    `days` are the records' times, and `step` is the usual time between them, in days. A sum is over
    its record's period, unless it may be a mean or a sample of daily or hourly sums. ERA5's are.
    """
    methods, kind = variable.text("cell_methods"), variable.text("GRIB_stepType")
    size = variable.scale(WATER_DENSITY).size
    is_in_metres = np.isclose(size, 1e-3)
    is_tp = "tp" in (variable.names[1].split("_")[0], variable.text("GRIB_shortName"))
    if (kind or (is_tp and is_in_metres)) and step < 0.9 and _is_running_total(values, days):
        raise InputError(
            f"{variable.label} adds up through each day, as in ERA5-Land's hourly files. "
            "Download the monthly means, or save the sum of each day with the unit mm."
        )
    is_mean = "time: mean" in methods
    if step < 1.1 / 24 or ("time: sum" in methods and not is_mean):
        return "record"
    shorter = 1 if step > 1.1 else 1 / 24
    wetness = values.mean() * size * JULIAN_YEAR / shorter
    # GRIB's step type says that these are averages of daily sums.
    if kind == "avgad" and is_in_metres and step > 1.1:
        return "day" if wetness < _WETTEST_CELL else None
    may_be_shorter = kind or is_mean or (is_in_metres and (is_tp or step > 0.9))
    return None if may_be_shorter and 0 < wetness < _WETTEST_CELL else "record"
