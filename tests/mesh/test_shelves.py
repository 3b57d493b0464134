"""With an ocean, data may hold floating ice, open water and air in the firn."""

import json
import re

import netCDF4
import numpy as np
import pytest
import yaml
from geodata import EAST, NORTH, case, footprint_of, moved, save_netcdf, save_raster

from fssa.cli import main
from fssa.errors import InputError
from fssa.forcing.initial_sea import floated
from fssa.forcing.input_warnings import forcing_warnings
from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.mesh.earlier_meshes import earlier_footprints
from fssa.mesh.footprint import Footprint
from fssa.study.jobs import Job
from fssa.workflow import steps

RATIO = 918 / 1028
MARINE = {"ocean": {}, "physics": {"density": "918 kg/m3"}}
# Grounded up to about 20 km, afloat up to the front at 40 km, and then open water.
X, Y = np.arange(0, 50_001, 500.0), np.arange(10_000, -1, -500.0)
BED = -300 - 0.015 * X
ICE = np.where(X <= 40_000, 1000 - 0.016 * X, 0)
BASE = np.maximum(BED, -RATIO * ICE)
HEIGHTS = {"bed": BED, "base": BASE, "surface": BASE + ICE, "thickness": ICE}
FORMS = ["bed base surface", "bed thickness", "bed surface thickness", "bed surface"]


def heights(form, air=0, datum=0, gaps=False):
    added = {"surface": air, "thickness": air}
    found = {
        name: HEIGHTS[name] + added.get(name, 0) * (ICE > 0) + datum * (name != "thickness")
        for name in form.split()
    }
    return {
        name: np.where(gaps & (ICE == 0) & (name != "bed"), np.nan, values)
        for name, values in found.items()
    }


def line(folder, columns, name="line.txt"):
    header = " ".join(f"{title}_m" for title in ("x", *columns))
    np.savetxt(folder / name, np.column_stack([X, *columns.values()]), header=header)
    return folder / name


def grid(folder, columns):
    given = {"x": ("x", X), "y": ("y", Y)}
    given |= {name: ("yx", np.tile(values, (len(Y), 1))) for name, values in columns.items()}
    return save_netcdf(folder / "a.nc", **{k: (*v, {"units": "m"}) for k, v in given.items()})


def read(size="500 m", ocean=None, **geometry):
    return footprint_of(case(geometry, size, **MARINE | {"ocean": ocean or {}}))


def metres(mesh):
    return 1000 * mesh.geometry.thickness


def x_of(mesh, east=0):
    return 1000 * (mesh.points[:, 0] + mesh.origin[0]) - east


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_a_flowline_has_the_shelfs_own_thickness(form, gaps, tmp_path):
    mesh = read(path=line(tmp_path, heights(form, gaps=gaps)))
    assert metres(mesh) == pytest.approx(np.maximum(ICE, 1))
    assert 1000 * mesh.bed == pytest.approx(BED)
    assert list(np.flatnonzero(mesh.fields["faces_water"])) == [len(X) - 1]
    assert mesh.survey.highest_surface == (pytest.approx(0.7) if "surface" in form else None)
    assert mesh.warnings == ()


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_a_map_ends_in_a_front_of_full_thickness(form, gaps, tmp_path):
    mesh = read("2 km", path=grid(tmp_path, heights(form, gaps=gaps)))
    x = x_of(mesh)
    assert x.max() == pytest.approx(40_250, abs=1)
    assert metres(mesh) == pytest.approx(np.interp(x, X[ICE > 0], ICE[ICE > 0]), abs=4)
    assert np.array_equal(mesh.fields["faces_water"], x > 40_000)
    assert mesh.warnings == ()


def test_a_buffer_lies_on_the_sea_floor_and_faces_the_water(tmp_path):
    mesh = read("1500 m", path=grid(tmp_path, heights(FORMS[0])), buffer="6 km")
    x, faces_water = x_of(mesh), mesh.fields["faces_water"]
    assert metres(mesh)[x > 42_000] == pytest.approx(1)
    assert metres(mesh)[x < 37_000] == pytest.approx(1000 - 0.016 * x[x < 37_000], rel=0.03)
    assert 1000 * mesh.bed == pytest.approx(-300 - 0.015 * x, abs=1)
    assert faces_water[x > x.max() - 1].all()
    assert not faces_water[x < 38_000].any()


