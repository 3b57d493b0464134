"""Ice on a no-slip wall cannot flow, so its snow would build a rim. It slides inward instead."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from fssa.ice.geometry import IceGeometry
from fssa.mesh.columns import Columns

# All snow slides off a wall that stands this far above the ice beside it: a share of that, and km.
_RIM_SHARE, _RIM_HEIGHT = 0.03, 0.001


class WallSnow:
    def __init__(self, columns: Columns) -> None:
        self._footprint = footprint = columns.footprint
        rim, count = columns.on_sides("no_slip"), footprint.dimension
        inner = np.setdiff1d(np.arange(len(footprint.points)), rim)
        self._walls = rim if len(inner) >= count else rim[:0]
        nearest = np.zeros((0, count), dtype=int)
        if len(self._walls):
            nearest = KDTree(footprint.points[inner]).query(footprint.points[rim], count)[1]
        places = (np.repeat(np.arange(len(self._walls)), count), inner[nearest.ravel()])
        shape = (len(self._walls), len(footprint.points))
        self._beside = sparse.csr_array((np.full(nearest.size, 1 / count), places), shape=shape)
        self._inward = self._beside.T.tocsr()

    def slide(self, geometry: IceGeometry, balance: np.ndarray, dt: float) -> np.ndarray:
        """The same volume of snow, off the walls that are both thicker and higher than the ice."""
        if not len(self._walls):
            return balance
        walls, areas = self._walls, self._footprint.vertex_areas
        surface, thickness = geometry.surface, geometry.thickness
        snow = np.maximum(balance[walls], 0)
        beside = self._beside @ thickness
        rim = np.minimum(thickness[walls] - beside, surface[walls] - self._beside @ surface)
        # A step's own snow must not flip the rim between all and nothing.
        highest = np.maximum(_RIM_HEIGHT + _RIM_SHARE * beside, dt * snow)
        sliding = snow * np.clip(rim / highest, 0, 1)
        moved: np.ndarray = balance + self._inward @ (areas[walls] * sliding) / areas
        moved[walls] -= sliding
        return moved
