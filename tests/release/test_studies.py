"""The studies that earlier releases stored still open, and keep their jobs and their tables.

Those releases made everything in format1/study/ and 5887ab1/study/. Never regenerate those files.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import SNAKEMAKE, call, run_printed_jobs

from fssa.cli import main
from fssa.mesh.footprint import Footprint
from fssa.study.plan import load_plan
from fssa.workflow import steps

HERE = Path(__file__).parent
FIRST, SECOND = HERE / "format1" / "study", HERE / "5887ab1" / "study" / "results" / "stored"
CONFIGS = {FIRST: HERE / "format1" / "study.yaml", SECOND: SECOND.parents[1] / "config/config.yaml"}
WORK = ["seconds", "iterations", "factorisations", "picard_iterations", "speed_up_in_seconds"]


def assert_same_table(new, old, rtol, ignored=()):
    was, now = pd.read_csv(old), pd.read_csv(new)
    # The second release gave multirate steps a θ and an Euler scheme, which they do not have.
    unused = ["theta", "euler"] if old.stem in ("glacier", "work") else []
    kept = was.columns.difference([*ignored, *unused])
    pd.testing.assert_frame_equal(now[kept], was[kept], check_dtype=False, rtol=rtol, atol=1e-7)


@pytest.mark.parametrize("stored", CONFIGS, ids=["28ebe24", "5887ab1"])
def test_stored_runs_keep_their_names_and_give_their_tables(stored, tmp_path):
    jobs = load_plan([CONFIGS[stored]]).jobs
    assert {run.name for run in (stored / "runs").iterdir()} <= set(jobs)
    for mesh in (stored / "meshes").iterdir():
        assert mesh.stem in {job.mesh_name for job in jobs.values()}
        assert len(Footprint.load(mesh).points) == 13
    for manifest in stored.glob("plans/*/*.json"):
        name = f"{manifest.parent.name}.csv"
        steps.table(tmp_path / name, str(manifest))
        assert_same_table(tmp_path / name, stored / "tables" / name, rtol=1e-6)


@pytest.fixture
def folder(tmp_path):
    """The old configs and results in a new folder from `fssa init`."""
    assert main(["init", str(tmp_path)]) == 0
    return shutil.copytree(SECOND.parents[1], tmp_path, dirs_exist_ok=True)


def test_an_old_study_is_simulated_anew_and_gives_the_same_tables(folder):
    tables = [file.relative_to(SECOND.parents[1]) for file in SECOND.glob("tables/*.csv")]
    said = run_printed_jobs(*tables, cwd=folder)
    assert said.count("Simulating ") == len(list(SECOND.glob("runs/*")))
    for table in tables:
        # These two meet defaults that have changed: the critical strain rate, and an open side.
        rtol = 0.05 if table.stem in ("glacier", "limit") else 1e-3
        assert_same_table(folder / table, SECOND / "tables" / table.name, rtol, ignored=WORK)


def test_the_targets_and_rules_keep_their_names(folder):
    stored = Path("results", "stored")
    files = [
        *(stored / "tables" / f"limit.{suffix}" for suffix in ("csv", "md", "tex")),
        *(stored / "figures" / f"limit.{suffix}" for suffix in ("png", "pdf")),
        stored / "tables" / "track_speed_up.csv",
        stored / "report.html",
        stored / "provenance.json",
    ]
    targets = ["all", "publish", "comparison", "report_page", "limit", "glacier", *files]
    planned = call(*SNAKEMAKE, "-n", *targets, "--config", "study=config/config.yaml", cwd=folder)
    assert all(f"simulate_{task} " in planned for task in ("run", "search", "track"))
    for name in ("quick", "warming", "schemes", "valley", "verification", "outlook", "eismint2"):
        assert (folder / "config" / f"{name}.yaml").is_file()
    for name in ("slurm", "cluster-generic"):
        assert (folder / "workflow" / "profiles" / name / "config.yaml").is_file()
