"""A field at listed points, which are scattered over an area or lie along a flowline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fssa.data.fields.field import Field
from fssa.errors import InputError


@dataclass(frozen=True, eq=False)
class PointField(Field):
    points: np.ndarray
    """The sorted, distinct coordinates, with shape (points, 1 or 2)."""

    @cached_property
    def _triangulation(self) -> "scipy.spatial.Delaunay":
        try:
            return scipy.spatial.Delaunay(self.points)
        except scipy.spatial.QhullError:
            raise InputError(
                f"{self.path}: x and y cover no area. For a centreline, list two heights at its "
                "points and set `flowline: true`, with no raster, outline or buffer."
            ) from None

    @cached_property
    def _spacings(self) -> np.ndarray:
        """The distance from each point to its third nearest neighbour."""
        return scipy.spatial.KDTree(self.points).query(self.points, k=[min(4, len(self.points))])[
            0
        ][:, 0]

    @cached_property
    def spacing(self) -> float:
        is_line = self.points.shape[1] == 1
        return float(np.median(np.diff(self.points[:, 0]) if is_line else self._spacings))

    def at(self, points: np.ndarray) -> np.ndarray:
        if points.shape[1] == 2:
            return scipy.interpolate.LinearNDInterpolator(self._triangulation, self.values)(points)
        is_known = ~np.isnan(self.values)
        return np.interp(points[:, 0], self.points[is_known, 0], self.values[is_known])

    def positions(self, chosen: np.ndarray) -> np.ndarray:
        return self.points[chosen]

    @cached_property
    def _sides(self) -> np.ndarray:
        """The edge vectors of the triangles, with shape (triangles, 3, 2)."""
        corners = self.points[self._triangulation.simplices]
        return np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1)

    @cached_property
    def _is_long(self) -> np.ndarray:
        """Whether each edge is far longer than the point spacing at its triangle's corners."""
        spacings = self._spacings[self._triangulation.simplices].max(axis=1, keepdims=True)
        return np.linalg.norm(self._sides, axis=2) > 3 * np.maximum(spacings, self.spacing)

    def _is_enclosed(self) -> np.ndarray:
        """Whether each triangle cannot be reached from outside by crossing long edges only."""
        neighbours = self._triangulation.neighbors
        outside, triangle, side = len(neighbours), *np.nonzero(self._is_long)
        links = triangle, neighbours[triangle, side] % (outside + 1)
        graph = coo_array((np.ones(len(side)), links), shape=(outside + 1, outside + 1))
        parts = connected_components(graph, directed=False)[1]
        return parts[:-1] != parts[-1]

    @cached_property
    def is_along_lines(self) -> bool:
        """Whether the points lie on radar lines: many border only slivers, or enclosed gaps."""
        triangles, is_gap = self._triangulation.simplices, self._is_long.any(axis=1)
        longest = np.linalg.norm(self._sides, axis=2).max(axis=1)
        is_wide = np.abs(np.linalg.det(self._sides[:, :2])) > longest**2 / 10
        in_an_area, around_a_gap = (
            len(np.unique(triangles[chosen])) / len(self.points)
            for chosen in (is_wide & ~is_gap, is_gap & self._is_enclosed())
        )
        return in_an_area < 0.9 or around_a_gap > 0.12

    def is_surveyed(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is within the survey, and not in a bay that long edges span.

        The gaps between radar lines count as surveyed.
        """
        is_surveyed = ~self._is_long.any(axis=1) | self.is_along_lines
        return is_surveyed[self._triangulation.find_simplex(points)]


def is_centreline(points: np.ndarray) -> bool:
    """Whether the points, in their order, follow one open curve and do not cover an area."""
    steps = np.diff(points, axis=0) @ [1, 1j]
    steps = steps[steps != 0]
    length, direct = np.abs(steps).sum(), abs(steps.sum())
    is_smooth = np.abs(np.angle(steps[1:] / steps[:-1], deg=True)) < 50
    return bool(
        (is_smooth.all() and length <= 4 * direct) or (len(steps) > 3 and length < 1.5 * direct)
    )


def distances_along(points: np.ndarray) -> np.ndarray:
    """The length of a polyline up to each of its points."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))


def on_centreline(centreline: list[list[float]], distances: np.ndarray) -> np.ndarray:
    """The x and y of the points that lie so far along a centreline."""
    line = np.array(centreline)
    return np.column_stack([np.interp(distances, distances_along(line), axis) for axis in line.T])
