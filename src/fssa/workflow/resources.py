"""Rough sizes of simulations, what they ask of a scheduler, and how their ranks start."""

import math
import os
import shlex
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from fssa.config.geometry import Mesh
from fssa.errors import InputError
from fssa.runtime.files import read_arrays
from fssa.runtime.limits import MeshSize
from fssa.study.jobs import Job

_MEMORY_MARGIN = 1.5
"""On the solver's estimate, which leaves out data files and outputs."""
_EXTRA_MB = 450
"""For the compiler, and the Snakemake processes around a job on a cluster."""
_SHORT_SECONDS = 300
"""A shorter job would wait in a queue for longer than it runs, so it shares a submission."""
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "GOTO_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
"""Snakemake sets these to the job's cores, which every rank would then take for itself."""

_SECONDS_PER_SOLVE = {
    (2, "taylor_hood"): 2e-5,
    (2, "gls"): 4e-6,
    (3, "taylor_hood"): 5e-4,
    (3, "gls"): 4e-6,
}
"""Per cell, on one core of a 2023 server, for steps near the stability limit."""
_STEP_COSTS = {"implicit": 5, "multirate": 3}
"""In solves of a short step. A multirate step starts far from its flow, and has sub-steps."""
_GUESSED_STEPS = {"multirate": 50}
"""Of a run that chooses its own. The other couplings take some 300."""


@cache
def _footprint_shape(mesh: str) -> tuple[int, ...]:
    return read_arrays(Path(mesh))["cells"].shape


@dataclass
class Workload:
    """What a scheduler must know of a simulation."""

    planned_size: MeshSize
    mesh: str
    """The mesh's file. For a mesh from data, the planned size is a guess."""
    solves: float
    ranks: int
    follows_line: bool
    priority: int = 0
    """The seconds of the longest chain of jobs that starts with this one."""
    group: str | None = None
    """On a cluster, short jobs share a submission."""

    @property
    def size(self) -> MeshSize:
        """That of the mesh once it is made, with the cells that a grounding line may get."""
        with suppress(InputError):
            count, corners = _footprint_shape(self.mesh)
            count = Mesh.most_cells(count, corners) if self.follows_line else count
            return replace(
                self.planned_size,
                cells=count * corners * self.planned_size.layers,
                dimension=corners,
            )
        return self.planned_size

    @property
    def seconds(self) -> float:
        per_solve = _SECONDS_PER_SOLVE[self.size.kind] * self.size.cells
        return 3 + self.solves * per_solve / math.sqrt(self.ranks)

    def requests(self, attempt: int, mpi: str) -> dict[str, int | str]:
        """Snakemake's resources. The memory and the minutes are generous, and double on a retry."""
        growth = 2 ** (attempt - 1)
        memory = growth * (
            _MEMORY_MARGIN * self.size.memory_mb(self.ranks) + _EXTRA_MB * self.ranks
        )
        # Snakemake adds up each number over a group, so serial jobs give no others.
        serial: dict[str, int | str] = {
            "mem_mb": math.ceil(memory),
            "runtime": math.ceil(growth * (10 + 5 * self.seconds / 60)),
        }
        if self.ranks == 1:
            return serial
        return serial | {
            # The Slurm plugin starts a job with this resource once, and leaves the ranks to it.
            "mpi": mpi,
            "tasks": self.ranks,
            # Negative leaves it to Slurm, which gives one. Without it each rank would get them all.
            "cpus_per_task": -1,
            # Slurm takes `mem_mb` for each node, and the ranks may be spread over several.
            "mem_mb_per_cpu": math.ceil(memory / self.ranks),
        }


def _estimated_solves(job: Job) -> float:
    time, coupling = job.case.time, job.case.scheme.base_coupling
    duration = time.end - job.start_time
    steps: float = _GUESSED_STEPS.get(coupling, 300)
    if time.dt and not time.tolerance:
        steps = duration / math.sqrt(time.dt * (time.final_dt or time.dt))
    steps = job.expected_steps or (steps if duration > 0 else 0)
    slowdown = 20 if job.case.solver.method == "picard" else 1
    return slowdown * (10 + steps * _STEP_COSTS.get(coupling, 1))


def _depth(job: Job) -> int:
    """How many simulations must run, one after the other, before this one."""
    return max((1 + _depth(earlier) for earlier in job.needs), default=0)


def workloads(
    jobs: Iterable[Job], mesh_file: Callable[[Job], str], failed: Collection[str]
) -> dict[str, Workload]:
    """By the jobs' names. `failed` are those that did when they last ran."""
    loads, seconds_after = {}, dict[str, int]()
    for job in sorted(jobs, key=_depth, reverse=True):
        loads[job.name] = load = Workload(
            job.case.mesh_size,
            mesh_file(job),
            _estimated_solves(job),
            job.ranks,
            job.case.follows_line,
        )
        load.priority = round(load.seconds) + seconds_after.get(job.name, 0)
        for earlier in job.needs:
            seconds_after[earlier.name] = max(seconds_after.get(earlier.name, 0), load.priority)
        # A group fails as a whole, so it takes no job that has failed. Groups of one depth
        # cannot wait for each other.
        is_sized = job.case.geometry.kind != "file" or os.path.exists(load.mesh)
        if is_sized and load.seconds < _SHORT_SECONDS and job.ranks == 1 and job.name not in failed:
            load.group = f"short{_depth(job) or ''}"
    return loads


def launch_command(mpi: str, ranks: int) -> str:
    """What stands before a command to start it on several ranks, each with one thread."""
    # MPICH does not speak the PMIx that many clusters have as their default.
    if os.path.basename(shlex.split(mpi)[0]) == "srun" and "--mpi" not in mpi:
        mpi += " --mpi=pmi2"
    return f"env {' '.join(f'{name}=1' for name in _THREAD_VARIABLES)} {mpi} -n {ranks}"
