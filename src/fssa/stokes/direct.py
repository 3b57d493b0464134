"""Direct solvers of the Stokes system."""

import numpy as np

from fssa.stokes.algebra.linear import Factors, LinearSolver, finite, mumps_options
from fssa.stokes.algebra.skyline import Skyline
from fssa.stokes.assembly import Assembler

_FEWEST_BEFORE = 4


class MumpsSolver(LinearSolver):
    """For any mesh and any number of ranks. Its pivots depend on its first matrix."""

    def __init__(self, assembler: Assembler) -> None:
        self._matrix, self._partition = assembler.mapped, assembler.partition
        dimension = assembler.moving.dimension
        self.setup_cost = 8 if dimension == 2 else 30
        self._factors = Factors(self._matrix.whole, mumps_options(dimension))

    def factorise(self) -> None:
        self._matrix.fill()

    def solve_roughly(self, right: np.ndarray) -> np.ndarray:
        return finite(self._partition.whole(self._factors.solve(right[self._partition.owned])))


class SkylineSolver(LinearSolver):
    """For a flowline on one rank."""

    setup_cost = 10

    def __init__(self, assembler: Assembler) -> None:
        self._matrix, is_constraint = assembler.mapped, ~assembler.unknowns.is_velocity
        starts, columns, _ = self._matrix.whole.getValuesCSR()
        rows = np.repeat(np.arange(len(is_constraint)), np.diff(starts))
        position = np.argsort(self._matrix.whole.getOrdering("rcm")[0].indices)
        # A constraint's diagonal is 0, and only earlier unknowns that it acts on give it a pivot.
        # One with few of them, as at the start or on a wall, waits for the last.
        acted_on = np.where(is_constraint, np.nan, position)[columns]
        waits = is_constraint & (np.bincount(rows, acted_on < position[rows]) < _FEWEST_BEFORE)
        place = np.where(waits, np.fmax.reduceat(acted_on, starts[:-1]) + 0.5, position)
        self._skyline = Skyline(rows, columns, np.argsort(place, stable=True))

    def factorise(self) -> None:
        self._matrix.fill()
        self._skyline.factorise(self._matrix.whole.getValuesCSR()[2])

    def solve_roughly(self, right: np.ndarray) -> np.ndarray:
        return finite(self._skyline.solve(right))
