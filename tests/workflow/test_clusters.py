"""Slurm, PBS and conda through stand-ins for their commands. scripts/check_slurm.sh uses Slurm."""

import math
import os
import re
import shutil
import signal
import sys
import sysconfig
import venv
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from cases import THIN
from commands import ROOT, SNAKEMAKE, call, signal_when, start, write_yaml

from fssa.runtime.provenance import version
from fssa.study.plan import load_plan
from fssa.workflow import pbs, steps
from fssa.workflow.build_specs import build_specs
from fssa.workflow.layout import Layout
from fssa.workflow.options import Options
from fssa.workflow.resources import Resources, launch_command, measured
from fssa.workflow.scaffold import lay_out

CASE = THIN | {"time": {"dt": 100, "end": 200}}
TABLE = "results/config/tables/mine.csv"


def stand_ins(folder, **scripts):
    """The environment in which these commands come first."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    return {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def study(folder, **experiments):
    lay_out(folder)
    experiments = {name: {"kind": "evolution"} | keys for name, keys in experiments.items()}
    write_yaml(folder / "config" / "config.yaml", {"defaults": CASE, "experiments": experiments})
    return folder


def specs(path):
    return build_specs(Layout(load_plan([path])))


def test_what_slurm_is_asked_for(tmp_path):
    folder = study(
        tmp_path / "study",
        mine={"sweep": {"scheme.theta": [0, 1, 2, 3, 4, 5]}},
        wide={"ranks": 6, "case": {"time": {"end": 300}}},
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
    options += ["--seconds-between-status-checks", 1, "--default-resources", "mpi=my_srun"]
    profile = ["--profile", "workflow/profiles/slurm"]
    with (folder / profile[1] / "config.yaml").open("a") as stream:
        stream.write("default-resources: {slurm_account: ice}\n")
    said = call(*SNAKEMAKE, *profile, *options, cwd=folder, env=env, status=1)
    asked = [line.partition("--wrap")[0] for line in (tmp_path / "asked").read_text().splitlines()]
    group, wide = sorted((line for line in asked if "--ntasks" in line), key=lambda s: "=6" in s)
    assert re.search("--mem .* --ntasks=1 --cpus-per-task=4 ", group)
    assert re.search("--mem-per-cpu .* --ntasks=6 ", wide)
    assert "--cpus-per-task" not in wide
    assert all(re.search("-A '?ice", line) for line in (group, wide))
    assert "my_srun -n 6 fssa job" in said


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
    jobs = specs(ROOT / "config" / "config.yaml").jobs.values()
    groups = Counter(job.group for job in jobs if job.step == "simulate")
    assert groups.total() > 100
    assert groups.pop(None, 0) + sum(math.ceil(count / 12) for count in groups.values()) < 50


def test_memory_follows_the_mesh_from_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.csv").write_text("x_km,bed_m,surface_m\n0,0,1100\n100,0,900\n")
    case = {"geometry": {"kind": "file", "path": "line.csv"}, "mesh": {"size": 0.02, "nz": 20}}
    experiments = {"mine": {"kind": "evolution", "case": CASE | case}}
    planned = specs(write_yaml(Path("s.yaml"), {"experiments": experiments}))
    mesh, job = list(planned.jobs.values())[:2]
    assert job.group is None
    steps.mesh(*mesh.arguments)
    assert measured(job.workload).size.cells == 2 * 5000 * 20
    resources, wildcards = Resources(planned, Options({}, [])), SimpleNamespace(job=job.name)
    assert 5000 < resources.memory(wildcards, 1) < resources.memory(wildcards, 2) < 20000


def test_a_job_that_pbs_loses_is_retried_as_it_was_planned(tmp_path):
    """The first job never starts. While the second is queued, config and code are spoiled."""
    folder = study(tmp_path / "my study", mine={})
    shutil.copytree(ROOT / "src", tmp_path / "src")
    qsub = f"""
        echo "$@" >>{tmp_path}/asked
        count=$(wc -l <{tmp_path}/asked)
        if [ $count = 2 ]; then
            echo 'experiments: [half' >config/config.yaml
            echo 'half typed' >>{tmp_path}/src/fssa/tasks/evolve.py
            for script; do :; done
            (cd / && "$script") >{tmp_path}/job.log 2>&1
        fi
        echo $count.server"""
    env = stand_ins(tmp_path / "bin", qsub=qsub, qstat='echo "qstat: Unknown Job Id" >&2; exit 153')
    options = ["--seconds-between-status-checks", 1, "--config", "study=config/config.yaml"]
    options += ["--cluster-generic-status-cmd", "python -m fssa.workflow.pbs status 0"]
    profile = ["--profile", "workflow/profiles/cluster-generic"]
    env["PYTHONPATH"] = str(tmp_path / "src")
    call(*SNAKEMAKE, TABLE, *profile, *options, cwd=folder, env=env)
    assert pd.read_csv(folder / TABLE)["t_yr"][0] == 200
    first, second = map(int, re.findall(r"ncpus=1:\S*mem=(\d+)", (tmp_path / "asked").read_text()))
    assert second == pytest.approx(2 * first, abs=1)


def test_a_study_on_pbs_goes_on_after_it_was_killed_with_a_job_in_the_queue(tmp_path):
    folder, polled = study(tmp_path / "study", mine={}), tmp_path / "polled"
    command = [*SNAKEMAKE, TABLE, "--profile", "workflow/profiles/cluster-generic", "--retries", 0]
    command += ["--seconds-between-status-checks", 1]
    command += ["--cluster-generic-status-cmd", "python -m fssa.workflow.pbs status 0"]
    queued = f"touch {polled}; echo '    job_state = Q'"
    env = stand_ins(tmp_path / "bin", qsub="echo 1.server", qstat=queued)
    signal_when(start(*command, cwd=folder, env=env), polled.exists, signal.SIGKILL)

    qsub = 'for script; do :; done; "$script" >/dev/null 2>&1; echo 2.server'
    env = stand_ins(tmp_path / "bin", qsub=qsub, qstat='echo "qstat: Unknown Job Id" >&2; exit 153')
    call(*SNAKEMAKE, "--unlock", cwd=folder)
    call(*command, cwd=folder, env=env)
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


@pytest.fixture
def conda(tmp_path):
    """An environment with all of our dependencies but no fssa, as environment.yml makes it."""
    prefix = tmp_path / "conda"
    venv.create(prefix, symlinks=True)
    packages = next(prefix.glob("lib/python*/site-packages"))
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "fssa" not in entry.name:
            (packages / entry.name).symlink_to(entry)
    for library in Path(sys.prefix, "lib").glob("*"):
        if not (prefix / "lib" / library.name).exists():
            (prefix / "lib" / library.name).symlink_to(library)
    (prefix / "conda-meta").mkdir()
    (prefix / "conda-meta" / "fenics-dolfinx-0.11.0.json").touch()
    call(prefix / "bin" / "python", "-I", "-c", "import fssa", status=1)
    return prefix


def test_jobs_find_fssa_in_snakemakes_conda_environment(conda, tmp_path):
    commands = f"""
        case "$1" in
        info) echo '{{"conda_prefix": "{tmp_path}", "platform": "linux-64"}}' ;;
        --version) echo 'conda 25.1.1' ;;
        config) echo '{{"get": {{"channel_priority": "strict"}}}}' ;;
        env) for prefix; do :; done; mkdir -p "$prefix" ;;
        esac"""
    activate = f'export PATH={conda}/bin:$PATH; echo "$1" >>{tmp_path}/activated'
    env = stand_ins(tmp_path / "bin", conda=commands, activate=activate)
    folder = study(tmp_path / "study", mine={})
    call(*SNAKEMAKE, TABLE, "--cores", 1, "--sdm", "conda", cwd=folder, env=env)
    assert len((tmp_path / "activated").read_text().splitlines()) == 4
    summary = pd.read_json(next(folder.glob("results/*/runs/*/summary.json")), typ="series")
    assert summary["versions"]["fssa"] == version()


def test_run_finds_fssa_in_a_conda_environment(conda):
    env = {"CONDA_PREFIX": str(conda), "PATH": f"{conda}/bin:/usr/bin:/bin"}
    assert call(ROOT / "run", "env", "fssa", "--version", env=env) == f"{version()}\n"


def test_run_names_the_cure_for_an_old_glibc(tmp_path):
    for name in ("run", "requirements.lock"):
        shutil.copy(ROOT / name, tmp_path)
    env = stand_ins(tmp_path / "bin", getconf="echo glibc 2.28", uname="echo Linux x86_64")
    said = call(tmp_path / "run", "true", env=env | {"CONDA_PREFIX": ""}, status=1)
    assert re.search(r"(?s)glibc 2\.34.*2\.28.*conda env create", said)
    assert not (tmp_path / ".venv").exists()
