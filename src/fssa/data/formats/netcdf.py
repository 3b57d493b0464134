"""NetCDF files with CF attributes, read one window at a time.

netCDF4 unpacks the values, because xarray would ignore `valid_range` and the default fill values.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fssa.config.units import kilometres
from fssa.data.calendars import GREGORIAN, Times, decode_times, years_of
from fssa.data.crs import DEGREES, OptionalCRS, convert, import_geo, read_crs
from fssa.data.dataset import Dataset, Variable, lazy, named
from fssa.data.headings import KNOWN, read_heading
from fssa.errors import InputError

_CRS_TEXTS = (
    *("crs_wkt", "spatial_ref", "esri_pe_string", "pyproj_srs", "proj4", "proj4text"),
    *("proj4_string", "proj4string", "proj_params", "proj", "crs", "epsg_code", "epsg"),
)
_AXES = {"x": "x", "grid_longitude": "x", "y": "y", "grid_latitude": "y"}
_FARTHEST_FALSE_ORIGIN = 61_000
"""In km. With the zone number as a prefix, a false easting reaches 60,500 km."""
_LARGEST_MISFIT = 0.005
"""Of a grid's extent, between its mapping and its longitudes. A sphere for the Earth gives less."""


@contextmanager
def _opened(path: Path, content: Path) -> Iterator[Any]:
    netcdf = import_geo("netCDF4", path)
    try:
        with netcdf.Dataset(content.resolve()) as file, warnings.catch_warnings():
            # The library would go on without a mask or a scale that it cannot apply.
            warnings.filterwarnings("error", "(WARNING: .* not used|invalid scale_factor)")
            yield file
    except (OSError, RuntimeError, ValueError, UserWarning) as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())
        raise InputError(
            f"{path}: not a readable NetCDF file ({cause}). "
            "Fetch it again, or correct what that names."
        ) from None


def _read(path: Path, content: Path, title: str, key: Any) -> np.ndarray:
    with _opened(path, content) as file:
        return np.ma.filled(np.ma.asarray(file[title][key], float), np.nan)


def _heading(variable: Any) -> tuple[str, str | None]:
    own, unit = read_heading(variable.name)
    standard = read_heading(str(getattr(variable, "standard_name", "")))[0]
    unit = str(getattr(variable, "units", "")).strip() or unit
    if unit and unit.lower().startswith("degree") and unit[-1] in "tEhN":
        # CF's spellings end in `east`, `E`, `north` or `N`.
        return "longitude" if unit[-1] in "tE" else "latitude", unit
    if standard in KNOWN and (own not in KNOWN or own in ("z", "x", "y")):
        return standard, unit
    # Models call their axes `xc`, `x1` or `X10_105`.
    is_axis = variable.dimensions == (variable.name,) and unit and kilometres(unit)
    axis = str(getattr(variable, "axis", own[:1] if is_axis else "")).strip().lower()
    marked = _AXES.get(standard) or _AXES.get(axis)
    return marked if marked and own not in ("longitude", "latitude") else own, unit


def _is_time(variable: Variable) -> bool:
    return (
        variable.name == "year" or variable.text("axis") == "T" or "since" in variable.text("units")
    )


def _axes(variables: list[Variable]) -> list[Variable]:
    # A coordinate variable wins over any other of its kind.
    ranked = sorted(variables, key=lambda variable: variable.varying != [variable.title])
    best = {variable.name: variable for variable in reversed(ranked)}
    kinds = ("distance",), ("x", "y"), ("x",), ("longitude", "latitude")
    found = [[best[name] for name in names] for names in kinds if {*names} <= {*best}]
    # Longitudes along a flowline only say where it lies.
    areas = [axes for axes in found if axes[1:] and len({*axes[0].varying, *axes[1].varying}) > 1]
    return (areas or found or [[]])[0]


def _projection(mapping: dict[str, Any], axes: list[Variable]) -> dict[str, Any]:
    """Put a grid mapping in the form that pyproj reads rightly."""
    size, mapping = kilometres(axes[0].unit) or 1e-3, dict(mapping)
    origin = {key: np.ravel(mapping[key])[0] for key in mapping if key.startswith("false_")}
    # CF gives the false origin in the axes' unit, but some files give it in metres.
    if all(np.isreal(x) and abs(x) * size < _FARTHEST_FALSE_ORIGIN for x in origin.values()):
        mapping |= {key: float(x) * (1000 * size) for key, x in origin.items()}
    latitude = mapping.get("latitude_of_projection_origin", 90)
    if mapping["grid_mapping_name"] == "polar_stereographic" and latitude not in (90, -90):
        # Its origin is a pole, so this is the latitude of true scale.
        mapping.setdefault("standard_parallel", latitude)
    return mapping


