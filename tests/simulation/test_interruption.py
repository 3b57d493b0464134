"""Kills, full disks, damaged checkpoints, cold caches and several ranks."""

import json
import resource
import signal

import numpy as np
import pandas as pd
import pytest
from cases import DOME, THIN, dome, glacier_file, simulation
from commands import FSSA, call, signal_when, start, wait_until, write_yaml

import fssa
from fssa.config.searches import Search, Tracking
from fssa.errors import InputError
from fssa.runtime.files import write_arrays
from fssa.simulation import checkpoint
from fssa.study.tasks.search import search_lst
from fssa.study.tasks.track import track_lst

EVERY_STEP = {"FSSA_CHECKPOINT_SECONDS": "0"}
LONG = THIN | {"time": {"dt": 20, "end": 4000}, "solver": {"tolerance": 1e-8}}
BRIEF = LONG | {"time": {"dt": 20, "end": 160}}


def assert_resumes(folder, whole, caplog):
    with caplog.at_level("INFO", "fssa"):
        fssa.run(LONG, folder)
    assert "Resuming" in caplog.text
    assert_same_run(folder, whole)


def steps_saved(folder):
    path = folder / "checkpoint.npz"
    return len(checkpoint.read_checkpoint(path, bed=None)[1].rows) if path.exists() else 0


def assert_same_run(folder, whole):
    resumed = fssa.Result(folder)
    assert resumed.surface["surface_km"].to_numpy() == pytest.approx(
        whole.surface["surface_km"], abs=1e-8
    )
    assert resumed.steps["t_yr"].to_numpy() == pytest.approx(whole.steps["t_yr"], rel=1e-5)
    assert not (folder / "checkpoint.npz").exists()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return fssa.run(LONG, tmp_path_factory.mktemp("whole"))


