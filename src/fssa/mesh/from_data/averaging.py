"""Data that is finer than the mesh, brought onto its vertices without making or losing ice."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import SuperLU, splu

_MOST_SAMPLES = 600_000
# Values at the vertices stand for the data if they miss its volume, and its local means, by less.
_VOLUME_TOLERANCE = 0.002
_LOCAL_TOLERANCE = 0.02
# A mesh as fine as the data only cuts its corners, and its values are measured ones.
_VOLUME_TOLERANCE_IF_FINE = 0.01


def _centres(dimension: int, parts: int) -> np.ndarray:
    """Barycentric coordinates of the centres of a cell's equal pieces."""
    if dimension == 1:
        along = (np.arange(parts)[:, None] + 0.5) / parts
    else:
        corners = np.indices((parts, parts)).reshape(2, -1).T
        upright, inverted = (corners[corners.sum(axis=1) < parts - k] for k in (0, 1))
        along = np.vstack([upright + 1 / 3, inverted + 2 / 3]) / parts
    return np.column_stack([1 - along.sum(axis=1), along])


class Averager:
    """Its methods take values at `points`: the vertices, and then samples within the cells."""

    def __init__(self, vertices: np.ndarray, cells: np.ndarray, spacing: float) -> None:
        """`spacing` is that of the data."""
        dimension = vertices.shape[1]
        sizes = np.abs(np.linalg.det(vertices[cells[:, 1:]] - vertices[cells[:, :1]])) / dimension
        self.coarseness = float(np.median(dimension * sizes) ** (1 / dimension) / spacing)
        """How many of the data's cells go across one of the mesh."""
        most = (_MOST_SAMPLES / len(cells)) ** (1 / dimension)
        wanted = max(4, 1.5 * self.coarseness) if dimension == 2 else max(16, 4 * self.coarseness)
        self._shapes = _centres(dimension, int(max(2, min(np.ceil(wanted), most))))
        self._cells, self._sizes, self._count = cells, sizes, len(vertices)
        samples = np.einsum("sk,ckd->csd", self._shapes, vertices[cells])
        self.points = np.vstack([vertices, samples.reshape(-1, dimension)])
        self.areas = self._moments(np.ones(len(self.points)))

    def _in_cells(self, values: np.ndarray) -> np.ndarray:
        return values[self._count :].reshape(len(self._cells), -1)

    def _moments(self, values: np.ndarray) -> np.ndarray:
        shares = self._in_cells(values) @ self._shapes * (self._sizes / len(self._shapes))[:, None]
        return np.bincount(self._cells.ravel(), shares.ravel(), self._count)

    @cached_property
    def _mass(self) -> csr_array:
        # By the same samples as the data, so that a linear field comes back exactly.
        local = self._shapes.T @ self._shapes / len(self._shapes)
        rows, columns = np.broadcast_arrays(self._cells[:, :, None], self._cells[:, None, :])
        entries = self._sizes[:, None, None] * local
        return coo_array((entries.ravel(), (rows.ravel(), columns.ravel()))).tocsr()

    @cached_property
    def _solver(self) -> SuperLU:
        return splu(self._mass.tocsc())

    def integral(self, values: np.ndarray) -> float:
        return float(self._moments(values).sum())

    def at_vertices(self, values: np.ndarray) -> np.ndarray:
        return values[: self._count].copy()

    def is_faithful(self, values: np.ndarray, volume: float) -> bool:
        """Whether the values at the vertices have the data's local means, for this much ice."""
        misfit = self._mass @ self.at_vertices(values) - self._moments(values)
        return bool(np.abs(misfit).sum() <= _LOCAL_TOLERANCE * volume)

    def _fit(self, values: np.ndarray) -> np.ndarray:
        """The closest linear field in least squares. It has the same integral."""
        return np.asarray(self._solver.solve(self._moments(values)))

    def _bounded(self, fitted: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Within the data around each vertex, as a fit overshoots at a cliff."""
        low, high = self.at_vertices(values), self.at_vertices(values)
        np.minimum.at(low, self._cells, self._in_cells(values).min(axis=1, keepdims=True))
        np.maximum.at(high, self._cells, self._in_cells(values).max(axis=1, keepdims=True))
        return np.clip(fitted, low, high)

    def average(self, values: np.ndarray) -> np.ndarray:
        return self._bounded(self._fit(values), values)

    def average_ice(self, thickness: np.ndarray, is_covered: np.ndarray) -> np.ndarray:
        """A vertex that is mostly bare stays so, and gives its ice to its covered neighbours.

        Otherwise the glacier would grow by half a cell all around.
        """
        fitted = self._fit(thickness)
        keeps = self._moments(is_covered.astype(float)) > 0.501 * self.areas
        takers = self._mass @ keeps
        gives = ~keeps & (takers > 0)
        handed = self._mass @ np.divide(
            fitted * self.areas, takers, out=np.zeros(self._count), where=gives
        )
        means = self._moments(thickness) / self.areas
        # A fit dips below a margin's ice.
        kept = np.maximum(self._bounded(fitted + handed / self.areas, thickness), means / 4)
        # Ice far from any covered vertex is too narrow for the mesh, and is spread thin.
        return np.where(keeps, kept, np.where(self._mass @ gives > 0, 0, means))

    def ice(
        self, bed: np.ndarray, thickness: np.ndarray, is_covered: np.ndarray, volume: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The bed and the thickness on the vertices, the latter with this volume."""
        plain = self.at_vertices(bed), self.at_vertices(thickness)
        is_fine = self.coarseness < 1.1
        tolerance = _VOLUME_TOLERANCE_IF_FINE if is_fine else _VOLUME_TOLERANCE
        is_whole = abs(self.areas @ plain[1] - volume) <= tolerance * volume
        is_resolved = is_fine or (
            self.is_faithful(bed, volume) and self.is_faithful(thickness, volume)
        )
        if is_whole and (is_resolved or not volume):
            return plain
        if not is_resolved or not plain[1].any():
            averaged = self.average(bed), self.average_ice(thickness, is_covered)
        else:
            averaged = plain
        scaled = np.ones(self._count, dtype=bool)
        if self._cells.shape[1] == 2 and averaged[1][1:-1].any():
            # A flowline's ends are where periodic sides meet, or where the ice thins to nothing.
            scaled[[0, -1]] = False
            for new, old in zip(averaged, plain, strict=True):
                new[~scaled] = old[~scaled]
        lacking = volume - self.areas @ averaged[1]
        averaged[1][scaled] = _added(
            lacking, averaged[1][scaled], self.areas[scaled], thickness.max()
        )
        return averaged


def _added(volume: float, thickness: np.ndarray, areas: np.ndarray, thickest: float) -> np.ndarray:
    """With this much more ice: where there is some, and if possible not above `thickest`."""
    room = thickness * np.maximum(1 - thickness / thickest, 0) if thickest else thickness
    weights = room if 0 < volume < areas @ room else thickness
    if not weights.any():
        return thickness
    return np.asarray(np.maximum(thickness + volume * weights / (areas @ weights), 0))
