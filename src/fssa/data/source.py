"""A data file whose columns, units and coordinate reference system (CRS) are identified."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from fssa.config.data import DataSource
from fssa.data.columns.headings import POSITIONS, Heading, kilometres, read_heading
from fssa.data.columns.lookup import (
    Names,
    apply_names,
    as_quantity,
    find_by_name,
    find_by_title,
    only_data_column,
)
from fssa.data.columns.suffixes import unit_in_title
from fssa.data.formats import read_table
from fssa.data.geo.crs import (
    DEGREES,
    OptionalCRS,
    height_unit,
    is_on_earth,
    name_of,
    read_crs,
    unit_of,
)
from fssa.data.gridded.ascii_grids import example_header
from fssa.data.gridded.lattice import Lattice
from fssa.data.table import Column, Selection
from fssa.errors import InputError


class Source:
    def __init__(
        self,
        path: Path,
        names: Names = None,
        length_unit: str | None = None,
        crs: str | None = None,
        names_key: str | None = None,
    ) -> None:
        """Open the file. `length_unit` and `crs` are defaults for what it does not state.

        `names` are the config's names for the columns. Messages cite their key, `names_key`.
        """
        self._names_key = names_key
        self.table = read_table(path)
        self.path, self.length_unit, self._given_crs = path, length_unit, crs
        self._columns = apply_names(self.table, names)
        self._main: Column | None = None

    @property
    def contradicts_length_unit(self) -> bool:
        sizes = [kilometres(c.heading.unit or "") for c in self._columns if c.heading.is_length]
        return bool(sizes and all(sizes) and kilometres(self.length_unit or "") not in sizes)

    @classmethod
    def of(cls, given: DataSource, name: str, length_unit: str | None, crs: str | None) -> Self:
        source = cls(given.path, None, length_unit, given.crs or crs)
        source.select(name, given.variable, given.unit)
        if given.crs and source.crs:
            expected = read_crs(given.crs, given.path)
            if not expected.equals(source.crs, ignore_axis_order=True):
                raise InputError(
                    f"{given.path}: states that it is in {name_of(source.crs)}, "
                    f"but the config says {given.crs}. Remove the wrong one."
                )
        return source

    def assume_names(self, *names: str) -> None:
        """Name the columns so, if the file has that many and none is a coordinate or time."""
        if len(names) == len(self._columns) and not any(map(self.has, (*POSITIONS, "year"))):
            self._columns = apply_names(self.table, names)

    def select(self, name: str, title: str | None = None, unit: str | None = None) -> None:
        self.assume_names("x", "y", name)
        self.assume_names("x", name)
        self.require_coordinates()
        if title:
            column = find_by_title(self.table, title, name)
        elif self.has(name):
            column = self.column(name)
        elif name == "bed" and self.has("base"):
            column = self.column("base")
        else:
            only = only_data_column(self.table, self._columns, name)
            column = only or self.column(name, "`variable`")
        self._main = as_quantity(self.table, column, name, unit)
        self._add(self._main)

    def _add(self, column: Column) -> None:
        others = [c for c in self._columns if c.heading.name != column.heading.name]
        self._columns = [*others, column]

    def add_constant(self, name: str, height: float, beside: str) -> None:
        column = self.column(beside)

        def read(part: Selection) -> np.ndarray:
            return np.full_like(column.read(part), height)

        self._add(
            replace(column, title=name, heading=Heading(name, "km"), read=read, is_depth=False)
        )

    def drop_distance(self) -> None:
        """Ignore a distance column beside x and y: it runs along a radar line or outline."""
        if any(all(map(self.has, pair)) for pair in (("x", "y"), ("longitude", "latitude"))):
            self._columns = [c for c in self._columns if c.heading.name != "distance"]

    def require_coordinates(self) -> None:
        """Refuse a bare matrix of numbers, which is probably a grid without its header."""
        if any(map(self.has, POSITIONS)) or self.table.lines is None:
            return
        columns, rows = len(self._columns), len(self.table.lines)
        if columns > 3 and not any(column.title or column.heading.name for column in self._columns):
            set_unit = "" if self.length_unit else ", and set `length_unit: m`"
            raise InputError(
                f"{self.path}: has no column for x: it is {rows} rows of {columns} numbers with no "
                "header. If it is a grid, it has no coordinates. Put five lines above it, "
                f"{example_header(columns, rows)}, with your own south-west corner and cell size"
                f"{set_unit}. The first row is then the northern one. "
                f"If it lists points, {self._how_to_name('x')}."
            )

    def _how_to_name(self, name: str) -> str:
        unit = "" if self.length_unit else "_m"
        is_headed = any(column.title for column in self.table.columns)
        if not self._names_key:
            example = f"{name}{unit}" if is_headed else f"x{unit} y{unit} bed{unit} surface{unit}"
            return f"name the columns in a header, as in `{example}`"
        example = f"{{{name}: NAME}}" if is_headed else f"[x{unit}, bed{unit}, surface{unit}]"
        return f"name the columns, as in `{self._names_key}: {example}`"

    def refuse_missing_positions(self, is_missing: np.ndarray) -> None:
        if is_missing.any():
            lines = self.table.lines
            where = "a point" if lines is None else f"line {lines[is_missing][0]}:"
            raise InputError(f"{self.path}: {where} has no position. Give one, or delete it.")

    def find_by_name(self, title: str, quantity: str) -> list[Column]:
        return find_by_name(self._columns, title, quantity)

    def select_extra(self, quantity: str, title: str, default_unit: str | None = None) -> Column:
        """Find a further quantity's column by the config's `title`, which may give its unit."""
        if len(found := self.find_by_name(title, quantity)) != 1:
            raise InputError(
                f'{self.path}: has {len(found) or "no"} columns called "{title}" (it has: '
                f"{self.table.titles}). Give the whole name of one for the {quantity}."
            )
        column = as_quantity(self.table, found[0], quantity)
        if not column.heading.unit:
            unit = unit_in_title(title, quantity, read_heading(title).unit) or default_unit
            column = as_quantity(self.table, column, quantity, unit)
        self._add(column)
        return column

    def has(self, name: str) -> bool:
        return any(column.heading.name == name for column in self._columns)

    def column(self, name: str, key: str | None = None) -> Column:
        found = [column for column in self._columns if column.heading.name == name]
        if len(found) == 1:
            return found[0]
        cause = f"has {len(found)} columns for {name}" if found else f"has no column for {name}"
        cure = f"Name it in {key}" if key else f"To tell which it is, {self._how_to_name(name)}"
        raise InputError(f"{self.path}: {cause} (it has: {self.table.titles}). {cure}.")

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the coordinate columns: one for a flowline, two for a map."""
        if self.has("distance") and (self.has("x") == self.has("y")):
            # Beside a y alone, a distance is the other axis of an area.
            return ("distance",)
        for names in (("x", "y"), ("distance", "y"), ("x",), ("longitude", "latitude")):
            if all(map(self.has, names)):
                return names
        return ("x",)

    @cached_property
    def crs(self) -> OptionalCRS:
        if len(self.axes) == 1:
            return None
        data = [c for c in self._columns if c.heading.is_length and c.heading.name not in POSITIONS]
        try:
            crs = (self._main or (data or self._columns)[0]).crs()
        except InputError:
            if not self._given_crs:
                raise
            crs = None
        if not (crs and is_on_earth(crs)):
            crs = read_crs(self._given_crs, self.path) if self._given_crs else None
        if crs and not is_on_earth(crs):
            raise InputError(
                f"{self.path}: {crs.name} is neither a projection nor in degrees. "
                "Give `crs` as a code such as EPSG:32632."
            )
        unit = (self.column(self.axes[0]).heading.unit or "").lower()
        is_angular = self.axes[0] == "longitude" or unit.startswith(("deg", "°"))
        if is_angular and not (crs and crs.is_geographic):
            if unit and self.axes[0] != "longitude" and self.table.lines is None:
                raise InputError(
                    f"{self.path}: has axes in degrees, but no grid mapping. "
                    "Give `crs`, which is EPSG:4326 for longitudes and latitudes."
                )
            return read_crs(DEGREES, self.path)
        if crs and crs.is_geographic and kilometres(unit):
            raise InputError(
                f"{self.path}: has x in {unit}, but {crs.name} is in degrees. "
                "Correct the unit, or give its projection in place of that system."
            )
        return crs

    def unit_size(self, name: str) -> float:
        """The size of a length column's unit in km. It is 1 for an axis in degrees."""
        unit, crs = self.column(name).heading.unit, self.crs
        has_unit_of_crs = not unit and (self.table.is_from_gis or not self.length_unit)
        if name in POSITIONS and crs and (crs.is_geographic or has_unit_of_crs):
            return unit_of(crs)
        unit = unit or height_unit(crs) or self.length_unit
        if not unit and self.table.is_from_gis and crs and unit_of(crs) in (1, 1e-3):
            unit = "m"
        if unit is None:
            cure = f"Head it {name}_m"
            if self.table.lines is None:
                cure = "Give its `crs`" if name in POSITIONS else "Give its `unit`"
            raise InputError(
                f"{self.path}: does not give the unit of {name}. "
                f"{cure}, or set length_unit of a geometry from files to m or km."
            )
        if (size := kilometres(unit)) is None:
            raise InputError(f'{self.path}: {name} has the unknown unit "{unit}". Use m or km.')
        return size

    @cached_property
    def lattice(self) -> Lattice | None:
        lattice = self.table.lattice
        if lattice is None:
            return None
        chosen = [self.column(axis).title for axis in self.axes]
        if chosen != [column.title for column in self.table.columns[:2]]:
            raise InputError(
                f"{self.path}: is a grid, so `columns` cannot choose its x and y. "
                "Name only its heights."
            )
        return lattice.scaled(np.array([self.unit_size(axis) for axis in self.axes]))

    @cached_property
    def positions(self) -> np.ndarray:
        """The checked coordinates of the rows, or of a grid's boundary, in the file's CRS."""
        points = self.lattice.boundary_points() if self.lattice else self.coordinates()
        self.refuse_missing_positions(~np.isfinite(points).all(axis=1))
        if self.crs and self.crs.is_geographic and np.any(np.abs(points) > [720, 100]):
            raise InputError(
                f"{self.path}: should be in degrees, but has larger x or y. "
                "State their projection in place of degrees, and in a table head them x and y."
            )
        return points

    def coordinates(self) -> np.ndarray:
        sizes = [self.unit_size(axis) for axis in self.axes]
        return np.column_stack([self.column(axis).read(Selection()) for axis in self.axes]) * sizes
