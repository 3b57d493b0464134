"""Accumulation on no-slip sides. Ice there cannot flow, so its snow is moved to inner vertices."""

import numpy as np
import scipy

from fssa.mesh.columns import Columns
from fssa.physics.geometry import IceGeometry

_RIM_SHARE = 0.03
"""Snow on a wall must build no rim, so all of it is moved once the wall stands above the ice beside
it by this share of that ice's thickness, plus `_RIM_HEIGHT`. Doubled: 0.12 and 3.0 m."""
_RIM_HEIGHT = 0.001
"""In km. It keeps that rule smooth where the ice is thin. Doubled: 0.06 and 2.9 m."""


class WallSnow:
    """Gives the snow of each vertex on a wall to its nearest inner vertices: one, or two in 3D."""

    def __init__(self, columns: Columns) -> None:
        points, self._areas = columns.footprint.points, columns.footprint.vertex_areas
        walls, count = columns.on_sides("no_slip"), columns.footprint.dimension
        inner = np.setdiff1d(np.arange(len(points)), walls)
        self._walls = walls if len(inner) >= count else walls[:0]
        if len(self._walls):
            nearest = scipy.spatial.KDTree(points[inner]).query(points[walls], count)[1]
            self._beside = inner[nearest].reshape(-1, count).T

    def redistribute(self, geometry: IceGeometry, smb: np.ndarray, dt: float) -> np.ndarray:
        """Return the SMB, with snow moved off walls that are thicker and higher than the ice."""
        if not len(self._walls):
            return smb
        walls, beside, surface = self._walls, self._beside, geometry.surface
        snow, thickness = np.maximum(smb[walls], 0), geometry.thickness
        inside = thickness[beside].mean(axis=0)
        rim = np.minimum(thickness[walls] - inside, surface[walls] - surface[beside].mean(axis=0))
        # One step's snow must not flip the share that is moved between all and nothing.
        highest = np.maximum(_RIM_HEIGHT + _RIM_SHARE * inside, dt * snow)
        moved = snow * np.clip(rim / highest, 0, 1)
        shares = np.tile(self._areas[walls] * moved / len(beside), len(beside))
        result: np.ndarray = smb + np.bincount(beside.ravel(), shares, len(smb)) / self._areas
        result[walls] -= moved
        return result
