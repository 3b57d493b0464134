"""Where the rim of the mesh is no cut through the data's ice, but a front or a margin."""

import numpy as np
import scipy
import shapely

from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.marine import ROUND_OFF, MarineHeights
from fssa.mesh.from_data.open_water import NO_ICE
from fssa.mesh.from_data.sampled import Sampled

# How far simplifying the outline moves the rim from a front, in cell sizes.
_RIM_ALLOWANCE = 0.6
# Ice that is thinner than this share of the thickest is a margin.
_THICKEST_MARGIN = 0.25
# The share of the relief that counts as the highest ground.
_HEAD = 0.05
# Where to look for water or bare ground, in cell sizes beyond the rim.
_PROBES = np.linspace(-0.001, 1, 9)


def rim(points: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices of the rim's facets, and their outward normals, a cell long."""
    if points.shape[1] == 1:
        return np.array([[0], [len(points) - 1]]), points[[0, -1]] - points[[1, -2]]
    turned = np.vstack([np.roll(cells, shift, axis=1) for shift in range(3)])
    _, first, counts = np.unique(
        np.sort(turned[:, :2], axis=1), axis=0, return_index=True, return_counts=True
    )
    edges = turned[first[counts == 1]]
    start, end, inner = points[edges.T]
    normals = (end - start)[:, ::-1] * [1, -1]
    return edges[:, :2], normals * np.sign(np.sum(normals * (start - inner), axis=1, keepdims=True))


def _beyond_rim(
    heights: Heights, points: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rim's facets, and points from each one's middle out to a cell beyond it."""
    facets, normals = rim(points, cells)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    normals = normals * np.maximum(1, heights.top.spacing / lengths)
    return facets, points[facets].mean(axis=1) + _PROBES[:, None, None] * normals


def faces_water(
    heights: MarineHeights, points: np.ndarray, cells: np.ndarray, is_sea: np.ndarray
) -> np.ndarray:
    """Return 1 at the vertices of facets with open water at them or a cell beyond, or else 0.

    `is_sea` marks the vertices with no ice and a bed below sea level, which count where the mesh
    reaches beyond the data of the ice.
    """
    facets, probes = _beyond_rim(heights, points, cells)
    is_front = is_sea[facets].all(axis=1) & np.isnan(heights.top.at(points[facets].mean(axis=1)))
    is_front |= np.any([heights.water_share(probe) > 0.5 for probe in probes], axis=0)
    return 1.0 * np.isin(np.arange(len(points)), facets[is_front])


def is_margin(data: Sampled, bare: float) -> np.ndarray:
    """Return where the ice ends, so that a wall on the rim would dam it as it advanced."""
    ends = data.thickness <= max(bare, _THICKEST_MARGIN * data.thickness.max())
    if data.points.shape[1] == 1:
        # A flowline's highest end is a head wall or a divide.
        surface = data.bed + data.thickness
        return np.asarray(ends & (surface < surface.max() - _HEAD * np.ptp(surface)))
    # Averaging and a simplified outline put ice on a rim that the data has bare.
    facets, probes = _beyond_rim(data.heights, data.points, data.cells)
    for bed, thickness in map(data.heights.known, probes):
        ends[facets[(thickness <= bare) & ~np.isnan(bed)]] = True
    return np.asarray(ends)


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
    edge = shapely.multilinestrings(points[rim(points, cells)[0]])
    to_rim = shapely.distance(edge, shapely.points(samples[wet[is_sliver]]))
    is_sliver[is_sliver] = to_coast[is_sliver] + to_rim <= reach
    return wet[is_sliver], bed[is_sliver], thickness[is_sliver]
