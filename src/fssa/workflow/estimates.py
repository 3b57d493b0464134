"""Rough sizes of jobs, for their order and for what they ask of a cluster."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from fssa.errors import InputError
from fssa.planning.jobs import Job
from fssa.storage.files import read_arrays
from fssa.workflow.specs import Workload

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


def solves(job: Job) -> float:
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
        steps = max(steps, _GUESSED_STEPS / (1 if scheme.theta else 0.3))
        steps *= job.settings["test_steps"]
    elif job.task == "cost":
        steps = _GUESSED_STEPS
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


def seconds(workload: Workload) -> float:
    per_solve = _SECONDS_PER_SOLVE[workload.size.kind] * workload.size.cells
    return 3 + workload.solves * per_solve / math.sqrt(workload.ranks)
