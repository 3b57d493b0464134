"""Evenly spaced footprint meshes, which need no mesh generator."""

import numpy as np

type Meshed = tuple[np.ndarray, np.ndarray]
"""The vertices' coordinates, and each cell's vertex numbers."""


def join_in_order(x: np.ndarray) -> Meshed:
    """The flowline with these vertices."""
    return x[:, None], np.arange(len(x) - 1)[:, None] + np.arange(2)


def renumbered(points: np.ndarray, cells: np.ndarray) -> Meshed:
    """The same triangles, with their vertices sorted by x and then y."""
    order = np.lexsort(points.T[::-1])
    return points[order], np.argsort(order)[cells]


def mesh_interval(length: float, cells: int) -> Meshed:
    return join_in_order(np.arange(cells + 1) * length / cells)


def mesh_rectangle(sides: np.ndarray, counts: tuple[int, ...]) -> Meshed:
    """Make a regular grid of triangles, whose opposite edges match as periodic sides need."""
    shape = (counts[0] + 1, counts[1] + 1)
    points = np.indices(shape).reshape(2, -1).T * sides / counts
    number = np.arange(len(points)).reshape(shape)
    first, last = number[:-1, :-1], number[1:, 1:]
    halves = [[first, number[1:, :-1], last], [first, last, number[:-1, 1:]]]
    return points, np.transpose(halves, (2, 3, 0, 1)).reshape(-1, 3)
