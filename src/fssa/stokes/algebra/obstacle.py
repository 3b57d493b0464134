"""Linear systems with a lower bound on the solution, by a primal-dual active-set method."""

import numpy as np
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.linalg import spsolve

from fssa.errors import SolverError

_MOST_SETBACKS = 200
# Relative to the size of the solution.
_DIRECT_ACCURACY, _ITERATIVE_ACCURACY = 1e-14, 1e-9


def solve_above(
    matrix: sparse.sparray,
    right: np.ndarray,
    bound: np.ndarray | float,
    guess: np.ndarray,
    iterative: bool = False,
) -> np.ndarray:
    """x ≥ bound with A x − b ≥ 0, and equality in one of the two in every row.

    Each pass solves the rows that are off the bound, and then switches those that break an
    inequality. For an M-matrix that always ends. `iterative` suits large matrices.
    """
    scale = 1 / np.abs(matrix.diagonal())
    right = scale * (right - matrix @ np.broadcast_to(bound, right.shape))
    matrix = sparse.csr_array(sparse.diags_array(scale) @ matrix)
    slack = (_ITERATIVE_ACCURACY if iterative else _DIRECT_ACCURACY) * np.abs(right).max()
    gap = np.maximum(guess - bound, 0)
    is_above, setbacks = gap > slack, 0
    while setbacks < _MOST_SETBACKS:
        gap[~is_above] = 0
        if is_above.any():
            block, target = matrix[is_above][:, is_above], right[is_above]
            gap[is_above] = (
                _gmres(block, target, gap[is_above]) if iterative else spsolve(block, target)
            )
        if not np.isfinite(gap).all():
            break
        is_wrong = np.where(is_above, gap, matrix @ gap - right) < -slack
        if not is_wrong.any():
            return np.asarray(bound + np.maximum(gap, 0))
        # Passes that only release rows cannot go on for ever, so they do not count.
        setbacks += bool(np.any(is_wrong & is_above))
        is_above ^= is_wrong
    raise SolverError(
        "the solver found no surface above the minimum thickness, or no temperature below the "
        "melting point. Shorten the step."
    )


def _gmres(matrix: sparse.csr_array, right: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """By GMRES with ILU(0), or directly if that fails."""
    rows = matrix.sorted_indices()
    csr = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    operator = PETSc.Mat().createAIJ(matrix.shape, csr=csr, comm=PETSc.COMM_SELF)
    x, target = operator.createVecs()
    x.array[:], target.array[:] = guess, right
    ksp = PETSc.KSP().create(PETSc.COMM_SELF)
    ksp.setOperators(operator)
    ksp.setInitialGuessNonzero(True)
    ksp.setTolerances(rtol=_ITERATIVE_ACCURACY / 100, max_it=300)
    ksp.solve(target, x)
    return x.array.copy() if ksp.getConvergedReason() > 0 else spsolve(matrix.tocsc(), right)
