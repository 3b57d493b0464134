"""A balance or a melt on a footprint and in time, from a formula, a series or a file."""

from typing import Any

import numpy as np

from fssa.case import Case
from fssa.config.series import Series
from fssa.data.timeline import Timeline, year_within
from fssa.forcing.series import timeline_of
from fssa.laws.balances import BalanceLaw, FileBalance
from fssa.laws.melts import FileMelt, MeltLaw
from fssa.mesh.footprint import Footprint

_GAUSS_POINTS = 0.5 + np.array([-1, 1]) / 12**0.5
"""Two in each month give the mean of a seasonal sine to 2e-5, and that of a cubic exactly."""


def monthly_times(start: float, end: float) -> np.ndarray:
    """Return `start`, the turns of the month in between, and `end`."""
    turns = np.arange(np.floor(12 * start), np.ceil(12 * end)) / 12
    return np.concatenate([[start], turns[(start < turns) & (turns < end)], [end]])


class Formula:
    """A law's `rate` on a footprint. One that uses the time may have seasons, and jumps."""

    warnings = ()

    def __init__(self, law: BalanceLaw | MeltLaw, case: Case, footprint: Footprint) -> None:
        centre = np.average(footprint.points, axis=0, weights=footprint.vertex_areas)
        self._points = (
            footprint.points - centre if law.from_centre else footprint.for_users(footprint.points)
        )
        self._law, self.varies = law, law.uses("time")
        # A formula need not hold outside the run. But a search has no end, and observations may
        # be of any year.
        of_the_run = case.time.start, case.time.end if case.time.duration else np.inf
        self.span = (-np.inf, np.inf) if case.calibration else of_the_run

    def times(self, start: float, end: float) -> np.ndarray:
        """Return `start`, the turns of the month if the rate varies, and `end`."""
        return monthly_times(start, end) if self.varies else np.array([start, end], dtype=float)

    def year_around(self, time: float) -> tuple[float, float]:
        """Return the year over which to average out any seasons, within the run."""
        return year_within(self.span, time) if self.varies else (time, time)

    def at(self, time: float, *heights: np.ndarray, **options: Any) -> np.ndarray:
        """The rate at one time. `heights` are the surface, or the base and the bed."""
        return self._law.evaluate(self._points, *heights, time, **options)

    def samples(
        self, start: float, end: float, *heights: np.ndarray, **options: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the shares of the span that some instants stand for, and the rates at those."""
        shares, times = np.ones(1), np.array([start])
        if self.varies and end > start:
            cuts = self.times(start, end)
            shares = np.repeat(np.diff(cuts) / (end - start) / 2, 2)
            times = np.ravel(cuts[:-1, None] + np.diff(cuts)[:, None] * _GAUSS_POINTS)
        return shares, np.array([self.at(time, *heights, **options) for time in times])


def in_time(law: BalanceLaw | MeltLaw, case: Case, footprint: Footprint) -> Timeline | Formula:
    """The timeline of a law's file or of its one series, or else its formula."""
    if isinstance(law, FileBalance | FileMelt):
        from fssa.forcing.maps import read_map  # The readers are slow to import.

        quantity = "melt" if isinstance(law, FileMelt) else "mass_balance"
        return read_map(law, quantity, case, footprint)[0]
    series = next((value for _, value in law if isinstance(value, Series)), None)
    return timeline_of(series, case) if series else Formula(law, case, footprint)
