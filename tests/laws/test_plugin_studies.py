"""Plugins in a study: swept keys, LST searches, and what an edit reruns."""

from pathlib import Path

import pandas as pd
import pytest
from commands import run_printed_jobs, write_yaml

import fssa
from fssa.cli import main

STUDY = {
    "plugins": ["budd.py", "scaled.py"],
    "defaults": {
        "geometry": {"kind": "sinusoid", "length": 100, "height": 1},
        "mesh": {"nx": 8, "nz": 2},
    },
    "experiments": {
        "slide": {
            "kind": "evolution",
            "case": {"sliding": {"kind": "budd", "coefficient": 1}, "time": {"dt": 1, "end": 1}},
            "sweep": {"sliding.power": [1, 2]},
        },
        "lst": {
            "kind": "lst_search",
            "search": {"max_dt": 1000, "steps": 10, "tolerance": 0.1},
            "sweep": [
                {"scheme.theta": 0.01},
                {"scheme.coupling": "scaled", "scheme.strength": 0.01},
            ],
        },
    },
}


def test_a_study_sweeps_and_searches_with_plugins_and_an_edit_reruns_only_their_jobs(manual):
    def jobs_after_running():
        tables = [f"results/study/tables/{name}.csv" for name in STUDY["experiments"]]
        run_printed_jobs(*tables, "--configfile", "study.yaml", cwd=manual)
        return {path.parent for path in Path("results/study").rglob("summary.json")}

    assert main(["init", "."]) == 0
    write_yaml(manual / "study.yaml", STUDY)
    first = jobs_after_running()
    assert list(pd.read_csv("results/study/tables/slide.csv").filter(like="power").iloc[:, 0]) == [
        1,
        2,
    ]
    shipped, mine = pd.read_csv("results/study/tables/lst.csv")["lst_yr"]
    assert mine == pytest.approx(shipped) and mine < 1000

    written = {job: (job / "summary.json").stat().st_mtime_ns for job in first}
    Path("budd.py").write_text(Path("budd.py").read_text().replace("* speed", "* 2 * speed"))
    new = jobs_after_running() - first
    assert [fssa.Result(job).summary["case"]["sliding"]["kind"] for job in new] == ["budd"] * 2
    assert {job: (job / "summary.json").stat().st_mtime_ns for job in first} == written
