"""What a simulation asks of a scheduler, and how its ranks are started."""

import math
import os
import re
import shlex
from typing import Any

from fssa.workflow import estimates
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
        workload = estimates.measured(self._workload(wildcards))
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
        seconds = estimates.seconds(estimates.measured(self._workload(wildcards)))
        return math.ceil((10 + 5 * seconds / 60) * 2 ** (attempt - 1))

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
