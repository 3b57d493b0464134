"""What a linear solver offers, and PETSc's factorisations of a matrix that ranks share."""

from mpi4py import MPI

import contextlib
import itertools
from abc import ABC, abstractmethod

import numpy as np
from petsc4py import PETSc

from fssa.errors import SolverError

Options = dict[str, object]

_serial_numbers = itertools.count()
# From INFOG(1) in the MUMPS manual.
_MUMPS_CAUSES = {
    **dict.fromkeys(
        (-5, -7, -13, -19), "MUMPS ran out of memory. Use more ranks or a coarser mesh"
    ),
    **dict.fromkeys((-8, -9, -11, -14, -17, -20), "MUMPS ran out of work space for its pivots"),
    **dict.fromkeys((-6, -10), "the matrix is singular"),
}
_PETSC_OUT_OF_MEMORY = 55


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


class LinearSolver(ABC):
    """Solves with an assembler's Jacobian. It takes and returns whole vectors on every rank."""

    setup_cost: float
    """Assembly and factorisation of a matrix, in units of one residual and one solve."""
    is_iterative = False

    @abstractmethod
    def factorise(self) -> None:
        """Take the Jacobian that has just been assembled."""

    @abstractmethod
    def solve_roughly(self, right: np.ndarray) -> np.ndarray:
        """By the factors alone, for a caller that iterates anyway."""

    def solve(self, right: np.ndarray, accuracy: float = 1e-2) -> np.ndarray:
        """`accuracy` is relative, and matters only to an iterative method."""
        return self.solve_roughly(right)


def mumps_options(dimension: int) -> Options:
    """A direct solver that pivots, and so always works. AMD orders 2D best, and METIS 3D."""
    return {
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_7": 0 if dimension == 2 else 5,
        # Room for the pivots that the zero pressure block delays.
        "mat_mumps_icntl_14": 100,
    }


def finite(solution: np.ndarray) -> np.ndarray:
    """Return the solution of a linear system, or refuse it."""
    if not np.isfinite(solution).all():
        raise SolverError("the linear solver failed: its factorisation broke down.")
    return solution


class Factors:
    """Those of a PETSc matrix, which are made anew in the first solve after it has changed."""

    def __init__(self, matrix: PETSc.Mat, options: Options) -> None:
        self._matrix, self._ksp = matrix, PETSc.KSP().create(matrix.comm)
        prefix = f"fssa{next(_serial_numbers)}_"
        self._ksp.setOptionsPrefix(prefix)
        database = PETSc.Options()
        database["options_left"] = 0
        for name, value in ({"ksp_type": "preonly"} | options).items():
            database[prefix + name] = value
        self._ksp.setOperators(matrix)
        self._ksp.setFromOptions()

    def solve(self, right: np.ndarray) -> np.ndarray:
        """From this rank's part of the right side to its part of the solution."""
        solution, target = self._matrix.createVecs()
        target.array[:] = right
        try:
            self._ksp.solve(target, solution)
        except PETSc.Error as error:
            is_full = error.ierr == _PETSC_OUT_OF_MEMORY
            raise self._failure(
                "out of memory" if is_full else f"PETSc error {error.ierr}"
            ) from error
        if self._ksp.getConvergedReason() < 0:
            raise self._failure("its factorisation broke down")
        return np.asarray(solution.array_r)

    def _failure(self, cause: str) -> SolverError:
        # Without a factorisation by MUMPS there is no code to ask for.
        with contextlib.suppress(PETSc.Error):
            if (direct := self._ksp.getPC()).getFactorSolverType() == "mumps":
                cause = _MUMPS_CAUSES.get(direct.getFactorMatrix().getMumpsInfog(1), cause)
        return SolverError(f"the linear solver failed: {cause}.")
