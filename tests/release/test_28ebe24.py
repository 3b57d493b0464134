"""What release 28ebe24 wrote still opens.

That release made everything in format1/ from the configs beside it. Never regenerate those files.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fssa
from fssa.cli import main
from fssa.simulation.checkpoint import read_checkpoint

STORED = Path(__file__).with_name("format1")


def test_a_program_written_against_the_release(tmp_path):
    case = fssa.load_case(STORED / "sinusoid.yaml")
    assert isinstance(case, fssa.Case)
    assert (case.time.dt, case.scheme.coupling, case.physics.density) == (100, "fssa", 9.137e-13)
    old, new = fssa.Result(STORED / "run"), fssa.run(case=case, out=tmp_path / "run")
    assert old.status == new.status == "completed"
    assert old.summary.keys() <= new.summary.keys()
    pd.testing.assert_frame_equal(new.surface[old.surface.columns], old.surface, atol=1e-8)
    assert set(old.steps) <= set(new.steps)
    physical = old.steps.columns.drop(["seconds", "iterations", "factorisations"])
    pd.testing.assert_frame_equal(new.steps[physical], old.steps[physical], atol=1e-6)
    assert fssa.predict(case=case.model_dump(), out=tmp_path / "prediction") > 0
    with pytest.raises(fssa.InputError):
        fssa.run({"time": {"end": 0}}, tmp_path / "bad")
    assert issubclass(fssa.SolverError, RuntimeError)


def test_the_case_in_a_stored_summary_runs_again(tmp_path):
    old = fssa.Result(STORED / "run")
    new = fssa.run(old.summary["case"], tmp_path)
    assert new.surface["surface_km"].to_numpy() == pytest.approx(old.surface["surface_km"])


@pytest.mark.parametrize("name", ["sinusoid", "glacier"])
def test_checkpoints_open_whole(name):
    progress = read_checkpoint(STORED / f"interrupted_{name}" / "checkpoint.npz", bed=None)[1]
    state, last = progress.state, progress.rows[-1]
    assert state.time == last["t_yr"] > 0
    assert state.budget.volume == last["volume"]
    assert np.isfinite(state.flow).all()
    assert progress.snapshots[0].time == 0
    assert (state.control and state.control.next_dt_yr) == last.get("next_dt_yr")


def test_check_prints_json_that_is_the_case(capsys):
    assert main(["check", str(STORED / "glacier.yaml")]) == 0
    printed = fssa.Case(**json.loads(capsys.readouterr().out))
    assert printed.model_dump() == fssa.load_case(STORED / "glacier.yaml").model_dump()
