"""Kills and second copies lose nothing."""

import os
import signal

import pytest
from cases import THIN
from commands import FSSA, SNAKEMAKE, call, signal_when, start, wait_until, write_yaml

from fssa.cli import main

LONG = THIN | {"time": {"dt": 1, "end": 400}}
OFTEN = {"FSSA_CHECKPOINT_SECONDS": "0"}
OWN_RULE = """
rule own:
    output: "own.txt"
    shell: "seq 10 >{output}; test -e go_on || sleep 100; seq 11 20 >>{output}"
"""


@pytest.fixture
def study(tmp_path):
    main(["init", str(tmp_path)])
    experiments = {"e": {"kind": "evolution", "case": LONG}}
    write_yaml(tmp_path / "config" / "config.yaml", {"experiments": experiments})
    return tmp_path


def test_a_users_half_written_file_is_made_again(study):
    with (study / "Snakefile").open("a") as stream:
        stream.write(OWN_RULE)
    own, command = study / "own.txt", (*SNAKEMAKE, "own.txt", "--cores", 1, "--nolock")
    signal_when(start(*command, cwd=study), own.exists, signal.SIGKILL)
    (study / "go_on").touch()
    call(*command, cwd=study)
    assert own.read_text().split() == [str(number) for number in range(1, 21)]


def assert_refused_meanwhile(command, folder, *others):
    """Hold the first process still in its run, and let it end once the others have been tried."""
    first = start(*command, cwd=folder, env=OFTEN)
    wait_until(lambda: list(folder.glob("results/**/checkpoint.npz")), first)
    os.killpg(first.pid, signal.SIGSTOP)
    try:
        files = {file: file.read_bytes() for file in folder.glob("results/**/*") if file.is_file()}
        for other in others:
            assert "another process is running there" in call(*other(), cwd=folder, status=2)
        assert files == {file: file.read_bytes() for file in files}
    finally:
        os.killpg(first.pid, signal.SIGCONT)
    said = first.communicate(timeout=200)[0]
    assert first.returncode == 0, said


def test_a_second_run_in_a_folder_is_refused(tmp_path):
    command = (*FSSA, "run", write_yaml(tmp_path / "case.yaml", LONG), "--out", "results")
    assert_refused_meanwhile(command, tmp_path, lambda: command)
    assert len((tmp_path / "results" / "steps.csv").read_text().splitlines()) == 401


def test_so_is_a_second_copy_of_a_study_or_of_its_job(study):
    command = (*SNAKEMAKE, "--until", "simulate_run", "--cores", 1)

    def by_hand():
        (spec,) = study.glob(".snakemake/fssa/**/run-*.json")
        return (*FSSA, "job", spec)

    assert_refused_meanwhile(command, study, lambda: (*command, "--nolock"), by_hand)
