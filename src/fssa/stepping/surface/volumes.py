"""Control volumes around the footprint's vertices, and the faces between them."""

from itertools import combinations

import numpy as np
from scipy import sparse

from fssa.mesh.columns import Columns
from fssa.mesh.footprint import edge_keys
from fssa.mesh.sides import OUTLETS
from fssa.runtime.kernels import compiled


class ControlVolumes:
    """The median dual of the footprint. Periodic ends share one volume.

    Each edge of the footprint runs from its tail vertex to its head, and has one face. After these
    come the outlets: one face for each vertex of each kind of open side. That vertex is both their
    tail and their head. A face's speed is the volume that crosses it per year and per km of
    thickness. It is positive from tail to head, or outwards.
    """

    def __init__(self, columns: Columns) -> None:
        self.footprint = footprint = columns.footprint
        self._volume_of, axes = columns.distinct, footprint.dimension
        self.sizes = np.bincount(self._volume_of, footprint.vertex_areas)
        self.cells = self._volume_of[footprint.cells]
        on_sides = [columns.on_sides(kind) for kind in OUTLETS]
        self.outlets = np.concatenate(on_sides)
        self.outlet_normals = np.vstack([columns.vertex_normals(kind) for kind in OUTLETS])
        self.outward = np.zeros((len(self.sizes), axes))
        """The sum of each volume's `outlet_normals` on sides that are free of stress. The normals
        are as long as their faces are wide."""
        free = len(self.outlets) - len(on_sides[-1])
        np.add.at(self.outward, self.outlets[:free], self.outlet_normals[:free])
        given = columns.given_velocity[on_sides[-1]]
        self.inflow_speeds = np.sum(given * self.outlet_normals[free:], axis=1)

        pairs = np.array(list(combinations(range(axes + 1), 2)))
        ends = self.cells[:, pairs].reshape(-1, 2)
        _, first, edge_of = np.unique(
            edge_keys(np.sort(ends)), return_index=True, return_inverse=True
        )
        edges = np.sort(ends[first])
        self.edge_count = len(edges)
        self.tails, self.heads = (np.append(end, self.outlets) for end in edges.T)
        self.receivers = np.append(edges[:, 1], np.full(len(self.outlets), len(self.sizes)))
        """The heads, but for the outlets an index past the last volume, which is the outside."""
        kinds = np.repeat(["inner", *OUTLETS], [len(edges), *map(len, on_sides)])
        self._is_two_way = kinds != "outflow"
        self.inlets = np.flatnonzero(kinds == "inflow")
        """The faces on inflow sides. Their speeds are given, and their heads are the first ice."""
        faces = np.arange(len(kinds))
        places = np.append(self.tails, self.receivers), np.tile(faces, 2)
        incidence = sparse.csr_array((np.repeat([-1, 1], len(faces)), places))[: len(self.sizes)]
        self.convergence = sparse.diags_array(1 / self.sizes).tocsr() @ incidence
        """The matrix that takes the discharge across the faces to −∇·(Hū)."""

        def along(at_corners: np.ndarray) -> np.ndarray:
            """From (cells, corners, axes) to head minus tail, for each edge of each cell."""
            rises = (at_corners[:, pairs[:, 1]] - at_corners[:, pairs[:, 0]]).reshape(-1, axes)
            return np.where(ends[:, :1] < ends[:, 1:], rises, -rises)

        shares = footprint.cell_sizes / (axes + 1)
        self._to_volumes = self._by_corner(shares[:, None] / self.sizes[self.cells]).T.tocsr()
        normals = along(footprint.hat_gradients * shares[:, None, None])
        cell_of = np.repeat(np.arange(len(self.cells)), len(pairs))
        inner = _dot_products(edge_of, cell_of, normals, (len(edges), len(self.cells)))
        means = self._to_volumes[self.outlets].tocoo()
        normals = self.outlet_normals[means.row] * means.data[:, None]
        outer = _dot_products(means.row, means.col, normals, means.shape)
        self._crossing = sparse.vstack([inner, outer], format="csr")
        spans = np.vstack([along(footprint.points[footprint.cells])[first], self.outlet_normals])
        self.stencil = self._stencil(columns, spans)
        """Four blocks of rows give, for each face: the values at its tail and at its head, the rise
        one edge before the tail, and the rise one edge after the head."""
        self._kernel = compiled("stepping/surface/transport_kernel.py")

    def _by_corner(self, values: np.ndarray) -> sparse.csr_array:
        """Return values of the shape (cells, corners) as a matrix of cells by volumes."""
        cell = np.repeat(np.arange(len(self.cells)), self.cells.shape[1])
        return sparse.csr_array((values.ravel(), (cell, self.cells.ravel())))

    def _stencil(self, columns: Columns, spans: np.ndarray) -> sparse.csr_array:
        """A rise is twice that by the vertex's mean gradient, less the rise across the face."""
        gradients = np.moveaxis(self.footprint.hat_gradients, 2, 0)
        slopes = [self._to_volumes @ self._by_corner(hats) for hats in gradients]
        unit = sparse.eye_array(len(self.sizes), format="csr")
        is_own = ~np.isin(np.arange(len(spans)), self.inlets)[:, None]
        blocks = [unit[self.tails], unit[self.heads].multiply(is_own)]
        for end in (self.tails, self.heads):
            central = sum(slope[end].multiply(2 * spans[:, [k]]) for k, slope in enumerate(slopes))
            # No vertex lies beyond the boundary, but at an inflow side the ice goes on.
            is_inlet = np.isin(end, self.tails[self.inlets]) & (self.tails != self.heads)
            inside = (is_inlet | ~np.isin(end, columns.rim[0]))[:, None]
            blocks.append((central - unit[self.heads] + unit[self.tails]).multiply(inside))
        return sparse.vstack(blocks, format="csr")

    def gather(self, at_vertices: np.ndarray) -> np.ndarray:
        """From vertices to control volumes, which differ only on periodic sides."""
        return np.bincount(self._volume_of, self.footprint.vertex_areas * at_vertices) / self.sizes

    def scatter(self, in_volumes: np.ndarray) -> np.ndarray:
        """From control volumes to vertices."""
        return np.asarray(in_volumes[self._volume_of])

    def mean_of_cells(self, in_cells: np.ndarray) -> np.ndarray:
        """Average over the cells around each volume."""
        return np.asarray(self._to_volumes @ in_cells)

    def mean_of_faces(self, on_faces: np.ndarray) -> np.ndarray:
        """Average over the inner faces of each volume."""
        ends = np.append(self.tails[: self.edge_count], self.heads[: self.edge_count])
        return np.bincount(ends, np.tile(on_faces[: self.edge_count], 2)) / np.bincount(ends)

    def mean_on_faces(self, in_cells: np.ndarray) -> np.ndarray:
        """Average over the cells that each face lies in."""
        weights, axes = abs(self._crossing), self.footprint.dimension
        return np.asarray(weights @ in_cells.repeat(axes) / (weights.sum(axis=1) + 1e-300))

    def outgoing(self, fluxes: np.ndarray) -> np.ndarray:
        """Sum what leaves each volume, given signed values on the faces."""
        return np.asarray(
            self._kernel.outgoing(fluxes, self.tails, self.receivers, len(self.sizes))
        )[:-1]

    def is_open(self, speeds: np.ndarray) -> np.ndarray:
        """Return the faces that ice can cross with these speeds. None enters at `outflow` sides."""
        return np.asarray(self._is_two_way | (speeds > 0))

    def speeds(self, velocity: np.ndarray) -> np.ndarray:
        """Return the faces' speeds, given the depth-averaged velocity in each cell."""
        return np.asarray(self._crossing @ velocity.ravel())

    def crossing_matrix(self) -> sparse.csr_array:
        """`speeds` as a matrix, for the velocity in the cells and then at the vertices.

        Both go axis by axis. The outlets take the vertices' own velocity.
        """
        axes, count = self.footprint.dimension, len(self.outlets)
        inner, shape = self._crossing[: self.edge_count], (count, len(self.sizes))
        outer = _dot_products(np.arange(count), self.outlets, self.outlet_normals, shape)
        by_axis = [sparse.hstack([m[:, k::axes] for k in range(axes)]) for m in (inner, outer)]
        return sparse.block_diag(by_axis, "csr")


def _dot_products(
    rows: np.ndarray, cells: np.ndarray, normals: np.ndarray, shape: tuple[int, int]
) -> sparse.csr_array:
    """Return the matrix that sums normal · vector in each row, given the cells' flat vectors."""
    width = normals.shape[1]
    places = (np.repeat(rows, width), np.ravel(cells[:, None] * width + np.arange(width)))
    return sparse.csr_array((normals.ravel(), places), shape=(shape[0], shape[1] * width))
