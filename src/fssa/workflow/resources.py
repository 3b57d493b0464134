"""Rough sizes of simulations, what they ask of a scheduler, and how their ranks start."""

import math
import os
import re
import shlex
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from fssa.errors import InputError
from fssa.runtime.files import read_arrays
from fssa.study.jobs import Job
from fssa.workflow.options import Options
from fssa.workflow.specs import StudySpec, Workload

Wildcards = Any

_MEMORY_MARGIN = 1.5
# For the compiler, and the Snakemake processes around a job on a cluster.
_EXTRA_MB = 450
# Snakemake sets these to the job's cores, which every rank would then take for itself.
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "GOTO_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


# Per cell, on one core of a 2023 server, for steps near the stability limit.
_SECONDS_PER_SOLVE = {
    (2, "taylor_hood"): 2e-5,
    (2, "gls"): 4e-6,
    (3, "taylor_hood"): 5e-4,
    (3, "gls"): 4e-6,
}
_TRIALS_PER_SEARCH = 9
_GUESSED_STEPS = 300
_GUESSED_MULTIRATE_STEPS = 50
_GUESSED_TRIALS = 100
# In solves of a short step. A multirate step starts far from its flow, and has sub-steps to pay.
_STEP_COSTS = {"implicit": 5, "multirate": 3}


def estimated_solves(job: Job) -> float:
    time, scheme = job.case.time, job.case.scheme
    duration = time.end - job.start_time
    steps: float = _GUESSED_MULTIRATE_STEPS if scheme.coupling == "multirate" else _GUESSED_STEPS
    if time.dt and not time.tolerance:
        steps = duration / math.sqrt(time.dt * (time.final_dt or time.dt))
    if duration <= 0:
        steps = 0
    if job.task == "search":
        steps = (job.settings["steps"] or 100) * (1 if scheme.theta else _TRIALS_PER_SEARCH)
    elif job.task == "track":
        steps = max(steps, _GUESSED_STEPS / (1 if scheme.theta else 0.3))
        steps *= job.settings["test_steps"]
    elif job.task == "cost":
        steps = _GUESSED_STEPS
    elif job.task == "calibrate" and job.case.calibration and job.case.calibration.surface_speed:
        steps = _GUESSED_TRIALS
    slowdown = 20 if job.case.solver.method == "picard" else 1
    return slowdown * (10 + steps * _STEP_COSTS.get(scheme.coupling, 1))


def measured(workload: Workload) -> Workload:
    """With the size of its mesh, if that is there by now."""
    if not workload.is_guess:
        return workload
    with suppress(InputError, KeyError):
        count, corners = read_arrays(Path(workload.mesh))["cells"].shape
        size = replace(
            workload.size, cells=count * corners * workload.size.layers, dimension=corners
        )
        return replace(workload, size=size, is_guess=False)
    return workload


def estimated_seconds(workload: Workload) -> float:
    per_solve = _SECONDS_PER_SOLVE[workload.size.kind] * workload.size.cells
    return 3 + workload.solves * per_solve / math.sqrt(workload.ranks)


def launch_command(mpi: str, ranks: int) -> str:
    if ranks == 1:
        return ""
    # MPICH does not speak the PMIx that many clusters have as their default.
    if os.path.basename(shlex.split(mpi)[0]) == "srun" and "--mpi" not in mpi:
        mpi += " --mpi=pmi2"
    return f"env {' '.join(f'{name}=1' for name in _THREAD_VARIABLES)} {mpi} -n {ranks}"


class Resources:
    """Functions for a rule. Snakemake adds up each number over a group, so serial jobs give few."""

    def __init__(self, study: StudySpec, options: Options) -> None:
        self._study, self._options = study, options

    def _workload(self, wildcards: Wildcards) -> Workload:
        workload = self._study.jobs[wildcards.job].workload
        assert workload is not None
        return workload

    def ranks(self, wildcards: Wildcards) -> int:
        return self._workload(wildcards).ranks

    def tasks(self, wildcards: Wildcards) -> int | None:
        return self.ranks(wildcards) if self.ranks(wildcards) > 1 else None

    def cpus_per_task(self, wildcards: Wildcards) -> int | None:
        """Negative leaves it to Slurm, which gives one. Without it each rank would get them all."""
        return -1 if self.tasks(wildcards) else None

    def memory(self, wildcards: Wildcards, attempt: int) -> int:
        workload = measured(self._workload(wildcards))
        needed = _MEMORY_MARGIN * workload.size.memory_mb(workload.ranks)
        return math.ceil((needed + _EXTRA_MB * workload.ranks) * 2 ** (attempt - 1))

    def memory_per_cpu(self, wildcards: Wildcards, attempt: int) -> int | None:
        """Slurm takes `mem_mb` for each node, and the ranks may be spread over several."""
        # It would overrule a memory that the user has set for the rule.
        chosen = rf"simulate_{wildcards.job.partition('-')[0]}[:=].*\bmem(_mb)?\b"
        is_set = any(re.search(chosen, word) for word in self._options.words("set-resources"))
        if is_set or not self.tasks(wildcards):
            return None
        return math.ceil(self.memory(wildcards, attempt) / self.ranks(wildcards))

    def runtime(self, wildcards: Wildcards, attempt: int) -> int:
        """Generous, in minutes, and doubled on each retry."""
        seconds = estimated_seconds(measured(self._workload(wildcards)))
        return math.ceil((10 + 5 * seconds / 60) * 2 ** (attempt - 1))

    def default(self, name: str) -> Callable[[Wildcards], str | None]:
        """Such as the profile's account, which `--default-resources mpi=…` would drop."""
        value = self._options.pairs("default-resources").get(name, "").strip("'\"")
        return lambda wildcards: value or None

    def mpi(self, wildcards: Wildcards) -> str | None:
        """The Slurm plugin starts a job with this resource once, and leaves the ranks to it."""
        if not self.tasks(wildcards):
            return None
        # The plugin hides the allocation's nodes from mpiexec. srun asks Slurm for them.
        is_in_slurm = self._options.is_submitted_job and "SLURM_JOB_ID" in os.environ
        return self._study.launcher or ("srun" if is_in_slurm else "mpiexec")

    def launcher(self, wildcards: Wildcards, resources: Any) -> str:
        chosen: str | None = resources.get("launcher")
        return chosen or launch_command(resources.get("mpi") or "mpiexec", self.ranks(wildcards))
