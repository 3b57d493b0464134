"""Rasters and NetCDF files: all that they state is honoured or refused."""

import gzip
import tracemalloc

import numpy as np
import pyproj
import pytest
import rasterio
from geodata import (
    AREA,
    EAST,
    NORTH,
    UTM,
    VOLUME,
    assert_is_the_glacier,
    bed,
    case,
    footprint,
    footprint_of,
    gridded,
    margin,
    moved,
    raster,
    save_netcdf,
    save_raster,
    surface,
    thickness,
    volume,
)

from fssa import InputError
from fssa.forcing.mass_balance import SurfaceMassBalance

METRES = {"units": "m"}
DEGREES, POLAR, MERCATOR, ED50 = "EPSG:4326", "EPSG:3413", "EPSG:3857", "EPSG:23032"
IN_FEET = "+proj=utm +zone=32 +datum=WGS84 +units=us-ft"


@pytest.mark.parametrize(
    "systems",
    [
        {surface: DEGREES, thickness: UTM},
        {bed: UTM, surface: ED50},
        {bed: MERCATOR, thickness: MERCATOR},
        {bed: POLAR, thickness: DEGREES},
        {bed: DEGREES, surface: DEGREES},
    ],
    ids=lambda systems: " ".join(systems.values()),
)
def test_any_two_heights_in_any_systems_give_true_metres(systems, tmp_path):
    files = {
        function.__name__: raster(tmp_path, function, crs, count)
        for (function, crs), count in zip(systems.items(), (111, 81), strict=True)
    }
    mesh = footprint(**files)
    assert_is_the_glacier(mesh)
    assert mesh.survey.crs_name == "WGS 84 / UTM zone 32N (EPSG:32632)"
    assert mesh.warnings == ()


def test_an_ice_cap_too_wide_for_utm_keeps_its_volume(tmp_path):
    x, y = np.linspace(-55, -25, 61), np.linspace(80, 70, 41)
    files = {
        name: save_raster(tmp_path / f"{name}.tif", x, y, np.full((41, 61), 1000.0), DEGREES)
        for name in ("bed", "thickness")
    }
    mesh = footprint(30, **files)
    ring = np.append(x, x[::-1]), np.repeat([70, 80], 61)
    area = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*ring)[0] / 1e6
    assert volume(mesh) == pytest.approx(area, rel=0.003)
    assert "equal area" in mesh.survey.crs_name


def test_a_raster_s_scale_offset_unit_and_rotation(tmp_path):
    turned = rasterio.Affine.translation(EAST, NORTH) @ rasterio.Affine.rotation(30)
    turned = turned @ rasterio.Affine(30, 0, -1800, 0, -30, 1800)
    index = np.arange(120)
    feet = bed(*(turned @ np.meshgrid(index + 0.5, index + 0.5))) / 0.3048
    packed = np.rint((feet - 9000) * 10).astype("int16")
    path = save_raster(tmp_path / "bed.tif", index, index, packed, transform=turned)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets, file.units = [0.1], [9000], ["ft"]
    assert_is_the_glacier(footprint(bed=path, thickness=raster(tmp_path, thickness)))


def test_a_map_in_feet_must_say_the_unit_of_its_heights(tmp_path):
    files = {"bed": raster(tmp_path, bed, IN_FEET), "thickness": raster(tmp_path, thickness)}
    with pytest.raises(InputError, match="does not give the unit of bed"):
        footprint(**files)
    assert_is_the_glacier(footprint(**files | {"bed": {"path": files["bed"], "unit": "m"}}))


def test_heights_above_different_datums_are_refused(tmp_path):
    lower, upper = (
        save_raster(tmp_path / f"{code}.tif", *gridded(function), f"{UTM}+{code}")
        for function, code in ((bed, 5773), (surface, 3855))
    )
    with pytest.raises(InputError, match=r"above EGM2008 geoid, but .* above EGM96"):
        footprint(bed=lower, surface=upper)


