"""GeoTIFF and GDAL's other rasters, read one window at a time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from fssa.data.columns.headings import Heading, read_heading
from fssa.data.geo.crs import OptionalCRS, import_geo, is_on_earth, read_crs
from fssa.data.gridded.lattice import Lattice
from fssa.data.table import Column, Selection, Table
from fssa.errors import InputError

# Other formats, such as VRT, may refer to files whose changes a study could not track.
_DRIVERS = ["GTiff", "AAIGrid", "HFA", "SRTMHGT", "EHdr"]
_CACHE_BYTES = 32 * 2**20
# The axes are held in memory.
_LONGEST_SIDE = 5_000_000


@contextmanager
def _opened(path: Path, content: Path) -> Iterator[Any]:
    rasterio = import_geo("rasterio", path)
    try:
        options = rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GTIFF_REPORT_COMPD_CS=True)
        with options, warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.DatasetReader(content.resolve(), driver=_DRIVERS) as raster:
                yield raster
    except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError) as error:
        raise InputError(
            f"{path}: not a readable raster ({error.__cause__ or error}). "
            "Fetch it again, or export it as a GeoTIFF."
        ) from None


def _read(path: Path, content: Path, band: int, part: Selection) -> np.ndarray:
    assert part.window is not None
    window = tuple((along.start, along.stop) for along in part.window[::-1])
    with _opened(path, content) as raster:
        values = raster.read(band, window=window, masked=True).astype(float).filled(np.nan)
        values *= raster.scales[band - 1]
        values += raster.offsets[band - 1]
    return values.T


def _lattice(raster: Any) -> Lattice:
    a, b, c, d, e, f = raster.transform[:6]
    columns, rows = np.arange(raster.width) + 0.5, np.arange(raster.height) + 0.5
    if b == d == 0:
        return Lattice((c + a * columns, f + e * rows), margin=0.5)
    turn = np.array([[a, b], [d, e]])
    corner = np.linalg.solve(turn, [c, f])
    return Lattice((corner[0] + columns, corner[1] + rows), turn, margin=0.5)


def _unit(raster: Any, band: int) -> str | None:
    tags = {key.lower(): value for key, value in (raster.tags() | raster.tags(band)).items()}
    return raster.units[band - 1] or tags.get("units") or tags.get("unit")


def read_raster(path: Path, content: Path) -> Table:
    with _opened(path, content) as raster:
        if raster.transform.is_identity:
            raise InputError(
                f"{path}: does not say where its pixels are. "
                "Keep its world file (.tfw) beside it, or export it as a GeoTIFF."
            )
        if min(raster.shape) < 2:
            raise InputError(f"{path}: needs at least two rows and two columns. Crop it less.")
        if max(raster.shape) > _LONGEST_SIDE:
            raise InputError(
                f"{path}: {raster.width:,} by {raster.height:,} cells are too many to read. "
                "Crop it around the glacier."
            )
        wkt = raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None

        @cache
        def crs() -> OptionalCRS:
            found = read_crs(wkt, path) if wkt else None
            return found if found and is_on_earth(found) else None

        columns = [Column(axis, Heading(axis), lambda _: np.empty(0), crs=crs) for axis in "xy"]
        for band, title in enumerate(raster.descriptions, 1):
            if raster.colorinterp[band - 1].name == "alpha":
                continue
            own = read_heading(title or "")
            heading = Heading(own.name, _unit(raster, band) or own.unit)
            read = partial(_read, path, content, band)
            columns.append(Column(title or str(band), heading, read, crs=crs))
        return Table(path, columns, coordinates=2, lattice=_lattice(raster), is_from_gis=True)
