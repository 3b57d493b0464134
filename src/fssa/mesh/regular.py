"""Evenly spaced footprint meshes, as (points, cells), which need no mesh generator."""

import numpy as np


def mesh_interval(length: float, cells: int) -> tuple[np.ndarray, np.ndarray]:
    vertices = np.arange(cells + 1)
    return vertices[:, None] * length / cells, np.column_stack([vertices[:-1], vertices[1:]])


def mesh_rectangle(sides: np.ndarray, counts: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Make a regular grid of triangles, whose opposite edges match as periodic sides need."""
    shape = (counts[0] + 1, counts[1] + 1)
    points = np.indices(shape).reshape(2, -1).T * sides / counts
    number = np.arange(len(points)).reshape(shape)
    first, last = number[:-1, :-1], number[1:, 1:]
    halves = [[first, number[1:, :-1], last], [first, last, number[:-1, 1:]]]
    return points, np.transpose(halves, (2, 3, 0, 1)).reshape(-1, 3)
