"""The thickness equation of marine ice across one step, in implicit sub-steps, with calving.

A shelf crosses a cell in under a year, so explicit sub-steps would be far too many.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fssa.errors import SolverError
from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import YearEnd
from fssa.stepping.surface.calving import CalvingFront, calving_front
from fssa.stepping.surface.change import SurfaceChange, lost_snow
from fssa.stepping.surface.implicit_stage import Stage, StageFlow, StageSolver
from fssa.stepping.surface.marine import MarineIce
from fssa.stepping.surface.schedule import Schedule
from fssa.stepping.surface.transport import Transport
from fssa.stepping.surface.wall_snow import WallSnow

# Each of the two stages is a backward Euler step over this share of the sub-step.
_GAMMA = 1 - np.sqrt(0.5)
# The root mean square error allowed in a sub-step, as a share of the mean thickness.
_TOLERANCE = 1e-3
# Newton's method stops at this share of that.
_NEWTON_SHARE = 0.15
# The least mean thickness (km) that errors are measured against, so that ice can grow from nothing.
_THINNEST = 0.1
# The first sub-step of a step lets the fastest ice cross this many cells.
_FIRST_CFL = 10
# Beyond these, a step fails.
_SHORTEST_YEARS, _MOST_IN_A_STEP = 1e-6, 20_000

Flow = Callable[[IceGeometry, float], StageFlow]
"""The flow at a time, given the ice at the start of the sub-step and that time's sea."""


class _Ice(NamedTuple):
    """The ice between two sub-steps."""

    geometry: IceGeometry
    unknowns: np.ndarray
    """The flow's velocities, and then the excess thickness."""
    trend: np.ndarray
    """Their change per year in the last sub-step, for first guesses."""
    speeds: np.ndarray


