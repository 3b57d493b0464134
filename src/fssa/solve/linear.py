"""Linear solvers that keep their factorisation until their matrix changes."""

from mpi4py import MPI

import itertools
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from fssa.errors import SolverError
from fssa.solve.profiles import profile_space
from fssa.solve.unknowns import Unknowns

Options = dict[str, object]


@dataclass(frozen=True)
class Method:
    options: Options
    refresh_cost: float
    """Assembly and factorisation of a matrix, in units of one residual and one solve."""


def _prefixed(prefix: str, options: Options) -> Options:
    return {prefix + name: value for name, value in options.items()}


def mumps(dimension: int) -> Method:
    """Pivots, and so always works. AMD ordering suits 2D and METIS suits 3D."""
    options: Options = {
        "ksp_type": "preonly",
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_7": 0 if dimension == 2 else 5,
        # Room for the pivots that the zero pressure block delays.
        "mat_mumps_icntl_14": 100,
    }
    return Method(options, refresh_cost=8 if dimension == 2 else 30)


# Pivots span many decades with the viscosity, so only an exact zero counts as one.
_NO_PIVOTING: Options = {"pc_factor_zeropivot": 1e-300}

# On a strip of few layers, PETSc's own LU substitutes twice as fast as MUMPS. It does not pivot,
# but minimum degree ordering puts a pressure after velocities that it acts on.
STRIP_LU = Method(
    {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_ordering_type": "qmd"} | _NO_PIVOTING,
    refresh_cost=14,
)


def two_level(ranks: int) -> Method:
    """A direct solve for a few vertical profiles per column, then ILU(1) for the rest.

    With the unknowns in columns, ILU(1) resolves the vertical; ILU(0) stalls. The profiles carry
    the stresses that reach far sideways, which ILU alone needs some twenty iterations for.
    """
    ilu: Options = {"pc_type": "ilu", "pc_factor_levels": 1} | _NO_PIVOTING
    smoother = ilu if ranks == 1 else {"pc_type": "asm"} | _prefixed("sub_", ilu)
    options: Options = {
        "ksp_type": "gmres",
        "ksp_gmres_restart": 100,
        "ksp_max_it": 100,
        "pc_type": "mg",
        "pc_mg_levels": 2,
        "pc_mg_type": "kaskade",
        "pc_mg_galerkin": "both",
    }
    options |= _prefixed("mg_coarse_", mumps(3).options)
    options |= _prefixed("mg_levels_", {"ksp_type": "richardson", "ksp_max_it": 1} | smoother)
    return Method(options, refresh_cost=16)


def fastest_method(unknowns: Unknowns) -> Method:
    columns, ranks = unknowns.nodes.columns, len(unknowns.counts)
    if columns.footprint.dimension == 1:
        return STRIP_LU if ranks == 1 and columns.layers <= 12 else mumps(2)
    return two_level(ranks) if unknowns.nodes.degree == 1 and columns.layers >= 4 else mumps(3)


_serial_numbers = itertools.count()
# If GMRES gains two digits this fast, its preconditioner will do as a solver on its own.
_STRONG_PRECONDITIONER = 5


class LinearSolver:
    """Takes and returns whole vectors on every rank."""

    def __init__(
        self, method: Method, unknowns: Unknowns, matrix: PETSc.Mat, comm: MPI.Intracomm
    ) -> None:
        self.method, self._counts, self._comm = method, unknowns.counts, comm
        self._owned = unknowns.owned_by(comm.rank)
        self._ksp = PETSc.KSP().create(comm)
        prefix = f"fssa{next(_serial_numbers)}_"
        self._ksp.setOptionsPrefix(prefix)
        options = PETSc.Options()
        options["options_left"] = 0
        for name, value in method.options.items():
            options[prefix + name] = value
        self._ksp.setOperators(matrix)
        self._ksp.setFromOptions()
        if method.options["pc_type"] == "mg":
            self._ksp.getPC().setMGInterpolation(1, profile_space(unknowns, comm))
        self._solution, self._right = matrix.createVecs()
        self._is_strong = False

    def solve(self, right: np.ndarray, accuracy: float = 1e-2) -> np.ndarray:
        """`accuracy` is relative, and matters only to an iterative method."""
        self._right.array[:] = right[self._owned]
        self._ksp.setTolerances(rtol=accuracy, atol=0)
        try:
            self._ksp.solve(self._right, self._solution)
        except PETSc.Error as error:
            raise SolverError(f"the linear solver failed (PETSc error {error.ierr}).") from error
        if (reason := self._ksp.getConvergedReason()) < 0:
            raise SolverError(f"the linear solver failed (PETSc reason {reason}).")
        self._is_strong = self._ksp.getIterationNumber() <= _STRONG_PRECONDITIONER
        return self._gathered()

    def solve_roughly(self, right: np.ndarray) -> np.ndarray:
        """For a caller that iterates anyway. The matrix must be that of the last `solve`."""
        if not self._is_strong:
            solution = self.solve(right)
            self._is_strong = False
            return solution
        self._right.array[:] = right[self._owned]
        self._ksp.getPC().apply(self._right, self._solution)
        return self._gathered()

    def _gathered(self) -> np.ndarray:
        solution = np.empty(self._counts.sum())
        self._comm.Allgatherv(self._solution.array_r, (solution, self._counts.tolist()))
        return solution
