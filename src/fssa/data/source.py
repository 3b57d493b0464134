"""A file of a map or a flowline, with its axes, their units and its coordinate system (CRS)."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr

from fssa.config.data import DataSource, sidecars
from fssa.config.units import kilometres
from fssa.data.crs import DEGREES, OptionalCRS, is_on_earth, name_of, read_crs, unit_of
from fssa.data.dataset import Dataset, Variable, named, place_of, recognised
from fssa.data.formats import open_dataset
from fssa.data.formats.ascii_grids import example_header
from fssa.data.headings import KNOWN, read_heading
from fssa.data.lattice import Lattice
from fssa.data.quantities import POSITIONS, QUANTITIES
from fssa.data.unpacking import unpacked
from fssa.errors import InputError
from fssa.runtime.files import read_text

Names = Sequence[str] | dict[str, str] | None


def _renamed(dataset: Dataset, names: Names) -> list[Variable]:
    """Name the variables as the config's `columns` says: in order, or as {quantity: title}."""
    variables = list(dataset.variables)
    if isinstance(names, dict):
        wanted = zip(map(read_heading, names), names.values(), strict=True)
        chosen = [dataset.find(name, title, unit) for (name, unit), title in wanted]
        return chosen + [
            variable
            for variable in variables
            if not any(variable.name == one.name or variable.data is one.data for one in chosen)
        ]
    headings = [read_heading(name) for name in names or ()]
    first = 0 if any(name in POSITIONS for name, _ in headings) else dataset.axes
    if first + len(headings) > len(variables):
        raise InputError(
            f"{dataset.path}: has {len(variables) - first} columns, but `columns` names "
            f"{len(headings)}. Give one name for each."
        )
    for index, (name, unit) in enumerate(headings, first):
        both = {variables[index].name, name}
        is_alike = len(both) == 1 or "z" in both or both in ({"x", "distance"}, {"bed", "base"})
        if both <= {*KNOWN} and not is_alike:
            raise InputError(
                f'{dataset.path}: column {index + 1} is headed "{variables[index].title}", '
                f'but `columns` calls it "{name}". Correct the wrong one.'
            )
        variables[index] = variables[index].as_quantity(name, unit)
    return variables


