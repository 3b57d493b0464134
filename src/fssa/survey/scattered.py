"""A quantity at listed points: scattered over an area, or along a flowline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, KDTree, QhullError

from fssa.errors import InputError
from fssa.survey.field import Field


@dataclass(frozen=True, eq=False)
class Listed(Field):
    points: np.ndarray
    """(points, 1 or 2), sorted and distinct."""

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def _triangulation(self) -> Delaunay:
        try:
            return Delaunay(self.points)
        except QhullError:
            raise InputError(
                f"{self.path}: x and y cover no area. For a centreline, list two heights at its "
                "points and set `flowline: true`, with no raster, outline or buffer."
            ) from None

    @cached_property
    def _spacings(self) -> np.ndarray:
        """From each point to its third neighbour."""
        return np.asarray(self._tree.query(self.points, k=[min(4, len(self.points))])[0][:, 0])

    @cached_property
    def spacing(self) -> float:
        is_line = self.points.shape[1] == 1
        return float(np.median(np.diff(self.points[:, 0]) if is_line else self._spacings))

    def at(self, points: np.ndarray) -> np.ndarray:
        if points.shape[1] == 2:
            return np.asarray(LinearNDInterpolator(self._triangulation, self.values)(points))
        is_known = ~np.isnan(self.values)
        return np.interp(points[:, 0], self.points[is_known, 0], self.values[is_known])

    def closest(self, points: np.ndarray) -> np.ndarray:
        return self.at(points)

    def positions(self, chosen: np.ndarray) -> np.ndarray:
        return np.asarray(self.points[chosen])

    def bordering(self, side: np.ndarray) -> np.ndarray:
        return side

    @cached_property
    def _sides(self) -> np.ndarray:
        corners = self.points[self._triangulation.simplices]
        return np.asarray(corners - np.roll(corners, 1, axis=1))

    @cached_property
    def _longest(self) -> np.ndarray:
        return np.asarray(np.linalg.norm(self._sides, axis=2).max(axis=1))

    @cached_property
    def _is_local(self) -> np.ndarray:
        """Of each triangle: whether it is not far larger than the spacing at its corners."""
        spacings = self._spacings[self._triangulation.simplices].max(axis=1)
        return np.asarray(self._longest <= 3 * np.maximum(spacings, self.spacing))

    @property
    def is_along_lines(self) -> bool:
        """As radar's points are. Between crossings, their only small triangles are slivers."""
        is_wide = np.abs(np.linalg.det(self._sides[:, :2])) > self._longest**2 / 10
        in_an_area = np.unique(self._triangulation.simplices[self._is_local & is_wide])
        return len(in_an_area) < 0.9 * len(self.points)

    def is_surveyed(self, points: np.ndarray) -> np.ndarray:
        """A large triangle bridges a bay in the survey, unless it lies between two lines."""
        is_surveyed = self._is_local | self.is_along_lines
        return np.asarray(is_surveyed[self._triangulation.find_simplex(points)])


def is_centreline(points: np.ndarray) -> bool:
    """Whether the points, in their order, follow one open curve and do not cover an area."""
    steps = np.diff(points, axis=0) @ [1, 1j]
    steps = steps[steps != 0]
    if len(steps) < 2:
        return True
    length, direct = np.abs(steps).sum(), abs(steps.sum())
    is_smooth = np.abs(np.angle(steps[1:] / steps[:-1], deg=True)) < 50
    return bool(
        (is_smooth.all() and length < 4 * direct) or (len(steps) > 3 and length < 1.5 * direct)
    )


def distances_along(points: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
