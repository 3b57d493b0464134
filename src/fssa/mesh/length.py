"""A glacier's length: the way within its ice from its farthest head to its terminus."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fssa.mesh.footprint import Footprint

_RINGS = 3
"""A straight leg may cross this many cells. Along the edges alone, a way is a tenth too long."""
_FIRN = 0.002
"""Thinner ice does not count (km), or a few snowy years would join patches to the glacier."""
_TONGUE = 0.25
"""The terminus lies in this lowest share of the heights."""


def _legs(footprint: Footprint, is_ice: np.ndarray) -> sparse.csr_array:
    """The distances between the vertices that a few edges within the ice join."""
    edges, count = footprint.edges[is_ice[footprint.edges].all(axis=1)], len(is_ice)
    joined = sparse.csr_array((np.ones(len(edges)), edges.T), shape=(count, count))
    pairs = sparse.linalg.matrix_power(
        joined + joined.T + sparse.eye_array(count), _RINGS
    ).nonzero()
    lengths = np.linalg.norm(footprint.points[pairs[0]] - footprint.points[pairs[1]], axis=1)
    return sparse.csr_array((lengths, pairs), shape=(count, count))


def glacier_length(footprint: Footprint, surface: np.ndarray, ice: np.ndarray) -> float:
    """That of the body with the most `ice`, which is a thickness, and 0 on bare ground."""
    if not ice.any():
        return 0.0
    ice = np.maximum(ice - min(_FIRN, 0.05 * ice.max()), 0)
    legs, is_margin = _legs(footprint, ice > 0), footprint.with_neighbours(ice <= 0)
    bodies = csgraph.connected_components(legs)[1]
    body = np.flatnonzero(bodies == np.bincount(bodies, footprint.vertex_areas * ice).argmax())
    # The ice reaches beyond its last vertex, and less so as that thins. So it retreats gradually.
    beyond = (is_margin * footprint.spacings * ice)[body] / footprint.largest_beside(ice)[body]
    is_edge, heights = (is_margin | footprint.is_on_rim)[body], surface[body]
    lowest = np.where(is_edge, heights, np.inf).argmin()
    head = np.argmax(csgraph.dijkstra(legs, indices=body[lowest])[body] + beyond)
    from_head = beyond[head] + csgraph.dijkstra(legs, indices=body[head])[body] + beyond
    return float(from_head[heights <= heights[lowest] + _TONGUE * np.ptp(heights)].max())
