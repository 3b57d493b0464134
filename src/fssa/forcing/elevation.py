"""A balance that follows the height above an equilibrium line."""

import numpy as np

from fssa.config.climate import ElevationBalance
from fssa.forcing.timeline import mean_above_zero


def _snow_gradient(law: ElevationBalance) -> float:
    return law.gradient if law.accumulation_gradient is None else law.accumulation_gradient


def balance_at(law: ElevationBalance, above: np.ndarray) -> np.ndarray:
    """At these heights above the line."""
    rate = np.where(above > 0, _snow_gradient(law), law.gradient) * above
    return rate if law.cap is None else np.minimum(rate, law.cap)


def mean_snow(law: ElevationBalance, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """While the height above the line goes evenly from `first` to `last`."""
    first, last = _snow_gradient(law) * first, _snow_gradient(law) * last
    snow = mean_above_zero(first, last)
    return snow if law.cap is None else snow - mean_above_zero(first - law.cap, last - law.cap)
