"""The vertices of a flowline whose cell size varies along it."""

from itertools import pairwise

import numpy as np
import scipy

from fssa.config.refinement import GROWTH, CellSizes

# A box's end becomes a vertex only with so many cells to either side, or sizes would jump there.
_FEWEST_CELLS_BETWEEN = 5


def _kinks(sizes: CellSizes) -> np.ndarray:
    """Return points between which the size is linear: where any two of its lines cross."""
    start, stop = sizes.bounds[:, 0]
    lines = [(sizes.largest, 0.0)]
    for (low,), (high,), size in sizes.boxes:
        lines += [(size, 0.0), (size + GROWTH * low, -GROWTH), (size - GROWTH * high, GROWTH)]
    crossings = [(b - a) / (p - q) for a, p in lines for b, q in lines if p > q]
    return np.unique(np.clip([start, stop, *crossings], start, stop))


def _log1p_ratio(z: np.ndarray) -> np.ndarray:
    """ln(1 + z) / z, which is 1 at 0."""
    return np.asarray(1 / scipy.special.exprel(np.log1p(z)))


class _CellCount:
    """N(x) = ∫ dx / size from the start of the flowline, and its inverse, both exact."""

    def __init__(self, sizes: CellSizes) -> None:
        self._x = _kinks(sizes)
        self._sizes = sizes.at(self._x[:, None])
        self._slopes = np.diff(self._sizes) / np.diff(self._x)
        pieces = self._within(np.arange(len(self._slopes)), self._x[1:])
        self._counts = np.append(0, np.cumsum(pieces))

    def _within(self, piece: np.ndarray, x: np.ndarray) -> np.ndarray:
        even = (x - self._x[piece]) / self._sizes[piece]
        return np.asarray(even * _log1p_ratio(self._slopes[piece] * even))

    def up_to(self, x: np.ndarray) -> np.ndarray:
        piece = self._x[1:-1].searchsorted(x, "right")
        return np.asarray(self._counts[piece] + self._within(piece, x))

    def positions(self, counts: np.ndarray) -> np.ndarray:
        piece = self._counts[1:-1].searchsorted(counts, "right")
        rest = counts - self._counts[piece]
        lengths = self._sizes[piece] * rest * scipy.special.exprel(self._slopes[piece] * rest)
        return np.asarray(self._x[piece] + lengths)


def mesh_graded_interval(sizes: CellSizes) -> tuple[np.ndarray, np.ndarray]:
    """Equidistribute the vertices between the ends of the flowline and those of the boxes."""
    count, ends = _CellCount(sizes), sizes.bounds[:, 0]
    fixed = list(ends)
    for low, high, _ in sorted(sizes.boxes, key=lambda box: box[2]):
        for x in np.clip([low[0], high[0]], *ends):
            cells_between = np.abs(count.up_to(np.array(fixed)) - count.up_to(np.array([x])))
            if cells_between.min() >= _FEWEST_CELLS_BETWEEN - 1e-6:
                fixed.append(x)
    vertices = [ends[:1]]
    for left, right in pairwise(sorted(fixed)):
        first, last = count.up_to(np.array([left, right]))
        cells = max(1, int(np.ceil(last - first - 1e-6)))
        vertices += [count.positions(np.linspace(first, last, cells + 1)[1:-1]), np.array([right])]
    points = np.concatenate(vertices)[:, None]
    return points, np.arange(len(points) - 1)[:, None] + np.arange(2)
