"""Forcing from a file, be it one value or a map at each time: the records that a run needs."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from fssa.case import Case
from fssa.config.mass_balance import BalanceSeries, HeightSeries
from fssa.config.ocean import MeltSeries, SeaLevelSeries
from fssa.config.quantities import in_kg_per_m3
from fssa.config.series import Series, coverage_error
from fssa.config.temperature import TemperatureSeries
from fssa.data.calendars import Times
from fssa.data.dataset import Variable, place_of
from fssa.data.formats import open_dataset
from fssa.data.no_data import looks_like_no_data
from fssa.data.quantities import Scale
from fssa.data.records import read_records
from fssa.data.series import cadence, missing_spans, record_indices
from fssa.data.timeline import Timeline
from fssa.errors import InputError

_QUANTITIES: dict[type[Series], str] = {
    HeightSeries: "equilibrium_line",
    BalanceSeries: "mass_balance",
    TemperatureSeries: "surface_temperature",
    SeaLevelSeries: "sea_level",
    MeltSeries: "melt",
}
_NO_DATA_IN_A_SERIES = (-999.9, -999.99, -888.8)
"""A map may have these values by chance, but a series is too short for that."""
# Such as CF's land_ice_basal_specific_mass_balance_flux, and ISMIP6's libmassbffl.
_BASAL_BALANCE = re.compile(r"balance|libmassbf|basal_mass_flux|(^|_)bmb(_|$)")


def _is_basal_balance(variable: Variable) -> bool:
    """Whether a melt has the sign of a mass balance, by the first of its names that tells."""
    telling = [x for x in variable.names if bool(_BASAL_BALANCE.search(x)) != ("melt" in x)]
    return variable.name == "melt" and bool(telling) and "melt" not in telling[0]


def needed_records(
    variable: Variable,
    times: Times | None,
    interpolation: str | None,
    case: Case,
    lines: np.ndarray | None = None,
) -> tuple[Timeline, np.ndarray, Scale]:
    """Return a timeline of the needed records' indices, those indices, and each record's scale.

    A search ends where it starts, and needs all later records.
    """
    index = Timeline(np.array([0.0, 1.0]), np.zeros(1, int), np.zeros(1, int))
    density = in_kg_per_m3(case.physics.density)
    size, zero, _ = variable.scale(density)
    if times:
        start, end = case.time.start, case.time.end
        index = record_indices(variable, times, interpolation, lines)
        if cause := coverage_error(*index.span, start, end):
            raise InputError(f"{variable.path}: {cause}")
        # A calibration's observations may be of any year.
        index = index if case.calibration and end == start else index.between(start, end)
        is_yearly = np.all(np.abs(np.diff(times.years) - 1) <= 0.01) or cadence(times.years) == 1
        periods = (1.0 if is_yearly else None) if times.bounds is None else np.ptp(times.bounds, 1)
        size = variable.scale(density, times.days_per_year, periods).size
    sizes = np.full(
        len(times.years) if times else 1, -size if _is_basal_balance(variable) else size
    )
    return index, np.arange(index.first[0], index.last[-1] + 1), Scale(sizes, zero)


def joined(
    variable: Variable,
    times: Times | None,
    index: Timeline,
    values: np.ndarray,
    said: Iterable[str],
) -> Timeline:
    """Put the values of the needed records in time, and add to what has been `said` of them."""
    warnings, gaps = list(said), missing_spans(times) if times else np.empty((0, 2))
    if len(gaps := gaps[(gaps[:, 1] > index.edges[0]) & (gaps[:, 0] < index.edges[-1])]):
        more = f", and in {len(gaps) - 1} more gaps" if len(gaps) > 1 else ""
        is_stepped = index.first[0] == index.last[0]
        warnings.append(
            f"{variable.path}: values are missing from {gaps[0, 0]:.7g} until {gaps[0, 1]:.7g}"
            f"{more}. {'The value before holds' if is_stepped else 'Values are interpolated'} "
            "there. Fill the gap if that is not meant."
        )
    freezes = variable.name == "melt" and values.mean() < 0
    if _is_basal_balance(variable):
        doubt = ", but it mostly freezes. If positive values mean melt, name it `melt`"
        warnings.append(
            f"{variable.label} is a basal mass balance, so its negative values melt the ice"
            f"{doubt if freezes else ''}."
        )
    elif freezes:
        warnings.append(
            f"{variable.label} is mostly negative, which adds ice. Give melt as positive."
        )
    count = len(index.first)
    return Timeline(index.edges, values[:count], values[-count:], tuple(warnings))


def _doubtful_marks(variable: Variable, values: np.ndarray) -> Iterator[str]:
    """Warn of values that are read as data, but look like no-data marks."""
    marks, counts = np.unique(values[looks_like_no_data(values)], return_counts=True)
    are_whole = np.count_nonzero(values % 1) == counts[marks % 1 > 0].sum()
    for mark, count in zip(marks, counts, strict=True):
        is_odd = (mark < -900 and count > 1) or (are_whole and mark % 1)
        if is_odd and len(np.unique(values)) > max(2, count):
            yield (
                f"{variable.path}: has {mark:g} in {count} of its rows, which is read as data. "
                "If it stands for no data, delete them."
            )


def read_series(path: Path, given: Series, case: Case) -> Timeline:
    """Read one value in time from the file of a series, in the model's unit."""
    variable, times, raw, lines, _ = read_records(
        open_dataset(path), _QUANTITIES[type(given)], given.column, given.unit
    )
    interpolation = given.interpolation if times.bounds is None else "step"
    index, rows, scale = needed_records(variable, times, interpolation, case, lines)
    is_mark = np.isin(np.round(raw, 3), _NO_DATA_IN_A_SERIES)
    values = variable.converted(np.where(is_mark, np.nan, raw), scale)
    if len(unlikely := rows[np.isnan(values[rows])]):
        row, known = unlikely[0], variable.quantity
        cause = f"{raw[row]:g} is no data, or not in {variable.unit or known.assumed}"
        cure = "delete the row to bridge the gap"
        raise InputError(
            f"{path}: {place_of(lines, row)}no likely value for {times.years[row]:.7g}: "
            f"{'it is empty' if np.isnan(raw[row]) else cause}. Correct it, or "
            f"{cure if 0 < row < len(raw) - 1 else f'set a `unit` such as `{known.example}`'}."
        )
    is_of_losses = re.search("melt|ablation|loss", variable.title.lower()) and raw[rows].min() >= 0
    if variable.name == "mass_balance" and is_of_losses and raw[rows].any():
        raise InputError(
            f"{variable.label} is positive, so it would add ice. Give melt as a negative "
            "number, or head the column `balance` if the ice does gain."
        )
    return joined(variable, times, index, values[rows], _doubtful_marks(variable, raw[rows]))
