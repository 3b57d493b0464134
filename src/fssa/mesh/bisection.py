"""Local refinement by halving cells. The mesh keeps its vertices, and elsewhere its cells."""

from collections.abc import Callable

import numpy as np

from fssa.mesh.regular import Meshed, join_in_order

_KEY = 2**31
"""An edge is known by its lower vertex times this, plus its higher one."""


def bisected(
    points: np.ndarray, cells: np.ndarray, wanted: Callable[[np.ndarray], np.ndarray], most: float
) -> Meshed | None:
    """Halve cells until they have the size `wanted` at their centres. None if they pass `most`.

    Cutting the longest edge keeps the triangles' angles (Rivara 1984, Int. J. Numer. Meth. Eng. 20,
    745). A cell that has a neighbour's new vertex on an edge is cut too.
    """
    first, halved, dimension = len(points), np.empty(0, np.int64), points.shape[1]
    sizes = wanted(points[cells].mean(axis=1))
    while len(cells) <= most:
        ends = np.sort(np.stack([cells, np.roll(cells, -1, axis=1)], axis=2).astype(np.int64))
        keys, spans = ends @ [_KEY, 1], points[cells[:, 1:]] - points[cells[:, :1]]
        is_large = np.abs(np.linalg.det(spans)) > sizes**dimension
        if not (is_cut := is_large | np.isin(keys, halved).any(axis=1)).any():
            order = np.lexsort(points.T[::-1])
            is_line = dimension == 1
            return (
                join_in_order(points[order, 0])
                if is_line
                else (points[order], np.argsort(order)[cells])
            )
        longest = np.linalg.norm(np.diff(points[ends[is_cut]], axis=2), axis=(2, 3)).argmax(axis=1)
        new = np.setdiff1d(keys[is_cut, longest], halved)
        halved = np.append(halved, new)
        points = np.vstack([points, (points[new // _KEY] + points[new % _KEY]) / 2])
        by_key = np.argsort(halved)
        middles = first + by_key[np.searchsorted(halved, keys[is_cut, longest], sorter=by_key)]
        # Each half has the middle of that edge in place of one of its ends.
        corners = cells[is_cut]
        halves = [
            np.where(corners == end[:, None], middles[:, None], corners)
            for end in ends[is_cut, longest].T
        ]
        sizes = np.append(sizes[~is_cut], wanted(points[np.vstack(halves)].mean(axis=1)))
        cells = np.vstack([cells[~is_cut], *halves])
    return None
