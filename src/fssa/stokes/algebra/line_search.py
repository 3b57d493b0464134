"""A line search for equations that minimise a convex energy, as those of Glen's law do."""

from collections.abc import Callable

import numpy as np


def line_search(
    residual_at: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    residual: np.ndarray,
    update: np.ndarray,
    direction: np.ndarray,
    trials: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return x plus a share of the update, and its residual F.

    The energy's slope along the update is F·direction, where `direction` has only the velocities.
    """
    descent, step = -direction @ residual, 1.0
    for _ in range(trials):
        residual = residual_at(trial := x + step * update)
        slope = direction @ residual
        if descent <= 0 or slope <= 0.2 * descent:
            break
        step *= max(0.3, descent / (descent + slope))
    return trial, residual
