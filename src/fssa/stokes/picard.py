"""The paper's nonlinear solver, and the test of convergence that the tuned one shares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fssa.algebra.linear import LinearSolver, Method
from fssa.errors import SolverError
from fssa.stokes.assembly import Assembler
from fssa.stokes.methods import mumps
from fssa.stokes.profiles import profile_space


@dataclass
class Work:
    """Running totals."""

    solves: int = 0
    iterations: int = 0
    factorisations: int = 0


@dataclass(frozen=True)
class Goal:
    """Stop at an update below `tolerance` of the velocity, or below `noise` (km/yr)."""

    tolerance: float
    noise: float
    max_iterations: int

    def size(self, velocity: np.ndarray, update: np.ndarray) -> float:
        """The update on the scale of `tolerance`."""
        at_rest = self.noise / self.tolerance * np.sqrt(len(update) + 1)
        with np.errstate(over="ignore"):
            change, whole = float(np.linalg.norm(update)), float(np.linalg.norm(velocity + update))
        if not np.isfinite(change + whole):
            raise SolverError("the Stokes solver met a value that is not finite.")
        return change / max(whole, float(at_rest))

    def missed(self, size: float) -> SolverError:
        return SolverError(
            f"the Stokes solver did not converge in {self.max_iterations} iterations: its last "
            f"update was {size:.1e}, and the tolerance is {self.tolerance:.1e}. "
            "Raise solver.tolerance or solver.max_iterations, or shorten the step."
        )


class Picard:
    """The viscosity of the last iterate, and a new factorisation every iteration."""

    def __init__(self, assembler: Assembler, work: Work, method: Method | None = None) -> None:
        self._assembler, self._work = assembler, work
        self.velocities = np.flatnonzero(assembler.unknowns.is_velocity)
        method = method or mumps(assembler.moving.dimension)
        self.linear = LinearSolver(
            method,
            assembler.matrix,
            assembler.shares,
            ~assembler.unknowns.is_velocity,
            partial(profile_space, assembler.unknowns, assembler.shares),
        )

    def update(self, x: np.ndarray) -> np.ndarray:
        self._assembler.linearise(x, newton=False)
        self._work.factorisations += 1
        self._work.iterations += 1
        return -self.linear.solve(self._assembler.residual(x))

    def tangent_solver(self, x: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        self._assembler.linearise(x, newton=True)
        self._work.factorisations += 1
        return partial(self.linear.solve, accuracy=1e-4)

    def solve(self, x: np.ndarray, goal: Goal) -> np.ndarray:
        for _ in range(goal.max_iterations):
            update = self.update(x)
            size = goal.size(x[self.velocities], update[self.velocities])
            x = x + update
            if size <= goal.tolerance:
                return x
        raise goal.missed(size)
