"""Outlines, buffers and averaging: the mesh holds the data's ice, in cells of even size."""

import json
import runpy

import gmsh
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from commands import ROOT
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
    in_utm,
    margin,
    raster,
    save_raster,
    surface,
    thickness,
    volume,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from fssa import InputError, load_case
from fssa.mesh.footprint import Footprint
from fssa.mesh.from_data.domain import meshable
from fssa.mesh.meshing import mesh_polygons
from fssa.mesh.shapes import make_footprint


def save_outline(path, shapes, crs=UTM, **options):
    names = np.array([f"glacier {k}" for k in range(len(shapes))], dtype=object)
    kind = {"geometry_type": "Unknown", "crs": crs}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), [names], ["name"], **kind, **options)
    return path


def box(west, south, east, north):
    return shapely.box(EAST + west, NORTH + south, EAST + east, NORTH + north)


@pytest.fixture
def files(tmp_path):
    return {"surface": raster(tmp_path, surface), "thickness": raster(tmp_path, thickness)}


@pytest.fixture
def slab(tmp_path):
    """100 m of ice everywhere."""
    x, y, values = gridded(bed)
    ice = save_raster(tmp_path / "slab.tif", x, y, 100 + 0 * values)
    return {"bed": raster(tmp_path, bed), "thickness": ice}


@pytest.mark.parametrize(
    ("name", "crs"), [("a.shp", "EPSG:4326"), ("a.geojson", "EPSG:4326"), ("a.gpkg", "EPSG:23032")]
)
def test_outline_formats_and_the_buffer(name, crs, files, tmp_path):
    mesh = footprint(
        "70 m", **files, outline=save_outline(tmp_path / name, [margin(crs)], crs), buffer="300 m"
    )
    assert_is_the_glacier(mesh)
    assert mesh.vertex_areas.sum() == pytest.approx(margin().buffer(300).area / 1e6, rel=0.04)
    assert mesh.vertex_areas @ (mesh.surface - mesh.bed > 1e-4) == pytest.approx(AREA, rel=0.05)
    assert mesh.warnings == ()


@pytest.mark.parametrize("buffer", [0, "200 m"])
@pytest.mark.parametrize("form", ["geojson", "txt"])
def test_nunataks_are_bare_and_every_part_counts(form, buffer, slab, tmp_path):
    nunatak, other = box(-900, -200, -500, 200), box(700, -300, 1300, 300)
    parts = [box(-1300, -600, -100, 600).difference(nunatak), other]
    path = tmp_path / f"parts.{form}"
    if form == "txt":
        np.savetxt(path, shapely.get_coordinates(parts), header="x_m y_m")
    else:
        path.write_text(json.dumps(shapely.geometry.mapping(shapely.MultiPolygon(parts))), "utf-16")
    mesh = footprint("80 m", **slab, outline=path, buffer=buffer, crs=UTM)
    ice, places = 1000 * (mesh.surface - mesh.bed), in_utm(mesh)
    assert volume(mesh) == pytest.approx(0.1 * (1.44 - 0.16 + 0.36), rel=0.003)
    assert ice[shapely.contains_xy(nunatak.buffer(-50), *places)].max() < 0.01
    assert ice[shapely.contains_xy(other.buffer(-50), *places)] == pytest.approx(100, abs=5)
    assert any("in the buffer" in warning for warning in mesh.warnings) == bool(buffer)


@pytest.mark.parametrize("dem", ["surface", "bed"])
def test_one_thickness_holds_within_the_outline_and_the_dem_is_the_ground_beside_it(dem, tmp_path):
    keys = {dem: raster(tmp_path, bed), "outline": save_outline(tmp_path / "a.gpkg", [margin()])}
    mesh = footprint("80 m", **keys, thickness="60 m", buffer="400 m")
    is_beside = ~shapely.contains_xy(margin().buffer(250), *in_utm(mesh))
    is_within = shapely.contains_xy(margin().buffer(-250), *in_utm(mesh))
    above_dem = 1000 * mesh.surface - bed(*in_utm(mesh))
    assert volume(mesh) == pytest.approx(0.06 * AREA, rel=0.005)
    assert above_dem[is_beside] == pytest.approx(0, abs=0.5)
    assert above_dem[is_within] == pytest.approx(60 * (dem == "bed"), abs=3)
    assert mesh.warnings == ()


def test_a_layer_and_a_feature_are_chosen(slab, tmp_path):
    path = save_outline(tmp_path / "a.gpkg", [box(0, 0, 900, 900)], layer="1850")
    save_outline(path, [box(0, 0, 600, 600), box(-900, 0, -400, 600)], layer="2003")
    with pytest.raises(InputError, match="has the layers: 1850, 2003"):
        footprint(**slab, outline=path)
    chosen = {"outline": path, "outline_layer": "2003"}
    mesh = footprint(**slab, **chosen, outline_where={"name": "glacier 1"})
    assert volume(mesh) == pytest.approx(0.03)
    with pytest.raises(InputError, match='no feature whose name is "Rhone"'):
        footprint(**slab, **chosen, outline_where={"name": "Rhone"})


