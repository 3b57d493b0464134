"""The directions in which the bed and the sides let each node, and the whole ice, move."""

from itertools import combinations

import numpy as np

from fssa.errors import InputError
from fssa.mesh.nodes import Nodes
from fssa.physics.geometry import IceGeometry
from fssa.physics.grounding import grounded_fractions

# A frozen bed has no drag to share out, so it holds a node with this much of its area grounded.
_FROZEN_SHARE = 0.1


def floating_nodes(nodes: Nodes, geometry: IceGeometry, sliding: bool) -> np.ndarray:
    """The numbers of the nodes on the base that the bed does not hold."""
    if geometry.sea is None:
        return np.zeros(0, dtype=np.int64)
    (first, second), footprint = nodes.between, nodes.columns.footprint
    floats = geometry.above_flotation[first] + geometry.above_flotation[second] < 0
    if not sliding:
        grounded = grounded_fractions(geometry, footprint.points, footprint.cells)
        floats &= np.minimum(grounded[first], grounded[second]) < _FROZEN_SHARE
    return np.flatnonzero((nodes.depth == nodes.depth.max()) & floats)


def free_directions(
    nodes: Nodes, sliding: bool, vertical_slip: np.ndarray, floating: np.ndarray
) -> np.ndarray:
    """(nodes, d, d): for each node, orthonormal rows that span its velocities, and zero rows.

    No-slip sides hold the columns with `vertical_slip` only sideways. The `floating` nodes are
    held only vertically: the sea bears their weight, and flotation moves them, not the flow.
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
        first, second = nodes.between
        blocked[(first == second) & np.isin(first, columns.held_corners), :-1, :-1] += np.eye(
            dimension - 1
        )
    by_sides = blocked[floating]
    if sliding:
        slopes = columns.footprint.gradients(columns.footprint.bed)
        blocked += _normal_projectors(nodes, bed, np.column_stack([slopes, -np.ones(len(bed))]))
    else:
        blocked[nodes.of(bed)] = np.eye(dimension)
    blocked[floating] = by_sides + np.diag(np.eye(dimension)[-1])
    if len(rim := columns.sides("no_slip")[0]):
        on_walls = np.unique(nodes.of(columns.cells(rim)))
        blocked[on_walls, :-1, :-1] += np.eye(dimension - 1)
        blocked[on_walls, -1, -1] += ~vertical_slip[nodes.between[0][on_walls]]
    blocked[_on_inflow_sides(nodes), :-1, :-1] += np.eye(dimension - 1)

    directions = np.tile(np.eye(dimension), (len(nodes), 1, 1))
    held = np.flatnonzero(blocked.any(axis=(1, 2)))
    strengths, axes = np.linalg.eigh(blocked[held])
    directions[held] = np.swapaxes(axes, 1, 2) * (strengths < 1e-10)[:, :, None]
    return directions


def _on_inflow_sides(nodes: Nodes) -> np.ndarray:
    rim = nodes.columns.sides("inflow")[0]
    return np.unique(nodes.of(nodes.columns.cells(rim))) if len(rim) else np.zeros(0, np.int64)


def given_flow(nodes: Nodes, floating: np.ndarray) -> np.ndarray:
    """The flow that inflow sides impose: the same at all depths, and along a bed that it is on."""
    footprint, given = nodes.columns.footprint, nodes.columns.given_velocity
    inlets, corners = _on_inflow_sides(nodes), footprint.cells.ravel()
    rises = np.einsum("cka,ca->ck", given[footprint.cells], footprint.gradients(footprint.bed))
    rise = np.bincount(corners, rises.ravel()) / np.bincount(corners)
    flow = np.zeros((len(nodes), footprint.dimension + 2))
    flow[inlets, :-1] = np.column_stack([given, rise])[np.array(nodes.between)[:, inlets]].mean(
        axis=0
    )
    flow[nodes.depth < nodes.depth.max(), -2] = flow[floating, -2] = 0
    return flow


def _facet_sizes(corners: np.ndarray) -> np.ndarray:
    """Lengths or areas, from (facets, corners, coordinates)."""
    spans = corners[:, 1:] - corners[:, :1]
    return np.sqrt(np.linalg.det(spans @ np.swapaxes(spans, 1, 2))) / spans.shape[1]


# A motion is free if walls block less of it than this: a plane from a file has rounded heights.
_UNBLOCKED = 1e-4


def _unblocked(nodes: Nodes, directions: np.ndarray, motions: np.ndarray) -> np.ndarray:
    """Orthonormal combinations of the motions, (motions, vertices, d), that the walls allow."""
    free = directions[nodes.at(np.arange(motions.shape[1]))]
    walls = np.eye(motions.shape[2]) - np.swapaxes(free, 1, 2) @ free
    blocked = np.einsum("vij,mvj->mvi", walls, motions).reshape(len(motions), -1)
    mixes, strengths, _ = np.linalg.svd(blocked, full_matrices=False)
    return np.asarray(mixes.T[strengths <= _UNBLOCKED * strengths[0]])


def free_shifts(nodes: Nodes, directions: np.ndarray) -> np.ndarray:
    """The unit vectors along which the walls, with their free `directions`, let all ice shift."""
    count = len(nodes.columns.master) * (nodes.columns.layers + 1)
    axes = np.eye(directions.shape[1])
    return _unblocked(nodes, directions, np.repeat(axes[:, None], count, axis=1))


def refuse_rigid_motion(nodes: Nodes, directions: np.ndarray) -> None:
    """Without friction, the walls must block every translation and rotation of the ice."""
    columns = nodes.columns
    points = columns.points(columns.footprint.geometry)
    points = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    axes = np.eye(points.shape[1])
    motions = [np.broadcast_to(axis, points.shape) for axis in axes]
    if not columns.periodic:
        motions += [
            np.outer(points @ a, b) - np.outer(points @ b, a) for a, b in combinations(axes, 2)
        ]
    if len(_unblocked(nodes, directions, np.array(motions))):
        raise InputError(
            "sliding: the friction is 0 everywhere, and nothing holds the ice: "
            "neither the shape of the bed nor the sides. Give sliding.column values above 0."
        )


def _normal_projectors(nodes: Nodes, facets: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """n nᵀ at each node. Averaging the facets' normals by area lets no ice through, in sum."""
    points = nodes.columns.points(nodes.columns.footprint.geometry)
    weights = _facet_sizes(points[facets]) / np.linalg.norm(normals, axis=1)
    summed = np.zeros((len(nodes), normals.shape[1]))
    np.add.at(summed, nodes.of(facets), (normals * weights[:, None])[:, None, :])
    lengths = np.linalg.norm(summed, axis=1, keepdims=True)
    unit = np.divide(summed, lengths, out=summed, where=lengths > 0)
    return unit[:, :, None] * unit[:, None, :]
