"""Rough sizes of jobs, for their order and for what they ask of a cluster."""

import math
import zipfile
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fssa.machine.limits import MeshSize
from fssa.workflow.specs import Workload

if TYPE_CHECKING:
    from fssa.planning.jobs import Job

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
# In solves of a short step. A multirate step starts far from its flow, and has sub-steps to pay.
_STEP_COSTS = {"implicit": 5, "multirate": 3}
_MEMORY_MARGIN = 1.5
# For the compiler, and the Snakemake processes around a job on a cluster.
_EXTRA_MB = 450


def solves(job: "Job") -> float:
    time, scheme = job.case.time, job.case.scheme
    duration = time.end - job.start.case.time.end if job.start else time.duration
    steps: float = _GUESSED_MULTIRATE_STEPS if scheme.coupling == "multirate" else _GUESSED_STEPS
    if time.dt and not time.tolerance:
        steps = duration / math.sqrt(time.dt * (time.final_dt or time.dt))
    if duration <= 0:
        steps = 0
    if job.task == "search":
        steps = (job.settings["steps"] or 100) * (1 if scheme.theta else _TRIALS_PER_SEARCH)
    elif job.task == "track":
        steps = (
            max(steps, _GUESSED_STEPS / (1 if scheme.theta else 0.3)) * job.settings["test_steps"]
        )
    elif job.task == "cost":
        steps = _GUESSED_STEPS
    slowdown = 20 if job.case.solver.method == "picard" else 1
    return slowdown * (10 + steps * _STEP_COSTS.get(scheme.coupling, 1))


def measured(workload: Workload) -> Workload:
    """With the size of its mesh, if that is there by now."""
    if not workload.is_guess:
        return workload
    try:
        with open(workload.mesh, "rb") as stream, np.load(stream) as archive:
            count, corners = archive["cells"].shape
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        return workload
    size = MeshSize(count * corners * workload.size.layers, corners, workload.size.layers)
    return replace(workload, size=replace(size, element=workload.size.element), is_guess=False)


def seconds(workload: Workload) -> float:
    per_solve = _SECONDS_PER_SOLVE[workload.size.kind] * workload.size.cells
    return 3 + workload.solves * per_solve / math.sqrt(workload.ranks)


def runtime_minutes(workload: Workload, attempt: int) -> int:
    """Generous, and doubled on each retry, which also goes on from the checkpoint."""
    return math.ceil((10 + 5 * seconds(measured(workload)) / 60) * 2 ** (attempt - 1))


def memory_mb(workload: Workload, attempt: int) -> int:
    peak = measured(workload).size.memory_mb(workload.ranks)
    return math.ceil((_MEMORY_MARGIN * peak + _EXTRA_MB * workload.ranks) * 2 ** (attempt - 1))