def test_data_that_is_cut_off_inland_has_no_front_there(tmp_path):
    columns = heights("bed thickness", gaps=True)
    columns["thickness"][X < 3000] = np.nan
    mesh = read("2 km", path=grid(tmp_path, columns))
    assert np.array_equal(mesh.fields["faces_water"], x_of(mesh) > 40_000)
    assert x_of(read(path=line(tmp_path, columns))).min() == pytest.approx(3000)


def test_a_front_on_scattered_points_or_within_an_outline(tmp_path):
    x, y = np.meshgrid(X, Y)
    y[1:-1] += np.random.default_rng(0).uniform(-100, 100, y[1:-1].shape)
    rows = [x.ravel(), y.ravel(), *(np.tile(HEIGHTS[name], len(Y)) for name in ("bed", "surface"))]
    np.savetxt(tmp_path / "points.txt", np.column_stack(rows), header="x_m y_m bed_m surface_m")
    corners = [(0, 0), (40_400, 0), (40_400, 10_000), (0, 10_000)]
    np.savetxt(tmp_path / "edge.txt", corners, header="x_m y_m")
    for geometry in (
        {"path": tmp_path / "points.txt"},
        {"path": grid(tmp_path, heights(FORMS[0])), "outline": tmp_path / "edge.txt"},
    ):
        mesh = read("2 km", **geometry)
        is_front = x_of(mesh) > 40_000
        assert metres(mesh)[is_front] == pytest.approx(360, abs=10)
        assert np.array_equal(mesh.fields["faces_water"], is_front)
        assert mesh.warnings == ()


def test_a_grounded_front_stays_grounded_beside_deep_water(tmp_path):
    columns = {"bed": np.where(ICE > 0, -300, -900), "thickness": 400.0 * (ICE > 0)}
    given = case({"path": grid(tmp_path, columns)}, "2 km", **MARINE)
    mesh = footprint_of(given)
    assert metres(mesh) == pytest.approx(400, abs=1)
    assert not floated(given, mesh).is_floating.any()


def test_a_hole_in_a_shelf_is_no_water(tmp_path):
    columns = heights("bed surface")
    columns["surface"][X == 30_000] = np.nan
    with pytest.raises(InputError, match="line 62: no surface at x = 30000 m"):
        read(path=line(tmp_path, columns))


def test_rasters_for_each_height_and_for_the_air(tmp_path):
    air = 10 + X / 5000
    columns = heights(FORMS[0], air) | {"firn_air": air}
    files = {
        name: save_raster(tmp_path / f"{name}.tif", EAST + X, NORTH + Y, np.tile(one, (len(Y), 1)))
        for name, one in columns.items()
    }
    mesh = read("2 km", **files)
    x = np.clip(x_of(mesh, EAST), 0, 40_000)
    assert metres(mesh) == pytest.approx(1000 - 0.016 * x, abs=4)
    assert mesh.warnings == ()
    assert set(case(files, **MARINE).data_files) == set(files.values())


@pytest.mark.parametrize("form", FORMS)
def test_the_firns_air_is_estimated_or_given(form, tmp_path):
    path = line(tmp_path, heights(form, air=12))
    given = read(path=path, firn_air="12 m")
    assert metres(given) == pytest.approx(np.maximum(ICE, 1))
    assert given.warnings == ()
    assert metres(read(path=path, firn_air=2)) == pytest.approx(1)
    if len(form.split()) == 3:
        estimated = read(path=path)
        assert metres(estimated) == pytest.approx(metres(given))
        assert re.search("geometry.firn_air.*12.0 m", " ".join(estimated.warnings))
        kept = read(path=path, firn_air=0)
        assert metres(kept)[ICE > 0] == pytest.approx(ICE[ICE > 0] + 12)
        assert "11 m higher than flotation" in " ".join(kept.warnings)


def like_bedmachine(folder, air_name, has_shelf, air=0, name="a.nc", about=None, title=None):
    """The keys for heights that hold this much air, with a map of 12 m of it beside them."""
    columns = heights("bed surface thickness", air) | {air_name: 12.0 * (ICE > 0)}
    if not has_shelf:
        columns |= {"bed": 100 + 0 * X, "surface": 100 + columns["thickness"]}
    path = grid(folder, columns).rename(folder / name)
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.setncatts({"Title": title} if title else {})
        dataset["thickness"].setncatts({"long_name": about} if about else {})
    return {"path": path, "firn_air": {"path": path, "variable": air_name}}


