"""NetCDF files with CF attributes, read one window at a time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fssa.data.columns.headings import Heading, kilometres, read_heading
from fssa.data.geo.crs import OptionalCRS, import_geo, read_crs
from fssa.data.gridded.calendars import time_axis
from fssa.data.gridded.lattice import Lattice
from fssa.data.table import Column, Selection, Table, TimeAxis
from fssa.errors import InputError

_CRS_TEXTS = (
    *("crs_wkt", "spatial_ref", "esri_pe_string", "pyproj_srs", "proj4", "proj4text"),
    *("proj4_string", "proj4string", "proj_params", "proj", "crs", "epsg_code", "epsg"),
)
_AXES = {"x": "x", "grid_longitude": "x", "y": "y", "grid_latitude": "y"}
_FALSE_ORIGIN = ("false_easting", "false_northing")
# The largest false easting (km). With the zone number as a prefix, one reaches 60,500 km.
_FARTHEST_FALSE_ORIGIN = 61_000


class Variable(NamedTuple):
    name: str
    sizes: dict[str, int]
    """The sizes of its dimensions, in order."""
    attributes: dict[str, Any]

    @property
    def varying(self) -> list[str]:
        return [dimension for dimension, size in self.sizes.items() if size > 1]

    def text(self, key: str) -> str:
        return str(self.attributes.get(key, "")).strip()

    @property
    def heading(self) -> Heading:
        own, standard = read_heading(self.name), read_heading(self.text("standard_name"))
        unit = self.text("units") or own.unit
        if unit and unit.lower().startswith("degree") and unit[-1] in "tEhN":
            # CF's spellings end in `east`, `E`, `north` or `N`.
            return Heading("longitude" if unit[-1] in "tE" else "latitude", unit)
        if standard.is_known and (not own.is_known or own.name in ("z", "x", "y")):
            return Heading(standard.name, unit)
        marked = _AXES.get(standard.name) or _AXES.get(self.text("axis").lower())
        is_angle = own.name in ("longitude", "latitude")
        return Heading(marked if marked and not is_angle else own.name, unit)

    @property
    def is_time(self) -> bool:
        return (
            self.text("axis") == "T" or self.heading.name == "year" or "since" in self.text("units")
        )


class NetcdfFile:
    def __init__(self, path: Path, content: Path) -> None:
        self.path, self._content = path, content
        with self._opened() as dataset:
            self.attributes = dict(dataset.__dict__)
            self.variables = {
                name: Variable(name, dict(zip(v.dimensions, v.shape, strict=True)), v.__dict__)
                for name, v in dataset.variables.items()
            }

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        netcdf = import_geo("netCDF4", self.path)
        try:
            with netcdf.Dataset(self._content.resolve()) as dataset, warnings.catch_warnings():
                # The library would go on without a mask or a scale that it cannot apply.
                warnings.filterwarnings("error", "(WARNING: .* not used|invalid scale_factor)")
                yield dataset
        except (OSError, RuntimeError, ValueError, UserWarning) as error:
            cause = " ".join(str(getattr(error, "strerror", None) or error).split())
            raise InputError(
                f"{self.path}: not a readable NetCDF file ({cause}). "
                "Fetch it again, or correct what that names."
            ) from None

    def values(self, variable: Variable, parts: dict[str, Any]) -> np.ndarray:
        """Read the `parts`, a slice or index per dimension. The axes come in their order."""
        if extra := [dimension for dimension in variable.varying if dimension not in parts]:
            raise InputError(
                f"{self.path}: {variable.name} also varies along {extra[0]}. Save one slice of it."
            )
        with self._opened() as dataset:
            masked = dataset[variable.name][tuple(parts.get(name, 0) for name in variable.sizes)]
            values = np.ma.filled(np.ma.asarray(masked).astype(float), np.nan)
        kept = [name for name in variable.sizes if isinstance(parts.get(name), slice)]
        return np.transpose(values, [kept.index(name) for name in parts if name in kept])

    def whole(self, variable: Variable) -> np.ndarray:
        return self.values(variable, dict.fromkeys(variable.sizes, slice(None)))

    def crs(self, variable: Variable, axes: list[Variable]) -> OptionalCRS:
        mapped = variable.text("grid_mapping").split(":")[0].strip()
        if mapped:
            mappings = [other for other in self.variables.values() if other.name == mapped]
        else:
            keys = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
            mappings = [other for other in self.variables.values() if keys & {*other.attributes}]
        stated = mappings[0].attributes if len(mappings) == 1 else {}
        if "grid_mapping_name" in stated and not {key.lower() for key in stated} & {*_CRS_TEXTS}:
            return read_crs(_with_origin_in_metres(stated, axes), self.path)
        for attributes in (stated, variable.attributes, self.attributes):
            texts = {key.lower(): str(value) for key, value in attributes.items()}
            if text := next((texts[key] for key in _CRS_TEXTS if texts.get(key)), None):
                return read_crs(text.replace("+init=", ""), self.path)
        return None

    def time_of(self, variable: Variable) -> Variable | None:
        along = [other for other in self.variables.values() if len(other.sizes) == 1]
        along.sort(key=lambda other: other.name not in other.sizes)
        return next((t for t in along if t.is_time and {*t.sizes} <= {*variable.sizes}), None)

    def times(self, variable: Variable) -> TimeAxis | None:
        if not (time := self.time_of(variable)):
            return None
        if "climatology" in time.attributes and time.varying:
            raise InputError(f"{self.path}: {time.name} is a climatology. Save its mean over time.")
        bounds = self.variables.get(time.text("bounds"))
        if not time.varying and not bounds:
            return None
        unit, calendar = time.text("units"), time.text("calendar") or "standard"
        counts, ends = self.whole(time).ravel(), self.whole(bounds) if bounds else None
        try:
            if any(part is not None and np.isnan(part).any() for part in (counts, ends)):
                raise ValueError("some are missing")
            return time_axis(counts, ends, unit, calendar)
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"{self.path}: cannot read the times in {time.name}: {error}. Give each a value, "
                'in units such as "days since 2000-01-01" and a calendar such as "standard".'
            ) from None


def _with_origin_in_metres(mapping: dict[str, Any], axes: list[Variable]) -> dict[str, Any]:
    """Convert the false origin from the axes' unit to metres for pyproj, unless it is already."""
    size = kilometres(axes[0].heading.unit or "") if axes else None
    origin = {key: np.ravel(mapping[key])[0] for key in _FALSE_ORIGIN if key in mapping}
    with suppress(ValueError):
        if size and all(abs(float(x)) * size < _FARTHEST_FALSE_ORIGIN for x in origin.values()):
            return mapping | {key: float(x) * (1000 * size) for key, x in origin.items()}
    return dict(mapping)