def _refuse_misplaced(crs: OptionalCRS, axes: list[Variable], variables: list[Variable]) -> None:
    """Hold a grid mapping against the longitudes and latitudes of the grid's corners."""
    corners = {axis.varying[0]: slice(None, None, axis.data.size - 1) for axis in axes}
    mapped = [variable for variable in variables if {*variable.varying} == {*corners}]
    degrees, size = (
        [*named(mapped, "longitude"), *named(mapped, "latitude")],
        kilometres(axes[0].unit),
    )
    if len(degrees) != 2 or len(corners) != 2 or not size:
        return
    stated = np.column_stack([variable.read(corners).ravel() for variable in degrees])
    x, y = (size * axis.read(corners) for axis in axes)
    misfits = convert(stated, read_crs(DEGREES), crs) - np.column_stack([x.repeat(2), [*y, *y]])
    if np.any(np.abs(misfits) > max(1, _LARGEST_MISFIT * np.hypot(np.ptp(x), np.ptp(y)))):
        raise InputError(
            f"{axes[0].path}: its grid mapping does not put x and y at {degrees[0].title} and "
            f"{degrees[1].title}. Give `crs` as a code such as EPSG:3413."
        )


def _crs(
    attrs: dict[str, Any], variables: list[Variable], axes: list[Variable], variable: Variable
) -> OptionalCRS:
    title = variable.text("grid_mapping").split(":")[0].strip()
    keys = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
    mappings = [one.data.attrs for one in variables if one.title == title] or [
        one.data.attrs for one in variables if keys & {*one.data.attrs}
    ]
    stated = mappings[0] if len(mappings) == 1 else {}
    if "grid_mapping_name" in stated and not {key.lower() for key in stated} & {*_CRS_TEXTS}:
        crs = read_crs(_projection(stated, axes), variable.path)
        _refuse_misplaced(crs, axes, variables)
        return crs
    for attributes in (stated, variable.data.attrs, attrs):
        texts = {key.lower(): str(value) for key, value in attributes.items()}
        if text := next((texts[key] for key in _CRS_TEXTS if texts.get(key)), None):
            return read_crs(text.replace("+init=", ""), variable.path)
    return None


def open_netcdf(path: Path, content: Path) -> Dataset:
    everything = {}
    with _opened(path, content) as file:
        attrs = dict(file.__dict__)
        for title, stored in file.variables.items():
            sizes = dict(zip(stored.dimensions, stored.shape, strict=True))
            data = lazy(sizes, partial(_read, path, content, title), stored.__dict__)
            everything[title] = Variable(path, title, *_heading(stored), data)
    bounds = {variable.text("bounds") for variable in everything.values()}
    arrays = [one for one in everything.values() if one.varying and one.title not in bounds]
    axes = _axes(arrays)
    others = [
        variable
        for variable in arrays
        if variable not in axes
        and all({*axis.varying} <= {*variable.varying} for axis in axes)
        and not (
            _is_time(variable) or variable.name in ("x", "y", "longitude", "latitude", "expver")
        )
    ]
    return Dataset(
        path,
        axes + others,
        len(axes),
        crs_of=partial(_crs, attrs, [*everything.values()], axes),
        everything=everything,
        attrs=attrs,
    )


def time_of(dataset: Dataset, variable: Variable) -> Variable | None:
    """The variable's time coordinate. Only NetCDF has one."""
    times = [
        one
        for one in dataset.everything.values()
        if one.data.ndim == 1 and one.data.dims[0] in variable.data.dims and _is_time(one)
    ]
    return min(times, key=lambda time: time.title not in time.data.dims, default=None)


def times_of(dataset: Dataset, variable: Variable) -> Times | None:
    """The variable's times. None if it has none, or only one without bounds."""
    time = time_of(dataset, variable)
    bounds = time and dataset.everything.get(time.text("bounds"))
    if not time or not (time.varying or bounds):
        return None
    if "climatology" in time.data.attrs and time.varying:
        raise InputError(f"{time.label} is a climatology. Save its mean over time.")
    counts, unit = time.data.values, time.text("units")
    if not unit and counts.min() > 1e7:
        # Some of ERA5's monthly files have dates such as 19500101 for times.
        months = (12 * (counts // 10_000) + counts // 100 % 100 - 1).astype(int)
        return Times(years_of(months, counts % 100 - 1, GREGORIAN), calendar=GREGORIAN)
    try:
        ends = np.sort(bounds.data.values.reshape(-1, 2)) if bounds else None
        if np.isnan(counts).any() or (ends is not None and np.isnan(ends).any()):
            raise ValueError("has gaps")
        return decode_times(counts, ends, unit, time.text("calendar").lower() or "standard")
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{time.label} cannot be read as times: {error}. Give each a value, in units such as "
            '"days since 2000-01-01" and a calendar such as "standard".'
        ) from None
