"""Radar lines, points in GIS files, and ground with no ice."""

import numpy as np
import pyogrio
import pytest
import shapely
from geodata import (
    AREA,
    EAST,
    NORTH,
    UTM,
    VOLUME,
    bed,
    case,
    footprint,
    footprint_of,
    gridded,
    in_utm,
    margin,
    moved,
    raster,
    save_raster,
    surface,
    thickness,
    volume,
)

import fssa
from fssa.mesh.earlier_meshes import earlier_footprints


def radar(share=0.85, step=10.0):
    """Lines that cross, and end at this share of the way to the margin."""
    x, y = np.meshgrid(np.arange(-1000, 1001, step), np.arange(-600, 601, step))
    is_on = ((x % 200 == 0) | (y % 150 == 0)) & (np.hypot(x / 1000, y / 600) <= share)
    twice = is_on & (x % 200 == 0) & (y % 150 == 0)
    x, y = EAST + np.append(x[is_on], x[twice]), NORTH + np.append(y[is_on], y[twice])
    error = np.append(np.where(twice[is_on], 2, 0), [-2] * twice.sum())
    return x, y, thickness(x, y) + error


def save_points(path, x, y, **values):
    header = " ".join(f"{name}_m" for name in ("x", "y", *values))
    np.savetxt(path, np.column_stack([x, y, *values.values()]), header=header)
    return path


@pytest.fixture
def outline(tmp_path):
    return save_points(tmp_path / "edge.txt", *shapely.get_coordinates(margin()).T)


@pytest.mark.parametrize("is_grid", [True, False])
@pytest.mark.parametrize(("again", "mean"), [(104, 102), (130, 115), (-9999, 100)])
def test_values_at_one_position_are_averaged(is_grid, again, mean, tmp_path):
    x, y = 200.0 * np.indices((5, 5)).reshape(2, -1)
    x[6:9] += np.array([30, 50, 70]) * (not is_grid)
    x, y, ice = np.append(x, 0), np.append(y, 0), np.append([100] * 25, again)
    path = save_points(tmp_path / "a.txt", x, y, bed=3000 - x / 10, thickness=ice)
    mesh = footprint(12, path=path)
    corner = np.argmin(np.linalg.norm(mesh.points, axis=1))
    assert 1000 * (mesh.surface - mesh.bed)[corner] == pytest.approx(mean, abs=0.1)
    assert ["by up to 30 m, on lines 2 and 27" in w for w in mesh.warnings] == [True] * (
        again == 130
    )


@pytest.mark.parametrize("given", ["DEM, thickness", "DEM, bed", "bed, thickness", "bed, surface"])
def test_ice_thins_to_nothing_on_an_outline_wider_than_the_survey(given, outline, tmp_path):
    x, y, ice = radar()
    values = {"thickness": ice, "bed": surface(x, y) - ice, "surface": surface(x, y)}
    listed = {name: values[name] for name in given.split(", ") if name != "DEM"}
    files = {"path": save_points(tmp_path / "radar.txt", x, y, **listed)}
    if "DEM" in given:
        files["surface"] = raster(tmp_path, surface)
    mesh = footprint("80 m", **files, outline=outline, crs=UTM)
    assert volume(mesh) == pytest.approx(VOLUME, rel=0.04)
    assert mesh.vertex_areas.sum() == pytest.approx(AREA, rel=0.03)
    assert 1000 * mesh.geometry.thickness[mesh.is_on_rim].max() < 10
    assert "an estimate" in mesh.warnings[-1]
    assert any("mean slope" in w for w in mesh.warnings) == ("DEM" not in given)


def test_a_survey_that_ends_bare_gets_no_more_ice_from_a_wider_outline(tmp_path):
    x, y, ice = radar(1.1)
    wide = save_points(tmp_path / "edge.txt", *shapely.get_coordinates(margin().buffer(500)).T)
    points = save_points(tmp_path / "radar.txt", x, y, thickness=ice.clip(0))
    mesh = footprint(surface=raster(tmp_path, surface), thickness=points, outline=wide, crs=UTM)
    assert volume(mesh) == pytest.approx(VOLUME, rel=0.04)


def test_stored_runs_find_the_linear_taper_of_earlier_releases(outline, tmp_path):
    x, y, ice = radar()
    points = save_points(tmp_path / "radar.txt", x, y, thickness=ice)
    read = case({"bed": raster(tmp_path, bed), "thickness": points, "outline": outline, "crs": UTM})
    earlier = next(
        earlier_footprints(read.geometry, read.mesh, {}, False, None, footprint_of(read))
    )
    assert earlier.survey.volume == pytest.approx(VOLUME, rel=0.04)
    assert earlier.geometry.thickness[earlier.is_on_rim] == pytest.approx(0.001)


