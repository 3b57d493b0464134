"""Values on the vertices of one footprint, carried onto another that covers the same ground."""

from functools import cached_property

import numpy as np
from scipy import sparse

from fssa.mesh.footprint import SAME_KM, Footprint

_ON_A_VERTEX = 1e-9
"""A smaller share of an interpolation is round-off."""
_MOST_OUTSIDE = 0.02
"""The share of a mesh that may lie over a cell beyond the other. Outlines depend on the cells."""


def _interpolation(source: Footprint, target: Footprint) -> sparse.csr_array:
    """Return the matrix of linear interpolation. Points outside take the nearest cell's values."""
    points = target.points + (target.origin - source.origin)
    if np.array_equal(points, source.points):
        return sparse.eye_array(len(points), format="csr")
    import shapely  # It is slow to import.

    vertices, wanted = (
        np.pad(one, ((0, 0), (0, 2 - source.dimension))) for one in (source.points, points)
    )
    shapes = shapely.STRtree(shapely.convex_hull(shapely.multipoints(vertices[source.cells])))
    rows, cells = shapes.query_nearest(shapely.points(wanted), all_matches=False)
    shares = source.shares(cells, points[rows])
    shares = np.where(shares > _ON_A_VERTEX, shares, 0)
    places = rows.repeat(source.dimension + 1), source.cells[cells].ravel()
    entries = np.ravel(shares / shares.sum(axis=1, keepdims=True)), places
    return sparse.csr_array(entries, shape=(len(points), len(source.points)))


class Transfer:
    """Values stay as they are where the meshes agree, and linear ones where cells are halved."""

    def __init__(self, old: Footprint, new: Footprint) -> None:
        self.old, self.new, self._forth = old, new, _interpolation(old, new)

    @cached_property
    def _back(self) -> sparse.csr_array:
        return _interpolation(self.new, self.old)

    def values(self, values: np.ndarray) -> np.ndarray:
        """Interpolate values whose first axis is the vertices."""
        return np.reshape(self._forth @ values.reshape(len(values), -1), (-1, *values.shape[1:]))

    def means(self, values: np.ndarray) -> np.ndarray:
        """Interpolate, and where the new cells are larger add what they miss between vertices."""
        old_areas, new_areas = self.old.vertex_areas, self.new.vertex_areas
        new = self.values(values)
        missed = old_areas * (values - self._back @ new) * (self._back @ new_areas > old_areas)
        return np.asarray(new + self._back.T @ missed / new_areas)

    def amounts(self, values: np.ndarray) -> np.ndarray:
        """Carry values that are not negative, so that they keep their integral to round-off."""
        new = np.maximum(self.means(values), self.values(values) / 2)
        return new * (self.old.vertex_areas @ values) / max(self.new.vertex_areas @ new, 1e-300)


def misfit_of(old: Footprint, new: Footprint) -> str | None:
    """Say how the ground of two footprints differs by more than their cells explain, if it does."""
    if old.dimension != new.dimension:
        return "one is a flowline and the other is not"
    gaps, reliefs, width = [], [], max(old.spacings.max(), new.spacings.max())
    for one, other in ((old, new), (new, old)):
        onto = _interpolation(other, one)
        outside = onto @ (other.points + other.origin) - (one.points + one.origin)
        if one.mean(np.linalg.norm(outside, axis=1) > width) > _MOST_OUTSIDE:
            return "the two cover different ground"
        gaps.append(one.mean(np.abs(onto @ other.bed - one.bed)))
        reliefs.append(np.average(np.ptp(one.bed[one.cells], axis=1), weights=one.cell_sizes))
    if min(gaps) > max(reliefs) / 2 + SAME_KM:
        return f"its bed lies {1000 * min(gaps):.3g} m from the mesh's, on average"
    return None
