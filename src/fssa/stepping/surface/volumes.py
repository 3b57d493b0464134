"""Control volumes around the footprint's vertices, and the faces between them."""

from itertools import combinations

import numpy as np
from scipy import sparse

from fssa.mesh.columns import Columns
from fssa.mesh.sides import OPEN_SIDES
from fssa.runtime.kernels import compiled

# The limiter would flatten smooth crests, so it is off where neighbours differ by under this share.
_UNLIMITED_RISE = 0.05


class ControlVolumes:
    """The median dual of the footprint. Periodic ends share one volume.

    Each edge of the footprint runs from its tail vertex to its head, and has one face. After these
    come the outlets: one face for each vertex of each kind of open side. A face's speed is the
    volume that crosses it per year and per km of thickness.
    """

    def __init__(self, columns: Columns) -> None:
        self.footprint = footprint = columns.footprint
        self._master = columns.distinct
        self.sizes = np.bincount(self._master, footprint.vertex_areas)
        self.cells = self._master[footprint.cells]
        outlets = [columns.on_sides(kind) for kind in OPEN_SIDES]
        self.outlets = np.concatenate(outlets)
        self.lets_ice_in = np.repeat(OPEN_SIDES, list(map(len, outlets))) == "stress_free"
        self.outlet_normals = np.vstack([columns.vertex_normals(kind) for kind in OPEN_SIDES])

        pairs = np.array(list(combinations(range(footprint.dimension + 1), 2)))
        ends = self.cells[:, pairs].reshape(-1, 2)
        forwards = np.where(ends[:, 0] < ends[:, 1], 1.0, -1.0)[:, None]
        edges, first, edge_of = np.unique(
            np.sort(ends), axis=0, return_index=True, return_inverse=True
        )
        self.tails, self.heads = np.ascontiguousarray(edges.T, np.intp)

        def along(at_corners: np.ndarray) -> np.ndarray:
            rises = at_corners[:, pairs[:, 1]] - at_corners[:, pairs[:, 0]]
            return np.asarray(forwards * rises.reshape(-1, footprint.dimension))

        shares = footprint.cell_sizes / (footprint.dimension + 1)
        normals = along(footprint.hat_gradients * shares[:, None, None])
        cell_of = np.repeat(np.arange(len(self.cells)), len(pairs))
        self._to_vertices = self._mean_over_cells(shares)
        inner = _dotted(edge_of, cell_of, normals, (len(edges), len(self.cells)))
        self._crossing = sparse.vstack([inner, self._outlet_crossing()], format="csr")
        self._behind = self._rises_behind(columns, along(footprint.points[footprint.cells])[first])

    def _mean_over_cells(self, shares: np.ndarray) -> sparse.csr_array:
        cell, _ = np.indices(self.cells.shape).reshape(2, -1)
        vertex = self.cells.ravel()
        return sparse.csr_array((shares[cell] / self.sizes[vertex], (vertex, cell)))

    def _outlet_crossing(self) -> sparse.csr_array:
        means = self._to_vertices[self.outlets].tocoo()
        normals = self.outlet_normals[means.row] * means.data[:, None]
        return _dotted(means.row, means.col, normals, means.shape)

    def _rises_behind(self, columns: Columns, spans: np.ndarray) -> sparse.csr_array:
        """Return the matrix of the differences one edge before each tail, then after each head."""
        cell, _ = np.indices(self.cells.shape).reshape(2, -1)
        slopes = [
            self._to_vertices @ sparse.csr_array((hats.ravel(), (cell, self.cells.ravel())))
            for hats in np.moveaxis(columns.footprint.hat_gradients, 2, 0)
        ]
        unit = sparse.eye_array(len(self.sizes), format="csr")
        blocks = []
        for end in (self.tails, self.heads):
            central = sum(slope[end].multiply(2 * spans[:, [k]]) for k, slope in enumerate(slopes))
            # No vertex lies beyond the boundary.
            inside = ~np.isin(end, columns.rim[0])[:, None]
            blocks.append((central - unit[self.heads] + unit[self.tails]).multiply(inside))
        return sparse.vstack(blocks, format="csr")

    def gather(self, at_vertices: np.ndarray) -> np.ndarray:
        """From vertices to control volumes, which differ only on periodic sides."""
        return np.bincount(self._master, self.footprint.vertex_areas * at_vertices) / self.sizes

    def scatter(self, in_volumes: np.ndarray) -> np.ndarray:
        return np.asarray(in_volumes[self._master])

    def mean_of_cells(self, in_cells: np.ndarray) -> np.ndarray:
        return np.asarray(self._to_vertices @ in_cells)

    def mean_of_faces(self, on_faces: np.ndarray) -> np.ndarray:
        ends = np.concatenate([self.tails, self.heads])
        return np.bincount(ends, np.tile(on_faces[: len(self.tails)], 2)) / np.bincount(ends)

    def mean_on_faces(self, in_cells: np.ndarray) -> np.ndarray:
        """Average over the cells that each face lies in."""
        weights, axes = abs(self._crossing), self.footprint.dimension
        return np.asarray(weights @ in_cells.repeat(axes) / (weights.sum(axis=1) + 1e-300))

    def larger_end(self, in_volumes: np.ndarray) -> np.ndarray:
        inner = np.maximum(in_volumes[self.tails], in_volumes[self.heads])
        return np.concatenate([inner, in_volumes[self.outlets]])

    def speeds(self, velocity: np.ndarray) -> np.ndarray:
        """Return the faces' speeds, given the depth-averaged velocity in each cell."""
        return np.asarray(self._crossing @ velocity.ravel())

    def crossing_matrix(self) -> sparse.csr_array:
        """`speeds` as a matrix, for the velocity in the cells and then at the vertices.

        Both go axis by axis. The outlets take the vertices' own velocity.
        """
        axes, outlets = self.footprint.dimension, np.arange(len(self.outlets))
        inner = self._crossing[: len(self.tails)]
        shape = (len(outlets), len(self.sizes))
        outer = _dotted(outlets, self.outlets, self.outlet_normals, shape)
        by_axis = [sparse.hstack([m[:, k::axes] for k in range(axes)]) for m in (inner, outer)]
        return sparse.block_diag(by_axis, "csr")

    def upwind_values(self, values: np.ndarray, speeds: np.ndarray) -> np.ndarray:
        """Reconstruct non-negative values on the inner faces."""
        return _muscl(speeds, values[self.tails], values[self.heads], self._behind @ values)

    def upwind_derivative(self, values: np.ndarray, speeds: np.ndarray) -> sparse.csr_array:
        """Return the derivative of `upwind_values`, by finite differences."""
        tail, head, behind = values[self.tails], values[self.heads], self._behind @ values
        faces = np.arange(len(tail))
        is_forward = speeds[faces] > 0
        step = 1e-7 * (np.where(is_forward, tail, head) + 1e-6)
        unchanged = _muscl(speeds, tail, head, behind)
        of_tail = (_muscl(speeds, tail + step, head, behind) - unchanged) / step
        of_head = (_muscl(speeds, tail, head + step, behind) - unchanged) / step
        of_behind = (_muscl(speeds, tail, head, behind + np.tile(step, 2)) - unchanged) / step
        places = np.tile(faces, 2), np.append(self.tails, self.heads)
        shape = len(faces), len(self.sizes)
        near = sparse.csr_array((np.append(of_tail, of_head), places), shape=shape)
        return near + sparse.diags_array(of_behind) @ self._behind[faces + len(faces) * ~is_forward]


def _muscl(
    speeds: np.ndarray, at_tails: np.ndarray, at_heads: np.ndarray, behind: np.ndarray
) -> np.ndarray:
    kernel = compiled("stepping/surface/transport_kernel.py")
    return np.asarray(kernel.upwind_values(speeds, at_tails, at_heads, behind, _UNLIMITED_RISE))


def _dotted(
    rows: np.ndarray, cells: np.ndarray, normals: np.ndarray, shape: tuple[int, int]
) -> sparse.csr_array:
    """Return the matrix that sums normal · vector in each row, given the cells' flat vectors."""
    width = normals.shape[1]
    places = (np.repeat(rows, width), np.ravel(cells[:, None] * width + np.arange(width)))
    return sparse.csr_array((normals.ravel(), places), shape=(shape[0], shape[1] * width))
