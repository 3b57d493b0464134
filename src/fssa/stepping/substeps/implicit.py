"""Implicit sub-steps of marine ice, with calving.

A shelf crosses a cell in under a year, so explicit sub-steps would be far too many.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from fssa.errors import SolverError
from fssa.physics.geometry import IceGeometry
from fssa.stepping.substeps.front import Front, sinks
from fssa.stepping.substeps.loop import Substeps
from fssa.stepping.substeps.stage import Solution, Stage, StageFlow, StageSolver
from fssa.stepping.surface.change import MassBudget
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stepping.surface.update import Span

_GAMMA = 1 - np.sqrt(0.5)
"""Each of the two stages is a backward Euler step over this share of the sub-step."""
_SHARE_OF_CHANGE, _TOLERANCE = 0.1, (1e-4, 1e-3)
"""The root mean square error allowed in a sub-step: this share of its change, within these shares
of the mean thickness. With the larger alone, a slow grounding line would advance half as fast."""
_NEWTON_SHARE = 0.15
"""Newton's method stops at this share of that error. Doubled: under 0.02 m on average."""
_MIN_MEAN_THICKNESS = 0.1
"""Errors are measured against at least this (km), so that ice can grow from nothing."""
_MIN_GUESS = 1e-6
"""In Patankar's step, a flux scales with at least this thickness (km), which bounds round-off."""
_LATE_CALVING = 0.005
"""The snow and melt of a sub-step on ice that calves in it, as a share of that ice."""
_FIRST_CFL = 10
"""The first sub-step of a step lets the fastest ice cross this many cells."""


def _balances(
    update: ConservativeUpdate,
    geometry: IceGeometry,
    start: float,
    end: float,
    above_minimum: np.ndarray,
) -> np.ndarray:
    """Return the surface and the basal balance of this ice. `geometry` says where they act.

    As a method it would form a cycle with the solver, whose factors would then long stay in memory.
    """
    marine, volumes = update.marine, update.volumes
    assert marine
    now = geometry.thickened(volumes.scatter(above_minimum) + update.minimum - geometry.thickness)
    smb = update.balance.mean(now.surface, start, end)
    smb = update.wall_snow.redistribute(geometry, smb, end - start)
    both = marine.balances(geometry, smb, marine.forcing.melt(now, start, end), now.thickness)
    return np.array([volumes.gather(balance) for balance in both])


