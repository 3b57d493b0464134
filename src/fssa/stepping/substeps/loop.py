"""The loop over the adaptive sub-steps of one step."""

from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from fssa.errors import SolverError
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import YearEnd
from fssa.stepping.surface.change import MassBudget, SurfaceChange
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stepping.surface.update import Span

_SHORTEST_SHARE = 1e-9
"""A step fails if it needs a sub-step shorter than this share of itself."""


class Substeps(ABC):
    """Takes the ice through one step. A subclass is a Runge-Kutta method with its error control."""

    max_attempts = 50_000
    """A step fails if it needs more."""

    def __init__(self, update: ConservativeUpdate, geometry: IceGeometry, span: Span) -> None:
        self._update, self._transport, self._volumes = update, update.transport, update.volumes
        self._span, self._dt = span, span[1] - span[0]
        self._geometry, self._above_minimum = geometry, update.transport.above_minimum(geometry)
        self._failure = "the flow needs too many sub-steps. Shorten time.dt."

    @abstractmethod
    def _next_length(self, time: float) -> float:
        """Return the length that the sub-step from `time` should have."""

    @abstractmethod
    def _attempt(self, start: float, end: float, uncut: float) -> MassBudget | None:
        """Move the ice and return its budget, or reject the sub-step. Set `_dt` for the next.

        A sub-step that lands on a scheduled time must not shorten the next one. `uncut` is the
        length that it would have had, and 0 for any other sub-step.
        """

    def advance(self) -> SurfaceChange:
        """Take the sub-steps. They share each interval of the schedule evenly."""
        schedule, shortest = self._update.schedule, _SHORTEST_SHARE * np.ptp(self._span)
        times, year_times = schedule.times(*self._span), set(schedule.year_ends(*self._span))
        budget, year_ends, attempts = MassBudget(), [], 0
        for time, end in pairwise(times):
            while time < end:
                length, attempts = min(self._next_length(time), schedule.longest), attempts + 1
                if not length > shortest or attempts > self.max_attempts + len(times):
                    raise SolverError(f"the sub-steps stalled at t = {time:g} yr: {self._failure}")
                count = np.ceil((end - time) / length * (1 - 1e-9))
                reached, uncut = (time + (end - time) / count, 0) if count > 1 else (end, length)
                gains = self._attempt(time, reached, uncut)
                if gains is not None:
                    budget, time = budget.plus(gains), reached
            if end in year_times:
                year_ends.append(
                    YearEnd(end, self._geometry, budget.applied_balance, None, budget.snow_on_sea)
                )
        return SurfaceChange(self._geometry, budget, tuple(year_ends))

    def _with_late_snow(
        self, new: np.ndarray, budget: MassBudget, geometry: IceGeometry, span: Span
    ) -> tuple[np.ndarray, MassBudget]:
        """Add the `SurfaceUpdate.lost_snow` to a sub-step's thickness and to its budget."""
        volumes = self._volumes
        lost = volumes.gather(self._update.lost_snow(geometry, span, volumes.scatter(new)))
        return new + lost, budget.with_unmet_melt(volumes.sizes @ lost)
