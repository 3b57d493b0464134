"""GeoTIFF and GDAL's other rasters, read one window at a time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fssa.data.crs import import_geo, read_crs
from fssa.data.dataset import Dataset, Variable, lazy
from fssa.data.headings import read_heading
from fssa.errors import InputError

_DRIVERS = ["GTiff", "AAIGrid", "HFA", "SRTMHGT", "EHdr"]
"""Other formats, such as VRT, may refer to files whose changes a study could not track."""
_LONGEST_SIDE = 5_000_000
"""The axes are held in memory."""


@contextmanager
def _opened(path: Path, content: Path) -> Iterator[Any]:
    rasterio = import_geo("rasterio", path)
    try:
        with (
            rasterio.Env(GDAL_CACHEMAX=32 * 2**20, GTIFF_REPORT_COMPD_CS=True),
            warnings.catch_warnings(
                action="ignore", category=rasterio.errors.NotGeoreferencedWarning
            ),
            rasterio.DatasetReader(content.resolve(), driver=_DRIVERS) as raster,
        ):
            yield raster
    except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError) as error:
        raise InputError(
            f"{path}: not a readable raster ({error.__cause__ or error}). "
            "Fetch it again, or export it as a GeoTIFF."
        ) from None


def _read(path: Path, content: Path, band: int, key: tuple[slice, slice]) -> np.ndarray:
    with _opened(path, content) as raster:
        window = tuple(x.indices(size)[:2] for x, size in zip(key, raster.shape, strict=True))
        values = raster.read(band, window=window, masked=True).astype(float).filled(np.nan)
        return np.asarray(values * raster.scales[band - 1] + raster.offsets[band - 1])


def _axes(path: Path, raster: Any) -> list[Variable]:
    """The centres of the pixels. The attribute `turn` maps those of a rotated raster to x and y."""
    a, b, c, d, e, f = raster.transform[:6]
    turn = None
    if b or d:
        turn = np.array([[a, b], [d, e]])
        a, e, (c, f) = 1, 1, np.linalg.solve(turn, [c, f])
    x, y = c + a * (np.arange(raster.width) + 0.5), f + e * (np.arange(raster.height) + 0.5)
    return [
        Variable(path, name, name, None, xr.Variable(name, centres, {"turn": turn}))
        for name, centres in (("x", x), ("y", y))
    ]


def open_raster(path: Path, content: Path) -> Dataset:
    with _opened(path, content) as raster:
        if raster.transform.is_identity:
            raise InputError(
                f"{path}: does not say where its pixels are. "
                "Keep its world file (.tfw) beside it, or export it as a GeoTIFF."
            )
        if min(raster.shape) < 2 or max(raster.shape) > _LONGEST_SIDE:
            raise InputError(
                f"{path}: {raster.width:,} by {raster.height:,} cells are too many or too few. "
                "Crop it around the glacier, to at least two rows and two columns."
            )
        variables, sizes = _axes(path, raster), {"y": raster.height, "x": raster.width}
        for band, title in enumerate(raster.descriptions, 1):
            name, unit = read_heading(title or "")
            tags = {key.lower(): tag for key, tag in (raster.tags() | raster.tags(band)).items()}
            unit = raster.units[band - 1] or tags.get("units") or tags.get("unit") or unit
            if raster.colorinterp[band - 1].name != "alpha":
                data = lazy(sizes, partial(_read, path, content, band))
                variables.append(Variable(path, title or str(band), name, unit, data))
        wkt = raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None
    return Dataset(
        path,
        variables,
        axes=2,
        is_from_gis=True,
        crs_of=lambda _: read_crs(wkt, path) if wkt else None,
    )
