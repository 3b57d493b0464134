"""Searches: trials that go badly wrong, and the error of the step that they find."""

import numpy as np
import pytest
from cases import THIN, simulation, states
from commands import ROOT

import fssa
from fssa.config.searches import Search, Tracking
from fssa.study.tasks.search import search_lst
from fssa.study.tasks.track import track_lst


def test_a_blow_up_is_caught_under_snow_that_grows_with_height(tmp_path):
    case = {
        "geometry": {"kind": "file", "path": ROOT / "config/valley.csv"},
        "mesh": {"nx": 50, "nz": 5},
        "mass_balance": {"kind": "elevation", "equilibrium_line": 2.95, "gradient": 0.007},
        "scheme": {"theta": 0},
        "time": {"dt": 12.282, "end": 245},
    }
    assert fssa.run(case, tmp_path).status == "unstable"


def test_a_step_without_a_solution_is_no_verdict(tmp_path, monkeypatch):
    model = simulation(THIN)
    advance = model.advance

    def failing(state, dt, **keywords):
        if dt > 300:
            raise fssa.SolverError("no surface.")
        return advance(state, dt, **keywords)

    monkeypatch.setattr(model, "advance", failing)
    search_lst(model, tmp_path, Search(max_dt=1000, steps=3, tolerance=0.05))
    summary = fssa.Result(tmp_path).summary
    assert 300 / 1.05 <= summary["lst_yr"] <= 300
    assert summary["lower_bound"]
    assert summary["unstable_dt_yr"] is None
    assert not [key for key in summary if key.startswith("failure_")]
    assert "has no verdict: no surface" in summary["warnings"][0]


def test_a_search_gives_the_error_of_its_step(tmp_path):
    model = simulation(THIN, scheme={"euler": "backward"})
    search_lst(model, tmp_path, Search(max_dt=1000, steps=4))
    summary, run = fssa.Result(tmp_path).summary, states(model, 1000, 4)
    errors = 1000 * np.abs(run[-1].surface - states(model, 20, 200)[-1].surface)
    made = model.footprint.vertex_areas @ (run[-1].surface - run[0].surface)
    assert summary["error_m"] == pytest.approx(model.footprint.mean(errors), rel=0.3)
    assert summary["largest_error_m"] == pytest.approx(errors.max(), rel=0.3)
    assert summary["ice_made"] == pytest.approx(made, rel=1e-3)
    assert summary["ice_made_percent"] == pytest.approx(made, rel=1e-2)  # of 100 km²


def test_tracking_tells_it_too(tmp_path):
    model = simulation(THIN, scheme={"theta": 0}, time={"dt": 100, "end": 4000})
    track_lst(model, tmp_path, Tracking())
    summary = fssa.Result(tmp_path).summary
    assert not summary["lower_bound"]
    assert 0.01 < summary["error_m"] < summary["largest_error_m"] < 100
    assert abs(summary["ice_made_percent"]) < 1e-4
