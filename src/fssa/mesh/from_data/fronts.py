"""Where the rim of the mesh is no cut through the data's ice, but a front or a margin."""

import numpy as np
import scipy
import shapely

from fssa.mesh.footprint import rim_of
from fssa.mesh.from_data.averaging import Averager
from fssa.mesh.from_data.heights import ROUND_OFF, Heights
from fssa.mesh.from_data.open_water import NO_ICE
from fssa.mesh.from_data.sampled import Sampled

_RIM_ALLOWANCE = 0.6
"""How far simplifying the outline moves the rim from a front, in cell sizes."""
_THICKEST_MARGIN = 0.25
"""Ice that is thinner than this share of the thickest is a margin."""


def _beyond_rim(data: Sampled) -> tuple[np.ndarray, np.ndarray]:
    """Return the rim's facets, and points from each one's middle out to a cell beyond it."""
    facets, normals = rim_of(data.points, data.cells)
    edges = facets if data.points.shape[1] == 2 else data.cells[[0, -1]]
    lengths = np.linalg.norm(np.diff(data.points[edges], axis=1), axis=2)
    # Halved facets lie as far from the data's edge as whole ones.
    shortest = max(data.size / 2, data.heights.top.spacing)
    steps = np.linspace(-0.001, 1, 9)[:, None, None] * np.maximum(lengths, shortest)
    return facets, data.points[facets].mean(axis=1) + steps * normals


def faces_water(data: Sampled, is_sea: np.ndarray) -> np.ndarray:
    """Return 1 at the vertices of facets with open water at them or a cell beyond, or else 0.

    `is_sea` marks the vertices with no ice and a bed below sea level, which count where the mesh
    reaches beyond the data of the ice.
    """
    (facets, probes), heights = _beyond_rim(data), data.heights
    is_front = is_sea[facets].all(axis=1) & np.isnan(
        heights.top.at(data.points[facets].mean(axis=1))
    )
    is_front |= np.any([heights.water_share(probe) > 0.5 for probe in probes], axis=0)
    return 1.0 * np.isin(np.arange(len(data.points)), facets[is_front])


def is_margin(data: Sampled, bare: float) -> np.ndarray:
    """Return where the ice ends, so that a wall on the rim would dam it as it advanced."""
    ends = data.thickness <= max(bare, _THICKEST_MARGIN * data.thickness.max())
    if data.points.shape[1] == 1:
        # An end in the highest twentieth of a flowline's relief is a head wall or a divide.
        surface = data.bed + data.thickness
        return np.asarray(ends & (surface < surface.max() - 0.05 * np.ptp(surface)))
    # Averaging and a simplified outline put ice on a rim that the data has bare.
    facets, probes = _beyond_rim(data)
    for bed, thickness in map(data.heights.known, probes):
        ends[facets[(thickness <= bare) & ~np.isnan(bed)]] = True
    return np.asarray(ends)


def ends_with_data(data: Sampled) -> np.ndarray:
    """Return the vertices of the facets at which the data ends, and not its ice."""
    facets, probes = _beyond_rim(data)
    bed, thickness = np.stack([data.heights.known(probe) for probe in probes], axis=1)
    is_blind = np.isnan(bed).any(axis=0) & ~np.any(thickness < thickness[0] / 2, axis=0)
    return np.isin(np.arange(len(data.points)), facets[is_blind])


def out_to_rim(
    heights: Heights, averager: Averager, size: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the samples on slivers of water between a front and the rim, and its bed and ice.

    Averaging that water in would thin the front, or set a grounded one afloat.
    """
    water, samples = heights.water, averager.points
    assert water
    coast = water.positions(water.bordering(water.values == 0))
    wet = np.flatnonzero(heights.water_share(samples) > ROUND_OFF)
    to_coast, nearest = scipy.spatial.KDTree(coast).query(samples[wet])
    bed, thickness = (along[nearest] for along in heights.known(coast))
    reach = _RIM_ALLOWANCE * size + water.spacing
    is_sliver = (to_coast <= reach) & (thickness > NO_ICE) & ~np.isnan(bed)
    edge = shapely.multilinestrings(samples[rim_of(samples, averager.cells)[0]])
    shapely.prepare(edge)
    is_sliver[is_sliver] = shapely.dwithin(
        edge, shapely.points(samples[wet[is_sliver]]), reach - to_coast[is_sliver]
    )
    return wet[is_sliver], bed[is_sliver], thickness[is_sliver]
