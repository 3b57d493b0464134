"""A field on a grid. The grid stays in its own CRS, and sample points are transformed to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import scipy

from fssa.data.fields.field import Field
from fssa.data.lattice import Lattice

MAX_WINDOW_CELLS = 1_000_000
"""A window with more cells is averaged in blocks while it is read."""
# The rounding error allowed in a point's position, in cells.
_ROUNDING = 1e-6


def wrap_longitudes(positions: np.ndarray, lattice: Lattice) -> np.ndarray:
    """Shift longitudes by multiples of 360° into the range that the grid uses."""
    middle = lattice.positions((np.array([lattice.shape]) - 1) / 2)[0, 0]
    turns = np.round((np.nan_to_num(positions[:, 0], posinf=0, neginf=0) - middle) / 360)
    return positions - np.outer(360 * turns, [1, 0])


@dataclass(frozen=True, eq=False)
class GridField(Field):
    lattice: Lattice

    def indices(self, points: np.ndarray) -> np.ndarray:
        """The fractional column and row of points of the frame."""
        positions = np.nan_to_num(self.frame.to(points, self.crs), nan=1e12, posinf=1e12)
        if self.crs and self.crs.is_geographic:
            positions = wrap_longitudes(positions, self.lattice)
        return self.lattice.indices(positions)

    def _within(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Clip indices to the grid, and tell which were inside it."""
        kept = np.clip(indices, 0, np.array(self.lattice.shape) - 1)
        is_near = np.abs(kept - indices) <= self.lattice.margin + _ROUNDING
        return kept, is_near[:, 0] & is_near[:, 1]

    @cached_property
    def spacing(self) -> float:
        middle = (np.array(self.lattice.shape) - 2) // 2
        corners = self.lattice.positions(middle + np.array([[0, 0], [1, 0], [0, 1]]))
        points = self.frame.of(corners, self.crs)
        return float(np.linalg.norm(points[1:] - points[0], axis=1).max())

    def at(self, points: np.ndarray) -> np.ndarray:
        return self.at_indices(self.indices(points))

    def at_indices(self, indices: np.ndarray) -> np.ndarray:
        """As `at`, for points whose `indices` are known."""
        indices, is_inside = self._within(indices)
        # A NaN would spread even with a weight of 0.
        linear = partial(scipy.ndimage.map_coordinates, output=float, order=1, mode="nearest")
        if (is_missing := np.isnan(self.values)).any():
            is_inside &= linear(is_missing.view(np.uint8), indices.T) < _ROUNDING
        return np.where(is_inside, linear(np.nan_to_num(self.values), indices.T), np.nan)

    def closest(self, points: np.ndarray) -> np.ndarray:
        indices, is_inside = self._within(self.indices(points))
        return np.where(is_inside, self.values[tuple(np.rint(indices).astype(int).T)], np.nan)

    def positions(self, chosen: np.ndarray) -> np.ndarray:
        return self.frame.of(self.lattice.positions(np.argwhere(chosen)), self.crs)

    def bordering(self, side: np.ndarray) -> np.ndarray:
        return side & ~scipy.ndimage.binary_erosion(side, np.ones((3, 3)))


def _block_means(values: np.ndarray, block: int, axis: int, no_data_is_zero: bool) -> np.ndarray:
    starts = np.arange(0, values.shape[axis], block)
    is_known = ~np.isnan(values) | no_data_is_zero
    counts = np.add.reduceat(is_known, starts, axis, dtype=np.int32)
    sums = np.add.reduceat(np.where(np.isnan(values), 0, values), starts, axis)
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def read_window(
    lattice: Lattice,
    window: tuple[slice, slice],
    read: Callable[[tuple[slice, slice]], np.ndarray],
    no_data_is_zero: bool,
) -> tuple[Lattice, np.ndarray]:
    """Read a window of a grid, coarsened to about `MAX_WINDOW_CELLS` cells by averaging blocks.

    No-data values are left out of the averages, unless `no_data_is_zero`.
    """
    columns, rows = window
    x, y = lattice.axes[0][columns], lattice.axes[1][rows]
    block = min(int(np.ceil(np.sqrt(len(x) * len(y) / MAX_WINDOW_CELLS))), len(x) // 2, len(y) // 2)
    if block <= 1:
        return replace(lattice, axes=(x, y)), read(window)
    height = block * max(1, MAX_WINDOW_CELLS // (block * len(x)))
    strips = []
    for first in range(rows.start, rows.stop, height):
        strip = read((columns, slice(first, min(first + height, rows.stop))))
        strip = _block_means(strip, block, 1, no_data_is_zero)
        strips.append(_block_means(strip, block, 0, no_data_is_zero))
    x, y = (_block_means(axis, block, 0, no_data_is_zero) for axis in (x, y))
    return replace(lattice, axes=(x, y), margin=0.5), np.hstack(strips)


def _grid_lines(coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct coordinates, ignoring rounding errors, and each one's index among them."""
    distinct, which = np.unique(coordinates, return_inverse=True)
    gaps = np.diff(distinct)
    is_apart = gaps > 0.02 * gaps.max(initial=0)
    # Rounding gives tiny and full-size gaps only. Uneven grids have gaps of all sizes.
    if is_apart.sum() < 3 or gaps[is_apart].min() < 0.4 * gaps.max():
        return distinct, which
    line = np.append(0, np.cumsum(is_apart))
    axis = np.bincount(line, distinct) / np.bincount(line)
    is_tight = np.abs(axis[line] - distinct).max() <= 0.02 * gaps.max()
    return (axis, line[which]) if is_tight else (distinct, which)


def as_grid(positions: np.ndarray) -> tuple[Lattice, tuple[np.ndarray, np.ndarray]] | None:
    """If listed points largely fill a grid, return it and each point's column and row."""
    (x, column), (y, row) = map(_grid_lines, positions.T)
    if min(len(x), len(y)) < 2 or len(x) * len(y) > len(row) * (8 if len(row) > 100 else 1.5):
        return None
    # Staggered points also have few distinct coordinates, but never fill a cell's four corners.
    listed = np.zeros((len(x), len(y)), dtype=bool)
    listed[column, row] = True
    full = listed[1:, 1:] & listed[:-1, :-1] & listed[1:, :-1] & listed[:-1, 1:]
    if full.sum() < len(row) / 5 or listed.sum() < len(row):
        return None
    return Lattice((x, y)), (column, row)
