"""The times on which sub-steps must land: jumps of the forcing, and the years of `annual.csv`."""

import numpy as np

from fssa.case import Case
from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.forcing.ocean import OceanForcing

_MIN_SUBSTEPS_IN_A_RUN = 100
"""The error estimates cannot see a trend in the forcing, so a run takes at least this many
sub-steps, or else one a year. Doubled: under 0.02 m on average."""
SAME_TIME = 1e-6
"""Times that are closer than this (yr) differ only by rounding."""
A_DAY_OR_TWO = 0.005
"""By so much (yr), the same date of two years may be less than whole years apart."""


class Schedule:
    """The times that a case's sub-steps must land on, and the `longest` that they may be."""

    def __init__(
        self, case: Case, balance: SurfaceMassBalance, ocean: OceanForcing | None = None
    ) -> None:
        self._case, self._balance, self._ocean = case, balance, ocean
        is_forced = balance.varies or balance.temperature_index or (ocean and ocean.varies)
        self.longest = max(1, case.time.duration / _MIN_SUBSTEPS_IN_A_RUN) if is_forced else np.inf

    def year_ends(self, start: float, end: float) -> np.ndarray:
        """Return those after `start` and up to `end`, counted from the case's own start."""
        if not self._case.output.annual:
            return np.empty(0)
        origin = self._case.time.start
        slack = A_DAY_OR_TWO if abs(end - self._case.time.end) < SAME_TIME else SAME_TIME
        first, last = np.floor(start - origin + SAME_TIME), np.floor(end - origin + slack)
        times = origin + np.arange(first + 1, last + 1)
        return np.where(times > end - SAME_TIME, end, times)

    def times(self, start: float, end: float) -> np.ndarray:
        """Return `start`, the times to land on, and `end`."""
        times = self._balance.jumps(start, end)
        if self._ocean:
            times = np.union1d(times, self._ocean.times(start, end))
        if not len(year_ends := self.year_ends(start, end)):
            return times
        years = times - self._case.time.start
        apart = times[np.abs(years - np.round(years)) > SAME_TIME]
        return np.unique(np.concatenate([[start, end], apart, year_ends]))
