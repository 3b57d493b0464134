"""The thickness equation across one step, in explicit sub-steps that meet the CFL condition."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fssa.errors import SolverError
from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import YearEnd
from fssa.stepping.surface.change import SurfaceChange, lost_snow
from fssa.stepping.surface.schedule import Schedule
from fssa.stepping.surface.transport import Fluxes, Transport
from fssa.stepping.surface.wall_snow import WallSnow

# With s stages, a sub-step is stable over s − 1 Euler steps.
_STAGES = 6
# Beyond these, a step fails.
_SHORTEST_SHARE_OF_STEP, _MOST_IN_A_STEP = 1e-9, 50_000


class Motion(NamedTuple):
    """A depth-averaged flow, as the thickness equation needs it."""

    speeds: np.ndarray
    """Across the faces of the control volumes."""
    stiffness: np.ndarray | float = 0.0
    """The fastest decay rate of a surface wave at each control volume (1/yr)."""


Flow = Callable[[np.ndarray, float], Motion]
"""A function of the excess thickness and the time."""


class _Stage(NamedTuple):
    fluxes: Fluxes
    stable_dt: float


class Substeps:
    """Adaptive strong-stability-preserving Runge-Kutta steps of second order: SSPRK(6, 2).

    Each is a mean of Euler steps, and so keeps the volume, the minimum thickness and steady states.
    """

    def __init__(
        self, transport: Transport, balance: SurfaceMassBalance, walls: WallSnow, schedule: Schedule
    ) -> None:
        self._transport, self._balance, self._walls = transport, balance, walls
        self._schedule = schedule

    def advance(
        self,
        geometry: IceGeometry,
        flow: Flow,
        span: tuple[float, float],
        tolerance: float,
        most: float = np.inf,
    ) -> SurfaceChange:
        """`tolerance` bounds each sub-step's error (km), unless that needs over `most` of them."""
        excess, budget = np.maximum(self._transport.excess(geometry), 0), np.zeros(4)
        times, dt = self._schedule.times(*span), span[1] - span[0]
        is_year_end, year_ends = set(self._schedule.year_ends(*span)), []
        shortest, too_short = dt / most, dt * _SHORTEST_SHARE_OF_STEP
        tries_left = _MOST_IN_A_STEP + len(times)
        for time, end in pairwise(times):
            while time < end:
                first = self._stage(excess, flow, time)
                while True:
                    wanted = min(max(min(dt, first.stable_dt), shortest), self._schedule.longest)
                    if not wanted > too_short or tries_left < 0:
                        raise SolverError(
                            f"the flow at t = {time:g} yr needs too many sub-steps. "
                            "Shorten time.dt."
                        )
                    count = np.ceil((end - time) / wanted * (1 - 1e-9))
                    dt, tries_left = (end - time) / count, tries_left - 1
                    new, gains, error, stable_dt = self._substep(excess, first, flow, time, dt)
                    factor = np.clip(0.8 * np.sqrt(tolerance / max(error, 1e-300)), 0.2, 3)
                    if (error <= tolerance and dt <= 1.2 * stable_dt) or dt <= 1.001 * shortest:
                        break
                    dt *= np.clip(min(factor, stable_dt / dt), 0.1, 0.8)
                excess, budget = new, budget + gains
                # A sub-step that the end of an interval cut short must not shorten the next.
                time, dt = (end, wanted) if count == 1 else (time + dt, dt * factor)
            if end in is_year_end:
                year_ends.append(YearEnd(end, self._transport.geometry(excess), budget[1]))
        smb, applied, inflow, outflow = budget.tolist()
        terms = smb, applied, inflow - outflow, applied - smb, inflow
        return SurfaceChange(self._transport.geometry(excess), *terms, year_ends=tuple(year_ends))

    def _stage(self, excess: np.ndarray, flow: Flow, time: float) -> _Stage:
        motion = flow(excess, time)
        fluxes = self._transport.fluxes(excess, motion.speeds)
        fastest = (self._transport.cfl_rates(excess, fluxes) + motion.stiffness / 2).max()
        if not math.isfinite(fastest):
            raise SolverError(f"the flow at t = {time:g} yr is not finite.")
        return _Stage(fluxes, (_STAGES - 1) / max(fastest, 1e-300))

    def _substep(
        self, start: np.ndarray, stage: _Stage, flow: Flow, time: float, dt: float
    ) -> tuple[np.ndarray, np.ndarray, float, float]:
        """Return the new excess, the mass budget, the estimated error and the longest stable dt."""
        transport, volumes, euler_dt = self._transport, self._transport.volumes, dt / (_STAGES - 1)
        excess, budget, stable_dt, unmet = start, np.zeros(4), np.inf, np.zeros_like(start)
        for index in range(_STAGES):
            if index:
                stage = self._stage(excess, flow, time + index * euler_dt)
            geometry = transport.geometry(excess)
            smb = self._balance.mean(geometry.surface, time, time + dt)
            smb = volumes.gather(self._walls.redistribute(geometry, smb, euler_dt))
            first_order, stable_dt = excess, min(stable_dt, stage.stable_dt)
            excess, unmelted, gains = transport.forward_euler(excess, stage.fluxes, smb, euler_dt)
            budget, unmet = budget + gains, unmet + unmelted
        weight = 1 - 1 / _STAGES
        # The mean with `start` would bring back ice where all has melted.
        correction = -np.minimum(weight * unmet, (1 - weight) * start)
        excess = np.maximum(start + weight * (excess - start) + correction, 0)
        error = float(np.abs(excess - first_order).max())
        if self._balance.varies:
            late = self._balance.late_snow(geometry.surface, time, time + dt)
            lost = volumes.gather(lost_snow(late, volumes.scatter(excess)))
            excess, correction = excess + lost, correction + lost
        budget = weight * budget
        budget[1] += volumes.sizes @ correction  # the applied SMB
        return excess, budget, error, stable_dt
