"""`fssa run --from`. Release 28ebe24 wrote the .npz files in rough_glacier/ and format1/."""

import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from cases import THIN
from commands import ROOT, write_yaml

import fssa
from fssa.cli import main
from fssa.config.documents import merge, read_document
from fssa.runtime.files import read_arrays, write_arrays
from fssa.simulation.checkpoint import read_checkpoint

STORED = ROOT / "tests" / "release" / "format1"
SHORT = THIN | {"time": {"dt": 100, "end": 300}, "solver": {"tolerance": 1e-9}}
LONG = merge(SHORT, {"time": {"end": 600}})


def heights(result):
    return result.surface["surface_km"].to_numpy()


def shown_command(caplog):
    return shlex.split(caplog.text.rpartition("instead: fssa ")[2].splitlines()[0])


@pytest.fixture(scope="module")
def half(tmp_path_factory):
    return fssa.run(SHORT, tmp_path_factory.mktemp("half"))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return fssa.run(LONG, tmp_path_factory.mktemp("whole"))


@pytest.mark.parametrize("as_file", [True, False], ids=["case file", "dict"])
def test_the_message_shows_how_to_go_on_from_the_release(as_file, tmp_path, caplog):
    out = shutil.copytree(STORED / "interrupted_sinusoid", tmp_path / "it's $(mine)")
    before = read_checkpoint(out / "checkpoint.npz", bed=None)[1]
    case = STORED / "sinusoid.yaml"
    fssa.run(case if as_file else read_document(case), out)
    command = shown_command(caplog)
    assert main(command) == 0
    result, old = fssa.Result(command[command.index("--out") + 1]), fssa.Result(STORED / "run")
    assert result.summary["started_from"]["t_yr"] == before.state.time
    assert heights(result) == pytest.approx(heights(old), abs=1e-7)
    assert list(result.steps["t_yr"]) == list(old.steps["t_yr"])
    # The timings show that the first steps are the release's own.
    assert result.steps["seconds"][0] == pytest.approx(before.rows[0]["seconds"])


def test_an_adaptive_glacier_of_the_release_goes_on(tmp_path):
    stored = STORED / "interrupted_glacier" / "checkpoint.npz"
    before = read_checkpoint(stored, bed=None)[1]
    result = fssa.run(STORED / "glacier.yaml", tmp_path / "on", start=stored)
    assert (result.status, result.summary["t_yr"]) == ("completed", 20)
    volumes = [row["volume"] for row in before.rows]
    assert list(result.steps["volume"][: len(volumes)]) == pytest.approx(volumes)
    afresh = fssa.run(STORED / "glacier.yaml", tmp_path / "afresh")
    assert np.abs(heights(result) - heights(afresh)).mean() < 1e-3
    assert set(result.steps.columns) >= set(afresh.steps.columns)


@pytest.mark.parametrize("file", ["checkpoint.npz", "state.npz"])
def test_a_rough_glacier_goes_on_with_the_mesh_of_the_release(file, tmp_path):
    stored = ROOT / "tests" / "simulation" / "rough_glacier"
    with np.load(stored / "state.npz") as end:
        bed, surface = end["bed"], end["surface"]
    case = merge(read_document(stored / "case.yaml"), {"time": {"end": 0.41}})
    result = fssa.run(case, tmp_path / "on", start=stored / file)
    assert result.surface["bed_km"].to_numpy() == pytest.approx(bed, abs=1e-9)
    assert heights(result) == pytest.approx(surface, abs=5e-4)
    assert any("earlier release's mesh" in warning for warning in result.summary["warnings"])
    other = merge(case, {"mesh": {"nx": 9}}), tmp_path / "other", stored / file
    if file == "state.npz":
        volumes = [one.steps["volume"].iloc[-1] for one in (fssa.run(*other), result)]
        assert volumes[0] == pytest.approx(volumes[1], rel=0.01)
    else:  # That checkpoint does not hold its mesh.
        with pytest.raises(fssa.InputError, match="does not fit"):
            fssa.run(*other)


def test_a_change_of_transport_is_said_and_can_be_undone(tmp_path):
    stored, case = (
        STORED / "interrupted_glacier/checkpoint.npz",
        read_document(STORED / "glacier.yaml"),
    )
    changed = fssa.run(case, tmp_path / "changed", start=stored).summary
    assert changed["case"]["scheme"]["transport"] == "conservative"
    assert any("set scheme.transport: galerkin" in text for text in changed["warnings"])
    kept = fssa.run(case | {"scheme": {"transport": "galerkin"}}, tmp_path / "kept", start=stored)
    assert kept.summary["case"]["scheme"]["transport"] == "galerkin"
    assert not any("was made with" in text for text in kept.summary["warnings"])


def test_a_state_of_the_release_goes_on(tmp_path):
    case = merge(read_document(STORED / "sinusoid.yaml"), {"time": {"end": 1200}})
    result = fssa.run(case, tmp_path / "on", start=STORED / "run" / "state.npz")
    assert list(result.steps["t_yr"]) == [1100, 1200]
    assert heights(result) == pytest.approx(heights(fssa.run(case, tmp_path / "all")), abs=1e-7)


def test_a_run_made_longer_in_its_folder_keeps_its_past(half, whole, tmp_path):
    out = shutil.copytree(half.folder, tmp_path / "run")
    result = fssa.run(LONG, out, start=out / "state.npz")
    assert heights(result) == pytest.approx(heights(whole), abs=1e-9)
    assert list(result.steps["t_yr"]) == list(whole.steps["t_yr"])
    assert set(pd.read_csv(out / "snapshots.csv")["t_yr"]) == {0, 300, 600}


