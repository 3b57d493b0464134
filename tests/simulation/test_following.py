"""A mesh that follows the grounding line, and states that go on on another mesh."""

import numpy as np
import pandas as pd
import pytest
import xarray
from cases import glacier_file
from commands import FSSA, call, write_yaml
from marine_cases import SHEET, SHEET_3D
from scipy.integrate import solve_ivp

import fssa
from fssa.config.documents import merge
from fssa.runtime.files import read_arrays

TERMS = ["applied_balance", "basal_balance", "calving", "boundary_flux"]
FOLLOWING = {"mesh": {"follow_grounding_line": True}}
FIXED = {"mesh": {"follow_grounding_line": False}}


@pytest.fixture(scope="module")
def retreat(tmp_path_factory):
    """A sheet in balance by sliding alone, with its line at 560 km. Soft ice makes it retreat."""

    def bed(x):
        return -0.1 - x / 1000

    def grounded(x, thickness):
        drag = 1e7 * (0.5 * x / thickness / 3.15576e7) ** (1 / 3)
        return 1e-3 - drag / (900 * 9.8 * 1000 * thickness)

    at_line = -bed(560) / 0.9
    sheet = solve_ivp(grounded, (560, 0), [at_line], dense_output=True, rtol=1e-8).sol

    def thickness(x):
        shelf = 0.4 + (at_line - 0.4) * np.exp((560 - x) / 15)
        return np.where(x < 560, sheet(np.minimum(x, 560))[0], shelf)

    path = tmp_path_factory.mktemp("data") / "sheet.csv"
    glacier_file(path, 800, bed, thickness)
    return SHEET | {
        "geometry": {"kind": "file", "path": str(path)},
        "mesh": {"size": 16, "nz": 2},
        "physics": SHEET["physics"] | {"rate_factor": "2e-25 Pa-3 s-1"},
        "time": {"end": 450},
        "output": {"times": [150, 300], "netcdf": True},
    }


@pytest.fixture(scope="module")
def followed(retreat, tmp_path_factory):
    return fssa.run(retreat, tmp_path_factory.mktemp("followed"))


def snapshots(result):
    return pd.read_csv(result.folder / "snapshots.csv")


def test_coarse_cells_give_the_retreat_of_fine_ones(retreat, followed, tmp_path):
    def change(result):
        first, last = result.summary["first"], result.steps.iloc[-1]
        return [last[key] - first[key] for key in ("grounding_line_km", "volume_above_flotation")]

    fine = fssa.run(
        merge(retreat, FIXED, {"mesh": {"refine": [{"x": [490, 570], "size": 0.25}]}}),
        tmp_path / "fine",
    )
    assert change(fine)[0] < -16
    assert change(followed) == pytest.approx(change(fine), rel=0.1)
    assert followed.summary["cells"] < fine.summary["cells"]
    assert followed.summary["line_fall"] < 0.4
    assert followed.summary["warnings"] == []

    coarse = fssa.run(merge(retreat, FIXED), tmp_path / "coarse")
    assert len(coarse.surface) == 51
    assert change(coarse)[0] != pytest.approx(change(fine)[0], rel=0.3)


def test_automatic_steps_lose_as_much_ice_as_short_ones(retreat, followed, tmp_path):
    short = fssa.run(merge(retreat, {"time": {"dt": 5}}), tmp_path)
    first = followed.summary["first"]["volume_above_flotation"]
    losses = [first - one.steps["volume_above_flotation"].iloc[-1] for one in (followed, short)]
    assert losses[0] == pytest.approx(losses[1], rel=0.015)


def test_the_budget_and_the_files_hold_across_meshes(followed):
    frames = snapshots(followed).eval("thickness = surface_km - base_km").groupby("t_yr")
    assert len({tuple(frame["x_km"]) for _, frame in frames}) > 1
    volumes = np.array([np.trapezoid(frame["thickness"], frame["x_km"]) for _, frame in frames])
    gains = followed.steps.set_index("t_yr")[TERMS].sum(axis=1).cumsum()[[150, 300, 450]]
    assert volumes[1:] - volumes[0] == pytest.approx(gains.to_numpy(), abs=1e-11 * volumes[0])
    with xarray.open_dataset(followed.folder / "fields.nc") as fields:
        gridded = (fields.thickness * fields.cell_length).sum("x") / 1e6
    assert gridded.to_numpy() == pytest.approx(volumes, rel=0.01)


