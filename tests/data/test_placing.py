"""Georeferencing: sidecar files, false origins and datums."""

import gzip

import numpy as np
import pyproj
import pytest
import rasterio
from geodata import (
    EAST,
    NORTH,
    UTM,
    assert_is_the_glacier,
    bed,
    case,
    footprint,
    gridded,
    raster,
    save_netcdf,
    save_raster,
    thickness,
)

from fssa import InputError
from fssa.config.contents import data_digest
from fssa.data.crs import convert, datum_warning, read_crs
from fssa.data.formats import open_dataset
from fssa.data.source import Source
from fssa.forcing.in_time import in_time

ED50 = pyproj.CRS("EPSG:23032")


def pack(path):
    packed = path.with_name(path.name + ".gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    return packed


@pytest.mark.parametrize(
    ("name", "prj"),
    [
        ("dem.txt", "dem.prj"),
        ("dem.asc.gz", "dem.prj"),
        ("dem.asc.gz", "dem.prj.gz"),
        ("dem.grd.gz", "dem.PRJ"),
        ("dem.xyz", "dem.prj"),
        ("dem.tif.gz", "dem.prj"),
    ],
)
def test_a_prj_is_read_and_counts_as_content(name, prj, tmp_path):
    x, y = np.meshgrid(EAST + np.arange(-1600, 1601, 80.0), NORTH + np.arange(1600, -1601, -80.0))
    heights = bed(*pyproj.Transformer.from_crs(ED50, UTM).transform(x, y))
    path = tmp_path / name.removesuffix(".gz")
    if ".xyz" in name:
        np.savetxt(path, np.reshape([x, y, heights], (3, -1)).T)
    else:
        save_raster(path, x[0], y[:, 0], heights, None, "GTiff" if ".tif" in name else "AAIGrid")
    path = pack(path) if name.endswith(".gz") else path
    digests = {data_digest(path)}
    for crs in (pyproj.CRS(UTM), ED50):
        (beside := tmp_path / prj.removesuffix(".gz")).write_text(crs.to_wkt("WKT1_ESRI"))
        if prj.endswith(".gz"):
            pack(beside)
        digests.add(data_digest(path))
    assert len(digests) == 3
    mesh = footprint(bed=path, thickness=raster(tmp_path, thickness), length_unit="m")
    assert_is_the_glacier(mesh)
    assert mesh.warnings == ()


def test_a_shapefile_s_prj_is_not_that_of_a_table_of_its_name(tmp_path):
    (path := tmp_path / "glacier.csv").write_text("x_m,y_m,bed_m\n0,0,1\n1,1,2\n")
    alone = data_digest(path)
    (tmp_path / "glacier.shp").touch()
    (tmp_path / "glacier.prj").write_text(ED50.to_wkt())
    assert data_digest(path) == alone
    assert Source(path).crs is None


GRID = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n"


@pytest.mark.parametrize(
    "text",
    [
        GRID + "-1.5 1234.5 -9999\n4 5 6\nSource: us\n",
        GRID + "−1,5 1234,5 NA\n4 5 6\n",
        GRID + "-1.5,1234.5,\t-9999\n4,5,6\n",
        GRID + "-1.5 1,234.5 nan 4 5 6",
        GRID.title().replace("-9999", "*") + "-1.5 1.2345D3 *\n4 5 6\n",
    ],
)
def test_ascii_grids_as_people_write_them(text, tmp_path):
    (path := tmp_path / "a.asc").write_text(text, encoding="utf-8")
    values = open_dataset(path).variables[2].data.values
    assert values.ravel() == pytest.approx([-1.5, 1234.5, np.nan, 4, 5, 6], nan_ok=True)


@pytest.mark.parametrize("false_easting", [500.0, 500_000.0], ids=["as CF says", "in metres"])
def test_a_false_origin_beside_axes_in_km(false_easting, tmp_path):
    mapping = {key: value for key, value in pyproj.CRS(UTM).to_cf().items() if key != "crs_wkt"}
    x, y, values = gridded(bed)
    path = save_netcdf(
        tmp_path / "a.nc",
        x=("x", x / 1000, {"units": "km"}),
        y=("y", y / 1000, {"units": "km"}),
        map=("", 0, mapping | {"false_easting": false_easting}),
        topg=("yx", values, {"units": "m", "grid_mapping": "map"}),
    )
    assert_is_the_glacier(footprint(bed=path, thickness=raster(tmp_path, thickness)))


@pytest.mark.parametrize("side", [300_000, 20_000_000])
def test_a_huge_sparse_raster_is_refused_unread(side, tmp_path):
    place = rasterio.Affine(20, 0, EAST, 0, -20, NORTH)
    tiles = {"tiled": True, "sparse_ok": True, "blockxsize": 16384, "blockysize": 16384}
    path = tmp_path / "huge.tif"
    rasterio.open(path, "w", "GTiff", side, 300_000, 1, UTM, place, "uint8", **tiles).close()
    with pytest.raises(InputError, match=r"huge\.tif: .* by 300,000 cells are too many"):
        footprint(bed=path, thickness=path)


@pytest.mark.parametrize(
    ("working", "stated", "place", "doubt"),
    [
        (32632, 4230, (10.7, 46.8), None),
        (32632, 4326, (10.7, 46.8), None),
        (32632, 2056, (8, 46.5), None),
        (32645, 4230, (86, 28), "no shift is known here"),
        # PROJ knows many shifts between these two, but none for this place.
        (3857, 4230, (86, 28), "no shift is known here"),
        (32606, 4267, (-147, 61), "needs the grid file us_noaa_alaska.tif"),
    ],
)
def test_the_datum_shift_that_is_used_at_the_glacier(working, stated, place, doubt):
    (point,) = convert(np.array([place], float), read_crs(4326), read_crs(working))
    found = datum_warning(read_crs(working), read_crs(stated), point)
    assert doubt in found if doubt else found is None


def test_proj_fetches_no_grids():
    pyproj.network.set_network_enabled(True)
    read_crs(UTM)
    assert not pyproj.network.is_network_enabled()


def test_a_file_with_no_known_shift_is_named(tmp_path):
    unknown = "+proj=utm +zone=32 +ellps=intl"
    mesh = footprint(bed=raster(tmp_path, bed, unknown), thickness=raster(tmp_path, thickness))
    (warning,) = mesh.warnings
    assert "bed.tif: no shift is known" in warning
    snow = save_raster(tmp_path / "snow.tif", *gridded(lambda x, _: 0 * x, unknown), unknown)
    balance = {"kind": "file", "path": snow, "unit": "m/yr"}
    snowy = case({"path": snow}, mass_balance=balance)
    (warning,) = in_time(snowy.mass_balance, snowy, mesh).warnings
    assert "snow.tif: no shift is known" in warning