def test_a_file_that_states_no_system(tmp_path):
    x, y = EAST + np.arange(-1600, 1601, 40), NORTH + np.arange(1200, -1201, -40)
    silent = save_raster(tmp_path / "ice.asc", x, y, thickness(*np.meshgrid(x, y)), None, "AAIGrid")
    silent.write_text(silent.read_text(), encoding="utf-16")
    files = {"thickness": silent, "length_unit": "m"}
    (warning,) = footprint(bed=raster(tmp_path, bed), **files).warnings
    assert "ice.asc: states no coordinate system, and is taken to be in that of" in warning
    files["bed"] = raster(tmp_path, bed, DEGREES)
    with pytest.raises(InputError, match=r"Give its own in geometry\.crs"):
        footprint(**files)
    assert_is_the_glacier(footprint(**files, crs=32632))
    with pytest.raises(InputError, match=r"bed\.tif: states that it is in WGS 84"):
        footprint(**files | {"bed": {"path": files["bed"], "crs": UTM}})


def test_files_of_different_places_are_refused(tmp_path):
    elsewhere = save_raster(tmp_path / "far.tif", *gridded(bed), "EPSG:32633")
    with pytest.raises(InputError, match="does not reach"):
        footprint(bed=elsewhere, thickness=raster(tmp_path, thickness))


def test_a_thickness_given_as_the_surface_is_refused(tmp_path):
    with pytest.raises(InputError, match="probably a thickness"):
        footprint(path=raster(tmp_path, surface), surface_path=raster(tmp_path, thickness))


@pytest.mark.parametrize("mark", [-999, -32768, 0, 9999])
def test_an_undeclared_void_in_a_dem_is_located(mark, tmp_path):
    x, y, values = gridded(surface)
    values[40:42, 40:43] = mark
    dem = save_raster(tmp_path / "dem.tif", x, y, values)
    with pytest.raises(InputError, match=rf"dem\.tif: no surface at x = {EAST} m, y = {NORTH} m"):
        footprint(surface=dem, thickness=raster(tmp_path, thickness))


def both(path, **changes):
    x, y, values = gridded(bed)
    variables = {
        "x": ("x", x, METRES),
        "y": ("y", y, METRES),
        "topg": ("yx", values, METRES),
        "thk": ("yx", gridded(thickness)[2], METRES),
    }
    return save_netcdf(path, **{k: v for k, v in (variables | changes).items() if v})


def variants():
    (x, y, low), ice = gridded(bed), gridded(thickness)[2]
    lon, lat, low_in_degrees = gridded(bed, DEGREES)
    mapped = METRES | {"grid_mapping": "map"}
    polar = {key: value for key, value in pyproj.CRS(POLAR).to_cf().items() if key != "crs_wkt"}
    return {
        "nan off the glacier": {"thk": ("yx", np.where(ice > 0, ice, np.nan), METRES)},
        "missing_value": {
            "thk": ("yx", np.where(ice > 0, ice, 500), METRES | {"missing_value": 500.0})
        },
        "packed": {"thk": ("yx", np.rint(ice * 100).astype("i2"), METRES | {"scale_factor": 0.01})},
        "depth": {"topg": ("yx", -low, METRES | {"positive": "down"})},
        "km, transposed": {"x": ("x", x / 1000, {"units": "km"}), "thk": ("xy", ice.T, METRES)},
        "topg and base": {"base": ("yx", low, METRES)},
        "floating base": {
            "thk": None,
            "base": ("yx", low + 50, METRES),
            "usurf": ("yx", low + 50 + ice, METRES),
        },
        "axes by attribute": {
            "x": None,
            "y": None,
            "i": ("x", x, METRES | {"axis": "X"}),
            "j": ("y", y, METRES | {"standard_name": "projection_y_coordinate"}),
        },
        "longitude from 0 to 360": {
            "x": ("x", lon + 360, {"units": "degrees_east"}),
            "y": ("y", lat, {"units": "degrees_north"}),
            "topg": ("yx", low_in_degrees, METRES),
            "thk": ("yx", gridded(thickness, DEGREES)[2], METRES),
        },
        "grid mapping": {
            "map": ("", 0, polar),
            "x": ("x", gridded(bed, POLAR)[0], METRES),
            "y": ("y", gridded(bed, POLAR)[1], METRES),
            "topg": ("yx", gridded(bed, POLAR)[2], mapped),
            "thk": ("yx", gridded(thickness, POLAR)[2], mapped),
        },
    }


