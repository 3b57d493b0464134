"""A surface at sea level over a deeper bed is water, unless the heights have another datum."""

import numpy as np
import pytest
from geodata import EAST, NORTH, case, footprint, footprint_of, save_netcdf, save_raster, volume

from fssa.mesh.earlier_meshes import earlier_footprints

X = np.arange(0, 8001, 250.0)
BED = -400 + 0.06 * X
SURFACE = np.where(X >= 3000, 60 + 0.08 * (X - 3000), 0)
ICE = np.where(X >= 3000, SURFACE - BED, 0)
SECTION = np.trapezoid(ICE, X) / 1e6
Y = np.arange(2000, -1, -250.0)


def flowline(folder, x=X, **heights):
    header = " ".join(f"{name}_m" for name in ("x", *heights))
    np.savetxt(folder / "line.txt", np.column_stack([x, *heights.values()]), header=header)
    return folder / "line.txt"


def says_ocean(mesh):
    return mesh.survey.has_sea and sum("no ocean" in warning for warning in mesh.warnings) == 1


@pytest.mark.parametrize("noise", [0, 0.3, 2.5])
def test_a_flowline(noise, tmp_path):
    waves = np.where(ICE > 0, 0, noise * np.cos(X))
    line = footprint(32, path=flowline(tmp_path, bed=BED, surface=SURFACE + waves))
    assert 1000 * (line.surface - line.bed) == pytest.approx(ICE, abs=0.002)
    assert 1000 * line.bed == pytest.approx(BED)
    assert len(line.warnings) == 1
    assert says_ocean(line)


def test_a_thickness_that_holds_the_water(tmp_path):
    line = footprint(32, path=flowline(tmp_path, surface=SURFACE, thickness=SURFACE - BED, bed=BED))
    assert 1000 * (line.surface - line.bed) == pytest.approx(ICE, abs=0.002)
    assert 1000 * line.bed == pytest.approx(BED)
    assert says_ocean(line)


def test_one_point_of_sea_before_a_shelf(tmp_path):
    path = flowline(tmp_path, X[:5], bed=[-800] * 5, surface=[0, 40, 45, 50, 55])
    line = footprint(4, path=path)
    assert 1000 * (line.surface - line.bed) == pytest.approx([0, 840, 845, 850, 855], abs=0.002)


def test_a_rough_sea_bed_on_finer_points_holds_no_ice(tmp_path):
    x = np.arange(0, 8001, 50.0)
    rough = np.interp(x, X, BED) - 30 * np.sin(np.pi * x / 250) ** 2
    np.savetxt(tmp_path / "bed.txt", np.c_[x, rough], header="x_m bed_m")
    line = footprint(160, bed=tmp_path / "bed.txt", surface=flowline(tmp_path, surface=SURFACE))
    assert (line.surface - line.bed)[x <= 2750].max() < 2e-6


def maps(form, folder, bed=BED, surface=SURFACE):
    heights = {"bed": np.tile(bed, (len(Y), 1)), "surface": np.tile(surface, (len(Y), 1))}
    if form == "raster":
        return {
            name: save_raster(folder / f"{name}.tif", EAST + X, NORTH + Y, values)
            for name, values in heights.items()
        }
    if form == "netcdf":
        given = {"x": ("x", X), "y": ("y", Y)} | {k: ("yx", v) for k, v in heights.items()}
        variables = {name: (*one, {"units": "m"}) for name, one in given.items()}
        return {"path": save_netcdf(folder / "a.nc", **variables)}
    x, y = np.meshgrid(X, Y)
    if form == "scattered":
        y[1:-1] += np.random.default_rng(0).uniform(-60, 60, y[1:-1].shape)
    columns = {name: values.ravel() for name, values in ({"y": y} | heights).items()}
    return {"path": flowline(folder, x.ravel(), **columns)}


@pytest.mark.parametrize("form", ["raster", "netcdf", "text", "scattered"])
def test_a_map(form, tmp_path):
    mesh = footprint("250 m", **maps(form, tmp_path))
    assert volume(mesh) == pytest.approx(2 * SECTION, rel=0.01)
    assert mesh.vertex_areas.sum() == pytest.approx(2 * 5.25, rel=0.03)
    assert says_ocean(mesh)


@pytest.mark.parametrize(("west", "buffer"), [(500, 0), (2750, "1 km")])
def test_water_within_an_outline_or_a_buffer(west, buffer, tmp_path):
    corners = [(west, 0), (8000, 0), (8000, 2000), (west, 2000)]
    np.savetxt(outline := tmp_path / "edge.txt", corners, header="x_m y_m")
    mesh = footprint("250 m", **maps("netcdf", tmp_path), outline=outline, buffer=buffer)
    at_sea = mesh.points[:, 0] + mesh.origin[0] < 2.4
    assert volume(mesh) == pytest.approx(2 * SECTION, rel=0.01)
    assert (mesh.surface - mesh.bed)[at_sea].max() < 2e-6
    assert says_ocean(mesh)


SLABS = {
    "ISMIP-HOM B": -X * np.tan(np.radians(0.5)),
    "ISMIP-HOM D": -X * np.tan(np.radians(0.1)),
    "flat": 0 * X,
    "down to 0": (8000 - X) / 20,
    "through 0, wavy": 200 - X / 20 + 20 * np.sin(2 * np.pi * X / 8000),
    "a wave about 0": 100 * np.cos(np.pi * X / 8000),
    "a low bump": 10 * np.exp(-(((X - 4000) / 500) ** 2)),
}


@pytest.mark.parametrize("name", SLABS)
def test_a_slab_with_its_own_datum_is_ice(name, tmp_path):
    surface = SLABS[name]
    bed = surface - 1000 + 500 * np.sin(2 * np.pi * X / 8000)
    line = footprint(32, path=flowline(tmp_path, bed=bed, surface=surface))
    assert 1000 * line.surface == pytest.approx(surface, abs=1e-6)
    mesh = footprint(8, **maps("netcdf", tmp_path, bed, surface))
    assert volume(mesh) == pytest.approx(16, rel=0.003)
    assert line.warnings == mesh.warnings == ()


def test_a_centreline_in_degrees_with_three_heights(tmp_path):
    rows = np.c_[-50 + X / 38_000, 70 + 0 * X, BED, SURFACE, ICE]
    np.savetxt(path := tmp_path / "a.txt", rows, header="lon lat bed_m surface_m thickness_m")
    line = footprint(32, path=path)
    assert "by 400 m at x = 0 m" in line.warnings[0]
    assert says_ocean(line)
    assert volume(line) == pytest.approx(SECTION, rel=0.01)


def test_stored_runs_find_the_mesh_on_which_water_was_ice(tmp_path):
    read = case(maps("netcdf", tmp_path), "500 m")
    _, earlier, *_ = earlier_footprints(
        read.geometry, read.mesh, {}, False, None, footprint_of(read)
    )
    assert earlier.vertex_areas.sum() == pytest.approx(16)
    assert volume(earlier) == pytest.approx(2e-6 * np.trapezoid(SURFACE - BED, X), rel=0.003)
    assert earlier.warnings == ()


def test_pine_island(test_data):
    path = test_data / "data" / "pine_island" / "pine_island_1km.nc"
    mesh = footprint(20, bed=path, surface=path)
    assert says_ocean(mesh)
    assert volume(mesh) == pytest.approx(186_900, rel=0.003)
