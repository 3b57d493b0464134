"""A tiny study through Snakemake, in an oddly named folder, and what reruns after each change."""

import copy
import json
import os
import re
import shutil
import signal
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from cases import THIN
from commands import FSSA, ROOT, SNAKEMAKE, call, signal_when, start, write_yaml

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
        "error": {
            "kind": "accuracy",
            "spin_up": {"time": {"end": 100}},
            "reference": {"time": {"dt": 10}},
            "sweep": {"time.dt": [50, 100]},
        },
        "track": {"kind": "lst_tracking", "cost": {"spin_up": {"time": {"end": 100}}}},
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


class Project:
    """A study with a copy of the package, so that tests can edit the code."""

    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results" / "tiny"
        self.env = {"PYTHONPATH": str(folder / "src")}

    def configure(self, study):
        write_yaml(self.folder / "config" / "config.yaml", study)

    def snakemake(self, *arguments, **options):
        return call(*SNAKEMAKE, *arguments, cwd=self.folder, env=self.env, **options)

    def would_run(self, *arguments):
        self.said = self.snakemake("--dry-run", *arguments)
        assert "Forced" not in self.said
        counts = re.findall(r"(?m)^(\w+) +(\d+)$", self.said)
        return {rule: int(count) for rule, count in counts if rule not in ("all", "total")}

    def paste(self, command, **options):
        path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        return call("sh", "-c", command, cwd=self.folder, env=self.env | path, **options)

    def make_tables(self, *names, cores):
        self.snakemake(*(f"results/tiny/tables/{name}.csv" for name in names), "--cores", cores)

    def table(self, name):
        return pd.read_csv(self.results / "tables" / f"{name}.csv")


def new_project(folder):
    call(*FSSA, "init", folder)
    shutil.copytree(ROOT / "src", folder / "src")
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
    project.said = project.snakemake("--cores", 2)
    return project


@pytest.fixture
def project(finished, tmp_path):
    return Project(shutil.copytree(finished.folder, tmp_path / "deeper" / "my copy"))


def test_the_results(finished):
    limit, error = finished.table("limit"), finished.table("error")
    assert list(limit["lower_bound"]) == [False, True]
    assert limit["lst_yr"][0] / 3.2 < limit["predicted_lst_yr"][0] < limit["lst_yr"][0]
    assert error["error_m"][1] / error["error_m"][0] == pytest.approx(90 / 40, rel=0.1)
    assert finished.table("track_speed_up")["picard_iterations"][0] > 3
    assert list(finished.table("comparison")["verdict"]) == ["reproduced", "differs", "not run"]
    assert finished.table("mine")["site"][0] == "it's $HOME_{x} $"
    assert 2 in {
        job["ranks"]
        for job in json.loads((finished.results / "provenance.json").read_text())["jobs"].values()
    }
    page = (finished.results / "report.html").read_text()
    assert "&lt;b&gt;Tiny" in page
    assert page.count("data:image/png") == 4
    assert re.search(r"Warning: .*900", finished.said.rpartition("Finished jobid")[2])
    assert not list(finished.folder.parent.rglob("executed"))


def test_snakemakes_own_report_and_publishing(project):
    project.snakemake("--report", "own.html")
    assert "limit.csv" in (project.folder / "own.html").read_text()
    project.snakemake("publish", "--cores", 1)
    published = project.folder / "results" / "published" / "studies" / "tiny"
    assert (published / "tables" / "limit.tex").read_text() == (
        project.results / "tables" / "limit.tex"
    ).read_text()


def test_comments_docstrings_and_layout_rerun_nothing(project):
    for path in (project.folder / "src").rglob("*.py"):
        text = path.read_text().replace('"""', '"""Reworded. ', 1)
        path.write_text(text.replace("\n\n\ndef ", "\n# page.html\ndef "))
    edit(project.folder / "config" / "config.yaml", "# A remark.\n")
    assert project.would_run() == {}


DOWNSTREAM = {"plan": 1, "table": 1, "figure": 1, "comparison": 1, "report_page": 1}


