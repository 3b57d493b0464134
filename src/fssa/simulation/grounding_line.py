"""The grounding line on a footprint, and how well the cells there resolve it."""

from typing import NamedTuple

import numpy as np
import scipy

from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import FILM, IceGeometry
from fssa.physics.grounding import line_points


class Line(NamedTuple):
    """Each array has an entry for each edge that the line crosses."""

    points: np.ndarray
    """In the user's coordinates."""
    vertices: np.ndarray
    """The grounded end of the edge."""
    lengths: np.ndarray
    """The size of the cells."""
    depths: np.ndarray
    falls: np.ndarray
    """How far the surface falls across a grounded cell, in freeboards.

    That is half the ratio of the cell's driving force to the force that stretches the shelf.
    """

    @classmethod
    def of(cls, footprint: Footprint, ice: IceGeometry, minimum: float) -> "Line":
        """A bare coast has no line."""
        assert ice.sea
        floats, edges = ice.is_floating, footprint.edges
        edges = np.where(floats[edges[:, :1]], edges[:, ::-1], edges)
        edges = edges[
            (~floats & (ice.thickness > minimum + FILM))[edges[:, 0]] & floats[edges[:, 1]]
        ]
        is_grounded = ~floats[footprint.cells].any(axis=1)
        steepness = np.linalg.norm(footprint.gradients(ice.surface), axis=1) * is_grounded
        slopes = footprint.around(steepness) / np.maximum(footprint.around(is_grounded), 1)
        lengths = footprint.spacings[edges].mean(axis=1)
        depths = ice.depth(ice.bed)[edges].max(axis=1)
        return cls(
            points=line_points(ice, footprint.points + footprint.origin, edges),
            vertices=edges[:, 0],
            lengths=lengths,
            depths=depths,
            falls=slopes[edges[:, 0]] * lengths / ((1 / ice.sea.density_ratio - 1) * depths),
        )

    def moves_since(self, other: "Line") -> np.ndarray:
        """To each point from the nearest one of the other line, or 0 if there is none."""
        if not len(other.points):
            return np.zeros_like(self.points)
        nearest = scipy.spatial.KDTree(other.points).query(self.points)[1]
        return np.asarray(self.points - other.points[nearest])

    def mean(self, values: np.ndarray, speeds: np.ndarray | None = None) -> float:
        """Weigh values by the flux across the line. Without `speeds`, deeper ice is faster."""
        flux = self.lengths ** (self.points.shape[1] - 1) * self.depths
        flux *= self.depths if speeds is None else speeds
        return float(flux @ values / max(flux.sum(), 1e-300))
