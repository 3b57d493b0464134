"""Calving fronts in data: where the rim of the mesh faces open water."""

import numpy as np
import scipy
import shapely

from fssa.readers.fields.marine import ROUND_OFF, MarineHeights
from fssa.readers.fields.open_water import NO_ICE

# How far simplifying the outline moves the rim from a front, in cell sizes.
_RIM_ALLOWANCE = 0.6
# Where to look for water, in cell sizes beyond the rim.
_PROBES = np.linspace(-0.001, 1, 9)


def _rim(points: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices of the rim's facets, and their outward normals, a cell long."""
    if points.shape[1] == 1:
        return np.array([[0], [len(points) - 1]]), points[[0, -1]] - points[[1, -2]]
    turned = np.vstack([np.roll(cells, shift, axis=1) for shift in range(3)])
    _, first, counts = np.unique(
        np.sort(turned[:, :2], axis=1), axis=0, return_index=True, return_counts=True
    )
    rim = turned[first[counts == 1]]
    start, end, inner = points[rim.T]
    normals = (end - start)[:, ::-1] * [1, -1]
    return rim[:, :2], normals * np.sign(np.sum(normals * (start - inner), axis=1, keepdims=True))


def faces_water(
    heights: MarineHeights, points: np.ndarray, cells: np.ndarray, is_sea: np.ndarray
) -> np.ndarray:
    """Return 1 at the vertices of facets with open water at them or a cell beyond, or else 0.

    `is_sea` marks the vertices with no ice and a bed below sea level, which count where the mesh
    reaches beyond the data of the ice.
    """
    facets, normals = _rim(points, cells)
    middles, lengths = points[facets].mean(axis=1), np.linalg.norm(normals, axis=1, keepdims=True)
    normals = normals * np.maximum(1, heights.top.spacing / lengths)
    is_front = is_sea[facets].all(axis=1) & np.isnan(heights.top.at(middles))
    for distance in _PROBES:
        is_front |= heights.water_share(middles + distance * normals) > 0.5
    marks = np.zeros(len(points))
    marks[facets[is_front]] = 1
    return marks


def out_to_rim(
    heights: MarineHeights, points: np.ndarray, cells: np.ndarray, samples: np.ndarray, size: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the samples on slivers of water between a front and the rim, and its bed and ice.

    Averaging that water in would thin the front, or set a grounded one afloat.
    """
    if heights.water is None or heights.water.values.all():
        return np.empty(0, dtype=int), np.empty(0), np.empty(0)
    coast = heights.water.positions(heights.water.bordering(heights.water.values == 0))
    wet = np.flatnonzero(heights.water_share(samples) > ROUND_OFF)
    to_coast, nearest = scipy.spatial.KDTree(coast).query(samples[wet])
    bed, thickness = (along[nearest] for along in heights.known(coast))
    reach = _RIM_ALLOWANCE * size + heights.water.spacing
    is_sliver = (to_coast <= reach) & (thickness > NO_ICE) & ~np.isnan(bed)
    rim = shapely.multilinestrings(points[_rim(points, cells)[0]])
    to_rim = shapely.distance(rim, shapely.points(samples[wet[is_sliver]]))
    is_sliver[is_sliver] = to_coast[is_sliver] + to_rim <= reach
    return wet[is_sliver], bed[is_sliver], thickness[is_sliver]
