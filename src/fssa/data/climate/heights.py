"""The height of a NetCDF grid's cell, from metres or from geopotential."""

from pathlib import Path

import numpy as np

from fssa.config.data import HIGHEST_KM, DataSource
from fssa.config.units import is_unit_of, size_of
from fssa.data.climate.cells import Cell, Place, nearest_cell, read_cell
from fssa.data.columns.headings import kilometres
from fssa.data.formats import is_netcdf
from fssa.data.gridded.netcdf import NetcdfFile, Variable
from fssa.data.unpacking import unpacked
from fssa.errors import InputError

_STANDARD_GRAVITY = 9.80665
_STANDARD_NAMES = ("surface_altitude", "surface_geopotential", "geopotential", "altitude")
_NAMES = (
    *("orog", "orography", "hgt", "z", "geopotential", "elevation", "elev", "altitude", "alt"),
    *("hsurf", "phis", "topo", "topography", "dem", "surface_height", "ref_hgt"),
)
_LOWEST_KM = -0.5
# Centres of cells that are further apart (km) belong to different grids.
_SAME_CELL = 1
_CURE = "Give mass_balance.reference_height, as in `2500 m` or {path: orography.nc}."


def _is_height(variable: Variable) -> bool:
    name = variable.name.lower()
    if variable.name in variable.sizes:
        return False
    if variable.text("standard_name") in _STANDARD_NAMES:
        return True
    # A single `height` is that of the thermometer above the ground, 2 m.
    is_above_ground = variable.text("standard_name") == "height" or name == "height"
    if is_above_ground:
        return len(variable.sizes) > 1 and name in (*_NAMES, "height")
    return name in _NAMES


def _in_km(path: Path, name: str, value: float, unit: str) -> float:
    if size := kilometres("m" if unit == "gpm" else unit):
        height = value * size
    elif unit and is_unit_of(unit, "m2/s2"):
        height = value * size_of(unit, "m2/s2") / _STANDARD_GRAVITY / 1000
    else:
        raise InputError(
            f"{path}: {name} is neither in m nor in m2 s-2. "
            "Give this path in mass_balance.reference_height, with its `unit`."
        )
    if not _LOWEST_KM < height < HIGHEST_KM:
        raise InputError(f"{path}: {name} is {value:g} {unit}, which is no height. {_CURE}")
    return height


def _read(
    file: NetcdfFile, found: list[Variable], unit: str | None, place: Place | None
) -> tuple[float, Cell]:
    if len(found) != 1:
        cause = "several variables may be" if found else "no variable is known to be"
        raise InputError(
            f"{file.path}: {cause} the height of the temperature "
            f"(it has: {', '.join(file.variables)}). {_CURE} That also takes a `variable`."
        )
    (variable,) = found
    cell = nearest_cell(file, variable, place)
    values = read_cell(file, variable, cell)
    value = np.nan if np.isnan(values).all() else float(np.nanmean(values))
    return _in_km(file.path, variable.name, value, unit or variable.text("units")), cell


def _opened(path: Path) -> NetcdfFile:
    if not is_netcdf(content := unpacked(path)):
        raise InputError(f"{path}: is not NetCDF, so it gives no height of a cell. {_CURE}")
    return NetcdfFile(path, content)


def own_height(path: Path, centre: Place | None) -> float:
    """The height (km) that the file of the temperature gives for its cell."""
    file = _opened(path)
    found = list(filter(_is_height, file.variables.values()))
    # OGGM's files of one glacier have it as an attribute.
    if not found and isinstance(height := file.attributes.get("ref_hgt"), np.number):
        return _in_km(path, "ref_hgt", float(height), "m")
    return _read(file, found, None, centre)[0]


def read_height(
    given: DataSource, centre: Place | None, glacier: Place | None
) -> tuple[float, tuple[str, ...]]:
    """The height (km) at the `centre` of the temperature's cell, if it has one, and warnings."""
    file = _opened(given.path)
    variables = file.variables.values()
    found = [
        v for v in variables if (v.name == given.variable if given.variable else _is_height(v))
    ]
    height, cell = _read(file, found, given.unit, centre or glacier)
    if centre and cell.centre and centre.distance(*cell.centre) > _SAME_CELL:
        return height, (
            f"{given.path}: its cell at {cell.centre} is not that of the temperature, at {centre}, "
            "so their heights may differ. Give the heights of the temperature's own grid.",
        )
    return height, cell.warnings
