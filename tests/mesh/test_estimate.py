"""The thickness from a DEM and an outline, alone and corrected by radar points."""

import numpy as np
import pytest
import shapely
from commands import write_yaml
from geodata import EAST, NORTH, UTM, case, footprint, in_utm, raster, volume

import fssa
from fssa.cli import main
from fssa.errors import InputError
from fssa.figures import style

TRUNK = shapely.box(EAST - 1500, NORTH - 1100, EAST + 1500, NORTH - 100)
TRIBUTARY = shapely.box(EAST - 200, NORTH - 100, EAST + 300, NORTH + 1100)


def plane(x, y):
    return 3000 - 0.2 * (x - EAST)


def save(path, x, y, **values):
    header = ",".join(f"{name}_m" for name in ("x", "y", *values))
    table = np.column_stack(np.broadcast_arrays(x, y, *values.values()))
    np.savetxt(path, table, delimiter=",", header=header, comments="")
    return path


@pytest.fixture
def given(tmp_path):
    edge = save(tmp_path / "edge.csv", *shapely.get_coordinates(TRUNK | TRIBUTARY).T)
    return {"surface": raster(tmp_path, plane), "outline": edge, "crs": UTM}


def metres_at(mesh, east, north):
    x, y = in_utm(mesh)
    return 1000 * mesh.geometry.thickness[np.argmin(np.hypot(x - EAST - east, y - NORTH - north))]


def track(east=0.0):
    return EAST + east, NORTH + np.arange(-900, -299, 10.0)


def test_a_plane_has_the_thickness_of_plastic_ice(given):
    mesh = footprint("60 m", **given, thickness="estimate")
    stress = 1e5 * (0.005 + 1.598 * 0.6 - 0.435 * 0.6**2)
    exact = stress / (0.8 * 900 * 9.81 * np.sin(np.arctan(0.2)))
    assert metres_at(mesh, -700, -600) == pytest.approx(exact, rel=0.01)
    assert metres_at(mesh, -700, -1100) < exact / 4
    assert 1000 * mesh.surface == pytest.approx(plane(*in_utm(mesh)), abs=6)
    assert "may be off by a third" in mesh.warnings[0]


def test_the_ground_around_it_is_the_dem(given):
    mesh = footprint("80 m", **given, thickness="estimate", buffer="200 m")
    assert metres_at(mesh, -900, 80) < 0.01
    assert volume(mesh) == pytest.approx(volume(footprint(**given, thickness="estimate")), rel=0.01)


@pytest.mark.parametrize("measured", [30, 120])
@pytest.mark.parametrize("height", ["thickness", "bed"])
def test_a_track_corrects_the_estimate_near_it_and_far_away(height, measured, given, tmp_path):
    x, y = track(-700 + 5 * np.sin(np.arange(61)) * (height == "bed"))
    values = measured if height == "thickness" else plane(x, y) - measured
    mesh = footprint(
        "60 m", **given, **{height: save(tmp_path / "r.csv", x, y, **{height: values})}
    )
    assert metres_at(mesh, -700, -600) == pytest.approx(measured, rel=0.03)
    assert metres_at(mesh, 900, -600) == pytest.approx(measured, rel=0.15)
    assert "misses them by" in mesh.warnings[0]


@pytest.mark.parametrize("has_zeros", [False, True])
def test_an_unsurveyed_tributary_has_ice(has_zeros, given, tmp_path):
    x, y = np.hstack([np.broadcast_arrays(*track(east)) for east in (-1000, -500, 500, 1000)])
    ice = np.full(len(x), 70.0)
    if has_zeros:
        edge = shapely.get_coordinates((TRUNK | TRIBUTARY).segmentize(20))[:-1]
        x, y, ice = (
            np.append(x, edge[:, 0]),
            np.append(y, edge[:, 1]),
            np.append(ice, 0 * edge[:, 0]),
        )
    mesh = footprint("80 m", **given, thickness=save(tmp_path / "r.csv", x, y, thickness=ice))
    assert metres_at(mesh, 50, 700) == pytest.approx(70, rel=0.2)
    assert mesh.geometry.thickness[~mesh.is_on_rim].min() > 0.01