VARIANTS = variants()


@pytest.mark.parametrize("name", VARIANTS)
def test_netcdf_conventions(name, tmp_path):
    assert_is_the_glacier(footprint(path=both(tmp_path / "in.nc", **VARIANTS[name])))


@pytest.mark.parametrize("limit", [{"valid_range": [0.0, 9000.0]}, {"valid_min": 0.0}])
def test_values_outside_the_valid_range_are_no_data(limit, tmp_path):
    values = gridded(bed)[2]
    values[40, 40] = -5
    with pytest.raises(InputError, match=f"no bed at x = {EAST} m, y = {NORTH} m"):
        footprint(path=both(tmp_path / "in.nc", topg=("yx", values, METRES | limit)))


POLE = {
    "grid_mapping_name": "polar_stereographic",
    "straight_vertical_longitude_from_pole": -45.0,
    "latitude_of_projection_origin": 70.0,
    "scale_factor_at_projection_origin": 1.0,
}


def model_output(path, mapping=POLE, degrees=True, axes=("xc", "yc")):
    """As ice sheet models write it: km, 2-D degrees, and true scale at the latitude of `origin`."""
    x, y, values = gridded(bed, POLAR)
    lon, lat = moved(*np.meshgrid(x, y), POLAR, DEGREES)
    kilometres, dimensions = {"units": "kilometers"}, axes[::-1]
    variables = {
        axes[0]: (axes[:1], x / 1000, kilometres),
        axes[1]: (axes[1:], y / 1000, kilometres),
        "polar_stereographic": ("", 0, mapping),
        "z_bed": (dimensions, values, METRES),
        "z_bed_sd": (dimensions, 0 * values, METRES),
        "H_ice": (dimensions, gridded(thickness, POLAR)[2], METRES),
    }
    if degrees:
        variables["lon2D"] = dimensions, lon, {"units": "degrees_east"}
        variables["lat2D"] = dimensions, lat, {"units": "degrees_north"}
    return save_netcdf(path, **variables)


@pytest.mark.parametrize(("degrees", "axes"), [(True, ("xc", "yc")), (False, ("X10_90", "Y1_81"))])
def test_a_models_grid_is_read_as_it_is(degrees, axes, tmp_path):
    mesh = footprint(path=model_output(tmp_path / "in.nc", POLE, degrees, axes))
    assert_is_the_glacier(mesh)
    assert np.diff(mesh.survey.grid.x) == pytest.approx(np.diff(gridded(bed, POLAR)[0])[0] / 1000)


def test_a_grid_mapping_that_contradicts_the_longitudes(tmp_path):
    path = model_output(tmp_path / "in.nc", POLE | {"straight_vertical_longitude_from_pole": -39.0})
    with pytest.raises(InputError, match=r"in\.nc: its grid mapping .* `crs`"):
        footprint(path=path)
    assert_is_the_glacier(footprint(path=path, crs=POLAR))


def test_variables_by_name_from_a_gzipped_file(tmp_path):
    plain = both(tmp_path / "in.nc", thk=None, h_2003=("yx", gridded(thickness)[2], METRES))
    (packed := tmp_path / "in.nc.gz").write_bytes(gzip.compress(plain.read_bytes()))
    with pytest.raises(InputError, match=r"no column for thickness \(it has: x, y, topg, h_2003"):
        footprint(bed=packed, thickness=packed)
    assert_is_the_glacier(footprint(bed=packed, thickness={"path": packed, "variable": "h_2003"}))


