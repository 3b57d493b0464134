"""Newton's method with Anderson acceleration, which keeps its matrix across iterations and steps.

It decides when to factorise by counting iterations, never by the clock, so runs repeat exactly.
`rescues.py` lists what happens when it does not converge.
"""

from typing import NamedTuple

import numpy as np

from fssa.errors import SolverError
from fssa.stokes.algebra.anderson import Anderson
from fssa.stokes.algebra.line_search import line_search
from fssa.stokes.algebra.linear import LinearSolver
from fssa.stokes.assembly import Assembler
from fssa.stokes.picard import Picard, SolverCounts, StoppingCriterion

# A solve's first update must be this much below the tolerance, as nothing yet checks its size.
_FIRST_UPDATE_MARGIN = 10
# The rate of convergence is measured over this many iterations.
_RATE_WINDOW = 3
_AS_GOOD_AS_NEW, _PATIENCE = 1e-3, 10
"""A matrix from so near the solution is kept until this many iterations fail to halve the update.
What then slows the solve is GLS's τ, which only Anderson's history can learn."""
_MAX_MATRICES, _MAX_STALLS = 25, 2
# Sizes of the update, relative to the velocity, at which the rescues act.
_DIVERGED, _USELESS_GUESS, _NEARLY_CONVERGED = 0.9, 0.3, 1e-2


class _Iterate(NamedTuple):
    x: np.ndarray
    residual: np.ndarray
    update: np.ndarray
    size: float
    """Of the update, relative to the velocity."""


