"""The loop of `Correction.speeds`."""

from typing import Any

import cython
import numpy as np

Vector = cython.typedef(cython.const[cython.double][:])
Matrix = cython.typedef(cython.const[cython.double][:, :])


def blend(
    both: Any, model: Vector, thickness: Vector, share: float, power: cython.int, round_off: float
) -> np.ndarray:
    ratio: Matrix = both.ratio
    offset: Matrix = both.offset
    solved_thickness: Matrix = both.thickness
    result = np.empty(len(thickness))
    speeds: cython.double[::1] = result
    for face in range(len(thickness)):
        total: float = 0
        weights: float = 0
        for solve in range(2):
            # A solve counts for less where the thickness has changed much, as at a front.
            now, then = thickness[face] + round_off, solved_thickness[solve, face]
            likeness = min(now, then) / max(now, then)
            weight: float = share if solve else 1 - share
            for _ in range(power):  # Much faster than C's pow.
                weight *= likeness
            total += weight * (ratio[solve, face] * model[face] + likeness**2 * offset[solve, face])
            weights += weight
        speeds[face] = total / weights
    return result
