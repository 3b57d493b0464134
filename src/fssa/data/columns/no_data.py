"""Detects no-data values such as −999 in files that do not declare them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy

from fssa.config.data import HIGHEST_KM

Neighbours = Sequence[tuple[Any, Any]]
"""Pairs of indices (i, j), such that values[i] and values[j] are neighbours."""

# These may also be real heights. They are no-data only across a jump of more than so many km.
_SUSPECTS = dict.fromkeys((-999, -999.9, -999.99, 999, 999.9, -888, 8888, -8888, -99, -99.9), 0.25)
_SUSPECTS |= dict.fromkeys((-99.99, -88.8, -888.8), 0.25)
# An idealised geometry may have a flat floor at these, below a cliff. Georeferenced data has not.
_SUSPECTS_WITH_CRS = _SUSPECTS | {-1000: 1.0, -1: 1.0, 0: 1.0}
# The jump must also be this many times the usual height difference between neighbours.
_MIN_JUMP_RATIO = 5
# One digit, repeated, as in 99.9 and 8888, and the ends of 16-bit integers. Either sign is used.
_REPEATED = [int(digit * n) / 10**k for digit in "789" for n in range(2, 8) for k in range(4)]
_COMMON_NO_DATA = [value for value in _REPEATED if value > 777 or 88 <= value < 100]
_COMMON_NO_DATA += [9.99, 9.999, 32767, 32768]

ON_A_GRID: Neighbours = [(np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])]


def among_points(points: np.ndarray) -> Neighbours:
    if points.shape[1] == 1:
        order = np.argsort(points[:, 0])
        return [(order[1:], order[:-1])]
    nearest = scipy.spatial.KDTree(points).query(points, k=list(range(2, min(5, len(points)) + 1)))[
        1
    ]
    return [(np.arange(len(points)), column) for column in nearest.T]


def _equals(values: np.ndarray, no_data: float) -> np.ndarray:
    # Allow for rounding by single precision or by packing into integers.
    return np.abs(values - no_data) <= 1e-6 * abs(no_data)


def heights_in_km(
    values: np.ndarray,
    size: float,
    neighbours: Callable[[], Neighbours],
    is_thickness: bool,
    has_crs: bool,
) -> np.ndarray:
    """Convert heights to km, from a unit of `size` km. No-data values become NaN."""
    heights = np.where(np.abs(values) < HIGHEST_KM / size, values * size, np.nan)
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    for no_data, min_jump in (_SUSPECTS_WITH_CRS if has_crs else _SUSPECTS).items():
        if not low - 1 <= no_data <= high + 1 or (is_thickness and -1 <= no_data <= 0):
            continue
        if not (matches := _equals(values, no_data)).any():
            continue
        across, others = [], []
        for one, other in neighbours():
            steps = np.abs(heights[one] - heights[other])
            is_known = ~np.isnan(steps)
            across.append(steps[is_known & (matches[one] != matches[other])])
            others.append(steps[is_known & ~matches[one] & ~matches[other]])
        jumps, usual = np.concatenate(across), np.concatenate(others)
        # Real heights of this value differ from their neighbours no more than others do.
        least = max(min_jump, _MIN_JUMP_RATIO * np.quantile(usual, 0.9) if len(usual) else 0)
        is_sure = is_thickness and no_data < 0
        if is_sure or (len(usual) and len(jumps) and np.quantile(jumps, 0.75) > least):
            heights[matches] = np.nan
    return heights


def looks_like_no_data(values: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.isin(np.round(np.abs(values), 3), _COMMON_NO_DATA)


def mask_no_data(
    values: np.ndarray,
    plausible: Callable[[float, float], tuple[float, float]],
    size: float | np.ndarray = 1.0,
    certain: Sequence[float] = (9999, 99999),
    suspects: Sequence[float] = (),
) -> np.ndarray:
    """Multiply the values by `size`, and set no-data values to NaN.

    The `certain` values are always no-data. The `suspects`, and common ones such as −99, may be
    real. They are no-data only outside the range that `plausible` returns for the minimum and
    maximum of the other values.
    """
    is_no_data = np.abs(values) > 1e19
    for no_data in certain:
        is_no_data |= _equals(np.abs(values), no_data)
    scaled, is_suspect = np.where(is_no_data, np.nan, values) * size, looks_like_no_data(values)
    for no_data in suspects:
        is_suspect |= _equals(values, no_data)
    if len(others := scaled[~is_suspect & ~np.isnan(scaled)]):
        least, most = plausible(others.min(), others.max())
        scaled[is_suspect & ((scaled < least) | (scaled > most))] = np.nan
    return scaled