def test_a_shapefile_s_companions_are_data_files(files, tmp_path):
    read = case(files | {"outline": save_outline(tmp_path / "a.shp", [margin()])})
    assert {path.suffix for path in read.data_files} >= {".tif", ".shp", ".shx", ".dbf", ".prj"}
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match=r"a\.shp: not a readable outline"):
        footprint_of(read)


def test_a_buffer_ends_with_the_data(files, tmp_path):
    mesh = footprint("200 m", **files, buffer="2 km")
    assert mesh.vertex_areas.sum() == pytest.approx(3.24 * 2.43, rel=0.03)
    assert "beyond the data" in mesh.warnings[0]
    mesh.save(tmp_path / "mesh.npz")
    stored = Footprint.load(tmp_path / "mesh.npz")
    assert (stored.warnings, stored.survey) == (mesh.warnings, mesh.survey)


@pytest.mark.parametrize("size", ["600 m", "330 m", "120 m"])
def test_a_coarse_mesh_keeps_the_volume_of_rough_ice(size, tmp_path):
    x, y, ice = gridded(thickness, count=161)
    ice *= 1 + 0.9 * np.cos(np.arange(161) * np.pi / 3)
    rough = save_raster(tmp_path / "rough.tif", x, y, ice)
    mesh = footprint(size, bed=raster(tmp_path, bed), thickness=rough, buffer="200 m")
    assert volume(mesh) == pytest.approx(ice.sum() * 20 * 15e-9, rel=0.003)
    assert volume(mesh) == pytest.approx(VOLUME, rel=0.005)
    # The ridges reach 228 m, but their mean does not.
    assert np.max(mesh.surface - mesh.bed) < 0.15
    assert 1000 * mesh.bed == pytest.approx(bed(*in_utm(mesh)), abs=0.1)


def test_a_coarse_flowline_keeps_its_volume(tmp_path):
    x = np.arange(0, 4001, 10)
    ice = 50 + 40 * np.cos(2 * np.pi * x / 400)
    np.savetxt(path := tmp_path / "a.txt", np.c_[x, 3000 - x / 10, ice], header="x_m bed_m thk_m")
    assert volume(footprint(10, path=path)) == pytest.approx(0.2, rel=1e-6)


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), size=st.sampled_from([0.1, 0.25, 0.6]))
def test_ragged_outlines_make_no_slivers(seed, size):
    random = np.random.default_rng(seed)
    walks = np.cumsum(random.normal(0, 0.2, (4, 25, 2)), axis=1) + random.normal(0, 0.7, (4, 1, 2))
    area = shapely.union_all(
        shapely.buffer(shapely.linestrings(walks), random.uniform(0.01, 0.2, 4))
    )
    rings, is_tidied = meshable(area, size)
    points, cells = mesh_polygons(rings, size, is_tidied)
    sides = np.linalg.norm(points[cells] - points[np.roll(cells, 1, axis=1)], axis=2)
    twice_areas = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]))
    assert sides.min() > 0.25 * size
    assert np.degrees(np.arcsin((twice_areas * sides.min(axis=1) / sides.prod(axis=1)).min())) > 17
    meshed = shapely.union_all(shapely.polygons(points[cells]))
    assert area.difference(meshed.buffer(size / 2)).area < 0.01 * area.area


def test_a_user_s_gmsh_session_is_left_alone():
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    alone = mesh_polygons([square], 0.3)
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("Mesh.MeshSizeFactor", 0.2)
        gmsh.model.add("mine")
        gmsh.model.occ.addDisk(0, 0, 0, 5, 5)
        gmsh.model.occ.synchronize()
        before = gmsh.model.list(), gmsh.model.getEntities()
        for ours, expected in zip(mesh_polygons([square], 0.3), alone, strict=True):
            assert np.array_equal(ours, expected)
        assert (gmsh.model.list(), gmsh.model.getEntities()) == before
        assert gmsh.option.getNumber("Mesh.MeshSizeFactor") == 0.2
    finally:
        gmsh.finalize()


def test_the_shipped_glacier_is_that_of_its_script(tmp_path):
    runpy.run_path(str(ROOT / "scripts" / "make_glacier.py"))["save_glacier"](tmp_path)
    for name in ("surface.tif", "thickness.tif"):
        with (
            rasterio.open(tmp_path / name) as new,
            rasterio.open(ROOT / "config/glacier" / name) as old,
        ):
            assert np.abs(new.read() - old.read()).max() <= 1
            assert new.bounds == pytest.approx(old.bounds)


def test_hintereisferner_as_published(test_data):
    folder = test_data / "data" / "hintereisferner"
    mesh = footprint(
        surface=folder / "hef_srtm.tif",
        thickness=folder / "RGI60-11.00897_thickness.tif",
        outline=folder / "Hintereisferner_RGI6.shp",
        buffer="300 m",
    )
    assert volume(mesh) == pytest.approx(0.578, rel=0.01)
    assert mesh.survey.outline_area == pytest.approx(8.03, abs=0.01)
    assert mesh.vertex_areas @ (mesh.surface - mesh.bed > 1e-4) == pytest.approx(8.03, rel=0.03)
    assert mesh.warnings == ()


def test_aletsch_with_no_thickness_off_the_glacier(test_data):
    read = load_case(test_data / "faults" / "inputs" / "nan_off_glacier.yaml")
    assert volume(make_footprint(read.geometry, read.mesh, {})) == pytest.approx(13.75, rel=0.005)