@pytest.mark.parametrize("share", [0.3, 0.8])
def test_a_killed_run_resumes_to_the_same_result(share, retreat, followed, interrupt, tmp_path):
    interrupt(int(share * len(followed.steps)), lambda: fssa.run(retreat, tmp_path))
    assert len(read_arrays(tmp_path / "checkpoint.npz")["bed"]) > 51
    resumed = fssa.run(retreat, tmp_path)
    pd.testing.assert_frame_equal(snapshots(resumed), snapshots(followed), rtol=1e-8)
    pd.testing.assert_frame_equal(resumed.steps[TERMS], followed.steps[TERMS], rtol=1e-8)


def test_a_run_goes_on_on_the_mesh_that_it_has_reached(retreat, followed, tmp_path):
    later = merge(retreat, {"time": {"end": 450.1}})
    result = fssa.run(later, tmp_path, followed.folder / "state.npz")
    assert result.surface["x_km"].equals(followed.surface["x_km"])


def test_two_ranks_follow_alike(retreat, tmp_path):
    case = merge(retreat, {"time": {"dt": 75}, "solver": {"tolerance": 1e-9}})
    file = write_yaml(tmp_path / "case.yaml", case)
    call("mpiexec", "-n", 2, *FSSA, "run", file, "--out", tmp_path / "two")
    one, two = fssa.run(case, tmp_path / "one"), fssa.Result(tmp_path / "two")
    assert snapshots(two)["x_km"].equals(snapshots(one)["x_km"])
    # Round-off may change the sub-steps, and so the ice at the line by a few metres.
    assert (snapshots(two) - snapshots(one)).abs().mean().max() < 0.001


def test_a_mesh_in_3d_keeps_to_its_budget_and_says_what_it_reached(tmp_path):
    case = merge(SHEET_3D, {"mesh": {"nx": 20}, "time": {"dt": 100, "end": 200}})
    fixed = fssa.run(merge(case, FIXED), tmp_path / "fixed")
    result = fssa.run(merge(case, FOLLOWING), tmp_path)
    assert 2 < result.summary["cells"] / fixed.summary["cells"] <= 4
    change = result.steps["volume"].iloc[-1] - 0.5 * 800 * 150
    assert change == pytest.approx(result.steps[TERMS].sum(axis=None), rel=1e-10)
    assert f"falls by {result.summary['line_fall']:.2g} times" in result.summary["warnings"][0]


CAP = {
    "geometry": {"kind": "slab", "length": 20, "height": 0.3, "slope_degrees": 0.5},
    "mesh": {"nx": 8, "nz": 3},
    "temperature": {"kind": "evolving", "surface": "-25 degC"},
    "time": {"dt": 500, "end": 500},
}


def ice_and_heat(result):
    arrays = read_arrays(result.folder / "state.npz")
    volumes = arrays["areas"] * result.surface.eval("surface_km - bed_km").to_numpy()
    levels = np.linspace(0, 1, arrays["temperature"].shape[1])
    return volumes.sum(), np.average(np.trapezoid(arrays["temperature"], levels), weights=volumes)


@pytest.mark.parametrize("mesh", [{"nx": 21}, {"nx": 5}, {"nz": 5}, {"nx": 11, "nz": 2}], ids=str)
@pytest.mark.parametrize("geometry", [{}, {"width": 15}], ids=["flowline", "3D"])
def test_a_state_goes_on_on_other_cells_and_layers(geometry, mesh, tmp_path):
    case = merge(CAP, {"geometry": geometry})
    first = fssa.run(case, tmp_path / "first")
    other = merge(case, {"mesh": mesh, "time": {"end": 500.001}})
    second = fssa.run(other, tmp_path, first.folder / "state.npz")
    assert second.summary["cells"] != first.summary["cells"]
    (volume, kelvin), after = ice_and_heat(first), ice_and_heat(second)
    assert after[0] == pytest.approx(volume, rel=1e-12)
    assert after[1] == pytest.approx(kelvin, abs=0.01)
