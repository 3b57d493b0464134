"""Ice that is cut from a larger sheet for inflow sides. It keeps its thickness up to the rim."""

from dataclasses import replace

import numpy as np
import scipy

from fssa.mesh.footprint import rim_of
from fssa.mesh.from_data.heights import ROUND_OFF, Heights, points_of
from fssa.mesh.regular import Meshed


class Cut:
    """Where the data has ice."""

    def __init__(self, heights: Heights, thinnest: float) -> None:
        self._heights, top = heights, heights.top
        is_ice = (heights.known(points_of(top))[1] > thinnest).reshape(top.values.shape)
        self._share = replace(top, values=1.0 * is_ice)
        self.edge = top.positions(top.bordering(is_ice))
        """The outermost points of a grid's ice, or all listed ones."""

    def without_islands(self, points: np.ndarray, cells: np.ndarray) -> Meshed:
        """Leave out the cells of enclosed ground. A shelf that thinned towards it would slip by."""
        is_inner = ~np.isin(cells, rim_of(points, cells)[0]).any(axis=1)
        is_island = is_inner & (self._share.at(points[cells].mean(axis=1)) < 0.5)
        used, cells = np.unique(cells[~is_island], return_inverse=True)
        return points[used], cells

    def slivers(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the samples beyond the last ice, with the bed and the thickness of the nearest."""
        beyond = np.flatnonzero(~(self._share.at(samples) > 1 - ROUND_OFF))
        nearest = scipy.spatial.KDTree(self.edge).query(samples[beyond])[1]
        return beyond, *self._heights.known(self.edge[nearest])
