"""What release a3a4da5 wrote opens whole, and goes on.

That release made everything in a3a4da5/ from the configs beside it, and `keys.json` is how it read
`keys.yaml`. Never regenerate those files.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

import fssa
from fssa.config.documents import flatten, merge, read_document
from fssa.simulation.checkpoint import read_checkpoint

STORED = Path(__file__).with_name("a3a4da5")
# That release left the ice of the minimum layer, 1 m thick, out of all volumes and balances.
LAYER_KM = 0.001


def assert_same_surface(new, old):
    assert (new.status, new.summary["t_yr"]) == ("completed", old.summary["t_yr"])
    places = list(old.surface.filter(["x_km", "y_km", "bed_km"]))
    pd.testing.assert_frame_equal(new.surface[places], old.surface[places], rtol=1e-12)
    assert np.abs(new.surface["surface_km"] - old.surface["surface_km"]).mean() < LAYER_KM


def assert_begins_with(new, old):
    pd.testing.assert_frame_equal(new[old.columns][: len(old)], old, check_dtype=False)


def test_every_new_key_is_read_as_it_was(monkeypatch):
    monkeypatch.chdir(STORED)
    written = YAML(typ="safe").load(STORED / "keys.yaml")
    for keys, old in zip(written, json.loads(Path("keys.json").read_text()), strict=True):
        for box in old["mesh"]["refine"]:
            box["faster_than"] = None  # A list is compared whole, with the keys that came later.
        assert flatten(fssa.Case(**old).model_dump(mode="json")).items() >= flatten(old).items()
        new = flatten(fssa.Case(**keys).model_dump(mode="json"))
        for key in flatten(keys).keys() & flatten(old).keys():
            assert new[key] == flatten(old)[key], key


@pytest.mark.parametrize("name", ["glacier", "marine"])
def test_a_checkpoint_opens_whole_and_goes_on(name, tmp_path):
    stored, old = STORED / f"interrupted_{name}" / "checkpoint.npz", fssa.Result(STORED / name)
    with np.load(stored) as arrays:
        before = read_checkpoint(stored, arrays["bed"])[1]
        assert np.array_equal(before.state.surfaces, arrays["surfaces"])
        assert np.array_equal(before.state.flow, arrays["flow"])
        assert np.array_equal([one.surface for one in before.snapshots], arrays["snapshots"])
        assert np.array_equal(before.annual.last.geometry.surface, arrays["year_surface"])
    assert before.state.geometry.is_floating.any() == (name == "marine")

    case = merge(read_document(STORED / f"{name}.yaml"), {"mesh": {"follow_grounding_line": False}})
    new = fssa.run(case, tmp_path, stored)
    assert_same_surface(new, old)
    assert_begins_with(new.steps, pd.DataFrame(before.rows))
    assert_begins_with(new.annual, pd.DataFrame(before.annual.rows))
    assert list(new.annual["year"]) == list(old.annual["year"])
    # Which libraries have a version depends on the environment.
    assert flatten(old.summary | {"versions": {}}).keys() <= flatten(new.summary).keys()
    for table in ("surface.csv", "steps.csv", "snapshots.csv", "annual.csv"):
        assert set(pd.read_csv(old.folder / table)) <= set(pd.read_csv(tmp_path / table))
    with np.load(old.folder / "state.npz") as was, np.load(tmp_path / "state.npz") as now:
        assert all(now[key].shape == was[key].shape for key in was)


def test_a_marine_checkpoint_goes_on_with_a_mesh_that_follows(tmp_path):
    stored, old = STORED / "interrupted_marine/checkpoint.npz", fssa.Result(STORED / "marine")
    new = fssa.run(STORED / "marine.yaml", tmp_path, stored)
    assert len(new.surface) > len(old.surface)
    assert_begins_with(new.steps, pd.DataFrame(read_checkpoint(stored)[1].rows))
    assert list(new.steps["volume"]) == pytest.approx(list(old.steps["volume"]), rel=0.005)
    assert list(new.annual["year"]) == list(old.annual["year"])


@pytest.mark.parametrize("name", ["glacier", "marine", "calibrated"])
def test_a_result_is_made_longer_in_its_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(STORED)
    old, out = fssa.Result(STORED / name), shutil.copytree(STORED / name, tmp_path / name)
    end = old.summary["t_yr"] + 2
    new = fssa.run(merge(old.summary["case"], {"time": {"end": end}}), out, out / "state.npz")
    assert (new.status, new.summary["t_yr"]) == ("completed", end)
    assert_begins_with(new.steps, old.steps)
    assert_begins_with(new.annual, old.annual)
    assert len(new.annual) == len(old.annual) + 2
    assert_begins_with(*(pd.read_csv(one.folder / "snapshots.csv") for one in (new, old)))


def test_a_calibration_finds_the_values_that_it_found(tmp_path):
    old, new = fssa.Result(STORED / "calibrated"), fssa.run(STORED / "calibrated.yaml", tmp_path)
    was, now = (one.summary["calibration"] for one in (old, new))
    assert now["values"] == pytest.approx(was["values"], rel=1e-4)
    assert flatten(was).keys() <= flatten(now).keys()
    tables = (pd.read_csv(one.folder / "balance_by_year.csv") for one in (new, old))
    pd.testing.assert_frame_equal(*tables, atol=1e-4)
    assert_same_surface(new, old)