class Newton:
    """It keeps its matrix from one solve to the next, for as long as that pays."""

    def __init__(self, assembler: Assembler, counts: SolverCounts, linear: LinearSolver) -> None:
        self._assembler, self._counts, self._partition = assembler, counts, assembler.partition
        self.picard = Picard(assembler, counts, linear)
        self.linear, self._velocities = linear, self.picard.velocities
        self._anderson = Anderson(self._partition.count, depth=12, comm=self._partition.comm)
        self._own_velocities = assembler.unknowns.is_velocity[self._partition.owned]
        self.has_matrix, self._is_matrix_stale = False, True
        # Iterations spent on the current matrix, its making included, and the solves it served.
        self._matrix_cost, self._matrix_solves = 0.0, 0
        self._stalls, self._has_tau = 0, assembler.unknowns.nodes.degree == 1

    def solve(self, x: np.ndarray, stop: StoppingCriterion) -> np.ndarray:
        """From the guess x, which is 0 for ice at rest."""
        try:
            return self._iterate(x, stop)
        finally:
            self._assembler.freeze_tau(None)
            self._stalls = 0

    def _iterate(self, x: np.ndarray, stop: StoppingCriterion) -> np.ndarray:
        has_guess = x.any()
        x = self._first_iterate(x)
        residual = self._assembler.residual(x)
        self._anderson.restart()
        recent: list[_Iterate] = []  # since the last new matrix
        progress: list[float] = []  # the smallest update before each new matrix
        for count in range(1, stop.max_iterations + 1):
            now, needs_line_search = self._newton_step(x, residual, stop), False
            recent.append(now)
            stop = stop.after_first(now.size)
            if now.size > stop.tolerance and self._needs_new_matrix(recent, progress, stop):
                best = min(recent, key=lambda iterate: iterate.size)
                progress.append(best.size)
                self._give_up_if_diverging(progress, count)
                if has_guess and _is_guess_useless(progress):
                    return self._iterate(np.zeros_like(x), stop)
                if _has_stalled(progress):
                    best = self._freeze_tau(now)
                else:
                    needs_line_search = True
                self._renew_matrix(best.x, best.update)
                now, recent = self._newton_step(best.x, best.residual, stop), []

            x = self._accelerate(now)
            # An old matrix that is too stiff makes the update too small, but not Anderson's step.
            step = stop.relative_size(now.x[self._velocities], (x - now.x)[self._velocities])
            margin = _FIRST_UPDATE_MARGIN if count == 1 and not progress else 1
            if max(step, margin * now.size) <= stop.tolerance:
                self._age_matrix(iterations=len(recent) + bool(progress))
                return x

            if needs_line_search:
                direction = now.update * self._assembler.unknowns.is_velocity
                x, residual = line_search(
                    self._assembler.residual, now.x, now.residual, now.update, direction, trials=4
                )
            else:
                residual = self._assembler.residual(x)
        raise SolverError(f"Newton's method had not settled after {count} iterations.")

    def _first_iterate(self, x: np.ndarray) -> np.ndarray:
        """The guess, for which there is then a matrix. Without one, Picard's method comes first."""
        if not x.any():
            x, self._is_matrix_stale = self._from_rest(), True
        elif not self.has_matrix:
            self._renew_matrix(x, np.zeros_like(x))
        self.has_matrix = True
        return x

    def _from_rest(self) -> np.ndarray:
        """Ice at rest is far too viscous: scale its flow up until forces balance, then iterate."""
        x = self.picard.update(np.zeros(self._assembler.unknowns.size))
        for _ in range(15):
            faster = x.copy()
            faster[self._velocities] *= 3
            if x[self._velocities] @ self._assembler.residual(faster)[self._velocities] >= 0:
                break
            x = faster
        return x + self.picard.update(x)

    def _newton_step(
        self, x: np.ndarray, residual: np.ndarray, stop: StoppingCriterion
    ) -> _Iterate:
        """The update −J⁻¹ F(x), with the current matrix J."""
        # Anderson sees only velocities, so a second stall may be on pressures that GMRES mends.
        update = -(self.linear.solve if self._stalls > 1 else self.linear.solve_roughly)(residual)
        self._counts.add_iteration()
        size = stop.relative_size(x[self._velocities], update[self._velocities])
        return _Iterate(x, residual, update, size)

    def _accelerate(self, now: _Iterate) -> np.ndarray:
        x, update = now.x[self._partition.owned], now.update[self._partition.owned]
        return self._partition.whole(self._anderson.next(x + update, update[self._own_velocities]))

    def _needs_new_matrix(
        self, recent: list[_Iterate], progress: list[float], stop: StoppingCriterion
    ) -> bool:
        """Whether the iterations still to come would cost more than a new matrix and its own."""
        sizes = [iterate.size for iterate in recent]
        if self._has_tau and progress and progress[-1] < _AS_GOOD_AS_NEW:
            return min(sizes[:-_PATIENCE], default=np.inf) < 2 * min(sizes)
        if self._is_matrix_stale or sizes[-1] > 3 * min(sizes):
            return True
        if len(sizes) <= _RATE_WINDOW:
            return False
        rate = np.log(min(sizes[:-_RATE_WINDOW]) / min(sizes)) / _RATE_WINDOW
        return bool(np.log(sizes[-1] / stop.tolerance) > rate * 1.5 * self.linear.setup_cost)

    def _renew_matrix(self, x: np.ndarray, update: np.ndarray) -> None:
        self._assembler.linearise_towards(x, update)
        self.picard.factorise()
        self._matrix_cost, self._matrix_solves = self.linear.setup_cost, 0
        self._is_matrix_stale = False
        self._anderson.restart()

    def _age_matrix(self, iterations: int) -> None:
        """A matrix is stale once a solve costs more than the mean of its solves, setup included."""
        self._matrix_cost += iterations
        self._matrix_solves += 1
        self._is_matrix_stale |= iterations > self._matrix_cost / self._matrix_solves

    def _give_up_if_diverging(self, progress: list[float], count: int) -> None:
        """New matrices do not help: leave the solve to the rescues that change the solver."""
        if len(progress) > _MAX_MATRICES:
            raise SolverError(f"Newton's method had not settled after {count} iterations.")
        if self.linear.is_iterative and len(progress) > 3 and progress[-1] > _DIVERGED:
            raise SolverError("the iterative solver diverged.")

    def _freeze_tau(self, stalled: _Iterate) -> _Iterate:
        """The iteration has stalled: keep GLS's τ as it is for the rest of this solve.

        τ has a cusp where a cell stops deforming, and the iterates can circle it for ever. Any τ
        nearby stabilises just as well.
        """
        self._stalls += 1
        if self._stalls > _MAX_STALLS and self.linear.is_iterative:
            raise SolverError("the iterative solver stalled.")
        self._assembler.freeze_tau(stalled.x)
        return stalled._replace(residual=self._assembler.residual(stalled.x))


def _is_guess_useless(progress: list[float]) -> bool:
    """The update is still large with a new matrix, so that a start from rest is quicker.

    That happens where ice has melted away, and the guess still has its flow.
    """
    return len(progress) > 1 and progress[-1] > _USELESS_GUESS


def _has_stalled(progress: list[float]) -> bool:
    """The update is small, but a new matrix did not halve it."""
    return len(progress) > 1 and progress[-2] / 2 < progress[-1] < _NEARLY_CONVERGED
