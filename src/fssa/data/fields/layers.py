"""One quantity of a data file, of which only the part around the glacier is read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import shapely

from fssa.data.columns import no_data
from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField, as_grid, read_window, wrap_longitudes
from fssa.data.fields.scattered import PointField
from fssa.data.geo.crs import Frame, OptionalCRS
from fssa.data.gridded.lattice import Lattice
from fssa.data.source import Source
from fssa.data.table import Selection
from fssa.errors import InputError

Conversion = Callable[[np.ndarray, Callable[[], no_data.Neighbours]], np.ndarray]
"""Converts a file's values to km, yr and MPa, with NaN for no data. It may use neighbours."""
# Reading this many cells takes about a minute.
_MOST_CELLS_TO_READ = 2.5e9
# Crossover differences between radar lines are rarely larger (km).
_USUAL_CROSSOVER = 0.01


def around(area: shapely.Geometry) -> np.ndarray:
    """Points along the area's bounding box, and its middle."""
    box = area.envelope
    return shapely.get_coordinates([box.segmentize(box.length / 64), box.centroid])


@dataclass(frozen=True, eq=False)
class Layer:
    source: Source
    name: str
    convert: Conversion
    crs: OptionalCRS
    """The CRS that the file states, or else the one assumed for it."""

    @classmethod
    def of_heights(cls, source: Source, name: str, crs: OptionalCRS) -> "Layer":
        size, is_thickness = source.unit_size(name), name == "thickness"
        sign = -1 if source.column(name).is_depth and not is_thickness else 1

        def convert(values: np.ndarray, pairs: Callable[[], no_data.Neighbours]) -> np.ndarray:
            return sign * no_data.heights_in_km(values, size, pairs, is_thickness, crs is not None)

        return cls(source, name, convert, crs)

    def _rows(self, points: np.ndarray, time: int | None) -> tuple[np.ndarray, np.ndarray]:
        """The distinct points and their values in the file's unit. Crossovers are averaged."""
        values = self.source.column(self.name).read(Selection(time=time))
        distinct, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
        if len(distinct) < 2:
            raise InputError(f"{self.source.path}: needs at least two points. Give more.")
        # Single precision keeps seven digits.
        differs = ~np.isclose(values, values[first][which], rtol=2e-7, atol=0, equal_nan=True)
        if not differs.any():
            return distinct, values[first]
        # Radar lines cross at a few points. With more, the file holds several surveys or times.
        if points.shape[1] == 1 or len(np.unique(which[differs])) > len(distinct) / 4:
            row = int(np.argmax(differs))
            raise self._conflict(first[which[row]], row, points.shape[1] == 1)
        is_known = ~np.isnan(self.convert(values, lambda: no_data.among_points(points)))
        counts = np.bincount(which, is_known)
        sums = np.bincount(which, np.where(is_known, values, 0))
        return distinct, np.divide(sums, counts, values[first], where=counts > 0)

    def _conflict(self, row: int, other: int, is_flowline: bool) -> InputError:
        source, lines = self.source, self.source.table.lines
        where = "two points" if lines is None else f"lines {lines[row]} and {lines[other]}"
        cure = ", as do many more. Keep the rows of one survey or time."
        if is_flowline:
            cure = ". Delete one, or move it by a metre for a cliff."
            if source.has("y") or source.has("latitude"):
                cure += " For a map, set `flowline: false`."
        return InputError(
            f"{source.path}: {where} give different {self.name} values at one position{cure}"
        )

    def warn_of_crossovers(self, warn: Callable[[str], None]) -> None:
        source, lines = self.source, self.source.table.lines
        if source.table.lattice or len(source.axes) == 1:
            return
        points = np.round(source.positions, 9)
        _, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
        if len(first) == len(points):
            return
        values = source.column(self.name).read(Selection())
        heights = self.convert(values, lambda: no_data.among_points(points))
        misfits = np.nan_to_num(np.abs(heights - heights[first][which]))
        if misfits[row := int(np.argmax(misfits))] > _USUAL_CROSSOVER:
            where = (
                "" if lines is None else f", on lines {lines[first[which[row]]]} and {lines[row]}"
            )
            warn(
                f"{source.path}: {self.name} values at one position differ by up to "
                f"{1000 * misfits[row]:.0f} m{where}. They are averaged."
            )

    def _line_at(self, points: Callable[[], np.ndarray], point: np.ndarray) -> int | None:
        if (lines := self.source.table.lines) is None:
            return None
        distances = np.linalg.norm(points() - point, axis=1)
        return int(lines[np.argmin(distances)]) if distances.min() < 1e-6 else None

    def listed(self, frame: Frame, points: np.ndarray, time: int | None = None) -> PointField:
        """Read the values as scattered points. `points` are the rows' positions in `frame`."""
        distinct, values = self._rows(points, time)
        values = self.convert(values, lambda: no_data.among_points(distinct))
        line_at = partial(self._line_at, lambda: points)
        return PointField(self.source.path, self.name, frame, self.crs, values, line_at, distinct)

    @cached_property
    def _listed_grid(self) -> tuple[Lattice, tuple[np.ndarray, np.ndarray]] | None:
        return as_grid(np.unique(np.round(self.source.positions, 9), axis=0))

    @property
    def lattice(self) -> Lattice | None:
        return self.source.lattice or (self._listed_grid[0] if self._listed_grid else None)

    def _read(self, time: int | None, window: tuple[slice, slice]) -> np.ndarray:
        if self.source.lattice:
            values = self.source.column(self.name).read(Selection(window, time))
        else:
            assert self._listed_grid is not None
            lattice, places = self._listed_grid
            values = np.full(lattice.shape, np.nan)
            values[places] = self._rows(np.round(self.source.positions, 9), time)[1]
            values = values[window]
        return self.convert(values, lambda: no_data.ON_A_GRID)

    def refuse_if_too_large(self, window: tuple[slice, slice] = np.s_[:, :]) -> None:
        if lattice := self.source.lattice:
            columns, rows = (
                len(axis[part]) for axis, part in zip(lattice.axes, window, strict=True)
            )
            if columns * rows > _MOST_CELLS_TO_READ:
                raise InputError(
                    f"{self.source.path}: {columns:,} by {rows:,} cells are too many to read. "
                    "Crop it, or give an `outline` close around the glacier."
                )

    def field(self, frame: Frame, area: shapely.Geometry, time: int | None = None) -> Field:
        """Read the part of the file that is needed to interpolate within `area`."""
        if (lattice := self.lattice) is None:
            return self.listed(frame, frame.of(self.source.positions, self.crs), time)
        wanted = frame.to(around(area), self.crs)
        if self.crs and self.crs.is_geographic:
            wanted = wrap_longitudes(wanted, lattice)
        window = lattice.window(wanted)
        self.refuse_if_too_large(window)
        read = partial(self._read, time)
        lattice, values = read_window(lattice, window, read, self.name == "thickness")
        line_at = partial(self._line_at, lambda: frame.of(self.source.positions, self.crs))
        return GridField(self.source.path, self.name, frame, self.crs, values, line_at, lattice)
