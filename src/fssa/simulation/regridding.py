"""Values on a footprint's triangles as means over the cells of a grid."""

import numpy as np
from matplotlib.tri import Triangulation
from scipy.sparse import coo_array

from fssa.data.geo.crs import Frame, read_crs
from fssa.data.gridded.lattice import Lattice
from fssa.mesh.footprint import Footprint, Grid, Survey

_MOST_SAMPLES = 3_000_000
_CELLS_ACROSS = 200  # for a geometry that came with no grid


class Regridder:
    """Its results are indexed by y and x, and are NaN outside the mesh."""

    def __init__(self, footprint: Footprint) -> None:
        survey = footprint.survey or Survey()
        step = float(f"{np.ptp(footprint.points, axis=0).max() / _CELLS_ACROSS:.2g}")
        self.grid = grid = survey.grid or Grid.around(footprint.points + footprint.origin, step)
        working, self.crs = (read_crs(wkt) if wkt else None for wkt in (survey.crs, grid.crs))
        self._frame = Frame(working, footprint.origin)
        self._lattice = Lattice((np.array(grid.x), np.array(grid.y)))
        self._shape = len(grid.y), len(grid.x)
        self._centres = np.indices(self._shape).reshape(2, -1).T[:, ::-1]

        # The sides of each cell in the working frame, along its row and along its column.
        self._sides = [self._at(half) - self._at(-half) for half in np.eye(2) / 2]
        areas = np.abs(np.linalg.det(np.stack(self._sides, axis=1)))
        self.cell_areas = areas.reshape(self._shape)
        """The area of each cell in km²."""
        mesh_cell = footprint.vertex_areas.sum() / len(footprint.cells)
        wanted = max(4, np.ceil(6 * np.sqrt(areas.mean() / mesh_cell)))
        parts = int(max(1, min(wanted, np.sqrt(_MOST_SAMPLES / len(areas)))))
        self._weights = self._sampling(footprint, parts)
        self._inside = self._weights @ np.ones(len(footprint.points))

    def _at(self, offset: np.ndarray) -> np.ndarray:
        return self._frame.of(self._lattice.positions(self._centres + offset), self.crs)

    def _sampling(self, footprint: Footprint, parts: int) -> coo_array:
        """Return the matrix that averages vertex values over parts × parts points in each cell."""
        points, cells = footprint.points, footprint.cells
        find = Triangulation(points[:, 0], points[:, 1], cells).get_trifinder()
        middles = self._at(np.zeros(2))
        total = coo_array((len(middles), len(points))).tocsr()
        for across, up in (np.indices((parts, parts)).reshape(2, -1).T + 0.5) / parts - 0.5:
            samples = middles + across * self._sides[0] + up * self._sides[1]
            found = np.asarray(find(samples[:, 0], samples[:, 1]))
            rows = np.flatnonzero(found >= 0)
            entries = footprint.shares(found[rows], samples[rows]).ravel() / parts**2
            total += coo_array((entries, (rows.repeat(3), cells[found[rows]].ravel())), total.shape)
        return total

    def mean(self, values: np.ndarray) -> np.ndarray:
        inside = np.where(self._inside > 0, self._inside, np.nan)
        return np.reshape(self._weights @ values / inside, self._shape)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Average over the whole of each cell, which keeps the integral."""
        return np.reshape(np.where(self._inside > 0, self._weights @ values, np.nan), self._shape)

    def along_axes(self, vectors: np.ndarray) -> list[np.ndarray]:
        """Return the components along the grid's x and y, which may be rotated from the mesh's."""
        means = np.stack([self.mean(component).ravel() for component in vectors.T], axis=1)
        components = []
        for side, axis in zip(self._sides, self._lattice.axes, strict=True):
            direction = np.sign(axis[1] - axis[0]) * side / np.linalg.norm(side, axis=1)[:, None]
            components.append(np.sum(means * direction, axis=1).reshape(self._shape))
        return components