@pytest.fixture(scope="module")
def brief(tmp_path_factory):
    return fssa.run(BRIEF, tmp_path_factory.mktemp("brief"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_same_command_goes_on_after_a_signal(number, whole, tmp_path, caplog):
    out = tmp_path / "with space"
    command = (*FSSA, "run", write_yaml(tmp_path / "case.yaml", LONG), "--out", out)
    said = signal_when(start(*command, env=EVERY_STEP), lambda: steps_saved(out) > 10, number)
    assert "Traceback" not in said
    assert not (out / "summary.json").exists()
    steps = pd.read_csv(out / "steps.csv")
    assert len(steps) >= 10
    assert steps["volume"].to_numpy() == pytest.approx(whole.steps["volume"][: len(steps)])
    assert_resumes(out, whole, caplog)


def test_a_long_solve_says_that_it_goes_on(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("fssa.stokes.picard._SECONDS_BETWEEN_LINES", 0)
    with caplog.at_level("INFO", "fssa"):
        fssa.run(THIN | {"time": {"end": 0}}, tmp_path)
    assert caplog.messages[0] == "Solving on 180 cells."
    assert "iteration 3." in caplog.messages[3]


def test_a_failed_write_keeps_the_last_checkpoint(whole, tmp_path, caplog):
    """A limit on the file size fails a write half way, as a full disk does."""
    command = (*FSSA, "run", write_yaml(tmp_path / "case.yaml", LONG), "--out", tmp_path)
    process = start(*command, env=EVERY_STEP)
    wait_until(lambda: steps_saved(tmp_path) > 10, process)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1000, 1000))
    said = process.communicate(timeout=100)[0]
    assert process.returncode == 1
    assert "File too large" in said
    assert "Traceback" not in said
    assert_resumes(tmp_path, whole, caplog)


@pytest.mark.parametrize(
    "time", [{"dt": 250, "end": 2000}, {"tolerance": 1e-5, "end": 2000}], ids=str
)
def test_bdf2_resumes_with_its_history(time, interrupt, tmp_path):
    case = LONG | {"scheme": {"coupling": "implicit", "order": 2}, "time": time}
    interrupt(5, lambda: fssa.run(case, tmp_path / "resumed"))
    assert steps_saved(tmp_path / "resumed") > 1
    fssa.run(case, tmp_path / "resumed")
    assert_same_run(tmp_path / "resumed", fssa.run(case, tmp_path / "whole"))


def adaptive_case(name, folder):
    balance = {"kind": "elevation", "equilibrium_line": 2.9, "gradient": 0.007}
    if name == "3D":
        slab = {"kind": "slab", "length": 2, "width": 2, "height": 0.06, "slope_degrees": 8}
        return {
            "geometry": slab | {"bed_amplitude": 0.02, "minimum_thickness": 0.001},
            "mesh": {"nx": 8, "nz": 4},
            "mass_balance": balance | {"equilibrium_line": 0.02},
            "time": {"end": 100},
        }
    # Most of this valley is bare, and so left out of the solves.
    case = glacier_file(folder / "g.csv", 20, lambda x: 3 - 0.1 * x, lambda x: dome(x, 2, 0.08))
    case |= {"mesh": {"nx": 150, "nz": 2}, "mass_balance": balance, "time": {"end": 150}}
    case["geometry"]["path"] = str(case["geometry"]["path"])
    return (
        case
        | {
            "temperature": {"temperature": {"kind": "evolving", "surface": "-6 degC"}},
            "fssa": {"scheme": {"coupling": "fssa"}, "time": {"end": 15}},
        }[name]
    )


@pytest.mark.parametrize("name", ["temperature", "fssa", "3D"])
def test_automatic_steps_resume_to_the_last_digit(name, interrupt, tmp_path):
    case, random = adaptive_case(name, tmp_path), np.random.default_rng(0)
    whole, out = fssa.run(case, tmp_path / "whole"), tmp_path / "resumed"
    for _ in range(3):
        left = len(whole.steps) - steps_saved(out)
        interrupt(random.integers(left // 3, left // 2 + 1), lambda: fssa.run(case, out))
    assert steps_saved(out) > len(whole.steps) / 3
    resumed = fssa.run(case, out)
    for table in ("surface", "steps"):
        tables = (
            getattr(r, table).drop(columns="seconds", errors="ignore") for r in (resumed, whole)
        )
        pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.parametrize(
    ("task", "settings"),
    [(search_lst, Search(max_dt=1000, steps=30, tolerance=0.05)), (track_lst, Tracking())],
)
def test_searches_and_tracking_resume(task, settings, interrupt, tmp_path):
    def job(folder):
        model = simulation(THIN, scheme={"theta": 0}, time={"dt": 100, "end": 4000})
        task(model, tmp_path / folder, settings)
        return json.loads((tmp_path / folder / "summary.json").read_text())[
            "lst_yr"
        ], model.stokes.counts.solves

    interrupt(70, lambda: job("resumed"))
    (resumed, fewer), (uninterrupted, solves) = job("resumed"), job("whole")
    assert resumed == pytest.approx(uninterrupted, rel=1e-12)
    # A resumed search takes its 30 steps at the LST again, for their error.
    assert fewer < solves - 55 + 30 * (task is search_lst)


@pytest.mark.parametrize("fault", ["truncated", "flipped", "other case"])
def test_a_wrong_checkpoint_is_never_resumed(fault, brief, interrupt, tmp_path, caplog):
    other = {"physics": {"rate_factor": 50}} if fault == "other case" else {}
    interrupt(5, lambda: fssa.run(BRIEF | other, tmp_path))
    path = tmp_path / "checkpoint.npz"
    content = path.read_bytes()
    middle = len(content) // 2
    damaged = {
        "truncated": content[:middle],
        "flipped": content[:middle] + b"\xff" * 64 + content[middle + 64 :],
    }
    path.write_bytes(damaged.get(fault, content))
    fssa.run(BRIEF, tmp_path)
    assert "Starting afresh" in caplog.text
    assert_same_run(tmp_path, brief)


def test_a_later_format_is_named(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("fssa.runtime.files.FORMAT", 99)
        write_arrays(tmp_path / "checkpoint.npz", {})
    with pytest.raises(InputError, match="format 99 is from a later fssa"):
        checkpoint.read_checkpoint(tmp_path / "checkpoint.npz", bed=None)


def test_parallel_jobs_compile_after_a_kill_during_compilation(brief, tmp_path):
    cold = {"XDG_CACHE_HOME": str(tmp_path / "cold cache")}
    command = (*FSSA, "run", write_yaml(tmp_path / "case.yaml", BRIEF), "--out")

    def compiling():
        return any(
            not c.with_suffix(".c.cached").exists()
            for c in tmp_path.glob("cold cache/fssa/forms/*/*.c")
        )

    signal_when(start(*command, tmp_path / "killed", env=cold), compiling, signal.SIGKILL)
    assert compiling()
    for name, process in [(name, start(*command, tmp_path / name, env=cold)) for name in "ab"]:
        said = process.communicate(timeout=300)[0]
        assert process.returncode == 0, said
        assert_same_run(tmp_path / name, brief)


PERIODIC = {
    "geometry": {
        "kind": "slab",
        "length": 10,
        "height": 0.5,
        "slope_degrees": 1,
        "bed_amplitude": 0.1,
    },
    "boundary": {"sides": "periodic"},
    "sliding": {"kind": "weertman", "coefficient": 0.5},
    "scheme": {"coupling": "implicit", "order": 2},
}


@pytest.mark.parametrize(
    "case",
    [THIN | PERIODIC, DOME | {"boundary": {"sides": "free_slip"}, "output": {"paraview": True}}],
    ids=["2D", "3D"],
)
def test_two_ranks_match_one(case, tmp_path):
    case = case | {"time": {"dt": 2, "end": 6}, "solver": {"tolerance": 1e-8}}
    call(
        "mpiexec",
        "-n",
        2,
        *FSSA,
        "run",
        write_yaml(tmp_path / "case.yaml", case),
        "--out",
        tmp_path / "two",
    )
    assert fssa.Result(tmp_path / "two").summary["ranks"] == 2
    serial = fssa.run(case, tmp_path / "one")
    assert_same_run(tmp_path / "two", serial)
    snapshots = pd.read_csv(tmp_path / "one" / "snapshots.csv").groupby("t_yr")["surface_km"]
    assert np.abs(snapshots.get_group(6).to_numpy() - snapshots.get_group(0)).max() > 1e-3


def test_a_checkpoint_resumes_on_another_number_of_ranks(brief, interrupt, tmp_path):
    interrupt(5, lambda: fssa.run(BRIEF, tmp_path))
    assert "Resuming" in call(
        "mpiexec",
        "-n",
        2,
        *FSSA,
        "run",
        write_yaml(tmp_path / "case.yaml", BRIEF),
        "--out",
        tmp_path,
    )
    assert_same_run(tmp_path, brief)


def test_an_error_on_one_rank_ends_all(tmp_path):
    """Only rank 0 writes, so only it meets the folder that stands in the checkpoint's way."""
    (tmp_path / ".partial.checkpoint.npz").mkdir()
    command = (*FSSA, "run", write_yaml(tmp_path / "case.yaml", LONG), "--out", tmp_path)
    assert "Is a directory" in call("mpiexec", "-n", 2, *command, env=EVERY_STEP, status=1)
