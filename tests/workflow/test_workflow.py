"""A tiny study through Snakemake, in an oddly named folder, and what reruns after each change."""

import copy
import json
import re
import shlex
import shutil
import signal
import time

import pandas as pd
import pytest
from cases import THIN
from commands import (
    FSSA,
    SNAKEMAKE,
    call,
    copy_the_package,
    run_printed_jobs,
    signal_when,
    start,
    wait_until,
    write_yaml,
)

from fssa.cli import main

STUDY = {
    "name": "tiny",
    "title": "<b>Tiny</b>",
    "compare_with": "values.yaml",
    "defaults": THIN | {"time": {"dt": 100, "end": 400}},
    "experiments": {
        "limit": {
            "kind": "lst_search",
            "search": {"max_dt": 1000, "steps": 60, "tolerance": 0.05},
            "sweep": {"scheme.theta": [0, 1]},
        },
        "mine": {
            "kind": "evolution",
            "ranks": 2,
            "case": {"geometry": {"kind": "file", "path": "my {line}.csv"}},
            "sweep": {"output.times": [[900]], "label.site": "it's $HOME_{x} $"},
        },
    },
}
CLAIM = {
    "title": "Limit",
    "table": "limit",
    "quantity": "lst_yr",
    "within": [0.9, 1.1],
    "keys": ["theta"],
}
RESULTS = {"plan": 2, "table": 2, "figure": 2, "comparison": 1, "report_page": 1}


class Project:
    """A study with a copy of the package, so that tests can edit the code."""

    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results" / "tiny"
        self.env = {"PYTHONPATH": str(folder / "code" / "src")}
        self.package = folder / "code" / "src" / "fssa"

    def configure(self, study):
        write_yaml(self.folder / "config" / "config.yaml", study)

    def snakemake(self, *arguments, **options):
        return call(*SNAKEMAKE, *arguments, cwd=self.folder, env=self.env, **options)

    def would_run(self, *arguments):
        self.said = self.snakemake("--dry-run", *arguments)
        counts = re.findall(r"(?m)^(\w+) +(\d+)$", self.said)
        return {rule: int(count) for rule, count in counts if rule not in ("all", "total")}

    def paste(self, command, **options):
        return call(*FSSA, *shlex.split(command)[1:], cwd=self.folder, env=self.env, **options)

    def table(self, name):
        return pd.read_csv(self.results / "tables" / f"{name}.csv")


def new_project(folder):
    assert main(["init", str(folder)]) == 0
    copy_the_package(folder / "code")
    (folder / "config" / "my {line}.csv").write_text("x_km,bed_m,surface_m\n0,0,1100\n100,0,900\n")
    write_yaml(
        folder / "config" / "values.yaml",
        {"source": "Made up.", "claims": [CLAIM | {"values": [[0, 90], [1, 5], [7, 1]]}]},
    )
    project = Project(folder)
    project.configure(STUDY)
    return project


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = new_project(tmp_path_factory.mktemp("study") / "it's {my} $(touch executed)")
    project.said = project.snakemake("publish", "--cores", 2)
    return project


@pytest.fixture
def project(finished, tmp_path):
    return Project(shutil.copytree(finished.folder, tmp_path / "deeper" / "my copy"))


def test_the_results(finished):
    limit = finished.table("limit")
    assert list(limit["lower_bound"]) == [False, True]
    assert limit["lst_yr"][0] / 3.2 < limit["predicted_lst_yr"][0] < limit["lst_yr"][0]
    assert list(finished.table("comparison")["verdict"]) == ["reproduced", "differs", "not run"]
    assert finished.table("mine")["site"][0] == "it's $HOME_{x} $"
    assert 2 in {
        job["ranks"]
        for job in json.loads((finished.results / "provenance.json").read_text())["jobs"].values()
    }
    page = (finished.results / "report.html").read_text()
    assert "&lt;b&gt;Tiny" in page
    assert page.count("data:image/png") == 2
    assert re.search(r"Warning: .*900", finished.said.rpartition("Finished jobid")[2])
    assert not list(finished.folder.parent.rglob("executed"))


def test_snakemakes_own_report_and_publishing(project):
    project.snakemake("--report", "own.html")
    assert "limit.csv" in (project.folder / "own.html").read_text()
    published = project.folder / "results" / "published" / "studies" / "tiny"
    assert (published / "tables" / "limit.tex").read_text() == (
        project.results / "tables" / "limit.tex"
    ).read_text()
    assert list(pd.read_csv(published / "jobs.csv"))[:3] == ["job", "seconds", "memory_mb"]
    linked = re.findall('<img [^>]*src="(.*?)"', (published / "report.html").read_text())
    assert sorted(published / link for link in linked) == sorted(published.glob("figures/*"))


def edit(path, text="CHANGED = 1\n"):
    path.write_text(path.read_text() + text)


def test_comments_docstrings_layout_and_lost_records_rerun_nothing(project):
    for path in project.package.rglob("*.py"):
        text = path.read_text().replace('"""', '"""Reworded. ', 1)
        path.write_text(text.replace("\n\n\ndef ", "\n# page.html\ndef "))
    edit(project.folder / "config" / "config.yaml", "# A remark.\n")
    (project.folder / "config" / "my {line}.csv").touch()
    shutil.rmtree(project.folder / ".snakemake")
    assert project.would_run() == {}


def test_a_new_theta_and_a_data_file(project):
    study = copy.deepcopy(STUDY)
    study["experiments"]["limit"]["sweep"]["scheme.theta"].append(2)
    project.configure(study)
    edit(project.folder / "config" / "my {line}.csv", "50,0,1010\n")
    simulations = {"mesh": 1, "simulate_search": 1, "simulate_run": 1}
    assert project.would_run() == simulations | RESULTS


