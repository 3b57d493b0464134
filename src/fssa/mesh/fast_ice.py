"""Smaller cells where the ice is observed to move fast."""

from dataclasses import replace

import numpy as np
import scipy

from fssa.config.calibration import SurfaceSpeed
from fssa.config.geometry import Geometry, Mesh
from fssa.errors import InputError
from fssa.mesh.bisection import bisected
from fssa.mesh.footprint import Footprint
from fssa.mesh.observed_speed import observed_speed

_GROWTH = 0.4
"""The increase of the cell size with the distance from fast ice. Outlets are many and narrow."""
_SLACK = {1: 2**0.5, 2: 1.1}
"""Halving stops below the size that it is given. With these factors it ends around that size."""
_MOST_CELLS = 500_000


def with_fast_ice_refined(
    coarse: Footprint, geometry: Geometry, mesh: Mesh, given: SurfaceSpeed
) -> Footprint:
    """Halve the cells for each `faster_than` of the mesh. Only the points and cells are valid."""
    points, speeds = observed_speed(given, geometry, coarse)[:2]
    # An observation stands for the ice half way to the next.
    gaps = scipy.spatial.KDTree(points).query(points[:: len(points) // 1000 + 1], [2])[0]
    radius = min(np.median(gaps), coarse.spacings.max()) / 2
    zones = [
        (scipy.spatial.KDTree(points[speeds > one.faster_than]), one.size)
        for one in mesh.refine
        if one.faster_than
    ]

    def wanted(centres: np.ndarray) -> np.ndarray:
        sizes = [size + _GROWTH * (fast.query(centres)[0] - radius).clip(0) for fast, size in zones]
        return np.asarray(_SLACK[coarse.dimension] * np.min(sizes, axis=0))

    if not (meshed := bisected(coarse.points, coarse.cells, wanted, _MOST_CELLS)):
        raise InputError(
            f"mesh.refine: `faster_than` makes over {_MOST_CELLS:,} cells in a layer. "
            "Raise it, or its size. A bare size is in km."
        )
    return replace(coarse, points=meshed[0], cells=meshed[1])
