"""Whether anything keeps the ice from moving as a rigid body."""

from itertools import combinations

import numpy as np

from fssa.errors import InputError
from fssa.mesh.nodes import Nodes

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