class ImplicitSubsteps(Substeps):
    """Alexander's two-stage SDIRK method, which is L-stable and of second order."""

    max_attempts = 20_000

    def __init__(
        self,
        update: ConservativeUpdate,
        geometry: IceGeometry,
        span: Span,
        flow: Callable[[IceGeometry, float], StageFlow],
        velocity: np.ndarray,
        earlier: "ImplicitSubsteps | None" = None,
    ) -> None:
        """`flow` gets a stage's time, and the ice of the sub-step's start in that time's sea.

        `velocity` is a guess of the flow's own unknowns. An `earlier` pass through the same step
        hands on its matrix, and the length of its first sub-step.
        """
        super().__init__(update, geometry, span)
        assert update.marine
        self._marine, self._flow = update.marine, flow
        self._solver: StageSolver = earlier._solver if earlier else StageSolver(update.transport)
        self._unknowns, self._size = np.append(velocity, self._above_minimum), len(velocity)
        self._trend = np.zeros_like(self._unknowns)
        """The unknowns' change per year in the last sub-step, for first guesses."""
        self._speeds = flow(geometry, span[0]).evaluate(self._unknowns)[1]
        self._failures = 0
        """How often Newton's method has failed since the last accepted sub-step."""
        rates = self._volumes.outgoing(self._speeds) / self._volumes.sizes
        self._dt = earlier._first_dt if earlier else _FIRST_CFL / max(float(rates.max()), 1e-30)

    def _next_length(self, time: float) -> float:
        if time == self._span[0]:
            self._first_dt: float = self._dt
        balance = _balances(self._update, self._geometry, time, time, self._above_minimum).sum(
            axis=0
        )
        self._front = Front(self._update, self._geometry, self._speeds, balance)
        return min(self._dt, self._front.longest_step)

    def _attempt(self, start: float, end: float, uncut: float) -> MassBudget | None:
        marine, volumes, old = self._marine, self._volumes, self._above_minimum
        if marine.patches.is_all_adrift(self._geometry):  # Only traces on open water are left.
            self._above_minimum, self._dt = 0 * old, np.inf
            self._geometry, snow = self._ice(0 * old, end), self._snow_on_sea(0, start, end)
            return MassBudget(calving=-volumes.sizes @ old, snow_on_sea=snow)
        weights = self._weights(end - start)
        try:
            if self._failures == 2:  # After calving, no sub-step is short enough.
                velocity, left = self._unknowns[: self._size], old * ~self._front.is_sink
                velocity[:], self._trend[:] = self._solver.stage.flow.settled(velocity, left), 0
            first, second, error = self._runge_kutta(start, end, weights)
        except SolverError as failure:
            self._dt, self._failure = (end - start) / 3, str(failure)
            self._failures += 1
            return None
        if error <= 1:
            new, budget = self._conserved(first, second, start, end)
            unknowns = np.append(second.unknowns[: self._size], new * ~self._front.is_sink)
            speeds = self._solver.stage.flow.evaluate(unknowns)[1]
            is_calved = self._calved(ice := self._ice(unknowns[self._size :], end), speeds)
            # Ice that calves may have come loose at any time since the start.
            calved = volumes.sizes * (is_calved & ~self._front.is_sink)
            too_late = (end - start) * calved @ np.abs(second.balances).sum(axis=0)
            allowed = _LATE_CALVING * calved @ new + _TOLERANCE[0] * volumes.sizes @ old
            error = max(error, too_late / (allowed + 1e-30))
        self._dt = (end - start) * np.clip(0.8 / np.sqrt(error + 1e-9), 0.2, 4)
        if not error <= 1:
            return None
        self._failures = 0
        stays = np.append(np.ones(self._size), ~is_calved)
        self._trend = stays * (unknowns - self._unknowns) / (end - start)
        self._unknowns, self._speeds, self._dt = stays * unknowns, speeds, max(self._dt, uncut)
        self._above_minimum = self._unknowns[self._size :]
        self._geometry = self._ice(self._above_minimum, end) if is_calved.any() else ice
        return budget._replace(calving=volumes.sizes @ (self._above_minimum - new))

    def _weights(self, dt: float) -> np.ndarray:
        """Return those with which the error allowed in a sub-step of this length has the norm 1."""
        old, sizes = self._above_minimum, self._volumes.sizes
        area = max(float(sizes @ (old > self._transport.minimum)), 0.01 * sizes.sum())
        thickness = max(float(sizes @ old) / area, _MIN_MEAN_THICKNESS)
        change = dt * np.sqrt(sizes @ self._trend[self._size :] ** 2 / area)
        least, most = _TOLERANCE
        return np.asarray(
            np.sqrt(sizes / area)
            / np.clip(_SHARE_OF_CHANGE * change, least * thickness, most * thickness)
        )

    def _runge_kutta(
        self, start: float, end: float, weights: np.ndarray
    ) -> tuple[Solution, Solution, float]:
        """Return the solutions of both stages, and the norm of the error with these weights."""
        old, dt, front = self._above_minimum, end - start, self._front

        def solve(initial: np.ndarray, time: float, guess: np.ndarray) -> Solution:
            geometry = self._geometry
            if self._marine.forcing.sea_level.varies:
                # A jump of the sea level at the very end belongs to the next sub-step.
                geometry = self._ice(old, min(time, np.nextafter(end, start)))
            flow = self._flow(geometry, time)
            balances = partial(_balances, self._update, geometry, start, end)
            stage = Stage(initial, _GAMMA * dt, flow, balances, front.is_sink, front.openness)
            return self._solver.advance(stage, guess, weights / _NEWTON_SHARE)

        first = solve(old, start + _GAMMA * dt, self._unknowns + _GAMMA * dt * self._trend)
        rate = (first.unknowns - self._unknowns) / (_GAMMA * dt)
        euler = old + dt * rate[self._size :]
        guess = first.unknowns + (1 - _GAMMA) * dt * rate
        second = solve(old + (1 - _GAMMA) * (euler - old), end, guess)
        error = self._solver.damped(second.unknowns[self._size :] - np.maximum(euler, 0))
        # A front moves by whole cells, which no shorter sub-step makes smooth.
        return first, second, float(np.linalg.norm(weights * error * ~front.is_near))

    def _conserved(
        self, first: Solution, second: Solution, start: float, end: float
    ) -> tuple[np.ndarray, MassBudget]:
        """Apply the stages' fluxes in a way that keeps the volume and the bound."""
        discharge = (1 - _GAMMA) * first.discharge + _GAMMA * second.discharge
        balances = (1 - _GAMMA) * first.balances + _GAMMA * second.balances
        stages = first.unknowns[self._size :], second.unknowns[self._size :]
        new, budget = self._transport.backward_euler(
            self._above_minimum, np.maximum(stages[1], _MIN_GUESS), discharge, balances, end - start
        )
        new, budget = self._with_late_snow(new, budget, self._geometry, (start, end))
        marine, ice = self._marine, self._geometry
        covers = [marine.cover(ice, self._volumes.scatter(e) + marine.minimum) for e in stages]
        cover = np.dot([1 - _GAMMA, _GAMMA], covers) * ~marine.exposure(ice).is_open_water
        lost = self._snow_on_sea(cover, start, end)
        return self._front.overflowed(new, end - start), budget._replace(snow_on_sea=lost)

    def _snow_on_sea(self, cover: np.ndarray | float, start: float, end: float) -> float:
        snowfall, _ = self._update.balance.snowfall_and_rain(self._geometry.surface, start, end)
        return float(
            (end - start) * self._volumes.footprint.vertex_areas @ ((1 - cover) * snowfall)
        )

    def _calved(self, geometry: IceGeometry, speeds: np.ndarray) -> np.ndarray:
        """Return the control volumes whose ice is too thin, and those that this sets adrift."""
        is_thin = self._volumes.scatter(sinks(self._update, geometry, speeds))
        return np.asarray(
            self._volumes.gather(is_thin | self._marine.icebergs(geometry, is_thin)) > 0
        )

    def _ice(self, above_minimum: np.ndarray, time: float) -> IceGeometry:
        thickness = self._volumes.scatter(above_minimum) + self._transport.minimum
        return self._marine.geometry(thickness, time, self._geometry)
