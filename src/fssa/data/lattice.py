"""The geometry of a rectilinear grid: maps between its indices and coordinates."""

from dataclasses import dataclass

import numpy as np

_FAR = 2**22
"""A position that is more cells from the grid counts as only that far."""


def _index(axis: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The fractional index of each position on an axis, extrapolated past its ends."""
    if axis[0] > axis[-1]:
        axis, positions = -axis, -positions
    indices = np.array([-_FAR, *range(len(axis)), _FAR])
    return np.asarray(np.interp(positions, _position(axis, indices), indices))


def _position(axis: np.ndarray, index: np.ndarray) -> np.ndarray:
    cell = np.clip(np.floor(index).astype(int), 0, len(axis) - 2)
    return axis[cell] + (index - cell) * (axis[cell + 1] - axis[cell])


@dataclass(frozen=True, eq=False)
class Lattice:
    axes: tuple[np.ndarray, np.ndarray]
    """The coordinates of the columns and rows. Each is monotonic, with two points or more."""
    turn: np.ndarray | None = None
    """For a rotated raster, the matrix that maps coordinates on the axes to x and y."""
    margin: float = 0.0
    """How far the data reaches past the outer points, in cells: half a cell for pixels."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.axes[0]), len(self.axes[1])

    def indices(self, points: np.ndarray) -> np.ndarray:
        """The fractional column and row of each point, which may lie beyond the grid."""
        along = points if self.turn is None else points @ np.linalg.inv(self.turn).T
        return np.column_stack([_index(self.axes[k], along[:, k]) for k in (0, 1)])

    def positions(self, indices: np.ndarray) -> np.ndarray:
        """The inverse of `indices`."""
        along = np.column_stack([_position(self.axes[k], indices[:, k]) for k in (0, 1)])
        return along if self.turn is None else along @ self.turn.T

    def axes_over(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The axes from the indices `low` to `high`, which may lie beyond the grid."""
        x, y = (_position(self.axes[k], np.arange(low[k], high[k] + 1)) for k in (0, 1))
        return x, y

    def boundary_points(self) -> np.ndarray:
        """Points along the data's boundary, dense enough to transform it to another CRS."""
        share = np.linspace(0, 1, 33)[:-1]
        side = np.concatenate([share, 1 + 0 * share, 1 - share, 0 * share])
        square = np.column_stack([side, np.roll(side, len(share))])
        return self.positions(square * (np.array(self.shape) - 1 + 2 * self.margin) - self.margin)

    def window(self, points: np.ndarray) -> tuple[slice, slice]:
        """The slices of columns and rows that cover these points, with two cells to spare."""
        indices = self.indices(points[np.isfinite(points).all(axis=1)])
        shape = np.array(self.shape)
        if not len(indices):
            return slice(0, 2), slice(0, 2)
        low = np.clip(np.floor(indices.min(axis=0)) - 2, 0, shape - 2).astype(int)
        high = np.clip(np.ceil(indices.max(axis=0)) + 3, low + 2, shape).astype(int)
        return slice(low[0], high[0]), slice(low[1], high[1])
