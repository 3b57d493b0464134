"""Newton's method with damping by the natural monotonicity test, on small sparse systems.

A step counts as progress if the update that the same matrix gives after it is smaller (Deuflhard,
Newton Methods for Nonlinear Problems). Unlike the residual, that needs no scaling of the equations.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fssa.errors import SolverError

# A matrix is kept for as long as each update is at most this share of the last.
_GOOD_CONTRACTION = 0.35
_LEAST_DAMPING = 1 / 16


def factorised(matrix: sparse.sparray) -> Callable[[np.ndarray], np.ndarray]:
    """Return b ↦ A⁻¹ b, for a matrix with a strong diagonal and a nearly symmetric pattern."""
    diagonal = np.abs(matrix.diagonal())
    if not (np.isfinite(diagonal).all() and diagonal.all()):
        raise SolverError("the linear solver failed: the matrix is singular.")
    scale = 1 / diagonal
    scaled = sparse.csc_array(sparse.diags_array(scale) @ matrix)
    try:
        factors = splu(
            scaled, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-4, options={"SymmetricMode": True}
        )
    except RuntimeError as error:
        raise SolverError(f"the linear solver failed: {error}.") from None
    return lambda right: factors.solve(scale * right)


class DampedNewton(ABC):
    has_matrix = False

    @abstractmethod
    def linearise(self, x: np.ndarray) -> None:
        """Make and factorise the Jacobian at x."""

    @abstractmethod
    def update(self, x: np.ndarray) -> np.ndarray:
        """Return −J⁻¹ F(x), with the latest Jacobian J."""

    @abstractmethod
    def size(self, x: np.ndarray, update: np.ndarray) -> float:
        """Return the size of an update, which is at most 1 at convergence."""

    def admissible(self, x: np.ndarray) -> np.ndarray:
        return x

    def solve(self, x: np.ndarray, most_matrices: int) -> np.ndarray:
        """Return the solution. The last call of `update` was the one that led to it."""
        is_fresh, matrices = not self.has_matrix, 0
        if is_fresh:
            self.linearise(x)
        self.has_matrix, update = True, self.update(x)
        while not (size := self.size(x, update)) <= 1:
            damping = 1.0
            while True:
                trial = self.admissible(x + damping * update)
                following = self.update(trial)
                contraction = self.size(x, following) / size
                if contraction < 1 - damping / 4 or not is_fresh or damping <= _LEAST_DAMPING:
                    break
                damping /= 2
            if contraction < 1 or (is_fresh and np.isfinite(contraction)):
                x, update = trial, following
            is_fresh = not contraction <= max(_GOOD_CONTRACTION, 1 / size)
            if is_fresh:
                if (matrices := matrices + 1) > most_matrices:
                    self.has_matrix = False
                    raise SolverError("the depth-integrated flow did not converge.")
                self.linearise(x)
                update = self.update(x)
        return np.asarray(x + update)
