"""A quantity in a file, of which only what lies around the glacier is read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely

from fssa.errors import InputError
from fssa.survey import voids
from fssa.survey.crs import Frame
from fssa.survey.field import Field
from fssa.survey.gridded import Gridded, as_grid, onto_longitudes, read_window
from fssa.survey.lattice import Lattice
from fssa.survey.scattered import Listed
from fssa.survey.source import Source
from fssa.survey.table import Selection

if TYPE_CHECKING:
    from pyproj import CRS

Conversion = Callable[[np.ndarray, Callable[[], voids.Neighbours]], np.ndarray]
"""From a file's values to km, yr and MPa, with NaN for voids."""


def around(area: shapely.Geometry) -> np.ndarray:
    """Points along the area's bounding box, and its middle."""
    box = area.envelope
    return shapely.get_coordinates([box.segmentize(box.length / 64), box.centroid])


@dataclass(frozen=True, eq=False)
class Layer:
    source: Source
    name: str
    convert: Conversion
    crs: "CRS | None"
    """As stated, or else as assumed."""

    @classmethod
    def of_heights(cls, source: Source, name: str, crs: "CRS | None") -> "Layer":
        size, is_thickness = source.size_of(name), name == "thickness"
        sign = -1 if source.column(name).is_depth and not is_thickness else 1

        def convert(values: np.ndarray, pairs: Callable[[], voids.Neighbours]) -> np.ndarray:
            return sign * voids.heights_in_km(values, size, pairs, is_thickness, crs is not None)

        return cls(source, name, convert, crs)

    @classmethod
    def of_values(
        cls,
        source: Source,
        name: str,
        convert: Callable[[np.ndarray], np.ndarray],
        crs: "CRS | None",
    ) -> "Layer":
        """Of a quantity whose voids show without a look at their neighbours."""
        return cls(source, name, lambda values, _: convert(values), crs)

    def _rows(self, points: np.ndarray, time: int | None) -> tuple[np.ndarray, ...]:
        """The distinct points, a row of the file for each, and their values as it has them."""
        source, lines = self.source, self.source.table.lines
        values = source.column(self.name).read(Selection(time=time))
        distinct, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
        # Single precision keeps seven digits.
        same = np.isclose(values, values[first][which], rtol=2e-7, atol=0, equal_nan=True)
        for row in np.flatnonzero(~same)[:1]:
            where = "two points"
            if lines is not None:
                where = f"lines {lines[first[which[row]]]} and {lines[row]}"
            raise InputError(
                f"{source.path}: {where} give different {self.name} values at one position."
            )
        if len(distinct) < 2:
            raise InputError(f"{source.path}: needs at least two points.")
        return distinct, first, values[first]

    def listed(self, frame: Frame, points: np.ndarray, time: int | None = None) -> Listed:
        """`points` are those of the file's rows in the frame."""
        distinct, rows, values = self._rows(points, time)
        values = self.convert(values, lambda: voids.among_points(distinct))
        lines = self.source.table.lines
        lines = None if lines is None else lines[rows]
        return Listed(self.source.path, self.name, frame, self.crs, values, distinct, lines)

    @cached_property
    def _listed_grid(self) -> tuple[Lattice, tuple[np.ndarray, np.ndarray]] | None:
        return as_grid(np.unique(np.round(self.source.positions, 9), axis=0))

    @property
    def lattice(self) -> Lattice | None:
        return self.source.lattice or (self._listed_grid[0] if self._listed_grid else None)

    def _read(self, part: Selection) -> np.ndarray:
        if self.source.lattice:
            values = self.source.column(self.name).read(part)
        else:
            assert self._listed_grid is not None
            lattice, places = self._listed_grid
            values = np.full(lattice.shape, np.nan)
            values[places] = self._rows(np.round(self.source.positions, 9), part.time)[2]
            values = values[part.window]
        return self.convert(values, lambda: voids.ON_A_GRID)

    def field(self, frame: Frame, area: shapely.Geometry, time: int | None = None) -> Field:
        """What is needed to sample `area`."""
        if (lattice := self.lattice) is None:
            return self.listed(frame, frame.of(self.source.positions, self.crs), time)
        wanted = frame.to(around(area), self.crs)
        if self.crs and self.crs.is_geographic:
            wanted = onto_longitudes(wanted, lattice)
        lattice, values = read_window(
            lattice,
            lattice.window(wanted),
            lambda window: self._read(Selection(window, time)),
            0 if self.name == "thickness" else np.nan,
        )
        return Gridded(self.source.path, self.name, frame, self.crs, values, lattice)
