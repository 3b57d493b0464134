"""Implicit sub-steps of marine ice, with calving.

A shelf crosses a cell in under a year, so explicit sub-steps would be far too many.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from fssa.errors import SolverError
from fssa.physics.geometry import IceGeometry
from fssa.stepping.substeps.calving import calving_front
from fssa.stepping.substeps.loop import Substeps
from fssa.stepping.substeps.stage import Solution, Stage, StageFlow, StageSolver
from fssa.stepping.surface.change import MassBudget
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stepping.surface.update import Span

_GAMMA = 1 - np.sqrt(0.5)
"""Each of the two stages is a backward Euler step over this share of the sub-step."""
_TOLERANCE = 1e-3
"""The root mean square error allowed in a sub-step, as a share of the mean thickness. Doubled: 0.06
and 0.46 m."""
_NEWTON_SHARE = 0.15
"""Newton's method stops at this share of that error. Doubled: under 0.02 m on average."""
_MIN_MEAN_THICKNESS = 0.1
"""Errors are measured against at least this (km), so that ice can grow from nothing."""
_MIN_GUESS = 1e-6
"""In Patankar's step, a flux scales with at least this thickness (km), which bounds round-off."""
_FIRST_CFL = 10
"""The first sub-step of a step lets the fastest ice cross this many cells."""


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
    ) -> None:
        """`flow` gets a stage's time, and the ice of the sub-step's start in that time's sea.

        `velocity` is a guess of the flow's own unknowns.
        """
        super().__init__(update, geometry, span)
        assert update.marine
        self._marine, self._flow, self._solver = update.marine, flow, StageSolver(update.transport)
        self._unknowns, self._size = np.append(velocity, self._above_minimum), len(velocity)
        self._trend = np.zeros_like(self._unknowns)
        """The unknowns' change per year in the last sub-step, for first guesses."""
        self._speeds = flow(geometry, span[0]).evaluate(self._unknowns)[1]
        self._dt = _FIRST_CFL * self._crossing_time(True)

    def _next_length(self, time: float) -> float:
        self._is_sink, is_filling = calving_front(self._update, self._geometry, self._speeds)
        return min(self._dt, self._crossing_time(is_filling))

    def _crossing_time(self, chosen: np.ndarray | bool) -> float:
        """Return the least time in which the flow crosses one of the chosen control volumes."""
        rates = self._volumes.outgoing(self._speeds) / self._volumes.sizes
        return 1 / max(float(np.max(rates * chosen)), 1e-30)

    def _attempt(self, start: float, end: float, uncut: float) -> MassBudget | None:
        if self._marine.patches.is_all_adrift(self._geometry):  # Only open water is left.
            self._geometry, self._dt = self._marine.geometry(self._geometry.thickness, end), np.inf
            return MassBudget()
        try:
            first, second, error = self._runge_kutta(start, end)
        except SolverError as failure:
            self._dt, self._failure = (end - start) / 3, str(failure)
            return None
        self._dt = (end - start) * np.clip(0.8 / np.sqrt(error + 1e-9), 0.2, 4)
        if not error <= 1:
            return None
        self._dt = max(self._dt, uncut)
        return self._accept(first, second, start, end)

    def _runge_kutta(self, start: float, end: float) -> tuple[Solution, Solution, float]:
        """Return the solutions of both stages, and the estimated error over the tolerance."""
        old, sizes, dt = self._above_minimum, self._volumes.sizes, end - start
        area = max(float(sizes @ (old > self._transport.minimum)), 0.01 * sizes.sum())
        allowed = _TOLERANCE * max(float(sizes @ old) / area, _MIN_MEAN_THICKNESS)
        weights = np.sqrt(sizes / area) / allowed

        def solve(initial: np.ndarray, time: float, guess: np.ndarray) -> Solution:
            # A jump of the sea level at the very end belongs to the next sub-step.
            sea_time = min(time, np.nextafter(end, start))
            geometry = self._marine.geometry(self._geometry.thickness, sea_time)
            flow, balances = (
                self._flow(geometry, time),
                partial(self._balances, geometry, start, end),
            )
            stage = Stage(initial, _GAMMA * dt, flow, balances, self._is_sink)
            return self._solver.advance(stage, guess, weights / _NEWTON_SHARE)

        first = solve(old, start + _GAMMA * dt, self._unknowns + _GAMMA * dt * self._trend)
        rate = (first.unknowns - self._unknowns) / (_GAMMA * dt)
        euler = old + dt * rate[self._size :]
        guess = first.unknowns + (1 - _GAMMA) * dt * rate
        second = solve(old + (1 - _GAMMA) * (euler - old), end, guess)
        error = self._solver.damped(second.unknowns[self._size :] - np.maximum(euler, 0))
        return first, second, float(np.linalg.norm(weights * error))

    def _balances(
        self, geometry: IceGeometry, start: float, end: float, above_minimum: np.ndarray
    ) -> np.ndarray:
        """Return the surface and the basal balance of this ice. `geometry` says where they act."""
        update, marine, volumes = self._update, self._marine, self._volumes
        now = geometry.thickened(
            volumes.scatter(above_minimum) + update.minimum - geometry.thickness
        )
        smb = update.balance.mean(now.surface, start, end)
        smb = update.wall_snow.redistribute(geometry, smb, end - start)
        both = marine.balances(geometry, smb, marine.forcing.melt(now, start, end))
        return np.array([volumes.gather(balance) for balance in both])

    def _accept(self, first: Solution, second: Solution, start: float, end: float) -> MassBudget:
        """Apply the stages' fluxes in a way that keeps the volume and the bound, and then calve."""
        volumes, dt = self._volumes, end - start
        velocity, estimate = np.split(second.unknowns, [self._size])
        discharge = (1 - _GAMMA) * first.discharge + _GAMMA * second.discharge
        balances = (1 - _GAMMA) * first.balances + _GAMMA * second.balances
        new, budget = self._transport.backward_euler(
            self._above_minimum, np.maximum(estimate, _MIN_GUESS), discharge, balances, dt
        )
        new, budget = self._with_late_snow(new, budget, self._geometry, (start, end))
        unknowns = np.append(velocity, new * ~self._is_sink)
        self._trend = (unknowns - self._unknowns) / dt
        self._speeds = self._solver.stage.flow.evaluate(unknowns)[1]
        self._move_to(unknowns, end)

        is_thin = volumes.scatter(calving_front(self._update, self._geometry, self._speeds)[0])
        is_calved = is_thin | self._marine.icebergs(self._geometry, is_thin)
        if is_calved.any():
            stays = np.append(np.ones_like(velocity), volumes.gather(is_calved) == 0)
            self._trend *= stays
            self._move_to(stays * unknowns, end)
        return budget._replace(calving=volumes.sizes @ (self._above_minimum - new))

    def _move_to(self, unknowns: np.ndarray, time: float) -> None:
        self._unknowns, self._above_minimum = unknowns, unknowns[self._size :]
        thickness = self._volumes.scatter(self._above_minimum) + self._transport.minimum
        self._geometry = self._marine.geometry(thickness, time)
