"""The files of a run with an ocean, and going on from them."""

import json

import matplotlib.image
import meshio
import numpy as np
import pandas as pd
import pytest
import xarray
from commands import write_yaml
from marine_cases import SHEET, SHEET_3D, SHELF

import fssa
from fssa.config.documents import merge
from fssa.figures import style
from fssa.runtime.files import read_arrays, write_arrays
from fssa.simulation.outputs import read_state
from fssa.study.checking import check

MARINE = ["grounded_area", "volume_above_flotation", "basal_balance", "calving"]
RISING = merge(
    SHEET,
    {"ocean": {"sea_level": {"times": [0, 100], "values": [0, "10 m"]}}},
    {"output": {"netcdf": True, "every": 1}},
)
DRY = SHEET | {"ocean": False}


def until(case, end):
    return merge(case, {"time": {"end": end}})


def snapshots(result):
    return pd.read_csv(result.folder / "snapshots.csv")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return fssa.run(RISING, tmp_path_factory.mktemp("whole"))


def test_files_hold_the_base_and_the_grounded_ice(whole):
    surface, last = whole.surface, whole.steps.iloc[-1]
    assert {*MARINE, "grounding_line_km"} <= set(whole.steps)
    assert np.trapezoid(surface["grounded"], surface["x_km"]) == pytest.approx(
        last["grounding_line_km"]
    )
    assert whole.summary["first"]["grounding_line_km"] == pytest.approx(350)
    ice = read_state(whole.folder)[1].geometry
    assert ice.sea == pytest.approx((0.006, 0.9))
    assert ice.base == pytest.approx(np.maximum(ice.bed, 0.006 - 0.9 * ice.thickness))
    assert ice.base == pytest.approx(surface["base_km"])
    assert ice.base == pytest.approx(snapshots(whole)["base_km"].iloc[-len(surface) :])


def test_fields_hold_the_grounded_area(whole, tmp_path):
    solid = fssa.run(SHEET_3D | {"output": {"netcdf": True}}, tmp_path)
    for result, size, unit in ((whole, "cell_length", 1e3), (solid, "cell_area", 1e6)):
        with xarray.open_dataset(result.folder / "fields.nc") as fields:
            last = fields.isel(time=-1).fillna(0)
        area = float((last.grounded_mask * last[size]).sum()) / unit
        assert area == pytest.approx(result.steps["grounded_area"].iloc[-1], rel=0.01)
        assert np.allclose(last.grounded_mask + last.floating_mask, last.ice_mask, atol=1e-6)
        assert np.allclose(last.base + last.thickness, last.surface, atol=1e-3)


def test_a_shelf_without_steps_has_all_columns_and_its_true_velocity(tmp_path):
    result = fssa.run(until(SHELF, 0) | {"output": {"netcdf": True, "paraview": True}}, tmp_path)
    assert {*MARINE, "grounding_line_km"} <= set(result.steps)
    summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert summary["first"]["grounding_line_km"] is None
    # The surface sinks by 1 − ρ/ρw of the thinning.
    surface, middle = result.surface, 2
    sinking = -0.1 * 0.5 * np.gradient(surface["ux_km_per_yr"], surface["x_km"])[middle]
    assert surface["uz_km_per_yr"][middle] == pytest.approx(sinking, rel=0.1)
    with xarray.open_dataset(tmp_path / "fields.nc") as fields:
        assert float(fields.velocity_z[0, middle]) == pytest.approx(1000 * sinking, rel=0.1)
    frame = meshio.read(tmp_path / "paraview" / "flow_00000.vtu")
    at_surface = frame.point_data["velocity_km_per_yr"].reshape(len(surface), -1, 3)[:, -1]
    assert at_surface[middle, 2] == pytest.approx(sinking, rel=0.1)


