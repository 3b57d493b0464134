"""The directions in which the bed and the sides let each node move."""

import numpy as np

from fssa.mesh.nodes import Nodes


def free_directions(nodes: Nodes, sliding: bool, vertical_slip: np.ndarray) -> np.ndarray:
    """(nodes, d, d): for each node, orthonormal rows that span its velocities, and zero rows.

    No-slip sides hold the columns with `vertical_slip` only sideways.
    """
    columns = nodes.columns
    dimension = columns.footprint.dimension + 1
    blocked = np.zeros((len(nodes), dimension, dimension))
    bed = columns.footprint.cells * (columns.layers + 1)
    rim, outward = columns.sides("free_slip")
    if len(rim):
        walls = columns.cells(rim)
        normals = np.repeat(np.pad(outward, ((0, 0), (0, 1))), len(walls) // len(rim), axis=0)
        blocked += _normal_projectors(nodes, walls, normals)
    if sliding:
        slopes = columns.footprint.gradients(columns.footprint.bed)
        blocked += _normal_projectors(nodes, bed, np.column_stack([slopes, -np.ones(len(bed))]))
    else:
        blocked[nodes.of(bed)] = np.eye(dimension)
    if len(rim := columns.sides("no_slip")[0]):
        on_walls = np.unique(nodes.of(columns.cells(rim)))
        blocked[on_walls, :-1, :-1] += np.eye(dimension - 1)
        blocked[on_walls, -1, -1] += ~vertical_slip[nodes.between[0][on_walls]]

    directions = np.tile(np.eye(dimension), (len(nodes), 1, 1))
    held = np.flatnonzero(blocked.any(axis=(1, 2)))
    strengths, axes = np.linalg.eigh(blocked[held])
    directions[held] = np.swapaxes(axes, 1, 2) * (strengths < 1e-10)[:, :, None]
    return directions


def _facet_sizes(corners: np.ndarray) -> np.ndarray:
    """Lengths or areas, from (facets, corners, coordinates)."""
    spans = corners[:, 1:] - corners[:, :1]
    return np.sqrt(np.linalg.det(spans @ np.swapaxes(spans, 1, 2))) / spans.shape[1]


def _normal_projectors(nodes: Nodes, facets: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """n nᵀ at each node. Averaging the facets' normals by area lets no ice through, in sum."""
    points = nodes.columns.points(nodes.columns.footprint.geometry)
    weights = _facet_sizes(points[facets]) / np.linalg.norm(normals, axis=1)
    summed = np.zeros((len(nodes), normals.shape[1]))
    np.add.at(summed, nodes.of(facets), (normals * weights[:, None])[:, None, :])
    lengths = np.linalg.norm(summed, axis=1, keepdims=True)
    unit = np.divide(summed, lengths, out=summed, where=lengths > 0)
    return unit[:, :, None] * unit[:, None, :]
