"""The loop of `Correction.speeds`."""

import cython
import numpy as np

Vector = cython.typedef(cython.const[cython.double][:])
Matrix = cython.typedef(cython.const[cython.double][:, :])


def blend(
    ratio: Matrix,
    offset: Matrix,
    solved_thickness: Matrix,
    model: Vector,
    thickness: Vector,
    share: float,
    power: cython.int,
    round_off: float,
) -> np.ndarray:
    """Return the weighted mean of the speeds that each of two solves makes of the model's."""
    speeds: cython.double[::1] = np.empty(len(thickness))
    for face in range(len(thickness)):
        total: float = 0
        weights: float = 0
        for solve in range(2):
            now, then = thickness[face] + round_off, solved_thickness[solve, face]
            likeness = min(now, then) / max(now, then)
            weight: float = share if solve else 1 - share
            for _ in range(power):  # Much faster than C's pow.
                weight *= likeness
            total += weight * (ratio[solve, face] * model[face] + likeness**2 * offset[solve, face])
            weights += weight
        speeds[face] = total / weights
    return np.asarray(speeds)
