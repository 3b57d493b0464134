"""First guesses for the Stokes solver, from the solutions it has found before."""

from collections import deque
from typing import NamedTuple

import numpy as np

from fssa.algebra.partition import Partition


class _Known(NamedTuple):
    shape: np.ndarray
    solution: np.ndarray
    """This rank's share."""
    tolerance: float
    peak_speed: float


class Guesses:
    """Writes the new surface as a mix of recent ones, and mixes their flows alike.

    On a smooth run this extrapolates in time. Unlike extrapolation it also serves when the
    surface sloshes, and when backtracking tries the same years again.
    """

    def __init__(self, is_velocity: np.ndarray, shares: Partition) -> None:
        self._velocities, self._shares = is_velocity, shares
        self._known: deque[_Known] = deque(maxlen=8)

    def _peak_speed(self, solution: np.ndarray) -> float:
        return float(np.abs(solution[self._velocities]).max(initial=0))

    def remember(self, shape: np.ndarray, solution: np.ndarray, tolerance: float) -> None:
        own = solution[self._shares.owned].copy()
        self._known.appendleft(_Known(shape, own, tolerance, self._peak_speed(solution)))

    def forget(self) -> None:
        self._known.clear()

    def guess(self, shape: np.ndarray) -> np.ndarray | None:
        if not self._known:
            return None
        nearest = min(self._known, key=lambda known: np.linalg.norm(known.shape - shape))
        # Even a small share of a flow that blew up would leave a spike, and a spike in stiff ice
        # hardly shows in the solver's updates.
        alike = [known for known in self._known if known.peak_speed <= 2 * nearest.peak_speed]
        shapes, solutions, tolerances, _ = map(np.array, zip(*alike, strict=True))
        # Large weights would amplify the solver's own errors.
        ridge = 10 * np.maximum(tolerances, 1e-6) * np.linalg.norm(shapes - shape, axis=1)
        system = np.vstack([(shapes - nearest.shape).T, np.diag(ridge)])
        weights = np.linalg.lstsq(system, np.pad(shape - nearest.shape, (0, len(alike))))[0]
        change = self._shares.whole(weights @ (solutions - nearest.solution))
        is_wild = self._peak_speed(change) > nearest.peak_speed / 2
        return self._shares.whole(nearest.solution) + (0 if is_wild else change)
