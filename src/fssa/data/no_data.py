"""Detects no-data marks such as −999 in files that do not declare them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from fssa.config.data import HIGHEST_KM

# One digit, repeated, as in 99.9 and 8888, and the ends of 16-bit integers. Either sign is used.
_REPEATED = [int(digit * n) / 10**k for digit in "789" for n in range(2, 8) for k in range(4)]
_COMMON = [9.99, 9.999, 32767, 32768, *(x for x in _REPEATED if x > 777 or 88 <= x < 100)]

_HEIGHT_MARKS = dict.fromkeys(
    (-999, -999.9, -999.99, 999, 999.9, -888, 8888, -8888, -99, -99.9, -99.99, -88.8, -888.8), 0.25
)
"""These may also be real heights. They are no data only across a jump of more than so many km."""
_HEIGHT_MARKS_ON_EARTH = _HEIGHT_MARKS | {-1000: 1.0, -1: 1.0, 0: 1.0}
"""An idealised geometry may have a flat floor at these, below a cliff. Real ground has not."""
_MIN_JUMP_RATIO = 5
"""The jump must also be this many times the usual difference between neighbours."""


def _equals(values: np.ndarray, mark: float) -> np.ndarray:
    # Allow for rounding by single precision or by packing into integers.
    return np.abs(values - mark) <= 1e-6 * abs(mark)


def looks_like_no_data(values: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.isin(np.round(np.abs(values), 3), _COMMON)


class Marks(NamedTuple):
    """How to tell a quantity's no-data marks from its values."""

    likely: Callable[[float, float], tuple[float, float]]
    """The range in which a suspect is data, given the least and the greatest other value."""
    certain: Sequence[float] = (9999, 99999)
    """These are never data, with either sign."""
    suspects: Sequence[float] = ()
    """Besides the common ones, such as −99."""

    def masked(self, values: np.ndarray, size: float | np.ndarray) -> np.ndarray:
        """Return the values times `size`, with NaN for the marks."""
        is_mark, is_suspect = np.abs(values) > 1e19, looks_like_no_data(values)
        for mark in self.certain:
            is_mark |= _equals(np.abs(values), mark)
        for mark in self.suspects:
            # Spreadsheets fill gaps with 0, but a short, idealised series may mean it.
            is_suspect |= _equals(values, mark) & (mark != 0 or np.mean(values == 0) < 0.25)
        scaled = np.where(is_mark, np.nan, values) * size
        if len(others := scaled[~is_suspect & ~np.isnan(scaled)]):
            least, most = self.likely(others.min(), others.max())
            scaled[is_suspect & ((scaled < least) | (scaled > most))] = np.nan
        return scaled


def likely_rates(least: float, most: float) -> tuple[float, float]:
    """−99 mm is a likely balance, and −99 m is not."""
    fastest = max(-3 * least, 3 * most, 5e-4)
    return -fastest, fastest


def likely_sea_levels(lowest: float, highest: float) -> tuple[float, float]:
    """−99 m is data in a glacial cycle, and no data in a century."""
    margin = max(highest - lowest, abs(lowest) / 2, 2e-4)
    return lowest - margin, highest + max(margin, 1e-3)


def _neighbours(shape: tuple[int, ...], points: np.ndarray | None) -> np.ndarray:
    """Pairs of flat indices, as (2, pairs), on a grid or else among the `points`."""
    index = np.arange(np.prod(shape)).reshape(shape)
    if points is None:
        pairs = [(index[1:], index[:-1]), (index[:, 1:], index[:, :-1])]
    elif points.shape[1] == 1:  # A flowline's points are sorted.
        pairs = [(index[1:], index[:-1])]
    else:
        ranks = list(range(2, min(5, len(points)) + 1))
        pairs = [(index, k) for k in scipy.spatial.KDTree(points).query(points, k=ranks)[1].T]
    return np.hstack([np.reshape(pair, (2, -1)) for pair in pairs])


def heights_in_km(
    values: np.ndarray, size: float, points: np.ndarray | None, is_thickness: bool, has_crs: bool
) -> np.ndarray:
    """Convert the heights of a grid, or of `points`, from a unit of `size` km. Marks become NaN."""
    heights = np.where(np.abs(values) < HIGHEST_KM / abs(size), values * size, np.nan)
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    for mark, min_jump in (_HEIGHT_MARKS_ON_EARTH if has_crs else _HEIGHT_MARKS).items():
        is_possible = low - 1 <= mark <= high + 1 and not (is_thickness and -1 <= mark <= 0)
        if not is_possible or not (matches := _equals(values, mark)).any():
            continue
        pairs = _neighbours(values.shape, points)
        steps, marked = np.ptp(heights.ravel()[pairs], axis=0), matches.ravel()[pairs].sum(axis=0)
        usual, jumps = (steps[~np.isnan(steps) & (marked == count)] for count in (0, 1))
        # Real heights of this value differ from their neighbours no more than others do.
        least = max(min_jump, _MIN_JUMP_RATIO * np.quantile(usual, 0.9)) if len(usual) else np.inf
        if (is_thickness and mark < 0) or (len(jumps) and np.quantile(jumps, 0.75) > least):
            heights[matches] = np.nan
    return heights