def test_a_geometry_with_several_times_is_refused(tmp_path):
    ice = gridded(thickness)[2]
    with pytest.raises(InputError, match="thk also varies along t"):
        footprint(path=both(tmp_path / "in.nc", thk=("tyx", [ice, ice / 2], METRES)))


def test_a_flowline_in_netcdf_may_be_fine(tmp_path):
    x = np.linspace(0, 4000, 41)
    variables = {"x": x, "topg": 3000 - x / 10, "thk": 100 + 0 * x}
    path = save_netcdf(tmp_path / "in.nc", **{k: ("x", v, METRES) for k, v in variables.items()})
    line = footprint(5000, path=path)
    assert (line.dimension, volume(line)) == (1, pytest.approx(0.4))


def test_only_the_window_is_read(tmp_path):
    """Each raster would be 12.8 GB as numbers. The file holds only the tiles that are written."""
    place = rasterio.Affine(20, 0, EAST - 400_000, 0, -20, NORTH + 400_000)
    window = rasterio.windows.Window(19_900, 19_900, 200, 200)
    x, y = place @ np.meshgrid(*[19_900.5 + np.arange(200)] * 2)
    options = {"dtype": "float32", "nodata": -1, "tiled": True, "sparse_ok": True}
    files = {}
    for function in (surface, thickness):
        files[function.__name__] = path = tmp_path / f"{function.__name__}.tif"
        with rasterio.open(path, "w", "GTiff", 40_000, 40_000, 1, UTM, place, **options) as file:
            file.write(function(x, y), 1, window=window)
    np.savetxt(edge := tmp_path / "edge.txt", margin().exterior.coords, header="x_m y_m")
    tracemalloc.start()
    mesh = footprint(**files, outline=edge, crs=UTM)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_is_the_glacier(mesh)
    assert peak < 100e6


@pytest.mark.parametrize("top", [surface, thickness])
def test_the_ice_is_found_in_a_raster_too_large_to_hold(top, tmp_path, monkeypatch):
    monkeypatch.setattr("fssa.data.fields.gridded.MAX_WINDOW_CELLS", 15_000)
    x, y = EAST + np.arange(-9000, 3000, 20.0), NORTH + np.arange(3000, -9000, -20.0)
    files = {
        f.__name__: save_raster(tmp_path / f"{f.__name__}.tif", x, y, f(*np.meshgrid(x, y)))
        for f in (bed, top)
    }
    mesh = footprint(**files)
    assert volume(mesh) == pytest.approx(VOLUME, rel=0.003)
    assert mesh.vertex_areas.sum() == pytest.approx(AREA, rel=0.08)


def test_a_dem_given_as_the_thickness_is_doubted(tmp_path):
    mesh = footprint(surface=raster(tmp_path, thickness), thickness=raster(tmp_path, surface))
    assert "are two heights swapped?" in mesh.warnings[0]


def test_greenland_is_read_as_it_is(test_data):
    files = {x.name.split("_")[1][:3]: x for x in (test_data / "data/greenland").glob("*.nc")}
    balance = {"kind": "file", "path": files["MAR"]}
    plain, in_kilograms = (
        case({"path": files["TOP"]}, "120 km", mass_balance=balance | unit, ocean={})
        for unit in ({}, {"unit": "kg m-2 yr-1"})
    )
    mesh = footprint_of(plain)
    # BedMachine v3 has 2.99 million km³.
    assert volume(mesh) == pytest.approx(2.99e6, rel=0.02)
    assert np.diff(mesh.survey.grid.x) == pytest.approx(16)
    found, right = (
        SurfaceMassBalance(x, mesh).mean(mesh.surface, 0, 0) for x in (plain, in_kilograms)
    )
    assert found == pytest.approx(right)