@pytest.mark.parametrize("has_metadata", [True, False])
def test_a_new_theta(has_metadata, project):
    study = copy.deepcopy(STUDY)
    study["experiments"]["limit"]["sweep"]["scheme.theta"].append(2)
    project.configure(study)
    if not has_metadata:
        shutil.rmtree(project.folder / ".snakemake")
    assert project.would_run() == {"simulate_search": 1} | DOWNSTREAM


def test_a_physics_value(project):
    study = copy.deepcopy(STUDY)
    study["experiments"]["error"]["case"] = {"physics": {"rate_factor": 50}}
    project.configure(study)
    assert project.would_run() == {"simulate_run": 4} | DOWNSTREAM


def edit(path, text="CHANGED = 1\n"):
    path.write_text(path.read_text() + text)


def test_solver_code(project):
    edit(project.folder / "src" / "fssa" / "stokes" / "newton.py")
    jobs = project.would_run()
    assert sum(count for rule, count in jobs.items() if rule.startswith("simulate")) == len(
        list(project.results.glob("runs/*"))
    )
    assert "mesh" not in jobs
    assert "Reason: Updated input files: .snakemake/fssa/code/simulate-" in project.said


def test_a_dry_run_of_an_edit_that_is_undone_costs_nothing(project):
    solver = project.folder / "src" / "fssa" / "stokes" / "newton.py"
    text = solver.read_text()
    edit(solver)
    assert "simulate_run" in project.would_run()
    solver.write_text(text)
    assert project.would_run() == {}


def test_a_forced_run_passes_on_to_its_table_then_or_later(project):
    summary = project.results / "runs" / project.table("mine")["run"][0] / "summary.json"
    forced = ["--forcerun", summary.relative_to(project.folder)]
    assert "tables/mine.csv" in project.snakemake("--dry-run", *forced)
    project.snakemake(forced[1], "--cores", 2, *forced)
    shutil.rmtree(project.folder / ".snakemake")
    os.utime(summary, (1e9, 1e9))
    assert project.would_run() == {"table": 1, "figure": 1, "comparison": 1, "report_page": 1}


def test_plot_code(project):
    edit(project.folder / "src" / "fssa" / "figures" / "style.py")
    assert project.would_run() == {"figure": 4, "report_page": 1}


def test_a_data_file(project):
    edit(project.folder / "config" / "my {line}.csv", "50,0,1010\n")
    assert project.would_run() == {
        "mesh": 1,
        "plan": 1,
        "simulate_run": 1,
        "table": 1,
        "figure": 1,
        "comparison": 1,
        "report_page": 1,
    }


def test_an_edited_table_is_made_anew_unless_the_user_vouches_for_it(project):
    edit(project.results / "tables" / "limit.csv")
    assert project.would_run() == {"table": 1}
    assert "limit.csv: has been changed since it was made" in project.said
    project.snakemake("--touch", "--cores", 1)
    assert project.would_run() == {}


def test_a_deleted_table(project):
    (project.results / "tables" / "limit.csv").unlink()
    assert project.would_run() == {"table": 1}


def test_a_bad_config_stops_before_any_job(project):
    project.configure(STUDY | {"run": ["limt"]})
    said = project.snakemake("--cores", 1, status=2)
    assert 'config/config.yaml: run: unknown experiment "limt". Did you mean "limit"?' in said
    assert "Traceback" not in said


def test_a_failed_job_stops_no_other_and_is_explained(project):
    sweep = {"solver.max_iterations": [1, 100]}
    project.configure(STUDY | {"experiments": {"weak": {"kind": "evolution", "sweep": sweep}}})
    before = len(list(project.results.glob("runs/*/summary.json")))
    said = project.snakemake("--cores", 1, "--printshellcmds", status=1)
    ending = said.partition("These jobs failed:")[2]
    assert re.search(
        r"\(for weak\)\n +Failed: the Stokes solver did not converge.*\n"
        r" +Log: results/tiny/logs/run-",
        ending,
    )
    assert ending.count("Log:") == 1
    assert len(list(project.results.glob("runs/*/summary.json"))) == before + 1

    # Its command, pasted, fails in the same way, and leaves the log as it was.
    log = project.folder / re.search(r"Log: (.*)", ending)[1]
    logged, command = log.read_text(), re.search(rf"fssa job \S*{log.stem}\S*", said)[0]
    assert "did not converge" in project.paste(command, status=1)
    assert log.read_text() == logged