@pytest.mark.parametrize(
    "signs",
    [
        {"air_name": "fac", "has_shelf": True},
        {"air_name": "firn", "has_shelf": False},
        {"air_name": "fac", "has_shelf": False, "title": "BedMachine Antarctica"},
        {"air_name": "fac", "has_shelf": False, "name": "BedMachineAntarctica-v3.nc"},
        {"air_name": "fac", "has_shelf": False, "about": "thickness (ice equivalent)"},
    ],
    ids=str,
)
def test_air_is_not_taken_off_heights_that_are_free_of_it(signs, tmp_path):
    keys = like_bedmachine(tmp_path, **signs)
    mesh, plain = read("2 km", **keys), read("2 km", path=keys["path"])
    assert np.array_equal(mesh.surface, plain.surface)
    assert ["geometry.firn_air" in warning for warning in mesh.warnings] == [True]


def test_stored_runs_find_the_mesh_from_which_air_was_taken_twice(tmp_path):
    given = case(like_bedmachine(tmp_path, "firn", True), "2 km", **MARINE)
    keys = given.geometry, given.mesh, {}, False, given.density_ratio
    earlier = next(earlier_footprints(*keys, footprint_of(given)))
    assert metres(earlier)[x_of(earlier) == 0] == pytest.approx(988, abs=4)


@pytest.mark.parametrize(("air_name", "has_shelf"), [("firn", True), ("fac", False)])
def test_air_is_taken_off_heights_that_hold_it(air_name, has_shelf, tmp_path):
    mesh = read("2 km", **like_bedmachine(tmp_path, air_name, has_shelf, air=12))
    assert metres(mesh)[x_of(mesh) == 0] == pytest.approx(1000, abs=4)
    assert mesh.warnings == ()


@pytest.mark.parametrize("form", [FORMS[0], FORMS[3]])
def test_heights_above_an_ellipsoid(form, tmp_path):
    path = line(tmp_path, heights(form, datum=-25))
    assert re.search("geometry.sea_level.*`-25 m`", read(path=path).warnings[0])
    mesh = read(path=path, sea_level="-25 m")
    assert metres(mesh) == pytest.approx(np.maximum(ICE, 1))
    assert mesh.warnings == ()
    assert "sea_level" in case({"path": path, "sea_level": "-25 m"}, **MARINE).warnings[0]


@pytest.mark.parametrize("form", ["surface thickness", "surface base"])
def test_a_shelf_without_a_bed_gets_a_warning(form, tmp_path):
    mesh = read(path=line(tmp_path, heights(form)))
    assert metres(mesh) == pytest.approx(np.maximum(ICE, 1))
    assert "geometry.bed" in " ".join(mesh.warnings)


def test_grounded_heights_that_disagree_still_get_a_warning(tmp_path):
    columns = heights("bed surface thickness")
    columns["surface"][X < 2000] += 30
    (warning,) = read(path=line(tmp_path, columns)).warnings
    assert re.search("line.txt: .*4 of 101 points.*30 m", warning)


def reviewed(read_case):
    mesh = footprint_of(read_case)
    return [
        *mesh.warnings,
        *forcing_warnings(read_case, mesh, SurfaceMassBalance(read_case, mesh), None),
    ]


def test_only_a_case_without_an_ocean_is_advised_to_add_one(tmp_path):
    geometry = {"path": line(tmp_path, heights("bed surface thickness"))}
    warnings = reviewed(case(geometry, "500 m"))
    assert len(warnings) == 3
    assert all("ocean" in warning for warning in warnings)
    assert reviewed(case(geometry, "500 m", **MARINE)) == []
    with pytest.raises(InputError, match=r"geometry.firn_air: .*floating"):
        case(geometry | {"firn_air": "10 m"}, ocean=False)


@pytest.mark.parametrize("level", [1, {"times": [0, 1], "values": [1, 0]}])
def test_a_sea_above_the_surface(level, tmp_path):
    keys = MARINE | {"ocean": {"sea_level": level}}
    with pytest.raises(InputError, match=r"ocean.sea_level: .*1000 m .*line.txt.*700 m"):
        reviewed(case({"path": line(tmp_path, heights("bed surface"))}, **keys))
    (warning,) = reviewed(case({"path": line(tmp_path, heights("bed thickness"))}, **keys))
    assert "lifted" in warning


