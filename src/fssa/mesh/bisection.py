"""Local refinement by halving cells. The mesh keeps its vertices, and elsewhere its cells."""

from collections.abc import Callable

import numpy as np

from fssa.mesh.footprint import EDGE_KEY, edge_keys
from fssa.mesh.regular import Meshed, join_in_order, renumbered


def bisected(
    points: np.ndarray, cells: np.ndarray, wanted: Callable[[np.ndarray], np.ndarray], most: float
) -> Meshed | None:
    """Halve cells until they have the size `wanted` at their centres. None if they pass `most`.

    Cutting the longest edge keeps the triangles' angles (Rivara 1984, Int. J. Numer. Meth. Eng. 20,
    745). A cell that has a neighbour's new vertex on an edge is cut too.
    """
    first, halved, dimension = len(points), np.empty(0, np.int64), points.shape[1]

    def measured(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The keys of the cells' edges, and whether the cells are too large."""
        ends, corners = np.stack([cells, np.roll(cells, -1, axis=1)], axis=2), points[cells]
        sizes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
        return edge_keys(np.sort(ends)), sizes > wanted(corners.mean(axis=1)) ** dimension

    keys, is_large = measured(cells)
    while len(cells) <= most:
        if not (is_cut := is_large | np.isin(keys, halved).any(axis=1)).any():
            return (
                renumbered(points, cells)
                if dimension == 2
                else join_in_order(np.sort(points[:, 0]))
            )
        ends = np.stack(np.divmod(keys[is_cut], EDGE_KEY), axis=2)
        longest = np.linalg.norm(np.diff(points[ends], axis=2), axis=(2, 3)).argmax(axis=1)
        new = np.setdiff1d(keys[is_cut, longest], halved)
        halved = np.append(halved, new)
        points = np.vstack([points, (points[new // EDGE_KEY] + points[new % EDGE_KEY]) / 2])
        by_key = np.argsort(halved)
        middles = first + by_key[np.searchsorted(halved, keys[is_cut, longest], sorter=by_key)]
        # Each half has the middle of that edge in place of one of its ends.
        halves = np.vstack(
            [
                np.where(cells[is_cut] == end[:, None], middles[:, None], cells[is_cut])
                for end in np.divmod(keys[is_cut, longest], EDGE_KEY)
            ]
        )
        cells, keys, is_large = (
            np.concatenate([old[~is_cut], added])
            for old, added in zip((cells, keys, is_large), (halves, *measured(halves)), strict=True)
        )
    return None
