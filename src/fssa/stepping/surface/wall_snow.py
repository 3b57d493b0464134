"""Accumulation on no-slip sides. Ice there cannot flow, so its snow is moved to inner vertices."""

import numpy as np
import scipy
from scipy import sparse

from fssa.mesh.columns import Columns
from fssa.physics.geometry import IceGeometry

# All snow is moved once the wall stands above the ice beside it by this share of its thickness,
_RIM_SHARE = 0.03
# plus this height (km), which keeps the rule smooth where that ice is thin.
_RIM_HEIGHT = 0.001


class WallSnow:
    def __init__(self, columns: Columns) -> None:
        points, self._areas = columns.footprint.points, columns.footprint.vertex_areas
        walls, count = columns.on_sides("no_slip"), columns.footprint.dimension
        inner = np.setdiff1d(np.arange(len(points)), walls)
        self._walls = walls if len(inner) >= count else walls[:0]
        if len(self._walls):
            nearest = inner[
                scipy.spatial.KDTree(points[inner]).query(points[walls], count)[1].ravel()
            ]
            weights = np.full(nearest.size, 1 / count)
            rows, shape = np.repeat(np.arange(len(walls)), count), (len(walls), len(points))
            self._mean_beside = sparse.csr_array((weights, (rows, nearest)), shape=shape)
            self._share_out = self._mean_beside.T.tocsr()

    def redistribute(self, geometry: IceGeometry, smb: np.ndarray, dt: float) -> np.ndarray:
        """Return the SMB, with snow moved off walls that are thicker and higher than the ice."""
        if not len(self._walls):
            return smb
        walls, areas = self._walls, self._areas
        surface, thickness = geometry.surface, geometry.thickness
        snow = np.maximum(smb[walls], 0)
        beside = self._mean_beside @ thickness
        rim = np.minimum(thickness[walls] - beside, surface[walls] - self._mean_beside @ surface)
        # One step's snow must not flip the share that is moved between all and nothing.
        highest = np.maximum(_RIM_HEIGHT + _RIM_SHARE * beside, dt * snow)
        moved = snow * np.clip(rim / highest, 0, 1)
        result: np.ndarray = smb + self._share_out @ (areas[walls] * moved) / areas
        result[walls] -= moved
        return result