class MarineSubsteps:
    """Adaptive, L-stable Runge-Kutta steps of second order: Alexander's two-stage SDIRK method."""

    def __init__(
        self,
        transport: Transport,
        balance: SurfaceMassBalance,
        walls: WallSnow,
        marine: MarineIce,
        schedule: Schedule,
    ) -> None:
        self._transport, self._volumes, self._marine = transport, transport.volumes, marine
        self._balance, self._walls, self._count = balance, walls, len(transport.volumes.sizes)
        self._schedule = schedule

    def advance(
        self, geometry: IceGeometry, flow: Flow, velocity: np.ndarray, span: tuple[float, float]
    ) -> SurfaceChange:
        """`velocity` is a guess of the flow's own unknowns."""
        unknowns = np.append(velocity, np.maximum(self._transport.excess(geometry), 0))
        speeds = flow(geometry, span[0]).evaluate(unknowns)[1]
        ice, budget = _Ice(geometry, unknowns, 0 * unknowns, speeds), np.zeros(6)
        times = self._schedule.times(*span)
        is_year_end, year_ends = set(self._schedule.year_ends(*span)), []
        dt, tries_left = _FIRST_CFL * self._crossing_time(ice), _MOST_IN_A_STEP + len(times)
        solver, cause = StageSolver(self._transport), "its error stayed too large."
        for time, end in pairwise(times):
            while time < end:
                if self._marine.patches.is_all_adrift(ice.geometry):
                    ice = ice._replace(geometry=self._marine.geometry(ice.geometry.thickness, end))
                    break
                is_sink, is_filling = self._calving_front(ice)
                wanted = min(dt, self._schedule.longest, self._crossing_time(ice, is_filling))
                if not wanted > _SHORTEST_YEARS or (tries_left := tries_left - 1) < 0:
                    raise SolverError(f"no sub-step could be taken at t = {time:g} yr: {cause}")
                count = max(np.ceil((end - time) / wanted * (1 - 1e-9)), 1)
                reached = end if count == 1 else time + (end - time) / count
                try:
                    new, gains, error = self._substep(ice, flow, (time, reached), is_sink, solver)
                except SolverError as failure:
                    dt, cause = (reached - time) / 3, str(failure)
                    continue
                dt = (reached - time) * np.clip(0.8 / np.sqrt(error + 1e-9), 0.2, 4)
                if error <= 1:
                    ice, budget, time = new, budget + gains, reached
                    # A sub-step that the end of an interval cut short must not shorten the next.
                    dt = max(dt, wanted) if count == 1 else dt
            if end in is_year_end:
                year_ends.append(YearEnd(end, ice.geometry, budget[1]))
        smb, applied, basal, calved, inflow, outflow = budget.tolist()
        terms = smb, applied, inflow - outflow, applied - smb, inflow, basal, -calved
        return SurfaceChange(ice.geometry, *terms, tuple(year_ends))

    def _crossing_time(self, ice: _Ice, chosen: np.ndarray | bool = True) -> float:
        """The least time in which the flow crosses one of the chosen control volumes."""
        fluxes = self._transport.fluxes(ice.unknowns[-self._count :], ice.speeds)
        rates = np.bincount(fluxes.upwind, fluxes.speeds, self._count) / self._volumes.sizes
        return 1 / max(float(np.max(rates * chosen)), 1e-30)

    def _calving_front(self, ice: _Ice) -> CalvingFront:
        return calving_front(self._transport, self._marine, ice.geometry, ice.speeds)

    def _balances(
        self, geometry: IceGeometry, span: tuple[float, float]
    ) -> Callable[[np.ndarray], np.ndarray]:
        """The surface and the basal balance as functions of the excess. `geometry` says where."""
        marine, volumes, minimum = self._marine, self._volumes, self._transport.minimum

        def balances(excess: np.ndarray) -> np.ndarray:
            now = geometry.thickened(volumes.scatter(excess) + minimum - geometry.thickness)
            smb = self._balance.mean(now.surface, *span)
            smb = self._walls.redistribute(geometry, smb, span[1] - span[0])
            both = marine.balances(geometry, smb, marine.forcing.melt(now, *span))
            return np.array([volumes.gather(balance) for balance in both])

        return balances

    def _error_weights(self, excess: np.ndarray) -> np.ndarray:
        """The weights with which the largest error allowed in a sub-step has the norm 1."""
        sizes = self._volumes.sizes
        area = max(float(sizes @ (excess > self._transport.minimum)), 0.01 * sizes.sum())
        allowed = _TOLERANCE * max(sizes @ excess / area, _THINNEST)
        return np.asarray(np.sqrt(sizes / area) / allowed)

    def _substep(
        self,
        ice: _Ice,
        flow: Flow,
        span: tuple[float, float],
        is_sink: np.ndarray,
        solver: StageSolver,
    ) -> tuple[_Ice, np.ndarray, float]:
        """Return the new ice, the mass budget, and the estimated error over the tolerance."""
        transport, volumes, marine = self._transport, self._volumes, self._marine
        (time, end), dt = span, span[1] - span[0]
        old = ice.unknowns[-self._count :]
        weights = self._error_weights(old)

        def stage(start: np.ndarray, at: float) -> Stage:
            # A jump of the sea level at the very end belongs to the next sub-step.
            around = marine.geometry(ice.geometry.thickness, min(at, np.nextafter(end, time)))
            balances = self._balances(around, span)
            strict = weights / _NEWTON_SHARE
            return Stage(start, _GAMMA * dt, flow(around, at), balances, is_sink, strict)

        guess = ice.unknowns + _GAMMA * dt * ice.trend
        first = solver.advance(stage(old, time + _GAMMA * dt), guess)
        rate = (first.unknowns - ice.unknowns) / (_GAMMA * dt)
        euler = old + dt * rate[-self._count :]
        last = stage(old + (1 - _GAMMA) * (euler - old), end)
        second = solver.advance(last, first.unknowns + (1 - _GAMMA) * dt * rate)
        estimate = second.unknowns[-self._count :]
        error = float(np.linalg.norm(weights * solver.damped(estimate - np.maximum(euler, 0))))

        # The two stages' fluxes, applied in a way that keeps both the volume and the bound.
        discharge = (1 - _GAMMA) * first.discharge + _GAMMA * second.discharge
        balances = (1 - _GAMMA) * first.balances + _GAMMA * second.balances
        excess, gains = transport.apply(old, estimate, discharge, balances, dt)
        if self._balance.varies:
            late = self._balance.late_snow(ice.geometry.surface, *span)
            lost = lost_snow(late, volumes.scatter(excess)) * ~ice.geometry.is_floating
            excess = excess + volumes.gather(lost)
            gains[1] += volumes.sizes @ volumes.gather(lost)  # the applied SMB
        unknowns = np.append(second.unknowns[: -self._count], excess * ~is_sink)
        geometry, trend = self._geometry(excess * ~is_sink, end), (unknowns - ice.unknowns) / dt
        new = _Ice(geometry, unknowns, trend, speeds=last.flow.evaluate(unknowns)[1])
        new = self._after_calving(new, end)
        calved = volumes.sizes @ (excess - new.unknowns[-self._count :])
        return new, np.insert(gains, 3, calved), error

    def _geometry(self, excess: np.ndarray, time: float) -> IceGeometry:
        return self._marine.geometry(self._volumes.scatter(excess) + self._transport.minimum, time)

    def _after_calving(self, ice: _Ice, time: float) -> _Ice:
        is_calved = self._volumes.scatter(self._calving_front(ice).is_sink)
        is_calved = is_calved | self._marine.icebergs(ice.geometry, is_calved)
        if not is_calved.any():
            return ice
        stays = np.ones(len(ice.unknowns), bool)
        stays[-self._count :] = self._volumes.gather(is_calved) == 0
        unknowns = stays * ice.unknowns
        geometry = self._geometry(unknowns[-self._count :], time)
        return _Ice(geometry, unknowns, stays * ice.trend, ice.speeds)
