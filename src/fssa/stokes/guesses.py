"""First guesses for the Stokes solver, from the solutions it has found before."""

from collections import deque
from typing import NamedTuple

import numpy as np

from fssa.stokes.algebra.linear import Partition


class _Solved(NamedTuple):
    slopes: np.ndarray
    solution: np.ndarray
    """This rank's part."""
    tolerance: float
    peak_speed: float


class Guesses:
    """Fits the new surface slopes by a combination of recent ones, and combines their flows so.

    On a smooth run this extrapolates in time. Unlike extrapolation it also serves when the
    surface sloshes, and when backtracking repeats a step.
    """

    def __init__(self, is_velocity: np.ndarray, partition: Partition) -> None:
        self._velocities, self._partition = is_velocity, partition
        self._solved: deque[_Solved] = deque(maxlen=8)

    def _peak_speed(self, solution: np.ndarray) -> float:
        return float(np.abs(solution[self._velocities]).max(initial=0))

    def remember(self, slopes: np.ndarray, solution: np.ndarray, tolerance: float) -> None:
        """Keep a solution with the slopes of its surface, and the tolerance that it met."""
        own = solution[self._partition.owned].copy()
        self._solved.appendleft(_Solved(slopes, own, tolerance, self._peak_speed(solution)))

    def forget(self) -> None:
        self._solved.clear()

    def guess(self, slopes: np.ndarray) -> np.ndarray | None:
        """A solution for these surface slopes, or None before the first solve."""
        if not self._solved:
            return None
        nearest = min(self._solved, key=lambda solved: np.linalg.norm(solved.slopes - slopes))
        # Even a small share of a flow that blew up would leave a spike, which in very viscous ice
        # hardly shows in the solver's updates.
        alike = [solved for solved in self._solved if solved.peak_speed <= 2 * nearest.peak_speed]
        all_slopes, solutions, tolerances, _ = map(np.array, zip(*alike, strict=True))
        # Ridge regression, as large weights would amplify the solver's own errors.
        ridge = 10 * np.maximum(tolerances, 1e-6) * np.linalg.norm(all_slopes - slopes, axis=1)
        system = np.vstack([(all_slopes - nearest.slopes).T, np.diag(ridge)])
        weights = np.linalg.lstsq(system, np.pad(slopes - nearest.slopes, (0, len(alike))))[0]
        change = self._partition.whole(weights @ (solutions - nearest.solution))
        is_too_large = self._peak_speed(change) > nearest.peak_speed / 2
        return self._partition.whole(nearest.solution) + (0 if is_too_large else change)