class Source:
    """Positions are in km, or in degrees."""

    def __init__(
        self,
        path: Path,
        names: Names = None,
        length_unit: str | None = None,
        crs: str | None = None,
    ) -> None:
        """Open the file. `length_unit` and `crs` are defaults for what it does not state.

        `names` are the config's names for the columns.
        """
        self.path, self.length_unit, self._given_crs = path, length_unit, crs
        self.dataset = open_dataset(path)
        self.variables = _renamed(self.dataset, names)
        if self.dataset.lines is None and not self.dataset.axes:
            raise InputError(
                f"{path}: has no coordinates {self.dataset.contents}. Add variables x and y with "
                "their units, or lon and lat. For one value in time, use `kind: constant`."
            )

    @classmethod
    def of(cls, given: DataSource, name: str, length_unit: str | None, crs: str | None) -> Self:
        """Open a file for one quantity."""
        source = cls(given.path, None, length_unit, given.crs or crs)
        source.select(name, given.variable, given.unit)
        stated = source.crs if given.crs else None
        if stated and not read_crs(given.crs, given.path).equals(stated, ignore_axis_order=True):
            raise InputError(
                f"{given.path}: states that it is in {name_of(stated)}, "
                f"but the config says {given.crs}. Remove the wrong one."
            )
        return source

    def has(self, *names: str) -> bool:
        """Whether it has any of these quantities."""
        return bool(named(self.variables, *names))

    def add(self, variable: Variable) -> None:
        """Put the variable in the place of any other of its quantity."""
        self.variables = [variable, *(one for one in self.variables if one.name != variable.name)]

    def assume_names(self, *choices: Sequence[str]) -> None:
        """Take the names that are as many as the columns, if none is a coordinate or a time."""
        for names in choices:
            if len(names) == len(self.variables) and not self.has(*POSITIONS, "year"):
                self.variables = _renamed(self.dataset, names)

    def select(self, name: str, title: str | None = None, unit: str | None = None) -> None:
        """Find a quantity by the config's `title`, or by its names, or as the only variable."""
        self.assume_names(("x", "y", name), ("x", name))
        if not self.has("year"):
            self.column(self.axes[0])  # raises if there is no x
        others = [one for one in self.variables if one.name not in (*POSITIONS, "year")]
        is_alone = len(others) == 1 and (others[0].name == "z" or others[0].name not in KNOWN)
        among = others if is_alone else recognised(others, name)
        self.add(self.dataset.find(name, title, unit, among))

    def add_constant(self, name: str, height: float, beside: str) -> None:
        """Add a height (km) that is the same at all the points of the variable `beside`."""
        shape = self.column(beside).data
        # It shares the grid mapping, but is no depth.
        data = xr.Variable(
            shape.dims, np.broadcast_to(height, shape.shape), shape.attrs | {"positive": "up"}
        )
        self.add(Variable(self.path, name, name, "km", data))

    def drop_distance(self) -> None:
        """Ignore a distance beside x and y: it runs along a radar line or an outline."""
        if any(all(map(self.has, pair)) for pair in (("x", "y"), ("longitude", "latitude"))):
            self.variables = [one for one in self.variables if one.name != "distance"]

    def column(self, name: str) -> Variable:
        """The one variable of this quantity."""
        cure = f"Head it `{name}_m`, or name it, as in `columns: {{{name}: NAME}}`"
        if not any(variable.title for variable in self.variables):
            header = example_header(len(self.variables), self.variables[0].data.size)
            cure = (
                "If it lists points, give it a header, or `columns: [x_m, bed_m, surface_m]`. "
                "If it is a grid, whose first row is the northern one, set `length_unit` and put "
                f"five lines above it: {header}, with your own south-west corner and cell size"
            )
        return self.dataset.one_of(named(self.variables, name), name, cure)

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the coordinates: one for a flowline, two for a map."""
        # Beside a y alone, a distance is the other axis of an area.
        if self.has("distance") and self.has("x") == self.has("y"):
            return ("distance",)
        kinds = ("x", "y"), ("distance", "y"), ("x",), ("longitude", "latitude")
        return next((names for names in kinds if all(map(self.has, names))), ("x",))

    @property
    def dimensions(self) -> list[str]:
        """The dimensions along which the axes run."""
        axes = self.dataset.variables[: self.dataset.axes]
        return list(dict.fromkeys(name for axis in axes for name in axis.varying)) or ["row"]

    @property
    def is_grid(self) -> bool:
        """Whether each of two axes has a dimension of its own."""
        return len(self.dimensions) == 2 and len(self.dataset.variables[0].varying) == 1

    def _stated_crs(self) -> OptionalCRS:
        """That of the file, or else of a .prj beside it. The config's may replace a broken one."""
        main = [one for one in self.variables if one.name in QUANTITIES.keys() - {*POSITIONS}]
        with suppress(*([InputError] if self._given_crs else [])):
            if (crs := self.dataset.crs_of((main or self.variables)[0])) and is_on_earth(crs):
                return crs
        for name, prj in sidecars(self.path).items():
            # Ignore an unreadable .prj, as GDAL does.
            with suppress(InputError):
                if name.lower().endswith(".prj") and not self.path.name.lower().endswith(".shp"):
                    crs = read_crs(read_text(unpacked(prj)).strip(), prj)
                    return crs if is_on_earth(crs) else None
        return None

    @cached_property
    def crs(self) -> OptionalCRS:
        """That of the file, its .prj or the config. A flowline has none."""
        if len(self.axes) == 1:
            return None
        crs = self._stated_crs() or (
            read_crs(self._given_crs, self.path) if self._given_crs else None
        )
        if crs and not is_on_earth(crs):
            raise InputError(
                f"{self.path}: {crs.name} is neither a projection nor in degrees. "
                "Give `crs` as a code such as EPSG:32632."
            )
        unit = (self.column(self.axes[0]).unit or "").lower()
        if crs and crs.is_geographic:
            if kilometres(unit):
                raise InputError(
                    f"{self.path}: has x in {unit}, but {crs.name} is in degrees. "
                    "Correct the unit, or give its projection in place of that system."
                )
            return crs
        if self.axes[0] != "longitude" and unit.startswith(("deg", "°")) and self.dataset.axes:
            raise InputError(
                f"{self.path}: has axes in degrees, but no grid mapping. "
                "Give `crs`, which is EPSG:4326 for longitudes and latitudes."
            )
        is_angular = self.axes[0] == "longitude" or unit.startswith(("deg", "°"))
        return read_crs(DEGREES) if is_angular else crs

    def unit_size(self, name: str) -> float:
        """The size of a length's unit in km. It is 1 for an axis in degrees."""
        unit, crs, is_from_gis = self.column(name).unit, self.crs, self.dataset.is_from_gis
        has_unit_of_crs = not unit and (is_from_gis or not self.length_unit)
        if name in POSITIONS and crs and (crs.is_geographic or has_unit_of_crs):
            return unit_of(crs)
        vertical = crs.axis_info[2].unit_name if crs and len(crs.axis_info) > 2 else None
        usual = "m" if is_from_gis and crs and unit_of(crs) in (1, 1e-3) else None
        if not (unit := unit or vertical or self.length_unit or usual):
            key = "`crs`" if name in POSITIONS else "`unit`"
            cure = f"Give its {key}" if self.dataset.axes else f"Head it {name}_m"
            raise InputError(
                f"{self.path}: does not give the unit of {name}. "
                f"{cure}, or set length_unit of a geometry from files to m or km."
            )
        if (size := kilometres(unit)) is None:
            raise InputError(f'{self.path}: {name} has the unknown unit "{unit}". Use m or km.')
        return size

    @cached_property
    def lattice(self) -> Lattice | None:
        """The grid of a raster or a NetCDF file. Listed points have none."""
        if not self.is_grid:
            return None
        axes = [self.column(name) for name in self.axes]
        if [axis.varying for axis in axes] != [[name] for name in self.dimensions]:
            raise InputError(
                f"{self.path}: is a grid, so `columns` cannot choose its x and y. "
                "Name only its heights."
            )
        x, y = (axis.data.values.ravel() * self.unit_size(axis.name) for axis in axes)
        x = np.unwrap(x, period=360) if axes[0].name == "longitude" else x
        if not all(np.all(np.diff(along) > 0) or np.all(np.diff(along) < 0) for along in (x, y)):
            raise InputError(f"{self.path}: each axis must rise or fall throughout. Sort it.")
        return Lattice((x, y), axes[0].data.attrs.get("turn"), 0.5 * self.dataset.is_from_gis)

    def coordinates(self, allows_gaps: bool = False) -> np.ndarray:
        """Those of listed points. With `allows_gaps`, a row may lack them all."""
        whole = dict.fromkeys(self.dimensions, slice(None))
        axes = [self.column(name).read(whole).ravel() * self.unit_size(name) for name in self.axes]
        is_gap = allows_gaps & np.isnan(axes).all(axis=0)
        if (is_missing := ~np.isfinite(axes).all(axis=0) & ~is_gap).any():
            where = place_of(self.dataset.lines, is_missing.argmax()) or "a point "
            raise InputError(f"{self.path}: {where}has no position. Give one, or delete it.")
        return np.column_stack(axes)

    @cached_property
    def positions(self) -> np.ndarray:
        """The coordinates of listed points, or of a grid's boundary."""
        points = self.lattice.boundary_points() if self.lattice else self.coordinates()
        if self.crs and self.crs.is_geographic and np.any(np.abs(points) > [720, 100]):
            raise InputError(
                f"{self.path}: should be in degrees, but has larger x or y. "
                "State their projection in place of degrees, and in a table head them x and y."
            )
        return points
