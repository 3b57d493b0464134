"""What release 5887ab1 wrote still opens.

That release made everything in 5887ab1/ from the configs beside it: `keys.json` is how it read
`keys.yaml`. Never regenerate those files.
"""

import json
import shutil
from functools import reduce
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
from commands import FSSA, call, write_yaml
from ruamel.yaml import YAML

import fssa
from fssa.cli import main
from fssa.config.documents import flatten, merge, read_document
from fssa.simulation.checkpoint import read_checkpoint

STORED = Path(__file__).with_name("5887ab1")
RUNS = ["flowline", "glacier"]
# The flowline has fixed steps, whose flow then lagged the temperature. The glacier's are automatic.
SURFACE_KM = {"flowline": 1e-4, "glacier": 1e-3}


# What the defaults that have changed since were, by the last parts of their keys.
CHANGED = ("critical_strain_rate", "least_pressure", "snow_on_rock", "interpolation", "coupling")


def as_it_was(name, folder):
    """The case with the keys that CHANGELOG.md gives for the earlier defaults."""
    keys = {
        "physics": {"critical_strain_rate": 1e-5},
        "boundary": {"sides": "free_slip" if name == "flowline" else "no_slip"},
        "sliding": {"least_pressure": 0.05} if name == "flowline" else {},
    }
    for file in STORED.glob("*.csv"):
        shutil.copy(file, folder)
    case = merge(YAML(typ="safe").load(STORED / f"{name}.yaml"), keys)
    return write_yaml(folder / "case.yaml", case)


def assert_same_surface(new, name):
    old = fssa.Result(STORED / name)
    assert (new.status, new.summary["t_yr"]) == ("completed", old.summary["t_yr"])
    places = list(old.surface.filter(["x_km", "y_km", "bed_km"]))
    pd.testing.assert_frame_equal(new.surface[places], old.surface[places], rtol=1e-12)
    for column, tolerance in (("surface_km", SURFACE_KM[name]), ("basal_temperature_k", 0.3)):
        assert list(new.surface[column]) == pytest.approx(list(old.surface[column]), abs=tolerance)


def assert_has_columns(new, old):
    """As numbers, if they were."""
    assert set(old) <= set(new)
    assert set(old.select_dtypes("number")) <= set(new.select_dtypes("number"))


@pytest.fixture(scope="module", params=RUNS)
def rerun(request, tmp_path_factory):
    case = fssa.load_case(path=as_it_was(request.param, tmp_path_factory.mktemp("case")))
    return request.param, fssa.run(case=case, out=tmp_path_factory.mktemp("run"), start=None)


def test_the_names_of_the_api():
    names = {"Case", "InputError", "Result", "SolverError", "load_case", "predict", "run"}
    assert names <= set(fssa.__all__)
    assert all(callable(getattr(fssa, name)) for name in names)
    assert issubclass(fssa.InputError, ValueError)
    assert issubclass(fssa.SolverError, RuntimeError)
    assert fssa.Result(folder=STORED / "glacier").folder == STORED / "glacier"


def test_every_key_is_read_as_it_was(monkeypatch):
    monkeypatch.chdir(STORED)
    written = YAML(typ="safe").load(STORED / "keys.yaml")
    for keys, old in zip(written, json.loads(Path("keys.json").read_text()), strict=True):
        case = fssa.Case(**keys)
        assert flatten(fssa.Case(**old).model_dump(mode="json")).items() >= flatten(old).items()
        for key, value in flatten(old).items():
            if key.endswith(CHANGED) and key not in flatten(keys):
                continue
            attribute = reduce(
                lambda part, name: part[name] if isinstance(part, dict) else getattr(part, name),
                key.split("."),
                case,
            )
            assert attribute == value or str(getattr(attribute, "path", attribute)) == value, key


def test_a_run_has_the_files_keys_and_columns_that_it_had(rerun):
    name, new = rerun
    old = fssa.Result(STORED / name)
    assert_same_surface(new, name)
    assert {file.name for file in old.folder.iterdir()} <= {f.name for f in new.folder.iterdir()}
    for table in ("surface.csv", "steps.csv", "snapshots.csv"):
        assert_has_columns(*(pd.read_csv(result.folder / table) for result in (new, old)))
    assert new.steps["volume"].iloc[-1] == pytest.approx(old.steps["volume"].iloc[-1], rel=2e-3)
    # Which libraries have a version depends on the environment.
    assert flatten(old.summary | {"versions": {}}).keys() <= flatten(new.summary).keys()
    with np.load(old.folder / "state.npz") as was, np.load(new.folder / "state.npz") as now:
        assert all(now[key].shape == was[key].shape for key in was)


