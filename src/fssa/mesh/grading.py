"""The vertices of a flowline whose cell size varies along it."""

from itertools import pairwise

import numpy as np
import scipy

from fssa.config.refinement import GROWTH, CellSizes
from fssa.mesh.regular import Meshed, join_in_order

_FEWEST_CELLS_BETWEEN = 5
"""A box's end becomes a vertex only with so many cells to either side, or sizes would jump."""


def _kinks(sizes: CellSizes) -> np.ndarray:
    """Return points between which the size is linear: where any two of its lines cross."""
    start, stop = sizes.bounds[:, 0]
    lines = [(sizes.largest, 0.0)]
    for (low,), (high,), size in sizes.boxes:
        lines += [(size, 0.0), (size + GROWTH * low, -GROWTH), (size - GROWTH * high, GROWTH)]
    crossings = [(b - a) / (p - q) for a, p in lines for b, q in lines if p > q]
    return np.unique(np.clip([start, stop, *crossings], start, stop))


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
        # The factor is ln(1 + z) / z, in a form that holds at z = 0.
        return np.asarray(even * (1 / scipy.special.exprel(np.log1p(self._slopes[piece] * even))))

    def up_to(self, *x: float) -> np.ndarray:
        piece = self._x[1:-1].searchsorted(x, "right")
        return np.asarray(self._counts[piece] + self._within(piece, np.array(x)))

    def positions(self, counts: np.ndarray) -> np.ndarray:
        piece = self._counts[1:-1].searchsorted(counts, "right")
        rest = counts - self._counts[piece]
        lengths = self._sizes[piece] * rest * scipy.special.exprel(self._slopes[piece] * rest)
        return np.asarray(self._x[piece] + lengths)


def mesh_graded_interval(sizes: CellSizes) -> Meshed:
    """Equidistribute the vertices between the ends of the flowline and those of the boxes."""
    count, ends = _CellCount(sizes), sizes.bounds[:, 0]
    fixed = list(ends)
    for low, high, _ in sorted(sizes.boxes, key=lambda box: box[2]):
        for x in np.clip([low[0], high[0]], *ends):
            if np.abs(count.up_to(*fixed) - count.up_to(x)).min() >= _FEWEST_CELLS_BETWEEN - 1e-6:
                fixed.append(x)
    vertices = list(fixed)
    for first, last in pairwise(count.up_to(*sorted(fixed))):
        cells = max(1, int(np.ceil(last - first - 1e-6)))
        vertices.extend(count.positions(np.linspace(first, last, cells + 1)[1:-1]))
    return join_in_order(np.sort(vertices))
