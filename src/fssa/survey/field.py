"""One measured quantity at its own points, which may be gridded or scattered."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator
from scipy.spatial import Delaunay, KDTree, QhullError

from fssa.errors import InputError


@dataclass(frozen=True, eq=False)
class Field:
    path: Path
    name: str
    points: np.ndarray
    """(points, 1 or 2) in km from `origin`, sorted and distinct."""
    values: np.ndarray
    """NaN where there is no data."""
    origin: np.ndarray
    lines: np.ndarray | None

    def hole(self, point: np.ndarray, row: int | None = None) -> InputError:
        line = f" line {self.lines[row]}:" if self.lines is not None and row is not None else ""
        place = ", ".join(
            f"{axis} = {1000 * value:.10g} m"
            for axis, value in zip("xy", np.round(point + self.origin, 6), strict=False)
        )
        cure = "Fill the hole" + (
            ", or give an outline that leaves it out."
            if len(point) == 2
            else ", or delete the row."
        )
        return InputError(
            f"{self.path}:{line} no {self.name} at {place}, inside the domain. {cure}"
        )

    @cached_property
    def grid(self) -> tuple[list[np.ndarray], np.ndarray] | None:
        """Axes and values, if the points fill much of a grid. Those left out have no data."""
        axes, places = zip(
            *(np.unique(along, return_inverse=True) for along in self.points.T), strict=True
        )
        shape = tuple(map(len, axes))
        if min(shape) < 2 or np.prod(shape) > len(self.points) * (
            8 if len(self.points) > 100 else 1.5
        ):
            return None
        values = np.full(shape, np.nan)
        values[places] = self.values
        # Staggered points also have few distinct coordinates, but never fill a cell's four corners.
        listed = np.zeros(shape, dtype=bool)
        listed[places] = True
        if (
            len(shape) == 2
            and np.sum(listed[1:, 1:] & listed[:-1, :-1] & listed[1:, :-1] & listed[:-1, 1:])
            < len(self.points) / 5
        ):
            return None
        return list(axes), values

    @cached_property
    def triangulation(self) -> Delaunay:
        try:
            return Delaunay(self.points)
        except QhullError:
            raise InputError(
                f"{self.path}: x and y cover no area. For a flowline, leave y out."
            ) from None

    @cached_property
    def spacings(self) -> np.ndarray:
        """From each point to its third neighbour."""
        return np.asarray(
            KDTree(self.points).query(self.points, k=[min(4, len(self.points))])[0][:, 0]
        )

    @cached_property
    def spacing(self) -> float:
        return float(
            max(np.median(np.diff(axis)) for axis in self.grid[0])
            if self.grid
            else np.median(self.spacings)
        )

    def _gaps(self) -> tuple[np.ndarray, list[int | None]]:
        """The points without data, and their rows where the file lists them."""
        rows = np.flatnonzero(np.isnan(self.values))
        points = self.points[rows]
        if self.grid and self.grid[1].size > len(self.points):
            axes, values = self.grid
            unlisted = np.column_stack(
                [axis[at] for axis, at in zip(axes, np.nonzero(np.isnan(values)), strict=True)]
            )
            return np.vstack([points, unlisted]), [*rows.tolist(), *[None] * len(unlisted)]
        return points, [*rows.tolist()]

    def at(self, points: np.ndarray) -> np.ndarray:
        """Linear interpolation; NaN wherever it would need a point without data."""
        if not self.grid:
            return np.asarray(LinearNDInterpolator(self.triangulation, self.values)(points))
        axes, values = self.grid
        # A NaN would spread even with a weight of 0.
        layers = np.stack([np.nan_to_num(values), np.isnan(values)], axis=-1)
        found, missing = RegularGridInterpolator(axes, layers, bounds_error=False)(points).T
        return np.where(missing < 1e-9, found, np.nan)

    def refuse_holes(self, domain: shapely.Polygon, reach: float) -> None:
        """An outline may overshoot the data's edge by `reach`. Any other gap is a hole."""
        gaps, rows = self._gaps()
        inside = shapely.contains_xy(domain, gaps)
        distances = KDTree(gaps[~inside]).query(gaps[inside])[0]
        for index in np.flatnonzero(inside)[distances > reach][:1]:
            raise self.hole(gaps[index], rows[index])

    def near(self, points: np.ndarray, reach: float) -> np.ndarray:
        """As `at`, but points within `reach` of the data's edge take the nearest value."""
        values = self.at(points)
        outside, valid = np.flatnonzero(np.isnan(values)), np.flatnonzero(~np.isnan(self.values))
        distances, nearest = KDTree(self.points[valid]).query(points[outside])
        if np.any(distances > self.spacing + reach):
            raise self.hole(points[outside[np.argmax(distances)]])
        values[outside] = self.values[valid[nearest]]
        return values
