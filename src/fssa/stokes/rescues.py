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
from fssa.stokes.algebra.linear import Method
from fssa.stokes.assembly import Assembler
from fssa.stokes.methods import mumps
from fssa.stokes.newton import Newton
from fssa.stokes.picard import SolverCounts, StoppingCriterion

logger = logging.getLogger(__name__)

Solve = Callable[[np.ndarray, StoppingCriterion], np.ndarray]


class RescuedNewton:
    """Newton's method with the fastest linear solver, and ever safer solvers if that fails."""

    def __init__(self, assembler: Assembler, counts: SolverCounts, method: Method) -> None:
        self._assembler, self._counts = assembler, counts
        self._usual_method = method
        self.newton = Newton(assembler, counts, method)
        self._pause, self._retry_at = 1, 0

    def solve(self, x: np.ndarray, stop: StoppingCriterion) -> np.ndarray:
        is_on_mumps = self.newton.linear.method != self._usual_method
        if is_on_mumps and self._counts.solves >= self._retry_at:
            self.newton = Newton(self._assembler, self._counts, self._usual_method)
        solve: Solve = self.newton.solve
        for rescue in (self._use_mumps, self._use_picard):
            try:
                return solve(x, stop)
            except SolverError as error:
                solve, x = rescue(str(error)), np.zeros_like(x)
        return solve(x, stop)

    def tangent_solver(self, x: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        self.newton.has_matrix = False
        return self.newton.picard.tangent_solver(x)

    def _use_mumps(self, cause: str) -> Solve:
        """The usual linear solver failed. MUMPS stands in, twice as long after each failure."""
        logger.info("Starting this solve again from rest with MUMPS, as %s", cause)
        self._pause *= 2
        self._retry_at = self._counts.solves + self._pause
        self.newton = Newton(self._assembler, self._counts, mumps(self._assembler.moving.dimension))
        return self.newton.solve

    def _use_picard(self, cause: str) -> Solve:
        """Newton's method failed even with MUMPS. Picard's slow, sure method does this solve."""
        logger.info("Falling back on Picard, as %s", cause)
        self.newton.has_matrix = False
        return self.newton.picard.solve
