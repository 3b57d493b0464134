"""Values on a footprint's vertices as means over the cells of a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.tri import Triangulation
from scipy.sparse import coo_array, csr_array, eye_array

from fssa.data.crs import Frame, read_crs
from fssa.data.lattice import Lattice
from fssa.mesh.footprint import Footprint, Grid

_MOST_SAMPLES = 3_000_000
"""Bounds the time and the memory of finding the weights."""


@dataclass(frozen=True, eq=False)
class Regridder:
    """Its results have the shape of `cell_sizes`, and are NaN outside the mesh."""

    weights: csr_array
    """(grid cells, vertices): gives each cell's mean, in which all outside the mesh counts as 0."""
    cell_sizes: np.ndarray
    """True areas by y and x, or lengths on a flowline."""
    directions: np.ndarray
    """(axes, grid cells, axes): the grid's x and y as unit vectors in the mesh's coordinates."""

    @classmethod
    def onto_vertices(cls, footprint: Footprint) -> "Regridder":
        """For a flowline, which is its own grid."""
        count = len(footprint.points)
        return cls(eye_array(count, format="csr"), footprint.vertex_areas, np.ones((1, count, 1)))

    @classmethod
    def onto_grid(cls, footprint: Footprint, grid: Grid) -> "Regridder":
        """For a map, whose grid may be in another coordinate system than the mesh."""
        systems = footprint.survey and footprint.survey.crs, grid.crs
        working, crs = (read_crs(wkt) if wkt else None for wkt in systems)
        frame, lattice = (
            Frame(working, footprint.origin),
            Lattice((np.array(grid.x), np.array(grid.y))),
        )
        centres = np.indices((len(grid.y), len(grid.x))).reshape(2, -1).T[:, ::-1]

        def at(offset: np.ndarray | float) -> np.ndarray:
            return frame.of(lattice.positions(centres + offset), crs)

        # The sides of each cell, along its row and along its column.
        sides = np.array([at(half) - at(-half) for half in np.eye(2) / 2])
        areas = np.abs(np.linalg.det(sides.swapaxes(0, 1))).reshape(len(grid.y), len(grid.x))
        rises = np.sign([axis[1] - axis[0] for axis in lattice.axes])[:, None, None]
        return cls(
            weights=_weights(footprint, at(0), sides, areas.mean()),
            cell_sizes=areas,
            directions=rises * sides / np.linalg.norm(sides, axis=2, keepdims=True),
        )

    @cached_property
    def _share_inside(self) -> np.ndarray:
        shares = self.weights.sum(axis=1).reshape(self.cell_sizes.shape)
        return np.where(shares > 0, shares, np.nan)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Average over the part of each cell that lies within the mesh."""
        return np.asarray(
            (self.weights @ values).reshape(self.cell_sizes.shape) / self._share_inside
        )

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Average over the whole of each cell, which keeps the integral."""
        return np.asarray(self.mean(values) * self._share_inside)

    def along_axes(self, vectors: np.ndarray) -> np.ndarray:
        """Return the mean components along the grid's axes, which may be turned from the mesh's."""
        means = np.stack([self.mean(component).ravel() for component in vectors.T], axis=1)
        return np.asarray(
            np.sum(means * self.directions, axis=2).reshape(-1, *self.cell_sizes.shape)
        )


def _weights(
    footprint: Footprint, middles: np.ndarray, sides: np.ndarray, area: float
) -> csr_array:
    """Sample each grid cell at evenly spaced points, about six across a triangle."""
    points, cells = footprint.points, footprint.cells
    wanted = max(4, np.ceil(6 * np.sqrt(area / footprint.cell_sizes.mean())))
    parts = int(max(1, min(wanted, np.sqrt(_MOST_SAMPLES / len(middles)))))
    find = Triangulation(points[:, 0], points[:, 1], cells).get_trifinder()
    total = csr_array((len(middles), len(points)))
    for across, up in (np.indices((parts, parts)).reshape(2, -1).T + 0.5) / parts - 0.5:
        samples = middles + across * sides[0] + up * sides[1]
        found = np.asarray(find(samples[:, 0], samples[:, 1]))
        rows = np.flatnonzero(found >= 0)
        entries = footprint.shares(found[rows], samples[rows]).ravel() / parts**2
        total += coo_array((entries, (rows.repeat(3), cells[found[rows]].ravel())), total.shape)
    return total