def test_other_layers_take_the_surface_alone(half, whole, tmp_path):
    result = fssa.run(merge(LONG, {"mesh": {"nz": 4}}), tmp_path, start=half.folder / "state.npz")
    assert heights(result) == pytest.approx(heights(whole), abs=1e-4)


def test_the_same_command_resumes_what_it_began(half, whole, interrupt, tmp_path, caplog):
    interrupt(2, lambda: fssa.run(LONG, tmp_path, start=half.folder / "state.npz"))
    with caplog.at_level("INFO", "fssa"):
        result = fssa.run(LONG, tmp_path, start=half.folder / "state.npz")
    assert "Resuming from the checkpoint at t = 500" in caplog.text
    assert heights(result) == pytest.approx(heights(whole), abs=1e-9)


def test_no_checkpoint_is_ever_overwritten(interrupt, tmp_path):
    for steps, rate_factor in ((3, 50), (2, 60), (1, 70)):
        case = LONG | {"physics": {"rate_factor": rate_factor}}
        interrupt(steps, lambda case=case: fssa.run(case, tmp_path))
    times = [
        read_checkpoint(path, bed=None)[1].state.time for path in tmp_path.glob("checkpoint*.npz")
    ]
    assert sorted(times) == [100, 200, 300]


def with_plugin(folder, rate):
    """The case with an SMB from a plugin, which leaves a mark when it is imported."""
    (folder / "snow.py").write_text(
        "import pathlib\nimport fssa\n"
        "pathlib.Path(__file__).with_name('imported').touch()\n"
        "class Snow(fssa.MassBalance):\n"
        "    kind = 'snow'\n"
        f"    def rate(self, points, surface, time):\n        return {rate} + 0 * surface\n"
    )
    return LONG | {"plugins": [folder / "snow.py"], "mass_balance": {"kind": "snow"}}


@pytest.mark.parametrize(("rate", "is_resumed"), [(1e-5, True), (2e-5, False)])
def test_a_checkpoint_is_resumed_unless_its_plugin_was_edited(
    rate, is_resumed, interrupt, tmp_path
):
    interrupt(2, lambda: fssa.run(with_plugin(tmp_path, 1e-5), tmp_path))
    result = fssa.run(with_plugin(tmp_path, rate), tmp_path)
    assert (tmp_path / "checkpoint.unused.npz").exists() != is_resumed
    assert list(result.steps["mass_balance"]) == pytest.approx([100 * 100 * rate] * 6)


def test_a_stored_run_imports_none_of_its_plugins(tmp_path):
    stored = fssa.run(with_plugin(tmp_path, 0) | SHORT, tmp_path / "stored").folder
    with_plugin(tmp_path, 1)  # An edited plugin would be imported anew.
    (tmp_path / "imported").unlink()
    assert fssa.Result(stored).summary["case"]["mass_balance"]["kind"] == "snow"
    assert fssa.run(LONG, stored, stored / "state.npz").status == "completed"
    assert not (tmp_path / "imported").exists()


def test_a_checkpoint_holds_its_mesh(whole, interrupt, tmp_path):
    interrupt(1, lambda: fssa.run(LONG, tmp_path))
    checkpoint, state = read_arrays(tmp_path / "checkpoint.npz"), whole.folder / "state.npz"
    for name in ("points", "cells", "bed"):
        assert np.array_equal(checkpoint[name], read_arrays(state)[name])


def test_other_arrays_are_refused(tmp_path):
    write_arrays(tmp_path / "mesh.npz", {"points": np.zeros(3)})
    with pytest.raises(fssa.InputError, match=r"mesh\.npz: is neither a state nor a checkpoint"):
        fssa.run(LONG, tmp_path, start=tmp_path / "mesh.npz")


CHECKPOINT, STATE = "interrupted_sinusoid/checkpoint.npz", "run/state.npz"
FLAT = {"kind": "slab", "length": 100, "height": 1}


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        (CHECKPOINT, {"mesh": {"nx": 13}}, "it has 13 columns, and the mesh has 14"),
        (CHECKPOINT, {"geometry": {"length": 90}}, "and here 89.99"),
        (CHECKPOINT, {"geometry": FLAT | {"bed_amplitude": 0.2}}, "first surface is up to 100 m"),
        (STATE, {"geometry": {"length": 90}}, "the two cover different ground"),
        (STATE, {"geometry": FLAT | {"bed_amplitude": 0.2}}, "its bed lies up to 200 m"),
        (STATE, {}, "is at t = 1000 yr, so time.end must be later"),
        (STATE, {"time": {"start": 2000, "end": 2100}}, "time.start cannot be later"),
        ("run/surface.csv", {}, "surface.csv: is no .npz file"),
        ("run", {}, "is a folder"),
        ("nothing.npz", {}, "no such file"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(file, change, message, tmp_path, capsys):
    case = write_yaml(tmp_path / "c.yaml", merge(read_document(STORED / "sinusoid.yaml"), change))
    out = shutil.copytree(STORED / "run", tmp_path / "out")
    assert main(["run", str(case), "--out", str(out), "--from", str(STORED / file)]) == 2
    assert message in capsys.readouterr().err
    assert fssa.Result(out).status == "completed"
