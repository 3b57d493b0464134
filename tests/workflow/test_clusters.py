"""Slurm, PBS and conda through stand-ins for their commands. scripts/check_slurm.sh uses Slurm."""

import math
import os
import re
import signal
import sys
import venv
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from cases import THIN
from commands import (
    ROOT,
    SNAKEMAKE,
    call,
    copy_the_package,
    run_printed_jobs,
    signal_when,
    start,
    write_yaml,
)

from fssa.cli import main
from fssa.study.plan import load_plan
from fssa.workflow import pbs, steps
from fssa.workflow.planning import Planner
from fssa.workflow.resources import launch_command

CASE = THIN | {"time": {"dt": 100, "end": 200}}
TABLE = "results/config/tables/mine.csv"
PBS = [
    *("--profile", "workflow/profiles/cluster-generic", TABLE),
    *("--seconds-between-status-checks", 1),
    *("--cluster-generic-status-cmd", "python -m fssa.workflow.pbs status 0"),
]
PLUGIN = """
import fssa


class Snow(fssa.MassBalance):
    kind = "snow"

    def rate(self, points, surface, time):
        return 0.002 + 0 * surface
"""
FORGOTTEN = 'echo "qstat: Unknown Job Id" >&2; exit 153'


def stand_ins(folder, **scripts):
    """The environment in which these commands come first."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    return {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def study(folder, **experiments):
    main(["init", str(folder)])
    experiments = {name: {"kind": "evolution"} | keys for name, keys in experiments.items()}
    write_yaml(folder / "config" / "config.yaml", {"defaults": CASE, "experiments": experiments})
    return folder


def test_what_slurm_is_asked_for(tmp_path):
    folder = study(
        tmp_path / "study",
        mine={"sweep": {"scheme.theta": [0, 1, 2, 3, 4]}},
        wide={"ranks": 6, "case": {"time": {"end": 300}}},
        large={"kind": "lst_prediction", "ranks": 3},
    )
    silent = dict.fromkeys(
        ["sacct", "sacctmgr", "scancel", "scontrol", "sinfo", "squeue", "sshare", "srun"], ""
    )
    env = stand_ins(
        tmp_path / "bin",
        **silent | {"sacctmgr": "echo ice"},
        sbatch=f'echo "$@" >>{tmp_path}/asked; exit 1',
    )
    options = ["--retries", 0, "--slurm-init-seconds-before-status-checks", 1]
    options += ["--seconds-between-status-checks", 1]
    options += ["--set-resources", "simulate_predict:mem_mb=8001"]
    profile = ["--profile", "workflow/profiles/slurm"]
    with (folder / profile[1] / "config.yaml").open("a") as stream:
        stream.write("default-resources: {slurm_account: ice, mpi: my_srun --fast}\n")
    said = call(*SNAKEMAKE, *profile, *options, cwd=folder, env=env, status=1)
    asked = [line.partition("--wrap")[0] for line in (tmp_path / "asked").read_text().splitlines()]
    group, large, wide = (next(s for s in asked if f"--ntasks={n} " in s) for n in (1, 3, 6))
    assert "--mem 8001 " in large
    assert re.search("--mem .* --ntasks=1 --cpus-per-task=4 ", group)
    assert re.search("--mem-per-cpu .* --ntasks=6 ", wide)
    assert "--cpus-per-task" not in wide
    assert all(re.search("-A '?ice", line) for line in (group, large, wide))
    assert "my_srun --fast -n 6 fssa job" in said


def test_the_command_line_may_name_the_launcher_too(tmp_path):
    folder = study(tmp_path, wide={"ranks": 2})
    said = call(*SNAKEMAKE, "-np", "--default-resources", "mpi=mine", cwd=folder)
    assert "mine -n 2 fssa job" in said


@pytest.mark.parametrize(
    ("mpi", "command"),
    [
        ("srun", "srun --mpi=pmi2 -n 3"),
        ("srun --mpi=pmix", "srun --mpi=pmix -n 3"),
        ("mpiexec", "mpiexec -n 3"),
    ],
)
def test_each_rank_gets_one_thread(mpi, command, tmp_path):
    launcher = 'echo "$OMP_NUM_THREADS $OPENBLAS_NUM_THREADS $(basename "$0") $*"'
    env = stand_ins(tmp_path, srun=launcher, mpiexec=launcher)
    env |= {"OMP_NUM_THREADS": "3", "OPENBLAS_NUM_THREADS": "3"}
    assert call("sh", "-c", launch_command(mpi, 3), env=env) == f"1 1 {command}\n"


def test_the_paper_is_tens_of_submissions():
    loads = Planner(load_plan([ROOT / "config" / "config.yaml"])).study_spec().workloads
    groups = Counter(load.group for load in loads.values())
    assert groups.total() > 100
    assert groups.pop(None, 0) + sum(math.ceil(count / 12) for count in groups.values()) < 50


def test_memory_follows_the_mesh_from_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.csv").write_text("x_km,bed_m,surface_m\n0,0,1100\n100,0,900\n")
    case = {"geometry": {"kind": "file", "path": "line.csv"}, "mesh": {"size": 0.02, "nz": 20}}
    experiments = {"mine": {"kind": "evolution", "case": CASE | case}}
    plan = load_plan([write_yaml(Path("s.yaml"), {"experiments": experiments})])
    planned = Planner(plan).study_spec()
    (load,), mesh = planned.workloads.values(), next(iter(planned.jobs.values()))
    assert load.group is None
    steps.mesh(Path(mesh.output), **mesh.arguments)
    assert load.size.cells == 2 * 5000 * 20
    first, second = (load.requests(attempt, "mpiexec")["mem_mb"] for attempt in (1, 2))
    assert 5000 < first < second < 20000


def on_pbs(folder, before_the_job, *options, env=None, **keywords):
    """With a queue that runs each job at once, after these commands, and then forgets it."""
    qsub = f"""
        echo "$@" >>../asked
        count=$(wc -l <../asked)
        echo $count.server
        {before_the_job}
        for script; do :; done
        (cd / && "$script") >../job.log 2>&1 || true"""
    path = stand_ins(folder.parent / "bin", qsub=qsub, qstat=FORGOTTEN)
    return call(*SNAKEMAKE, *PBS, *options, cwd=folder, env=path | (env or {}), **keywords)


def study_with_a_plugin(folder):
    study(folder, mine={"case": {"plugins": ["snow.py"], "mass_balance": {"kind": "snow"}}})
    (folder / "config" / "snow.py").write_text(PLUGIN)
    return folder


def test_a_job_refuses_a_plugin_that_was_edited_meanwhile(tmp_path, monkeypatch, capsys):
    folder = study_with_a_plugin(tmp_path)
    run_printed_jobs("--until", "mesh", cwd=folder)
    (spec,) = folder.glob(".snakemake/fssa/specs/config/run-*.json")
    (folder / "config" / "snow.py").write_text(PLUGIN.replace("0.002", "0.003"))
    monkeypatch.chdir(folder)
    assert main(["job", str(spec)]) == 2
    assert "snow.py: has changed" in capsys.readouterr().err


def test_a_job_that_pbs_loses_is_retried_as_it_was_planned_with_its_plugin(tmp_path):
    """The first job never starts. While the second is queued, the config is spoiled."""
    folder = study_with_a_plugin(tmp_path / "my study")
    spoil = "[ $count = 2 ] || exit 0; echo 'experiments: [half' >config/config.yaml"
    on_pbs(folder, spoil, "--config", "study=config/config.yaml")
    (rows,) = map(pd.read_csv, folder.glob("results/*/runs/*/steps.csv"))
    assert rows["volume"].diff()[1] == pytest.approx(100 * 100 * 0.002, rel=1e-3)
    first, second = map(int, re.findall(r"ncpus=1:\S*mem=(\d+)", (tmp_path / "asked").read_text()))
    assert second == pytest.approx(2 * first, abs=1)


def test_a_queued_job_refuses_code_that_was_edited_meanwhile(tmp_path):
    folder, env = study(tmp_path / "study", mine={}), copy_the_package(tmp_path)
    edit = "echo 'CHANGED = 1' >>../src/fssa/stokes/newton.py"
    said = on_pbs(folder, edit, "--retries", 0, env=env, status=1)
    assert "code has changed" in said.partition("These jobs failed:")[2]
    assert not list(folder.glob("results/*/runs/*/summary.json"))


def test_a_study_on_pbs_goes_on_after_it_was_killed_with_a_job_in_the_queue(tmp_path):
    folder, polled = study(tmp_path / "study", mine={}), tmp_path / "polled"
    queued = f"touch {polled}; echo '    job_state = Q'"
    env = stand_ins(tmp_path / "bin", qsub="echo 1.server", qstat=queued)
    signal_when(
        start(*SNAKEMAKE, *PBS, "--nolock", cwd=folder, env=env), polled.exists, signal.SIGKILL
    )
    on_pbs(folder, "", "--retries", 0)
    assert pd.read_csv(folder / TABLE)["t_yr"][0] == 200


@pytest.mark.parametrize(
    ("qstat", "verdict"),
    [
        ("echo '    job_state = Q'", "running"),
        ("echo '    job_state = E'", "running"),
        ("printf 'job_state = F\\nExit_status = 0\\n'", "success"),
        ("printf 'job_state = F\\nExit_status = 271\\n'", "failed"),
        ("echo 'job_state = F'", "failed"),
        ("echo 'qstat: cannot connect to server' >&2; exit 1", "running"),
        ('[ "$2" != -x ] && echo "job_state = R"', "running"),
        ('[ "$2" != -x ] && echo "qstat: Unknown Job Id 7" >&2; exit 153', "failed"),
    ],
)
def test_the_state_of_a_pbs_job(qstat, verdict, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", stand_ins(tmp_path, qstat=qstat)["PATH"])
    monkeypatch.chdir(tmp_path)
    assert pbs.status("7.server", "0") == verdict


def test_pbs_waits_for_a_file_that_shows_late(tmp_path, monkeypatch):
    commands = {"qsub": "echo 7.server", "qstat": "echo 'qstat: Unknown Job Id' >&2; exit 153"}
    monkeypatch.setenv("PATH", stand_ins(tmp_path, **commands)["PATH"])
    monkeypatch.chdir(tmp_path)
    Path("job").write_text(
        '# properties = {"threads": 1, "resources": {"mem_mb": 1, "runtime": 1}}'
    )
    job = pbs.submit("job")
    assert [pbs.status(job), pbs.status(job)] == ["running", "running"]
    Path("job.done").touch()
    assert pbs.status(job) == "success"


def test_pbs_gets_a_chunk_for_each_rank():
    resources = {"tasks": 8, "mem_mb": 8000, "runtime": 135}
    assert " ".join(pbs.requests({"threads": 4, "resources": resources})) == (
        "-l select=8:ncpus=1:mpiprocs=1:mem=1000mb -l walltime=02:15:00"
    )


def test_a_folder_that_a_job_script_would_execute_is_refused(tmp_path):
    folder = study(tmp_path / "it's $(touch executed)", mine={})
    profile = ["--profile", "workflow/profiles/cluster-generic"]
    env = stand_ins(tmp_path / "bin", qsub="exit 1")
    assert "Rename the folder" in call(*SNAKEMAKE, *profile, cwd=folder, env=env, status=2)
    assert not list(tmp_path.rglob("executed"))


def test_jobs_find_fssa_in_snakemakes_conda_environment(tmp_path):
    """Its Python has all of our dependencies but no fssa, as environment.yml makes it."""
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    venv.create(conda := tmp_path / "conda", symlinks=True)
    next(conda.glob("lib/python*/site-packages")).joinpath("all.pth").write_text(
        "\n".join(libraries)
    )
    # The dolfinx wheel's MPI lies in the environment's lib/.
    for library in Path(sys.prefix, "lib").iterdir():
        if not (conda / "lib" / library.name).exists():
            (conda / "lib" / library.name).symlink_to(library)
    commands = f"""
        case "$1" in
        info) echo '{{"conda_prefix": "{tmp_path}", "platform": "linux-64"}}' ;;
        --version) echo 'conda 25.1.1' ;;
        config) echo '{{"get": {{"channel_priority": "strict"}}}}' ;;
        env) for prefix; do :; done; mkdir -p "$prefix" ;;
        esac"""
    activate = f'unset PYTHONPATH; export PATH={conda}/bin:$PATH; echo "$1" >>{tmp_path}/activated'
    env = stand_ins(tmp_path / "bin", conda=commands, activate=activate)
    folder = study(tmp_path / "study", mine={})
    call(*SNAKEMAKE, TABLE, "--cores", 1, "--sdm", "conda", cwd=folder, env=env)
    assert len((tmp_path / "activated").read_text().splitlines()) == 4
    assert pd.read_csv(folder / TABLE)["t_yr"][0] == 200
    call(conda / "bin" / "python", "-I", "-c", "import fssa.cli", status=1)
