"""Picard's method, as in the paper, and the stopping criterion that Newton's method shares."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fssa.errors import SolverError
from fssa.stokes.algebra.linear import LinearSolver
from fssa.stokes.assembly import Assembler

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 10
_ROUGH_SHARE, _ROUGHEST = 0.1, 0.01
"""A rough solve ends at this share of its first update, but at no larger update than the second."""


@dataclass
class SolverCounts:
    """Totals over all solves so far."""

    solves: int = 0
    iterations: int = 0
    factorisations: int = 0

    def __post_init__(self) -> None:
        self.begin_solve()

    def begin_solve(self) -> None:
        """Start the clock of `add_iteration`'s lines."""
        self._first, self._next_line = self.iterations, time.monotonic() + _SECONDS_BETWEEN_LINES

    def add_iteration(self) -> None:
        """Count one, and in a long solve say so now and then."""
        self.iterations += 1
        if time.monotonic() > self._next_line:
            logger.info("Still solving for the flow: iteration %d.", self.iterations - self._first)
            self._next_line = time.monotonic() + _SECONDS_BETWEEN_LINES


@dataclass(frozen=True)
class StoppingCriterion:
    """Stop at an update below `tolerance` of the velocity, or below `noise` (km/yr)."""

    tolerance: float
    noise: float
    max_iterations: int
    is_rough: bool = False
    """Whether it is enough to find most of the change from the guess."""

    def after_first(self, size: float) -> "StoppingCriterion":
        """The criterion for a solve whose first update had this size."""
        rough = min(_ROUGH_SHARE * size, _ROUGHEST) * self.is_rough
        return replace(self, tolerance=max(self.tolerance, rough), is_rough=False)

    def relative_size(self, velocity: np.ndarray, update: np.ndarray) -> float:
        """The size of the update, to be compared with `tolerance`."""
        at_rest = self.noise / self.tolerance * np.sqrt(len(update) + 1)
        with np.errstate(over="ignore"):
            change, whole = float(np.linalg.norm(update)), float(np.linalg.norm(velocity + update))
        if not np.isfinite(change + whole):
            raise SolverError("the Stokes solver met a value that is not finite.")
        return change / max(whole, float(at_rest))


class Picard:
    """Each iteration takes the viscosity of the last iterate, and factorises a new matrix."""

    def __init__(self, assembler: Assembler, counts: SolverCounts, linear: LinearSolver) -> None:
        self._assembler, self._counts, self.linear = assembler, counts, linear
        self.velocities = np.flatnonzero(assembler.unknowns.is_velocity)

    def factorise(self) -> None:
        """Factorise the matrix that has just been assembled."""
        self.linear.factorise()
        self._counts.factorisations += 1

    def update(self, x: np.ndarray) -> np.ndarray:
        """One Picard update of x. With an iterative linear solver it is rough."""
        self._assembler.linearise(x, newton=False)
        self.factorise()
        self._counts.add_iteration()
        return -self.linear.solve_roughly(self._assembler.residual(x))

    def tangent_solver(self, x: np.ndarray) -> Callable[..., np.ndarray]:
        """b ↦ J⁻¹ b, with the exact Jacobian J at x."""
        self._assembler.linearise(x, newton=True)
        self.factorise()
        return partial(self.linear.solve, accuracy=1e-4)

    def solve(self, x: np.ndarray, stop: StoppingCriterion) -> np.ndarray:
        """Iterate from the guess x. Raises `SolverError` if that does not converge."""
        for _ in range(stop.max_iterations):
            update = self.update(x)
            size = stop.relative_size(x[self.velocities], update[self.velocities])
            x = x + update
            if size <= stop.tolerance:
                return x
        raise SolverError(
            f"the Stokes solver did not converge in {stop.max_iterations} iterations: its last "
            f"update was {size:.1e}, and the tolerance is {stop.tolerance:.1e}. "
            "Raise solver.tolerance or solver.max_iterations, or shorten the step."
        )
