"""Linear solvers that keep their factorisation until their matrix changes."""

from mpi4py import MPI

import contextlib
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from fssa.errors import SolverError
from fssa.stokes.algebra.skyline import Skyline

Options = dict[str, object]


class Partition:
    """How many consecutive entries of a vector each rank owns."""

    def __init__(self, counts: np.ndarray, comm: MPI.Intracomm) -> None:
        self.comm, self._counts = comm, counts
        self.owned = slice(int(counts[: comm.rank].sum()), int(counts[: comm.rank + 1].sum()))
        self.count = int(counts[comm.rank])

    def whole(self, part: np.ndarray) -> np.ndarray:
        """Gather the ranks' parts, on every rank."""
        vector = np.empty(self._counts.sum())
        self.comm.Allgatherv(part, (vector, self._counts.tolist()))
        return vector


@dataclass(frozen=True)
class Method:
    """A linear solver, by its PETSc options."""

    options: Options
    setup_cost: float
    """Assembly and factorisation of a matrix, in units of one residual and one solve."""
    regularisation: float = 0.0
    """For two levels: the share of its Schur complement's diagonal that the smoother adds to a
    constraint. An incomplete factorisation of a saddle point blows up without it."""


_serial_numbers = itertools.count()
# From INFOG(1) in the MUMPS manual.
_MUMPS_CAUSES = {
    **dict.fromkeys(
        (-5, -7, -13, -19), "MUMPS ran out of memory. Use more ranks or a coarser mesh"
    ),
    **dict.fromkeys((-8, -9, -11, -14, -17, -20), "MUMPS ran out of work space for its pivots"),
    **dict.fromkeys((-6, -10), "the matrix is singular"),
}
_PETSC_CAUSES = {
    PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT: "it did not converge",
    PETSc.KSP.ConvergedReason.DIVERGED_NANORINF: "it met a value that is not finite",
    PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED: "its factorisation broke down",
}
_PETSC_OUT_OF_MEMORY = 55
_FEWEST_BEFORE = 4


class LinearSolver:
    """Takes and returns whole vectors on every rank."""

    def __init__(
        self,
        method: Method,
        matrix: PETSc.Mat,
        partition: Partition,
        is_constraint: np.ndarray,
        coarse_space: Callable[[], PETSc.Mat],
    ) -> None:
        self.method, self._matrix, self._partition = method, matrix, partition
        self._is_constraint = is_constraint[partition.owned]
        self._ksp = PETSc.KSP().create(partition.comm)
        prefix = f"fssa{next(_serial_numbers)}_"
        self._ksp.setOptionsPrefix(prefix)
        options = PETSc.Options()
        options["options_left"] = 0
        for name, value in method.options.items():
            options[prefix + name] = value
        self._ksp.setOperators(matrix)
        self._ksp.setFromOptions()
        self.is_iterative = method.options["pc_type"] == "mg"
        if self.is_iterative:
            self._ksp.getPC().setMGInterpolation(1, coarse_space())
        self._regularised: PETSc.Mat | None = None
        self._regularised_state = None
        self._solution, self._right = matrix.createVecs()

    def solve(self, right: np.ndarray, accuracy: float = 1e-2) -> np.ndarray:
        """`accuracy` is relative, and matters only to an iterative method."""
        self._ksp.setTolerances(rtol=accuracy, atol=0)
        solution = self._apply(self._ksp.solve, right)
        if (reason := self._ksp.getConvergedReason()) < 0:
            raise self._failure(_PETSC_CAUSES.get(reason, f"PETSc reason {reason}"))
        return solution

    def solve_roughly(self, right: np.ndarray) -> np.ndarray:
        """By the preconditioner alone, for a caller that iterates anyway."""
        if not self.is_iterative:
            return self.solve(right)
        solution = self._apply(self._ksp.getPC().apply, right)
        if not np.isfinite(solution).all():
            raise self._failure("its factorisation broke down")
        return solution

    def _apply(
        self, solve: Callable[[PETSc.Vec, PETSc.Vec], None], right: np.ndarray
    ) -> np.ndarray:
        self._right.array[:] = right[self._partition.owned]
        try:
            if self.method.regularisation and self._regularised_state != self._matrix.stateGet():
                self._regularise()
            self._ksp.setUp()
            solve(self._right, self._solution)
        except PETSc.Error as error:
            # PETSc leaves the vectors of a failed solve locked.
            self._solution, self._right = self._matrix.createVecs()
            is_full = error.ierr == _PETSC_OUT_OF_MEMORY
            raise self._failure(
                "out of memory" if is_full else f"PETSc error {error.ierr}"
            ) from error
        return self._partition.whole(self._solution.array_r)

    def _regularise(self) -> None:
        """Give the smoother a copy of the matrix with `Method.regularisation` on its diagonal."""
        matrix, diagonal = self._matrix, self._matrix.getDiagonal()
        starts, columns, values = matrix.getValuesCSR()
        shape = (len(starts) - 1, matrix.getSize()[1])
        squares = sparse.csr_array((np.square(values, out=values), columns, starts), shape=shape)
        inverse = diagonal.copy()
        inverse.array[:] = ~self._is_constraint / np.maximum(np.abs(diagonal.array_r), 1e-300)
        schur = squares @ self._partition.whole(inverse.array_r)
        diagonal.array[:] -= self.method.regularisation * self._is_constraint * schur
        if self._regularised is None:
            self._regularised = matrix.copy()
            self._ksp.getPC().getMGSmoother(1).setOperators(matrix, self._regularised)
        else:
            matrix.copy(self._regularised, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._regularised.setDiagonal(diagonal)
        self._regularised_state = matrix.stateGet()

    def _failure(self, cause: str) -> SolverError:
        direct = self._ksp.getPC()
        if self.is_iterative:
            direct = direct.getMGCoarseSolve().getPC()
        # Without a factorisation there is no code to ask for.
        with contextlib.suppress(PETSc.Error):
            if direct.getFactorSolverType() == "mumps":
                cause = _MUMPS_CAUSES.get(direct.getFactorMatrix().getMumpsInfog(1), cause)
        return SolverError(f"the linear solver failed: {cause}.")


class SkylineSolver:
    """Stands in for a `LinearSolver` on one rank."""

    method, is_iterative = Method({}, setup_cost=10), False

    def __init__(self, matrix: PETSc.Mat, is_constraint: np.ndarray) -> None:
        self._matrix, self._state = matrix, None
        starts, columns, _ = matrix.getValuesCSR()
        rows = np.repeat(np.arange(len(is_constraint)), np.diff(starts))
        position = np.argsort(matrix.getOrdering("rcm")[0].indices)
        # A constraint's diagonal is 0, and only earlier unknowns that it acts on give it a pivot.
        # One with few of them, as at the start or on a wall, waits for the last.
        acted_on = np.where(is_constraint, np.nan, position)[columns]
        waits = is_constraint & (np.bincount(rows, acted_on < position[rows]) < _FEWEST_BEFORE)
        place = np.where(waits, np.fmax.reduceat(acted_on, starts[:-1]) + 0.5, position)
        self._skyline = Skyline(rows, columns, np.argsort(place, stable=True))

    def factorise(self) -> None:
        self._skyline.factorise(self._matrix.getValuesCSR()[2])
        self._state = self._matrix.stateGet()

    def solve(self, right: np.ndarray, accuracy: float = 0) -> np.ndarray:
        if self._state != self._matrix.stateGet():
            self.factorise()
        solution = self._skyline.solve(right)
        if not np.isfinite(solution).all():
            raise SolverError("the linear solver failed: its factorisation broke down.")
        return solution

    solve_roughly = solve
