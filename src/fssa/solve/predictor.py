"""First guesses for the Stokes solver, from the solutions it has found before."""

from collections import deque
from typing import NamedTuple

import numpy as np


class _Known(NamedTuple):
    shape: np.ndarray
    solution: np.ndarray
    tolerance: float


class Predictor:
    """Writes the new surface as a mix of recent ones, and mixes their flows alike.

    On a smooth run this extrapolates in time. Unlike extrapolation it also serves when the
    surface sloshes, and when backtracking tries the same years again.
    """

    def __init__(self) -> None:
        self._known: deque[_Known] = deque(maxlen=8)

    def remember(self, shape: np.ndarray, solution: np.ndarray, tolerance: float) -> None:
        self._known.append(_Known(shape, solution, tolerance))

    def forget(self) -> None:
        self._known.clear()

    def guess(self, shape: np.ndarray) -> np.ndarray | None:
        if not self._known:
            return None
        shapes, solutions, tolerances = map(np.array, zip(*reversed(self._known), strict=True))
        distances = np.linalg.norm(shapes - shape, axis=1)
        nearest = np.argmin(distances)
        # Large weights would amplify the solver's own errors.
        ridge = np.diag(10 * np.maximum(tolerances, 1e-6) * distances)
        system = np.vstack([(shapes - shapes[nearest]).T, ridge])
        weights = np.linalg.lstsq(system, np.pad(shape - shapes[nearest], (0, len(shapes))))[0]
        weights[nearest] += 1 - weights.sum()
        return np.asarray(weights @ solutions)
