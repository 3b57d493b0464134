"""Values such as −999, which stand for no data where a file does not say so."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

Neighbours = Sequence[tuple[Any, Any]]
"""Pairs of indices, each picking values that lie next to those that the other picks."""

# No place on Earth is this far from sea level, so -9999, 9999 and 1e30 all mean no data.
HIGHEST_KM = 9.9
# These are also real heights. They are void only behind a cliff of this many km.
_MARKS = dict.fromkeys((-999, -999.9, -999.99, 999, 999.9, -888, 8888, -8888, -99, -99.9), 0.25)
_MARKS |= dict.fromkeys((-99.99, -88.8, -888.8), 0.25)
# A made-up geometry may well have a flat floor at these, below a cliff. A real place has not.
_MARKS_ON_MAPS = _MARKS | {-1000: 1.0, -1: 1.0, 0: 1.0}
_ABOVE_THE_USUAL_STEP = 5
# One digit, repeated, as in 99.9 and 8888, and the ends of 16-bit integers. Either sign is used.
_REPEATED = [int(digit * n) / 10**k for digit in "789" for n in range(2, 8) for k in range(4)]
_USUAL_MARKS = [mark for mark in _REPEATED if mark > 777 or 88 <= mark < 100]
_USUAL_MARKS += [9.99, 9.999, 32767, 32768]

ON_A_GRID: Neighbours = [(np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])]


def among_points(points: np.ndarray) -> Neighbours:
    if points.shape[1] == 1:
        order = np.argsort(points[:, 0])
        return [(order[1:], order[:-1])]
    nearest = KDTree(points).query(points, k=list(range(2, min(5, len(points)) + 1)))[1]
    return [(np.arange(len(points)), column) for column in nearest.T]


def _equals(values: np.ndarray, mark: float) -> np.ndarray:
    # Single precision and packing round a mark.
    return np.asarray(np.abs(values - mark) <= 1e-6 * abs(mark))


def heights_in_km(
    values: np.ndarray,
    size: float,
    neighbours: Callable[[], Neighbours],
    is_thickness: bool,
    is_on_a_map: bool,
) -> np.ndarray:
    """`values` are in the file's unit, which is `size` km. Voids become NaN."""
    heights = np.where(np.abs(values) < HIGHEST_KM / size, values * size, np.nan)
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    for mark, cliff in (_MARKS_ON_MAPS if is_on_a_map else _MARKS).items():
        if not low - 1 <= mark <= high + 1 or (is_thickness and -1 <= mark <= 0):
            continue
        if not (marked := _equals(values, mark)).any():
            continue
        across, others = [], []
        for one, other in neighbours():
            steps = np.abs(heights[one] - heights[other])
            is_known = ~np.isnan(steps)
            across.append(steps[is_known & (marked[one] != marked[other])])
            others.append(steps[is_known & ~marked[one] & ~marked[other]])
        cliffs, usual = np.concatenate(across), np.concatenate(others)
        # Among real heights of that value, only such a step as terrain has leads to them.
        least = max(cliff, _ABOVE_THE_USUAL_STEP * np.quantile(usual, 0.9) if len(usual) else 0)
        is_sure = is_thickness and mark < 0
        if is_sure or (len(usual) and len(cliffs) and np.quantile(cliffs, 0.75) > least):
            heights[marked] = np.nan
    return heights


def looks_like_a_mark(values: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.isin(np.round(np.abs(values), 3), _USUAL_MARKS)


def without_marks(
    values: np.ndarray,
    likely: Callable[[float, float], tuple[float, float]],
    size: float | np.ndarray = 1.0,
    certain: Sequence[float] = (9999, 99999),
    suspects: Sequence[float] = (),
) -> np.ndarray:
    """The values times `size`, with NaN for marks.

    −99 may as well be data. It is a mark outside the range that `likely` gives for the least and
    the greatest of the other values. So are `suspects`, while `certain` ones always are.
    """
    is_void = np.abs(values) > 1e19
    for mark in certain:
        is_void |= _equals(np.abs(values), mark)
    scaled, is_suspect = np.where(is_void, np.nan, values) * size, looks_like_a_mark(values)
    for mark in suspects:
        is_suspect |= _equals(values, mark)
    if len(others := scaled[~is_suspect & ~np.isnan(scaled)]):
        least, most = likely(others.min(), others.max())
        scaled[is_suspect & ((scaled < least) | (scaled > most))] = np.nan
    return scaled