@pytest.mark.parametrize("time", [{"dt": 20, "end": 60}, {"end": 300}], ids=str)
def test_a_resumed_run_equals_an_unbroken_one(time, interrupt, tmp_path):
    case = SHEET | {"time": time, "output": {"every": 1}}
    unbroken = fssa.run(case, tmp_path / "unbroken")
    interrupt(2, lambda: fssa.run(case, tmp_path))
    assert "snapshot_bases" in read_arrays(tmp_path / "checkpoint.npz")
    resumed = fssa.run(case, tmp_path)
    assert resumed.summary["first"] == unbroken.summary["first"]
    pd.testing.assert_frame_equal(snapshots(resumed), snapshots(unbroken), rtol=1e-6)
    pd.testing.assert_frame_equal(resumed.steps[MARINE], unbroken.steps[MARINE], rtol=1e-6)


def test_a_run_is_extended_in_its_own_folder(whole, tmp_path):
    fssa.run(until(RISING, 40), tmp_path)
    longer = fssa.run(RISING, tmp_path, tmp_path / "state.npz")
    assert longer.summary["first"] == whole.summary["first"]
    pd.testing.assert_frame_equal(snapshots(longer), snapshots(whole), rtol=1e-4)
    seas = [read_arrays(one.folder / "state.npz")["snapshot_seas"] for one in (longer, whole)]
    assert np.array_equal(*seas)


def test_round_off_in_the_bed_floats_no_ice(whole, tmp_path):
    arrays = read_arrays(whole.folder / "state.npz")
    moved = {name: arrays[name] + 1e-12 for name in ("bed", "bases")}
    write_arrays(tmp_path / "moved.npz", arrays | moved)
    result = fssa.run(until(RISING, 61), tmp_path / "out", tmp_path / "moved.npz")
    line = whole.steps["grounding_line_km"].iloc[-1]
    assert result.summary["first"]["grounding_line_km"] == pytest.approx(line)


@pytest.mark.parametrize("name", ["state.npz", "checkpoint.npz"])
@pytest.mark.parametrize(("first", "second"), [(DRY, SHEET), (SHEET, DRY)], ids=["flood", "drain"])
def test_the_thickness_is_kept_when_the_ocean_comes_or_goes(
    first, second, name, interrupt, tmp_path
):
    brief = {"time": {"dt": 1e-3, "end": 2e-3}}
    if name == "state.npz":
        fssa.run(first | brief, tmp_path)
    else:
        interrupt(1, lambda: fssa.run(first | brief, tmp_path))
    result = fssa.run(until(second | brief, 3e-3), tmp_path, tmp_path / name)
    assert len(result.steps) == 3
    frames = snapshots(result)
    assert ("base_km" in frames) == ("first" in result.summary) == bool(second["ocean"])
    base = frames.get("base_km", np.resize(result.surface["bed_km"], len(frames)))
    assert (frames["surface_km"] - base).to_numpy() == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("case", [SHEET, SHEET_3D], ids=["flowline", "3D"])
def test_figures_show_the_sea(case, tmp_path):
    # The ice ends inside the mesh, so that a map has open water.
    x = np.linspace(0, 40, 21)
    columns = {"x_km": x, "bed_km": -0.1 - x / 100, "thickness_km": 0.3 * (x < 30)}
    table = pd.DataFrame(columns)
    geometry = {"kind": "file", "path": str(tmp_path / "ice.csv")}
    if case is SHEET_3D:
        table = table.merge(pd.DataFrame({"y_km": x[:11]}), how="cross")
        geometry["buffer"] = 8
    table.to_csv(tmp_path / "ice.csv", index=False)
    keys = {"geometry": geometry, "mesh": {"size": 4, "nz": 2}, "boundary": {}}
    case = case | keys | {"time": {"dt": 1, "end": 1}, "output": {"figure": True}}
    fssa.run(case, tmp_path)
    check(write_yaml(tmp_path / "case.yaml", case), tmp_path / "check.png")
    for name in ("maps", "speed", "check"):
        pixels = matplotlib.image.imread(tmp_path / f"{name}.png")[..., :3]
        assert np.isclose(pixels, matplotlib.colors.to_rgb(style.SEA)).all(axis=-1).mean() > 0.005
    assert (tmp_path / "history.png").exists()
