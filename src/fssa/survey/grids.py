"""NetCDF and GeoTIFF files as tables with one row per grid point."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fssa.errors import InputError
from fssa.survey.names import Heading, read_heading
from fssa.survey.table import Column, Table


def _needs_extra(path: Path) -> InputError:
    return InputError(
        f'{path}: reading it needs the "geo" extra: pip install xarray netcdf4 rasterio'
    )


def _in_degrees(path: Path) -> InputError:
    return InputError(
        f"{path}: is in degrees. Project it to metres first, for example with gdalwarp."
    )


def _heading(title: str, attributes: dict[str, Any]) -> Heading:
    own, standard = read_heading(title), read_heading(str(attributes.get("standard_name", "")))
    name = standard.name if standard.is_known and not own.is_known else own.name
    return Heading(name, attributes.get("units") or own.unit)


def read_netcdf(path: Path) -> Table:
    try:
        import netCDF4  # noqa: F401
        import xarray
    except ImportError:
        raise _needs_extra(path) from None
    try:
        dataset = xarray.load_dataset(path, engine="netcdf4", decode_times=False).squeeze(drop=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a readable NetCDF file ({error}).") from None
    headings = {
        name: _heading(str(name), variable.attrs) for name, variable in dataset.variables.items()
    }
    axes = sorted(
        (name for name in headings if headings[name].name in ("x", "y")),
        key=lambda name: headings[name].name,
    )
    if not axes:
        if {"lon", "longitude"} & {heading.name for heading in headings.values()}:
            raise _in_degrees(path)
        raise InputError(
            f"{path}: has no coordinate named x. It has: {', '.join(map(str, headings))}."
        )
    grid = xarray.broadcast(*(dataset[name] for name in axes))[0]

    def read(name: Any) -> np.ndarray:
        if extra := set(dataset[name].dims) - set(grid.dims):
            raise InputError(
                f"{path}: {name} also varies along {extra.pop()}. Save one slice of it."
            )
        return np.ravel(
            dataset[name].broadcast_like(grid).transpose(*grid.dims).to_numpy().astype(float)
        )

    names = axes + [
        name
        for name in dataset.data_vars
        if name not in axes and set(grid.dims) <= set(dataset[name].dims)
    ]
    return Table(
        path,
        [Column(str(name), headings[name], partial(read, name)) for name in names],
        coordinates=len(axes),
    )


def read_geotiff(path: Path) -> Table:
    try:
        import rasterio
    except ImportError:
        raise _needs_extra(path) from None
    try:
        with rasterio.open(path) as raster:
            bands = raster.read(masked=True).astype(float).filled(np.nan)
            scales, offsets, titles, units = (
                raster.scales,
                raster.offsets,
                raster.descriptions,
                raster.units,
            )
            crs, transform = raster.crs, raster.transform
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path}: not a readable GeoTIFF file ({error}).") from None
    if crs and crs.is_geographic:
        raise _in_degrees(path)
    if transform.is_identity:
        raise InputError(f"{path}: does not say where its pixels are.")
    row, column = np.indices(bands.shape[1:]) + 0.5
    x = transform.a * column + transform.b * row + transform.c
    y = transform.d * column + transform.e * row + transform.f
    unit = crs.linear_units if crs and crs.is_projected else None
    columns = [Column("x", Heading("x", unit), x.ravel), Column("y", Heading("y", unit), y.ravel)]
    for band, scale, offset, title, band_unit in zip(
        bands, scales, offsets, titles, units, strict=True
    ):
        columns.append(
            Column(
                title or "",
                _heading(title or "", {"units": band_unit}),
                (band * scale + offset).ravel,
            )
        )
    return Table(path, columns, coordinates=2)
