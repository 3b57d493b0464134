"""Volume-conserving averaging of data that is finer than the mesh onto the mesh's vertices."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import splu

from fssa.mesh.footprint import Survey
from fssa.physics.geometry import Sea

_MOST_SAMPLES = 600_000
"""Bounds the time and the memory of sampling the data."""
_VOLUME_TOLERANCE = 0.002
"""Plain interpolation is kept if it misses the data's volume by less."""
_VOLUME_TOLERANCE_IF_FINE = 0.01
"""On a mesh as fine as the data, interpolated values are nearly the measured ones."""
_LOCAL_TOLERANCE = 0.02
"""Interpolation resolves the data if its local means are off by less of the volume, in all."""
_LEAST_OF_MEAN = 0.25
"""Averaging must not erase thin ice, so a covered vertex keeps this share of its local mean.

Doubling it moves Hintereisferner's final surface by 0.05 m on average, and by at most 1.7 m.
"""


def _centres(dimension: int, parts: int) -> np.ndarray:
    """Return the barycentric coordinates of the centres of a cell's equal pieces."""
    if dimension == 1:
        along = (np.arange(parts)[:, None] + 0.5) / parts
    else:
        corners = np.indices((parts, parts)).reshape(2, -1).T
        upright, inverted = (corners[corners.sum(axis=1) < parts - k] for k in (0, 1))
        along = np.vstack([upright + 1 / 3, inverted + 2 / 3]) / parts
    return np.column_stack([1 - along.sum(axis=1), along])