def test_the_printed_commands_make_a_table(project):
    shutil.rmtree(project.results)
    target = "results/tiny/tables/mine.csv"
    commands = re.findall("Shell command: (.*)", project.snakemake("-np", target))
    for command in commands:
        assert "Finished." in project.paste(command)
    assert project.table("mine")["t_yr"][0] == 400

    # A simulation that is repeated by hand has other timings, and those are the table's reason.
    project.paste(next(command for command in commands if "/run-" in command))
    (reason,) = re.findall("(?im)^ *reason: (.*)", project.snakemake("-n", target))
    assert "steps.csv" in reason
    assert "specs" not in reason


def test_the_cures_of_failed_jobs_work(project):
    def study(dt, margin_thickness):
        plain = {"scheme": {"theta": 0}, "time": {"dt": dt, "end": 4000}}
        accuracy = {"kind": "accuracy", "case": {"time": {"dt": 1000, "end": 4000}}}
        experiments = {
            "late": {"kind": "evolution", "spin_up": plain, "case": {"time": {"end": 4100}}},
            "wild": accuracy | {"reference": plain},
            "thick": accuracy | {"reference": {}, "margin_thickness": margin_thickness},
        }
        return {"name": "tiny", "defaults": STUDY["defaults"], "experiments": experiments}

    project.configure(study(dt=500, margin_thickness=5))
    said = project.snakemake("--cores", 2, status=1)
    ending = said.partition("config/config.yaml: These jobs failed:")[2]
    for name, cause in (
        ("late", "spin_up: went unstable .* smaller time.dt"),
        ("wild", "reference: went unstable .* smaller time.dt"),
        ("thick", "margin_thickness: .* Lower it"),
    ):
        assert re.search(rf"{name}\)?\n +{cause}", ending), said
    project.configure(study(dt=50, margin_thickness=0.5))
    project.snakemake("--cores", 2)
    assert project.table("wild")["error_m"][0] > 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_study_goes_on(number, project):
    case = {"time": {"dt": 10, "end": 5000}}
    project.configure(STUDY | {"experiments": {"long": {"kind": "evolution", "case": case}}})
    process = start(
        *SNAKEMAKE,
        "long",
        "--cores",
        1,
        cwd=project.folder,
        env=project.env | {"FSSA_CHECKPOINT_SECONDS": "0"},
    )
    signal_when(process, lambda: any(project.results.glob("runs/*/checkpoint.npz")), number)
    (job,) = [path.parent.name for path in project.results.glob("runs/*/checkpoint.npz")]
    if number == signal.SIGKILL:
        assert "--unlock" in project.snakemake("long", "--cores", 1, status=1)
        project.snakemake("--unlock")
    project.make_tables("long", cores=1)
    assert "Resuming" in (project.results / "logs" / f"{job}.log").read_text()
    assert project.table("long")["t_yr"][0] == 5000


def test_a_job_that_outlives_snakemake_is_not_trusted(project):
    case = {"time": {"dt": 50, "end": 5000}}
    project.configure(STUDY | {"experiments": {"long": {"kind": "evolution", "case": case}}})
    logs = set(project.results.glob("logs/run-*"))
    process = start(*SNAKEMAKE, "long", "--cores", 1, cwd=project.folder, env=project.env)
    deadline, said = time.monotonic() + 120, []
    while "Finished." not in "".join(said):
        assert time.monotonic() < deadline
        if said := [log.read_text() for log in set(project.results.glob("logs/run-*")) - logs]:
            process.kill()
        time.sleep(0.05)
    process.communicate()
    project.snakemake("--unlock")
    assert "simulate_run" in call(*SNAKEMAKE, "long", "-n", cwd=project.folder, env=project.env)


def test_one_core_gives_the_same_tables_as_two(finished, project):
    shutil.rmtree(project.results)
    project.make_tables("limit", "error", cores=1)
    for name in ("limit", "error"):
        pd.testing.assert_frame_equal(project.table(name), finished.table(name), check_exact=True)