@pytest.mark.parametrize("east", [[-1550, -800, 800, 1550], np.arange(-1550, -300, 50)])
def test_lines_or_a_grid_with_zeros_off_the_ice_leave_no_part_bare(east, given, tmp_path):
    x, y = np.meshgrid(EAST + np.array(east), NORTH + np.arange(-1200, 1201, 50))
    points = shapely.points(x.ravel(), y.ravel())
    inwards = shapely.distance((TRUNK | TRIBUTARY).boundary, points)
    ice = np.minimum(inwards / 2, 70) * shapely.contains(TRUNK | TRIBUTARY, points)
    radar = save(tmp_path / "r.csv", x.ravel(), y.ravel(), thickness=ice)
    mesh = footprint("80 m", **given, thickness=radar)
    assert metres_at(mesh, 50, 700) == pytest.approx(70, rel=0.25)
    assert len(mesh.survey.soundings) == x.size


def test_points_without_any_ice_are_bare_ground(given, tmp_path):
    x, y = EAST + np.array([-1500, 0, 0]), NORTH + np.array([-600, -1100, 900])
    assert (
        volume(footprint(**given, thickness=save(tmp_path / "r.csv", x, y, thickness=0.0))) < 1e-5
    )


def test_a_few_boreholes_correct_it_too(given, tmp_path):
    x, y = EAST + np.array([-900, 100, 900]), NORTH + np.array([-700, -400, -600])
    mesh = footprint("80 m", **given, thickness=save(tmp_path / "r.csv", x, y, thickness=90.0))
    assert metres_at(mesh, -400, -600) == pytest.approx(90, rel=0.15)
    assert metres_at(mesh, -400, -1100) < 30


def test_lines_across_thick_ice_are_only_interpolated(given, tmp_path):
    x, y = np.meshgrid(np.arange(-1500, 1501, 750.0), np.arange(-1100, 1101, 10.0))
    radar = save(tmp_path / "r.csv", EAST + x.ravel(), NORTH + y.ravel(), thickness=300.0)
    assert footprint(**given, thickness=radar).geometry.thickness == pytest.approx(0.3, rel=0.01)


def test_the_points_of_another_glacier_are_refused(given, tmp_path):
    x = EAST + np.array([-900, -800, 900, 800])
    radar = save(tmp_path / "r.csv", x, NORTH + np.array([300, 350, 300, 350]), thickness=50.0)
    with pytest.raises(InputError, match=r"r\.csv: no point lies within the outline"):
        footprint(**given, thickness=radar)


@pytest.mark.parametrize("change", [{"outline": None}, {"bed": 0}, {"surface": "3000 m"}])
def test_an_estimate_needs_a_dem_and_an_outline(change, given):
    with pytest.raises(InputError, match="thickness: an estimate needs a DEM"):
        case(given | {"thickness": "estimate"} | change)


def keys_of(given, thickness):
    geometry = {key: str(value) for key, value in given.items()}
    geometry |= {"kind": "file", "thickness": str(thickness)}
    return {"geometry": geometry, "mesh": {"size": "250 m", "nz": 2}, "time": {"end": 1}}


def test_a_case_file_runs_and_its_summary_is_a_case(given, tmp_path):
    result = fssa.run(write_yaml(tmp_path / "a.yaml", keys_of(given, "Estimate")), tmp_path / "a")
    assert fssa.Case(**result.summary["case"]).geometry.thickness == "estimate"
    assert any("is an estimate" in warning for warning in result.summary["warnings"])


def test_a_check_draws_the_outline_and_the_points(given, tmp_path, monkeypatch):
    radar, drawn = save(tmp_path / "r.csv", *track(), thickness=50.0), []
    monkeypatch.setattr(style, "save", lambda figure, _: drawn.extend(figure.axes[0].lines))
    file = write_yaml(tmp_path / "a.yaml", keys_of(given, radar))
    assert main(["check", str(file), "--figure", str(tmp_path / "a.png")]) == 0
    lines = {line.get_label(): 1000 * line.get_xydata() for line in drawn}
    assert shapely.Polygon(lines["outline"]).area == pytest.approx((TRUNK | TRIBUTARY).area)
    assert lines["surveyed points"][:, 1] == pytest.approx(track()[1])
