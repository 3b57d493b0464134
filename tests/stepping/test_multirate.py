"""Multirate steps, against short steps of another coupling on the same transport."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import BOUNDED, BOX, DOME, MULTIRATE, dome, flowline, simulation, square, states
from commands import ROOT

import fssa
from fssa.config.documents import merge
from fssa.physics.state import restore, store
from fssa.simulation.checkpoint import Progress, write_checkpoint
from fssa.simulation.step_size import step_size

VALLEY = flowline(lambda x: 3 - 0.12 * x, lambda x: dome(x, 2.5, 0.1), cells=25, length=5)
SNOWY = merge(
    BOUNDED, {"mass_balance": {"kind": "elevation", "equilibrium_line": 2.9, "gradient": 0.007}}
)
BUMP = flowline(lambda x: -0.05 * x, lambda x: 0.1 + 0.01 * np.exp(-(((x - 2) / 0.3) ** 2)), 40, 4)


def trough(x, y):
    return 3 - 0.2 * x + 0.5 * (y - 0.5) ** 2 + 0.01 * np.sin(11 * x + 7 * y)


TROUGH = square(
    0.15, trough, lambda x, y: trough(x, y) + 0.001 + dome(np.hypot(x, 2 * y - 1), 0.8, 0.09)
)


def sliding(kind, coefficient):
    return {"sliding": {"kind": kind, "coefficient": coefficient}}


def sides(kind):
    return {"boundary": {"sides": kind}}


CASES = {
    "frozen": ([SNOWY], VALLEY, 40),
    "fast sliding": ([SNOWY, sliding("linear", 0.7)], VALLEY, 4),
    "weertman": ([SNOWY, sliding("weertman", 0.3)], VALLEY, 8),
    "coulomb": (
        [SNOWY, sliding("coulomb", 0.3), {"sliding": {"max_friction": 0.25}}],
        VALLEY,
        4,
    ),
    "periodic": ([BOUNDED, sliding("linear", 0.1), sides("periodic")], BUMP, 2),
    "open": ([BOUNDED, sliding("linear", 5), sides("stress_free")], BUMP, 2),
    "square, no minimum": ([BOX, {"mesh": {"nz": 4}}], None, 0.2),
    "3D": ([SNOWY, sliding("linear", 10)], TROUGH, 8),
    "3D, open": ([SNOWY, sides("stress_free")], TROUGH, 8),
    "3D, no minimum": ([DOME], None, 16),
}


@pytest.mark.parametrize("name", CASES)
def test_converges_with_one_solve_a_step_and_meets_a_tolerance(name):
    parts, footprint, end = CASES[name]

    def model(*more, **keys):
        return simulation(*parts, *more, solver={"tolerance": 1e-5}, footprint=footprint, **keys)

    plain = model(scheme={"theta": 0, "transport": "conservative"})
    coarse, fine = (states(plain, end / steps, steps)[-1].surface for steps in (48, 96))
    truth = 2 * fine - coarse
    errors = []
    for steps in (2, 8):
        multirate = model(MULTIRATE)
        errors.append(np.abs(states(multirate, end / steps, steps)[-1].surface - truth).mean())
        assert multirate.stokes.counts.solves == steps + 1
    change = np.abs(truth - plain.start.surface).mean()
    assert errors[1] < min(errors[0] / 3, 0.05 * change)

    tolerance = 0.01 * change
    adaptive = model(MULTIRATE, time={"end": end, "tolerance": tolerance})
    state, steps = adaptive.start, step_size(adaptive)
    while state.time < end:
        state = steps.advance(state, end)
    assert np.sqrt(adaptive.footprint.mean((state.surface - truth) ** 2)) < 1.5 * tolerance


def test_a_front_is_accurate_at_each_output_after_long_steps(tmp_path):
    sheet = {
        "geometry": {"kind": "slab", "length": 500, "height": 0.05},
        "mesh": {"nx": 60, "nz": 3},
        "mass_balance": {"kind": "eismint", "radius": 100},
        "output": {"times": [3000]},
    }
    short = states(simulation(sheet, MULTIRATE, solver={"tolerance": 1e-4}), 20, 250)
    truth = np.append(short[150].surface, short[250].surface)

    def largest_errors_m(name, **time):
        result = fssa.run(sheet | {"time": {"end": 5000} | time}, tmp_path / name)
        assert result.steps["solves"].sum() < 180
        snapshots = pd.read_csv(result.folder / "snapshots.csv").query("t_yr > 0")
        return 1000 * np.abs(snapshots["surface_km"].to_numpy() - truth).reshape(2, -1).max(axis=1)

    assert largest_errors_m("plain").min() > 3
    assert largest_errors_m("shortened", output_tolerance="1 m").max() < 1


def test_an_output_tolerance_holds_on_a_rough_glacier_whose_early_errors_last(test_data, tmp_path):
    path = test_data / "data/midtre_lovenbreen/nodes_bed_surface_1995.csv"
    glacier = {
        "geometry": {"kind": "file", "path": path},
        "mesh": {"size": "100 m", "nz": 3},
        "mass_balance": {"kind": "elevation", "equilibrium_line": "400 m", "gradient": 0.004},
    }

    def surface_m(name, **time):
        result = fssa.run(glacier | {"time": {"end": 50} | time}, tmp_path / name)
        return 1000 * result.surface["surface_km"]

    truth = surface_m("short", dt=1)
    assert (surface_m("plain") - truth).abs().max() > 1
    assert (surface_m("bounded", output_tolerance="0.5 m") - truth).abs().max() < 0.5


def test_an_output_tolerance_needs_adaptive_steps(tmp_path):
    with pytest.raises(fssa.InputError, match=r"time\.output_tolerance: .*adaptive"):
        fssa.run(BOX | {"time": {"dt": 1, "end": 2, "output_tolerance": "1 m"}}, tmp_path)


def test_a_stored_state_goes_on_alike():
    model, fresh = (simulation(SNOWY, MULTIRATE, footprint=VALLEY) for _ in range(2))
    run = states(model, 20, 3)
    state = fresh.advance(restore(*store(run[-2]), fresh.footprint.bed), 20)
    assert state.surface == pytest.approx(run[-1].surface, abs=1e-6)
    assert fresh.stokes.counts.solves == 1


GLACIER = {
    "geometry": {"kind": "file", "path": str(ROOT / "config/valley.csv")},
    "mesh": {"nx": 50, "nz": 3},
    "mass_balance": {"kind": "elevation", "equilibrium_line": 2.95, "gradient": 0.007},
}


@pytest.mark.parametrize("equilibrium_line", [2.95, 3.15])
def test_a_glacier_needs_no_choices(equilibrium_line, tmp_path, caplog):
    case = merge(GLACIER, {"mass_balance": {"equilibrium_line": equilibrium_line}})
    with caplog.at_level("INFO", "fssa"):
        result = fssa.run(case | {"time": {"start": 2000, "end": 2100}}, tmp_path)
    assert "adaptive multirate steps" in caplog.text
    assert result.summary["case"]["scheme"]["coupling"] == "multirate"
    assert (result.status, result.summary["t_yr"]) == ("completed", 2100)
    assert result.steps["solves"].sum() < 25
    short = states(simulation(case, MULTIRATE), 2, 50)[-1]
    assert result.steps["volume"].iloc[-1] == pytest.approx(short.budget.volume, rel=0.01)


@pytest.mark.parametrize("rate_factor", [100, 10])
def test_going_on_from_a_checkpoint_takes_the_new_physics(rate_factor, tmp_path):
    case = merge(GLACIER, MULTIRATE, {"time": {"dt": 5, "end": 10}})
    earlier = simulation(case)
    state = earlier.advance(earlier.start, 5)
    write_checkpoint(tmp_path / "stored.npz", "", Progress(state), earlier.footprint)
    case = merge(case, {"physics": {"rate_factor": rate_factor}})
    ours = fssa.run(case, tmp_path / "out", start=tmp_path / "stored.npz").surface["surface_km"]
    model = simulation(case)
    truth = model.advance(replace(state, flow=model.stokes.solve(state.solved_geometry)), 5)
    assert ours.to_numpy() == pytest.approx(truth.surface, abs=1e-6)


def test_a_chosen_coupling_is_kept_without_a_step(tmp_path):
    result = fssa.run(GLACIER | {"scheme": {"coupling": "fssa"}, "time": {"end": 10}}, tmp_path)
    assert (result.status, result.summary["case"]["scheme"]["coupling"]) == ("completed", "fssa")
