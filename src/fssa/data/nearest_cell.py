"""Finds the cell of a NetCDF grid that is nearest to a place, and reads that cell alone."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fssa.config.data import DataSource
from fssa.config.units import is_unit_of, size_of
from fssa.data.dataset import Dataset, Variable, named, recognised
from fssa.data.formats import open_dataset
from fssa.data.formats.netcdf import time_of
from fssa.data.place import Place
from fssa.data.quantities import QUANTITIES
from fssa.errors import InputError

_STANDARD_GRAVITY = 9.80665
_REACH_OF_ONE_CELL = 250
"""In km. A file of one cell does not tell its size. The coarsest climate models' reach this far."""
_REACH_OF_A_GRID = 25
"""In km. However fine a grid is, its edge still has the climate of a place this far away."""


class Cell(NamedTuple):
    indices: dict[Any, Any]
    centre: Place | None = None
    """None if the file does not say where it is."""
    warnings: tuple[str, ...] = ()


def _nearest_cell(dataset: Dataset, variable: Variable, place: Place | None) -> Cell:
    fitting = sorted(
        (one for one in dataset.everything.values() if {*one.varying} <= {*variable.varying}),
        key=lambda one: -len(one.varying),
    )
    axes = [one.data.squeeze().load() for x in Place._fields for one in named(fitting, x)[:1]]
    if len(axes) < 2 or any(np.isnan(axis).all() for axis in axes):
        return Cell({})
    (east, north), index = axes, {}
    is_grid = east.size * north.size > 1
    if is_grid and place is None:
        raise InputError(
            f"{dataset.path}: is a grid, but the glacier has no place on Earth. "
            "Give it in mass_balance.location, as in {longitude: 10.76, latitude: 46.8}."
        )
    place = place or Place(float(east), float(north))
    if east.ndim == 1 and east.dims != north.dims:
        # The nearest cell is on the nearest meridian, which spares a search of a global grid.
        index[east.dims[0]] = np.nanargmin(abs((east.values - place.longitude + 180) % 360 - 180))
    distances = place.distance(east.isel(index), north.isel(index, missing_dims="ignore"))
    nearest = np.unravel_index(np.nanargmin(distances), distances.shape)
    index |= zip(distances.dims, nearest, strict=True)
    around = {name: slice(max(at - 1, 0), at + 2) for name, at in index.items()}
    centre = Place(*(float(axis.isel(index, missing_dims="ignore")) for axis in axes))
    spacing = centre.distance(*(axis.isel(around, missing_dims="ignore") for axis in axes)).max()
    distance = place.distance(*centre)
    offset = f"{dataset.path}: its nearest cell, at {centre}, is {distance:.0f} km from {place}"
    if distance > (max(spacing, _REACH_OF_A_GRID) if is_grid else _REACH_OF_ONE_CELL):
        raise InputError(
            f"{offset}. Give a file that covers the glacier, or choose a cell of this one "
            "with mass_balance.location."
        )
    is_outside = is_grid and distance > spacing
    return Cell(index, centre, (f"{offset}, which is outside the grid.",) if is_outside else ())


def middle_of(path: Path) -> Place | None:
    """A place on the file's grid, if it has one."""
    variables = list(open_dataset(path).everything.values())
    axes = [one.data for name in Place._fields for one in named(variables, name)[:1]]
    return Place(*(float(axis.median()) for axis in axes)) if len(axes) == 2 else None


def read_cell(dataset: Dataset, variable: Variable, place: Place | None) -> tuple[np.ndarray, Cell]:
    """Return the values of all times in the cell that is nearest to the place, and that cell."""
    cell, time = _nearest_cell(dataset, variable, place), time_of(dataset, variable)
    # ERA5 has each time either in its final version or in the preliminary one, ERA5T.
    whole = dict.fromkeys(("expver", *(time.varying if time else ())), slice(None))
    versions = variable.read(whole | cell.indices).reshape(variable.data.sizes.get("expver", 1), -1)
    values = versions[np.isnan(versions).argmin(axis=0), np.arange(versions.shape[1])]
    if cell.indices and np.isnan(values).all():
        raise InputError(
            f"{variable.label} has no data in the nearest cell, at {cell.centre}, "
            "which may be masked as sea. Choose another with mass_balance.location."
        )
    return values, cell


def read_height(given: DataSource, place: Place | None) -> tuple[float, Cell]:
    """Return the height (km) of the nearest cell, from metres or geopotential, and that cell."""
    dataset, title, unit = open_dataset(given.path), given.variable, given.unit
    cure = (
        "Give mass_balance.reference_height, as in `2500 m` or {path: z.nc, variable: z, unit: m}"
    )
    # A single `height` is that of the thermometer above the ground.
    candidates = [
        one
        for one in dataset.everything.values()
        if one.title not in one.data.dims and (one.data.ndim > 1 or "height" not in one.names[:2])
    ]
    found = (
        [one for one in dataset.everything.values() if one.title == title]
        if title
        else recognised(candidates, "reference_height")
    )
    # OGGM's files of one glacier have it as an attribute.
    if not (found or title) and isinstance(stated := dataset.attrs.get("ref_hgt"), np.number):
        height, cell = 1e-3 * float(stated), Cell({})
    else:
        variable = dataset.one_of(found, "the height of the temperature", cure)
        values, cell = read_cell(dataset, variable, place)
        variable = variable.as_quantity("reference_height", unit)
        if is_unit_of(unit := variable.unit or "", "m2/s2"):
            size = size_of(unit, "m2/s2") / _STANDARD_GRAVITY / 1000
        else:
            size = 1e-3 if unit == "gpm" else float(variable.scale().size)
        height = size * float(np.ma.masked_invalid(values).mean(keepdims=True).filled(np.nan)[0])
    lowest, highest = QUANTITIES["reference_height"].limits
    if not lowest < height < highest:
        raise InputError(f"{dataset.path}: {1000 * height:g} m is no height of a cell. {cure}.")
    return height, cell