@pytest.mark.parametrize("step", [10.0, 25.0])
def test_lines_with_no_outline_span_the_ice_between_them(step, tmp_path):
    x, y, ice = radar(1, step)
    mesh = footprint(path=save_points(tmp_path / "a.txt", x, y, bed=bed(x, y), thickness=ice))
    assert volume(mesh) == pytest.approx(VOLUME, rel=0.05)
    assert "along lines" in mesh.warnings[0]


@pytest.mark.parametrize(
    ("name", "crs"), [("a.shp", UTM), ("a.gpkg", "EPSG:23032"), ("a.geojson", "EPSG:4326")]
)
def test_points_in_a_gis_file(name, crs, outline, tmp_path):
    x, y, ice = radar()
    shapes = shapely.to_wkb(shapely.points(*moved(x, y, UTM, crs)))
    fields = [np.array(["A"] * len(x), dtype=object), ice, x - EAST]
    names = ["profile", "THICKNESS", "distance"]
    pyogrio.raw.write(tmp_path / name, shapes, fields, names, geometry_type="Point", crs=crs)
    dem = raster(tmp_path, surface)
    mesh = footprint(surface=dem, thickness=tmp_path / name, outline=outline, crs=UTM)
    assert volume(mesh) == pytest.approx(VOLUME, rel=0.04)


def test_an_outline_of_points_far_beyond_a_thickness_that_ends_bare(tmp_path):
    x, y, ice = gridded(thickness)
    cropped = save_raster(tmp_path / "ice.tif", x[13:-13], y[18:-18], ice[18:-18, 13:-13])
    corners = shapely.points(shapely.get_coordinates(margin().buffer(400).simplify(10)))
    edge = tmp_path / "edge.gpkg"
    pyogrio.raw.write(edge, shapely.to_wkb(corners), [], [], geometry_type="Point", crs=UTM)
    mesh = footprint(bed=raster(tmp_path, bed), thickness=cropped, outline=edge)
    assert volume(mesh) == pytest.approx(VOLUME, rel=0.005)
    assert mesh.vertex_areas.sum() == pytest.approx(margin().buffer(400).area / 1e6, rel=0.04)


@pytest.mark.parametrize("ground", ["bed", "surface", "path"])
@pytest.mark.parametrize("zero", ["0", "0 m"])
def test_a_bare_start_on_a_dem(ground, zero, tmp_path):
    raster(tmp_path, bed).rename(tmp_path / "2003 dem.tif")
    (tmp_path / "a.yaml").write_text(
        f"geometry: {{kind: file, {ground}: 2003 dem.tif, thickness: {zero}}}\n"
        "mesh: {nx: 6, nz: 2}\ntime: {end: 0}\n"
    )
    given = fssa.load_case(tmp_path / "a.yaml").model_dump(mode="json")["geometry"]
    mesh = footprint(6, **given)
    assert mesh.vertex_areas.sum() == pytest.approx(3.2 * 2.4)
    assert 1000 * mesh.surface == pytest.approx(bed(*in_utm(mesh)), abs=0.002)
    assert mesh.warnings == ()


def test_snow_builds_ice_on_a_bare_flowline(tmp_path):
    (tmp_path / "a.csv").write_text("x_m,bed_m\n0,3000\n1000,3000\n")
    keys = {
        "geometry": {"kind": "file", "bed": tmp_path / "a.csv", "thickness": 0},
        "mesh": {"nx": 3, "nz": 2},
        "mass_balance": {"kind": "constant", "rate": "2 m/yr"},
        "time": {"dt": 5, "end": 5},
    }
    assert fssa.run(keys, tmp_path).surface["surface_km"].to_numpy() == pytest.approx(3.011)


def test_one_number_for_a_height(tmp_path):
    even = footprint(6, surface=raster(tmp_path, bed), thickness="100 m")
    assert 1000 * even.bed == pytest.approx(bed(*in_utm(even)) - 100)
    flat = footprint(bed=0, thickness=raster(tmp_path, thickness))
    assert (volume(flat), np.abs(flat.bed).max()) == (pytest.approx(VOLUME, rel=0.005), 0)


def test_data_with_no_ice_starts_bare_with_a_warning(tmp_path):
    mesh = footprint(6, bed=raster(tmp_path, bed), surface=raster(tmp_path, bed))
    assert mesh.vertex_areas.sum() == pytest.approx(3.2 * 2.4)
    assert "has no ice" in mesh.warnings[0]