def test_a_surface_that_is_all_under_water_is_refused(tmp_path):
    path = line(tmp_path, {"bed": BED, "surface": BED + 200})
    with pytest.raises(InputError, match=r"ocean.sea_level: .*above the surface"):
        reviewed(case({"path": path}, **MARINE))


def test_a_studys_mesh_depends_on_the_densities_alone(tmp_path):
    geometry = {"path": line(tmp_path, heights("bed surface"))}
    oceans = [{}, {"sea_level": "5 m", "density": "1.028 g/cm3"}, {"density": "1000 kg/m3"}, None]
    first, *others = (Job("run", case(geometry, "500 m", **MARINE | {"ocean": o})) for o in oceans)
    assert [job.mesh_name == first.mesh_name for job in others] == [True, False, False]
    steps.mesh(tmp_path / "mesh.npz", first.mesh_spec)
    stored = Footprint.load(tmp_path / "mesh.npz")
    assert metres(stored) == pytest.approx(np.maximum(ICE, 1))
    assert stored.fields["faces_water"][-1] == 1
    assert stored.survey.highest_surface == pytest.approx(0.7)


def checked(folder, capsys, **keys):
    document = MARINE | {"mesh": {"size": "500 m", "nz": 2}, "time": {"end": 0}} | keys
    (folder / "case.yaml").write_text(yaml.safe_dump(document))
    assert main(["check", str(folder / "case.yaml")]) == 0
    return json.loads(capsys.readouterr().out)["notes"]


def test_check_shows_what_floats(tmp_path, capsys):
    line(tmp_path, heights("bed surface"))
    line(tmp_path, heights("base"), "base.txt")
    notes = checked(
        tmp_path, capsys, geometry={"kind": "file", "path": "line.txt", "base": "base.txt"}
    )
    assert notes["ocean"].startswith("20.25 km of ice grounded and 20 km floating")
    notes = checked(tmp_path, capsys, geometry={"kind": "mismip", "bed": "mismip3d", "height": 0.1})
    assert "bed from -900 m, surface to 11 m" in notes["heights"]


PINE_ISLAND_SHELF = {"x": [-1650, -1550], "y": [-350, -250], "size": 3}


@pytest.mark.parametrize(("size", "buffer", "refine"), [(4, 20, []), (8, 0, [PINE_ISLAND_SHELF])])
def test_pine_island(size, buffer, refine, test_data):
    path = test_data / "data" / "pine_island" / "pine_island_1km.nc"
    mesh_keys = {"size": size, "nz": 2, "refine": refine}
    given = case({"path": path, "buffer": buffer}, mesh=mesh_keys, **MARINE)
    mesh = footprint_of(given)
    assert "15.2 m of air" in mesh.warnings[0]
    assert len(mesh.warnings) == 1 + bool(buffer)
    areas, floats = (
        mesh.vertex_areas * mesh.has_ice(given.geometry),
        floated(given, mesh).is_floating,
    )
    # The true areas of the file's pixels.
    assert areas @ ~floats == pytest.approx(122_600, rel=0.015)
    assert areas @ floats == pytest.approx(5430, rel=0.06)
    assert np.average(metres(mesh), weights=areas * floats) == pytest.approx(413, rel=0.02)
    x, y = moved(*(1000 * (mesh.points + mesh.origin)).T, mesh.survey.crs, "EPSG:3031")
    assert -330e3 < y[mesh.fields["faces_water"] > 0].max() + 1000 * buffer < -320e3
    if refine:
        is_in_box = (np.abs(x + 1600e3) < 50e3) & (np.abs(y + 300e3) < 50e3)
        assert np.median(mesh.vertex_areas[is_in_box]) == pytest.approx(0.866 * 3**2, rel=0.03)


def test_pine_islands_flowline(test_data):
    given = case({"path": test_data / "data/pine_island/flowline.csv"}, "500 m", **MARINE)
    mesh = footprint_of(given)
    assert "15.2 m of air" in mesh.warnings[0]
    assert x_of(mesh)[floated(given, mesh).is_floating].min() == pytest.approx(321e3, abs=1500)
