"""Newton's method with damping by the natural monotonicity test, on small sparse systems.

A step counts as progress if the update that the same matrix gives after it is smaller (Deuflhard,
Newton Methods for Nonlinear Problems). Unlike the residual, that needs no scaling of the equations.
Between two matrices, Anderson acceleration takes over.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fssa.errors import SolverError
from fssa.stokes.algebra.anderson import Anderson

# The shares of Newton's step that are tried in turn.
_DAMPINGS = (1, 1 / 2, 1 / 4, 1 / 8)
# A new matrix takes about as long as this many updates.
_MATRIX_COST = 15
# The rate of convergence is measured over this many iterations.
_RATE_WINDOW = 3
# A matrix is given up if an update is this many times the smallest so far.
_WORST_SETBACK = 4


class _Iterate(NamedTuple):
    x: np.ndarray
    update: np.ndarray
    size: float


_Iteration = Callable[[np.ndarray], _Iterate]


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
    """A subclass gives the equations. The matrix is kept from one solve to the next."""

    has_matrix = False

    @abstractmethod
    def linearise(self, x: np.ndarray) -> None:
        """Make and factorise the Jacobian at x."""

    @abstractmethod
    def update(self, x: np.ndarray) -> np.ndarray:
        """Return −J⁻¹ F(x), with the latest Jacobian J."""

    @abstractmethod
    def weights(self, x: np.ndarray) -> np.ndarray:
        """Return the weights with which an update has a norm of at most 1 at convergence."""

    def admissible(self, x: np.ndarray) -> np.ndarray:
        """Return x within any bounds of the unknowns."""
        return x

    def solve(self, x: np.ndarray, most_matrices: int) -> np.ndarray:
        """Return the solution. The last call of `update` was the one that led to it."""
        weights = self.weights(x)

        def iterate(at: np.ndarray) -> _Iterate:
            update = self.update(at := self.admissible(at))
            return _Iterate(at, update, float(np.linalg.norm(weights * update)))

        now = self._accelerated(iterate(x), iterate, weights) if self.has_matrix else None
        for _ in range(most_matrices):
            if now and now.size <= 1:
                break
            x, self.has_matrix = now.x if now and np.isfinite(now.size) else x, False
            self.linearise(x := self.admissible(x))
            self.has_matrix = True
            now = self._accelerated(_damped(iterate(x), iterate), iterate, weights)
        if not (now and now.size <= 1):
            self.has_matrix = False
            raise SolverError("the depth-integrated flow did not converge.")
        return np.asarray(now.x + now.update)

    def _accelerated(self, now: _Iterate, iterate: _Iteration, weights: np.ndarray) -> _Iterate:
        """Go on with the same matrix until a new one would be quicker, and return the best."""
        anderson, best, sizes = Anderson(len(now.x), depth=10), now, [now.size]
        while 1 < now.size <= _WORST_SETBACK * best.size:
            if len(sizes) > _RATE_WINDOW:
                rate = np.log(sizes[-1 - _RATE_WINDOW] / best.size) / _RATE_WINDOW
                if np.log(best.size) > rate * _MATRIX_COST:
                    break
            now = iterate(anderson.next(now.x + now.update, weights * now.update))
            best = now if now.size < best.size else best
            sizes.append(best.size)
        return best


def _damped(start: _Iterate, iterate: _Iteration) -> _Iterate:
    """Take the longest share of Newton's step that is progress, or else a short one."""
    if start.size <= 1:
        return start
    for damping in _DAMPINGS:
        trial = iterate(start.x + damping * start.update)
        if trial.size < (1 - damping / 4) * start.size:
            break
    return trial