def _axes(file: NetcdfFile) -> list[Variable]:
    named: dict[str, Variable] = {}
    # A coordinate variable wins over any other of that kind.
    for variable in sorted(file.variables.values(), key=lambda v: v.varying != [v.name]):
        if variable.varying:
            named.setdefault(variable.heading.name, variable)
    for both in (("x", "y"), ("longitude", "latitude")):
        pair = [named[name] for name in both if name in named]
        # Longitudes along a flowline only say where it lies.
        if len(pair) == 2 and (pair[0].varying != pair[1].varying or len(pair[0].varying) > 1):
            return pair
    for names in (("distance",), ("x", "y"), ("x",), ("longitude", "latitude")):
        if all(name in named for name in names):
            return [named[name] for name in names]
    if "year" in named:
        return []
    raise InputError(
        f"{file.path}: has no coordinates (it has: {', '.join(file.variables)}). "
        "Add variables x and y with their units, or lon and lat."
    )


def _lattice(file: NetcdfFile, axes: list[Variable]) -> Lattice | None:
    if len(axes) < 2 or len(axes[0].varying) > 1 or axes[0].varying == axes[1].varying:
        return None
    x, y = (file.whole(axis).ravel() for axis in axes)
    if axes[0].heading.name == "longitude":
        x = np.unwrap(x, period=360)
    for axis, along in zip(axes, (x, y), strict=True):
        if not (np.all(np.diff(along) > 0) or np.all(np.diff(along) < 0)):
            raise InputError(f"{file.path}: {axis.name} must rise or fall throughout. Sort it.")
    return Lattice((x, y))


def read_netcdf(path: Path, content: Path) -> Table:
    file = NetcdfFile(path, content)
    axes = _axes(file)
    lattice = _lattice(file, axes)
    dimensions = list(dict.fromkeys(name for axis in axes for name in axis.varying))

    def read(variable: Variable, part: Selection) -> np.ndarray:
        window = part.window or [slice(None)] * len(dimensions)
        parts: dict[str, Any] = dict(zip(dimensions, window, strict=True))
        if part.time is not None and (time := file.time_of(variable)):
            parts |= dict.fromkeys(time.sizes, part.time)
        values = file.values(variable, parts)
        return values if lattice else values.ravel()

    bounds = {variable.text("bounds") for variable in file.variables.values()}
    others = [
        variable
        for name, variable in file.variables.items()
        if name not in {axis.name for axis in axes} | bounds
        and {*dimensions} <= {*variable.sizes}
        and variable.varying
        and not variable.is_time
        and variable.heading.name not in ("x", "y", "longitude", "latitude")
    ]
    columns = [
        Column(
            variable.name,
            variable.heading,
            partial(read, variable),
            cache(partial(file.times, variable)),
            cache(partial(file.crs, variable, axes)),
            variable.text("positive").lower() == "down",
            (variable.text("standard_name"), variable.text("long_name")),
        )
        for variable in axes + others
    ]
    return Table(path, columns, coordinates=len(axes), lattice=lattice)
