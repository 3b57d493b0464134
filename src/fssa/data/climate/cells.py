"""Finds the cell of a NetCDF grid that is nearest to a place, and reads that cell alone."""

from typing import NamedTuple

import numpy as np

from fssa.data.gridded.netcdf import NetcdfFile, Variable
from fssa.errors import InputError

_EARTH_RADIUS = 6371
# A file of one cell does not tell its size. The coarsest climate models' reach this far (km).
_REACH_OF_ONE_CELL = 250
# However fine a grid is, its edge still has the climate of a place this far away (km).
_REACH_OF_A_GRID = 25


class Place(NamedTuple):
    longitude: float
    latitude: float

    def __str__(self) -> str:
        east, north = (self.longitude + 180) % 360 - 180, self.latitude
        return f"{abs(north):.2f}° {'NS'[north < 0]}, {abs(east):.2f}° {'EW'[east < 0]}"

    def distance(self, longitude: np.ndarray | float, latitude: np.ndarray | float) -> np.ndarray:
        """Along great circles (km), by the haversine formula."""
        east, north = np.radians(longitude - self.longitude), np.radians(latitude - self.latitude)
        cosines = np.cos(np.radians(latitude)) * np.cos(np.radians(self.latitude))
        haversine = np.sin(north / 2) ** 2 + cosines * np.sin(east / 2) ** 2
        return np.asarray(2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))


class Cell(NamedTuple):
    indices: dict[str, int]
    centre: Place | None = None
    """None if the file does not say where it is."""
    warnings: tuple[str, ...] = ()


def _coordinate(file: NetcdfFile, variable: Variable, name: str) -> Variable | None:
    found = [
        other
        for other in file.variables.values()
        if other.heading.name == name and {*other.varying} <= {*variable.sizes}
    ]
    return max(found, key=lambda other: len(other.varying), default=None)


def _centres(file: NetcdfFile, axes: list[Variable], dimensions: list[str]) -> list[np.ndarray]:
    """Longitudes and latitudes, with an axis for each dimension. A regular grid's are views."""
    arrays = []
    for axis in axes:
        values = file.values(axis, {name: slice(None) for name in dimensions if name in axis.sizes})
        arrays.append(values.reshape([axis.sizes.get(name, 1) for name in dimensions]))
    return list(np.broadcast_arrays(*arrays))


def _spacing(east: np.ndarray, north: np.ndarray, index: tuple[int, ...]) -> float:
    """The distance from a cell to its farthest neighbour, diagonal ones included (km)."""
    around = tuple(slice(max(at - 1, 0), at + 2) for at in index)
    return float(np.nanmax(Place(east[index], north[index]).distance(east[around], north[around])))


def nearest_cell(file: NetcdfFile, variable: Variable, place: Place | None) -> Cell:
    longitude, latitude = (_coordinate(file, variable, name) for name in ("longitude", "latitude"))
    if longitude is None or latitude is None:
        return Cell({})
    dimensions = list(dict.fromkeys(longitude.varying + latitude.varying))
    east, north = _centres(file, [longitude, latitude], dimensions)
    index: tuple[int, ...]
    if not dimensions:
        centre = Place(float(east), float(north))
        if np.isnan(centre).any():
            return Cell({})
        index, spacing, reach = (), np.inf, float(_REACH_OF_ONE_CELL)
    elif place is None:
        raise InputError(
            f"{file.path}: has {east.size} cells, but the glacier has no place on Earth. "
            "Give it in mass_balance.location, as in {longitude: 10.76, latitude: 46.8}."
        )
    else:
        index = _nearest(east, north, place, longitude.varying != latitude.varying)
        centre, spacing = (
            Place(float(east[index]), float(north[index])),
            _spacing(east, north, index),
        )
        reach = max(spacing, _REACH_OF_A_GRID)
    distance = float(place.distance(*centre)) if place else 0.0
    offset = f"{file.path}: its nearest cell, at {centre}, is {distance:.0f} km from {place}"
    if distance > reach:
        raise InputError(
            f"{offset}. Give a file that covers the glacier, or choose a cell of this one "
            "with mass_balance.location."
        )
    warnings = (f"{offset}, which is outside the grid.",) if distance > spacing else ()
    return Cell(dict(zip(dimensions, index, strict=True)), centre, warnings)


def _nearest(
    east: np.ndarray, north: np.ndarray, place: Place, is_regular: bool
) -> tuple[int, ...]:
    if is_regular and east.ndim == 2:
        # The nearest cell is on the nearest meridian, which spares a search of a global grid.
        column = int(np.nanargmin(np.abs((east[:, 0] - place.longitude + 180) % 360 - 180)))
        return column, int(np.nanargmin(place.distance(east[column], north[column])))
    return tuple(map(int, np.unravel_index(np.nanargmin(place.distance(east, north)), east.shape)))


def read_cell(file: NetcdfFile, variable: Variable, cell: Cell) -> np.ndarray:
    """The values of all times, with NaN for no data."""
    time = file.time_of(variable)
    # ERA5 has each time either in its final version or in the preliminary one, ERA5T.
    whole = [name for name in ("expver", *(time.sizes if time else ())) if name in variable.sizes]
    if others := [name for name in variable.varying if name not in (*whole, *cell.indices)]:
        cure = "Save one slice of it" if cell.centre else "Add lon and lat, or save one cell"
        raise InputError(f"{file.path}: {variable.name} also varies along {others[0]}. {cure}.")
    values = file.values(variable, dict.fromkeys(whole, slice(None)) | cell.indices)
    versions = values.reshape(variable.sizes.get("expver", 1), -1)
    values = versions[np.isnan(versions).argmin(axis=0), np.arange(versions.shape[1])]
    if cell.indices and np.isnan(values).all():
        raise InputError(
            f"{file.path}: {variable.name} has no data in the nearest cell, at {cell.centre}, "
            "which may be masked as sea. Choose another with mass_balance.location."
        )
    return np.asarray(values)
