"""The shallow-shelf velocity of a given thickness."""

import numpy as np

from fssa.errors import SolverError
from fssa.stepping.surface.shelf_flow import ShelfFlow, Surroundings
from fssa.stokes.algebra.damped import factorised

_ACCURACY, _MOST_ITERATIONS = 1e-5, 60


def balanced_velocity(
    shelf: ShelfFlow, around: Surroundings, guess: np.ndarray, excess: np.ndarray
) -> np.ndarray:
    """By Newton's method, with a line search on the energy whose gradient the forces nearly are."""
    velocity = guess

    def forces(trial: np.ndarray) -> np.ndarray:
        return shelf.evaluate(np.append(trial, excess), around)[0]

    now = forces(velocity)
    for _ in range(_MOST_ITERATIONS):
        matrix = shelf.linearise(np.append(velocity, excess), around)[0][:, : shelf.size]
        update = -factorised(matrix)(now)
        if np.linalg.norm(update) <= _ACCURACY * (np.linalg.norm(velocity) + 1e-4):
            return np.asarray(velocity + update)
        descent, step = -update @ now, 1.0
        for _ in range(6):
            now = forces(trial := velocity + step * update)
            if descent <= 0 or (slope := update @ now) <= 0.2 * descent:
                break
            step *= max(0.3, descent / (descent + slope))
        velocity = trial
    raise SolverError("the shallow-shelf flow did not converge.")
