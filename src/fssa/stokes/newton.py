"""The tuned nonlinear solver: Newton's matrix, kept across iterations and steps, with Anderson.

It decides when to factorise by counting iterations, never by the clock, so runs repeat exactly.
"""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fssa.algebra.anderson import Anderson
from fssa.algebra.linear import Method
from fssa.errors import SolverError
from fssa.stokes.assembly import Assembler
from fssa.stokes.methods import mumps
from fssa.stokes.picard import Goal, Picard, Work

logger = logging.getLogger(__name__)

_COLD_PICARD_ITERATIONS = 2
_BLIND_MARGIN = 10
_RATE_WINDOW = 3
_MAX_REFRESHES = 25
_MAX_STALLS = 2
# Where ice has melted away, its old flow is so wrong that starting from rest is quicker.
_USELESS_GUESS = 0.3
_LOST = 0.9
_NEAR = 1e-2


class _Iterate(NamedTuple):
    x: np.ndarray
    residual: np.ndarray
    update: np.ndarray
    size: float


class Newton:
    def __init__(self, assembler: Assembler, work: Work, method: Method) -> None:
        self._assembler, self._work = assembler, work
        self._anderson = Anderson(assembler.shares.count, depth=12, comm=assembler.shares.comm)
        self._own_velocities = assembler.unknowns.is_velocity[assembler.shares.owned]
        self._fastest = method
        self._use(self._fastest)
        # After each failure, the fastest method sits out twice as many solves as before.
        self._pause, self._retry_at = 1, 0
        self._stalls = 0

    def _use(self, method: Method) -> None:
        self._picard = Picard(self._assembler, self._work, method)
        self._linear, self._velocities = self._picard.linear, self._picard.velocities
        self._has_matrix = False
        # Iterations spent on the current matrix, its making included, and the solves it served.
        self._spent, self._served = 0.0, 0
        self._is_worn = True

    def tangent_solver(self, x: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        self._has_matrix = False
        return self._picard.tangent_solver(x)

    def solve(self, x: np.ndarray, goal: Goal) -> np.ndarray:
        if self._linear.method != self._fastest and self._work.solves >= self._retry_at:
            self._use(self._fastest)
        try:
            return self._attempt(x, goal)
        except SolverError as error:
            logger.info("Starting this solve again from rest with MUMPS, as %s", error)
        self._pause *= 2
        self._retry_at = self._work.solves + self._pause
        self._use(mumps(self._assembler.moving.dimension))
        try:
            return self._attempt(np.zeros_like(x), goal)
        except SolverError as error:
            logger.info("Falling back on Picard, as %s", error)
        self._has_matrix = False
        return self._picard.solve(np.zeros_like(x), goal)

    def _attempt(self, x: np.ndarray, goal: Goal) -> np.ndarray:
        try:
            return self._iterate(x, goal)
        finally:
            self._assembler.hold_stabilisation(None)
            self._stalls = 0

    def _iterate(self, x: np.ndarray, goal: Goal) -> np.ndarray:
        is_warm = x.any()
        x = self._with_matrix(x) if is_warm else self._from_rest()
        self._has_matrix = True
        residual = self._assembler.residual(x)
        self._anderson.restart()
        recent: list[_Iterate] = []
        at_refreshes: list[float] = []
        iterations, is_stalled = 0, False
        count = 0
        while count < goal.max_iterations:
            now = self._evaluate(x, residual, self._update(residual), goal)
            iterations, count = iterations + 1, count + 1
            recent.append(now)
            if now.size > goal.tolerance and self._needs_refresh(recent, goal):
                best = min(recent, key=lambda iterate: iterate.size)
                if len(at_refreshes) == _MAX_REFRESHES:
                    break
                if self._linear.is_iterative and at_refreshes[2:] and best.size > _LOST:
                    raise SolverError("the iterative solver diverged.")
                if is_warm and at_refreshes and best.size > _USELESS_GUESS:
                    return self._iterate(np.zeros_like(x), goal)
                is_stalled = bool(at_refreshes) and at_refreshes[-1] / 2 < best.size < _NEAR
                at_refreshes.append(best.size)
                if is_stalled:
                    best = self._steadied(now)
                now = self._refreshed(best, goal)
                recent, iterations = [], 1
            x = self._mixed(now)
            is_blind = iterations == len(recent) == 1
            if self._error(now, x, is_blind, goal) <= goal.tolerance:
                self._account(iterations)
                return x
            if recent or is_stalled:
                residual = self._assembler.residual(x)
            else:
                x, residual = self._line_search(now)
        raise SolverError(f"Newton's method had not settled after {count} iterations.")

    def _steadied(self, stalled: _Iterate) -> _Iterate:
        """τ has a cusp where a cell stops deforming, and the iterates can circle it for ever.

        Any τ nearby stabilises as well, so it stays as it is from here on.
        """
        self._stalls += 1
        if self._stalls > _MAX_STALLS and self._linear.is_iterative:
            raise SolverError("the iterative solver stalled.")
        self._assembler.hold_stabilisation(stalled.x)
        return stalled._replace(residual=self._assembler.residual(stalled.x))

    def _update(self, residual: np.ndarray) -> np.ndarray:
        """Anderson sees only velocities, so it can stall on pressures that GMRES would mend."""
        return -(self._linear.solve if self._stalls else self._linear.solve_roughly)(residual)

    def _mixed(self, now: _Iterate) -> np.ndarray:
        shares = self._assembler.shares
        x, update = now.x[shares.owned], now.update[shares.owned]
        return shares.whole(self._anderson.next(x + update, update[self._own_velocities]))

    def _with_matrix(self, x: np.ndarray) -> np.ndarray:
        if self._has_matrix:
            return x
        self._is_worn = True
        return np.asarray(x + self._picard.update(x))

    def _error(self, now: _Iterate, mixed: np.ndarray, is_blind: bool, goal: Goal) -> float:
        """An old matrix that is too stiff makes updates too small, but not Anderson's step.

        The first update of a solve is blind: Anderson has nothing to correct it with yet.
        """
        step = goal.size(now.x[self._velocities], (mixed - now.x)[self._velocities])
        return max(step, now.size * (_BLIND_MARGIN if is_blind else 1))

    def _evaluate(
        self, x: np.ndarray, residual: np.ndarray, update: np.ndarray, goal: Goal
    ) -> _Iterate:
        self._work.iterations += 1
        return _Iterate(
            x, residual, update, goal.size(x[self._velocities], update[self._velocities])
        )

    def _from_rest(self) -> np.ndarray:
        """Ice at rest is far too stiff: scale its flow until forces balance, then reshape it."""
        x = self._picard.update(np.zeros(self._assembler.unknowns.size))
        for _ in range(15):
            faster = x.copy()
            faster[self._velocities] *= 3
            if x[self._velocities] @ self._assembler.residual(faster)[self._velocities] >= 0:
                break
            x = faster
        for _ in range(_COLD_PICARD_ITERATIONS):
            x = x + self._picard.update(x)
        self._is_worn = True
        return x

    def _needs_refresh(self, recent: list[_Iterate], goal: Goal) -> bool:
        """Whether the iterations still to come would cost more than a new matrix and its own."""
        sizes = [iterate.size for iterate in recent]
        if self._is_worn or sizes[-1] > 3 * min(sizes):
            return True
        if len(sizes) <= _RATE_WINDOW:
            return False
        gain = np.log(min(sizes[:-_RATE_WINDOW]) / min(sizes)) / _RATE_WINDOW
        return bool(
            np.log(sizes[-1] / goal.tolerance) > gain * 1.5 * self._linear.method.refresh_cost
        )

    def _refreshed(self, best: _Iterate, goal: Goal) -> _Iterate:
        self._assembler.linearise_towards(best.x, best.update)
        self._work.factorisations += 1
        self._spent, self._served, self._is_worn = self._linear.method.refresh_cost, 0, False
        self._anderson.restart()
        return self._evaluate(best.x, best.residual, self._update(best.residual), goal)

    def _account(self, iterations: int) -> None:
        """A matrix is worn once a solve costs more than its mean, its making included."""
        self._spent += iterations
        self._served += 1
        self._is_worn |= iterations > self._spent / self._served

    def _line_search(self, start: _Iterate) -> tuple[np.ndarray, np.ndarray]:
        """Glen's law minimises a convex energy, whose slope along the update is update·F."""
        direction = start.update[self._velocities]
        descent = -direction @ start.residual[self._velocities]
        step = 1.0
        for _ in range(4):
            x = start.x + step * start.update
            residual = self._assembler.residual(x)
            slope = direction @ residual[self._velocities]
            if descent <= 0 or slope <= 0.2 * descent:
                break
            step *= max(0.3, descent / (descent + slope))
        return x, residual