class Averager:
    """An L² projection onto the linear elements, with the midpoint rule on pieces of each cell.

    The methods take values at `points`: first the vertices, and then the samples within the cells.
    """

    def __init__(
        self, vertices: np.ndarray, cells: np.ndarray, data_spacing: float, is_graded: bool = False
    ) -> None:
        dimension = vertices.shape[1]
        sizes = np.abs(np.linalg.det(vertices[cells[:, 1:]] - vertices[cells[:, :1]])) / dimension
        # Most cells of a graded mesh are small, but the large ones need the averaging.
        typical = np.max(dimension * sizes) if is_graded else np.median(dimension * sizes)
        self.coarseness = float(typical ** (1 / dimension) / data_spacing)
        """How many of the data's cells go across one of the mesh."""
        most = (_MOST_SAMPLES / len(cells)) ** (1 / dimension)
        wanted = max(4, 1.5 * self.coarseness) if dimension == 2 else max(16, 4 * self.coarseness)
        self._shapes = _centres(dimension, int(max(2, min(np.ceil(wanted), most))))
        self.cells, self._sizes, self._count = cells, sizes, len(vertices)
        samples = np.einsum("sk,ckd->csd", self._shapes, vertices[cells])
        self.points = np.vstack([vertices, samples.reshape(-1, dimension)])
        self.areas = self._moments(np.ones(len(self.points)))
        """The area that belongs to each vertex."""

    def _in_cells(self, values: np.ndarray) -> np.ndarray:
        return values[self._count :].reshape(len(self.cells), -1)

    def _moments(self, values: np.ndarray) -> np.ndarray:
        """Integrate the values times each vertex's hat function."""
        shares = self._in_cells(values) @ self._shapes * (self._sizes / len(self._shapes))[:, None]
        return np.bincount(self.cells.ravel(), shares.ravel(), self._count)

    @cached_property
    def _mass(self) -> csr_array:
        # Integrated with the data's samples, so that a linear field comes back exactly.
        entries = self._sizes[:, None, None] * (self._shapes.T @ self._shapes / len(self._shapes))
        rows, columns = np.broadcast_arrays(self.cells[:, :, None], self.cells[:, None, :])
        return coo_array((entries.ravel(), (rows.ravel(), columns.ravel()))).tocsr()

    @cached_property
    def _fit(self) -> Callable[[np.ndarray], np.ndarray]:
        """From moments to the closest linear field in least squares. It has the same integral."""
        return splu(self._mass.tocsc()).solve

    def integral(self, values: np.ndarray) -> float:
        return float(self._moments(values).sum())

    def means(self, values: np.ndarray) -> np.ndarray:
        """The mean over each vertex's area."""
        return np.asarray(self._moments(values) / self.areas)

    def mostly(self, holds: np.ndarray) -> np.ndarray:
        """The vertices over most of whose area this holds. A half, to round-off, is not most."""
        return np.asarray(self._moments(holds) > 0.501 * self.areas)

    def _has_local_means(self, values: np.ndarray, volume: float) -> bool:
        """Whether the values at the vertices match the data's local means, relative to `volume`."""
        misfit = self._mass @ values[: self._count] - self._moments(values)
        return bool(np.abs(misfit).sum() <= _LOCAL_TOLERANCE * volume)

    def _clipped(self, fitted: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Clip to the range of the data around each vertex, as a fit overshoots at a cliff."""
        low, high = np.tile(values[: self._count], (2, 1))
        np.minimum.at(low, self.cells, self._in_cells(values).min(axis=1, keepdims=True))
        np.maximum.at(high, self.cells, self._in_cells(values).max(axis=1, keepdims=True))
        return np.clip(fitted, low, high)

    def average(self, values: np.ndarray) -> np.ndarray:
        """Return the vertices' values that fit best, within the range of those around them."""
        return self._clipped(self._fit(self._moments(values)), values)

    def _average_thickness(self, thickness: np.ndarray, is_covered: np.ndarray) -> np.ndarray:
        """Average so that a mostly bare vertex stays bare, and its neighbours take its ice.

        Otherwise the glacier would grow by half a cell all around.
        """
        fitted = self._fit(self._moments(thickness))
        keeps = self.mostly(is_covered)
        takers = self._mass @ keeps
        gives = ~keeps & (takers > 0)
        handed = self._mass @ np.divide(
            fitted * self.areas, takers, out=np.zeros(self._count), where=gives
        )
        means = self.means(thickness)
        # The projection undershoots at a margin.
        kept = self._clipped(fitted + handed / self.areas, thickness).clip(_LEAST_OF_MEAN * means)
        # Ice far from any covered vertex is too narrow for the mesh, and is spread thin.
        return np.where(keeps, kept, np.where(self._mass @ gives > 0, 0, means))

    def bed_and_thickness(
        self,
        bed: np.ndarray,
        thickness: np.ndarray,
        is_covered: np.ndarray,
        survey: Survey,
        sea: Sea | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Interpolate where that resolves the data, or else average. Then restore the volume.

        With a sea, that is the volume above flotation: shelves and grounding lines stay put.
        """
        volume = survey.volume
        # Interpolation alone would widen the ice by half a pixel, where it melts most.
        new_bed, new_thickness = bed[: self._count].copy(), (thickness * is_covered)[: self._count]
        is_fine = self.coarseness < 1.1
        tolerance = _VOLUME_TOLERANCE_IF_FINE if is_fine else _VOLUME_TOLERANCE
        has_volume = abs(self.areas @ new_thickness - volume) <= tolerance * volume
        is_resolved = is_fine or (
            self._has_local_means(bed, volume) and self._has_local_means(thickness, volume)
        )
        if has_volume and (is_resolved or not volume):
            return new_bed, new_thickness
        if not is_resolved or not new_thickness.any():
            new_bed = self.average(bed)
            new_thickness = self._average_thickness(thickness, is_covered)
        scaled = slice(None)
        if self.cells.shape[1] == 2 and new_thickness[1:-1].any():
            # A flowline's ends keep the data's values: periodic sides meet there, or the ice ends.
            scaled, ends = slice(1, -1), [0, self._count - 1]
            new_bed[ends], new_thickness[ends] = bed[ends], thickness[ends]
        adjusted, thickest = new_thickness.copy(), thickness.max()
        if sea:
            volume = survey.volume_above_flotation or 0
            adjusted = above_flotation(sea, new_bed, new_thickness)
            thickest = above_flotation(sea, bed, thickness).max()
        lacking, kept = volume - self.areas @ adjusted, new_thickness - adjusted
        adjusted[scaled] = _add_volume(lacking, adjusted[scaled], self.areas[scaled], thickest)
        return new_bed, kept + adjusted


def above_flotation(sea: Sea, bed: np.ndarray, thickness: np.ndarray) -> np.ndarray:
    """The part of the thickness that the sea does not bear: none on a shelf, and all on land."""
    return np.asarray(np.clip(sea.above_flotation(bed, thickness), 0, thickness))


def _add_volume(
    volume: float, thickness: np.ndarray, areas: np.ndarray, thickest: float
) -> np.ndarray:
    """Add this volume where there is ice already, and if possible not above `thickest`."""
    room = thickness * np.maximum(1 - thickness / thickest, 0) if thickest else thickness
    weights = room if 0 < volume < areas @ room else thickness
    if not weights.any():
        return thickness
    return np.asarray(np.maximum(thickness + volume * weights / (areas @ weights), 0))