def test_solver_code_even_without_snakemakes_records_unless_the_edit_is_undone(project):
    solver = project.package / "stokes" / "newton.py"
    text = solver.read_text()
    edit(solver)
    shutil.rmtree(project.folder / ".snakemake")
    jobs = project.would_run()
    assert jobs["simulate_run"] + jobs["simulate_search"] == len(
        list(project.results.glob("runs/*"))
    )
    solver.write_text(text)
    assert project.would_run() == {}


def test_the_code_of_figures_and_tables_reruns_no_simulation_and_touch_accepts_it(project):
    edit(project.package / "figures" / "style.py")
    edit(project.package / "study" / "outputs.py")
    assert project.would_run() == RESULTS
    project.snakemake("--touch", "--cores", 1)
    assert project.would_run() == {}


def test_a_job_by_hand_runs_edited_code_whose_result_is_then_not_trusted(project):
    (spec,) = project.folder.glob(".snakemake/fssa/specs/tiny/search-*theta1*")
    solver = project.package / "stokes" / "newton.py"
    text = solver.read_text()
    edit(solver, "print('Edited.')\n")
    assert "Edited." in project.paste(f"fssa job {spec.relative_to(project.folder)}")
    solver.write_text(text)
    following = {"table": 1, "figure": 1, "comparison": 1, "report_page": 1}
    assert project.would_run() == {"simulate_search": 1} | following


def test_a_forced_mesh_reruns_no_simulation_and_hides_no_outdated_job(project):
    """Snakemake checks no job below one that it reruns."""
    for pattern in ("receipts/search-*theta1*", "receipts/table-mine.json"):
        next(project.results.glob(pattern)).unlink()
    jobs = project.would_run("--forcerun", "mesh")
    assert (jobs["simulate_search"], jobs["table"], jobs.get("simulate_run")) == (1, 2, None)


def test_a_bad_config_stops_before_any_job(project):
    project.configure(STUDY | {"run": ["limt"]})
    said = project.snakemake("--cores", 1, status=2)
    assert re.search('config/config.yaml: run: .*"limt".*"limit"', said)
    assert "Traceback" not in said


def test_failed_jobs_stop_no_other_and_are_explained(project):
    wild = {"scheme": {"theta": 0}, "time": {"dt": 500, "end": 4000}}
    experiments = {
        "limit": {"kind": "evolution", "sweep": {"solver.max_iterations": [1, 100]}},
        "late": {"kind": "evolution", "spin_up": wild, "case": {"time": {"end": 4100}}},
    }
    project.configure(STUDY | {"experiments": experiments, "compare_with": None})
    before = len(list(project.results.glob("runs/*/summary.json")))
    said = project.snakemake("--cores", 1, "--printshellcmds", status=1)
    ending = said.partition("config/config.yaml: These jobs failed:")[2]
    found = re.search(r"\(for limit\)\n.*did not converge.*\n +Log: (results/tiny/logs/.*)", ending)
    assert re.search(r"\(for late\)\n +spin_up: went unstable .*time.dt", ending)
    assert ending.count("Log:") == 2
    assert "tables/limit.csv" in ending.partition("still from earlier inputs")[2]
    assert len(list(project.results.glob("runs/*/summary.json"))) == before + 2

    # Its command, pasted, fails in the same way, and leaves the log as it was.
    log = project.folder / found[1]
    logged, command = log.read_text(), re.search(rf"fssa job \S*{log.stem}\S*", said)[0]
    assert "did not converge" in project.paste(command, status=1)
    assert log.read_text() == logged


def test_the_printed_commands_make_the_same_table_one_by_one(finished, project):
    shutil.rmtree(project.results)
    run_printed_jobs("results/tiny/tables/limit.csv", cwd=project.folder)
    pd.testing.assert_frame_equal(project.table("limit"), finished.table("limit"), check_exact=True)


def test_a_killed_study_goes_on(project):
    case = {"time": {"dt": 10, "end": 3000}}
    project.configure(STUDY | {"experiments": {"long": {"kind": "evolution", "case": case}}})
    command = ("results/tiny/tables/long.csv", "--cores", 1)
    often = project.env | {"FSSA_CHECKPOINT_SECONDS": "0"}
    process = start(*SNAKEMAKE, *command, cwd=project.folder, env=often)
    signal_when(process, lambda: any(project.results.glob("runs/*/checkpoint.npz")), signal.SIGKILL)
    (job,) = [path.parent.name for path in project.results.glob("runs/*/checkpoint.npz")]
    project.snakemake("--unlock")
    project.snakemake(*command)
    assert "Resuming" in (project.results / "logs" / f"{job}.log").read_text()
    assert project.table("long")["t_yr"][0] == 3000


def test_a_job_that_outlives_snakemake_is_not_trusted(project):
    project.configure(STUDY | {"experiments": {"more": {"kind": "evolution"}}})
    earlier = set(project.results.glob("logs/run-*"))
    process = start(*SNAKEMAKE, "more", "--cores", 1, cwd=project.folder, env=project.env)
    wait_until(lambda: set(project.results.glob("logs/run-*")) - earlier, process)
    process.kill()
    (log,) = set(project.results.glob("logs/run-*")) - earlier
    deadline = time.monotonic() + 120
    while "Finished." not in log.read_text():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    process.communicate()
    project.snakemake("--unlock")
    assert project.would_run("more")["simulate_run"] == 1