def test_fields_have_the_variables_that_they_had(rerun):
    name, new = rerun
    with (
        netCDF4.Dataset(STORED / name / "fields.nc") as was,
        netCDF4.Dataset(new.folder / "fields.nc") as now,
    ):
        for key, old in was.variables.items():
            assert now[key].dimensions == old.dimensions
            assert getattr(now[key], "units", None) == getattr(old, "units", None)
            if old.dimensions:
                expected = old[:].filled(0)
                assert np.abs(now[key][:].filled(0) - expected).max() <= 0.03 * abs(expected).max()


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_opens_whole_and_goes_on(name, tmp_path):
    stored = STORED / f"interrupted_{name}" / "checkpoint.npz"
    before = read_checkpoint(stored, np.load(stored)["bed"])[1]
    with np.load(stored) as arrays:
        for at, key in {"flow": "flow", "extrema": "swings", "temperature": "temperature"}.items():
            assert np.array_equal(getattr(before.state, at), arrays[key])
        assert np.array_equal(before.state.solved_geometry.surface, arrays["solved_surface"])
    assert (
        before.state.step_columns.items()
        >= {
            key: value for key, value in before.rows[-1].items() if key in ("area", "next_dt_yr")
        }.items()
    )
    command = ["run", as_it_was(name, tmp_path), "--out", tmp_path, "--from", stored]
    assert main(list(map(str, command))) == 0
    result = fssa.Result(tmp_path)
    assert_same_surface(result, name)
    assert result.summary["started_from"].keys() >= {"file", "t_yr", "sha256"}
    past = pd.DataFrame(before.rows)
    pd.testing.assert_frame_equal(result.steps[past.columns][: len(past)], past, check_dtype=False)
    assert not result.steps[[*past, "ice_volume"]].isna().any(axis=None)


@pytest.mark.parametrize("name", RUNS)
def test_a_result_is_made_longer_in_its_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(STORED)
    old, out = fssa.Result(STORED / name), shutil.copytree(STORED / name, tmp_path / name)
    end = old.summary["t_yr"] + 2
    keys = merge(old.summary["case"], {"time": {"end": end}, "output": {"figure": True}})
    new = fssa.run(keys, out, out / "state.npz")
    assert (new.status, new.summary["t_yr"], new.summary["warnings"]) == ("completed", end, [])
    pd.testing.assert_frame_equal(new.steps[old.steps.columns][: len(old.steps)], old.steps)
    assert not new.steps[[*old.steps, "ice_volume"]].isna().any(axis=None)
    warming = new.surface["basal_temperature_k"] - old.surface["basal_temperature_k"]
    assert abs(warming).max() < 1
    assert {"speed.png", "maps.png", "history.png"} <= {file.name for file in out.iterdir()}


def test_the_other_commands_and_their_flags(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(STORED)
    assert main(["check", "glacier.yaml", "--figure", str(tmp_path / "mesh.png")]) == 0
    new, old = json.loads(capsys.readouterr().out), json.loads(Path("check.json").read_text())
    assert flatten(old).keys() <= flatten(new).keys()
    assert all(new["notes"][key] == old["notes"][key] for key in ("system", "volume", "area"))
    assert (tmp_path / "mesh.png").is_file()

    assert main(["predict", "flowline.yaml", "--out", str(tmp_path)]) == 0
    new, old = (fssa.Result(folder).summary for folder in (tmp_path, "prediction"))
    assert new["predicted_lst_yr"] == pytest.approx(old["predicted_lst_yr"], rel=0.02)
    assert old.keys() <= new.keys()
    assert f"{new['predicted_lst_yr']:.4g} yr" in capsys.readouterr().out
    assert (tmp_path / "mode.png").is_file()

    for kind, key in (("case", "geometry"), ("study", "experiments")):
        assert main(["schema", kind]) == 0
        assert key in json.loads(capsys.readouterr().out)["properties"]
    assert call(*FSSA, "--version")[0].isdigit()
    assert main(["run", "nothing.yaml", "--out", str(tmp_path)]) == 2


def test_paraview_output_and_the_limit_of_memory(tmp_path, monkeypatch):
    keys = read_document(STORED / "flowline.yaml") | {"output": {"every": 1, "paraview": True}}
    keys["geometry"]["path"], keys["time"]["end"] = str(STORED / "flowline.csv"), 2
    with monkeypatch.context() as patch, pytest.raises(fssa.InputError, match="memory"):
        patch.setenv("FSSA_MEMORY_GB", "0.01")
        fssa.run(keys, tmp_path)
    fssa.run(keys, tmp_path)
    assert (tmp_path / "flow.pvd").read_text().count("paraview/flow_") == 2
    frame = (tmp_path / "paraview" / "flow_00001.vtu").read_text()
    for name in ("velocity_km_per_yr", "pressure_MPa", "temperature_K", "viscosity_MPa_yr"):
        assert f'Name="{name}"' in frame
