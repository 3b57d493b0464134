"""What is done when the plain solve goes wrong. No rescue looks at the size of the cells.

What the solver sees                    Rescue                     Where
A large update despite a new matrix     Restart from rest          newton._is_guess_useless
A small update that stops falling       Freeze GLS's τ             Newton._freeze_tau
Newton's method fails                   MUMPS, then Picard         RescuedNewton
A false pressure on a no-slip side      Let the side slip upwards  Stokes._release_walls
Flow at the edge of the active columns  Solve for more columns     Stokes._activate_columns
"""

import logging
from collections.abc import Callable

import numpy as np

from fssa.errors import SolverError
from fssa.stokes.algebra.linear import LinearSolver
from fssa.stokes.assembly import Assembler
from fssa.stokes.direct import MumpsSolver
from fssa.stokes.newton import Newton
from fssa.stokes.picard import SolverCounts, StoppingCriterion

logger = logging.getLogger(__name__)


class RescuedNewton:
    """Newton's method with the fastest linear solver, and ever safer solvers if that fails."""

    def __init__(self, assembler: Assembler, counts: SolverCounts, linear: LinearSolver) -> None:
        self._assembler, self._counts = assembler, counts
        self._usual = linear
        self.newton = Newton(assembler, counts, linear)
        self._pause, self._retry_at = 1, 0

    def solve(self, x: np.ndarray, stop: StoppingCriterion) -> np.ndarray:
        """From the guess x. Raises `SolverError` only if every rescue fails."""
        is_on_mumps = self.newton.linear is not self._usual
        if is_on_mumps and self._counts.solves >= self._retry_at:
            self.newton = Newton(self._assembler, self._counts, self._usual)
        try:
            return self.newton.solve(x, stop)
        except SolverError as error:
            logger.info("Starting this solve again from rest with MUMPS, as %s", error)
        # MUMPS stands in for twice as many solves after each failure.
        self._pause *= 2
        self._retry_at = self._counts.solves + self._pause
        self.newton = Newton(self._assembler, self._counts, MumpsSolver(self._assembler))
        try:
            return self.newton.solve(np.zeros_like(x), stop)
        except SolverError as error:
            logger.info("Falling back on Picard, as %s", error)
        self.newton.has_matrix = False
        return self.newton.picard.solve(np.zeros_like(x), stop)

    def tangent_solver(self, x: np.ndarray) -> Callable[..., np.ndarray]:
        """b ↦ J⁻¹ b, with the exact Jacobian J at x."""
        self.newton.has_matrix = False
        return self.newton.picard.tangent_solver(x)
