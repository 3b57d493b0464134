"""What a scheme costs: in seconds at its own LST, and in the paper's Picard iterations."""

from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from fssa.config.timing import Time
from fssa.physics.state import State
from fssa.simulation.evolve import evolve
from fssa.simulation.marching import march_evenly
from fssa.simulation.outputs import write_result
from fssa.simulation.stepper import Simulation

_SHORTENING, _MOST_TRIES = 0.9, 10


def count_iterations(simulation: Simulation, folder: Path) -> None:
    """Take the case's few steps: one from rest, and then each from the last flow."""
    time = simulation.case.time
    assert time.dt is not None
    run = march_evenly(simulation, replace(simulation.start, flow=None), time.dt, time.end)
    write_result(simulation, folder, run.verdict, rows=run.rows)


def _variant(simulation: Simulation, start: State, **sections: Any) -> Simulation:
    case = simulation.case.model_copy(update=sections)
    return Simulation(case, simulation.footprint, simulation.comm, start)


def _time_at_lst(simulation: Simulation, start: State, folder: Path, lst: float) -> dict[str, Any]:
    """A step that survives a few test steps may fail hundreds; then a shorter one is timed."""
    given = simulation.case.time
    for attempt in range(_MOST_TRIES):
        time = Time(dt=lst * _SHORTENING**attempt, start=given.start, end=given.end)
        run = evolve(_variant(simulation, start, time=time), folder / f"timed_{attempt}")
        if not run.instability:
            break
    return {
        "status": run.verdict["status"],
        "dt_yr": time.dt,
        "seconds": sum(row["seconds"] for row in run.rows),
    }


def measure_cost(
    simulation: Simulation, folder: Path, lst: float, picard_dt: float, picard_steps: int
) -> None:
    """Time the case in steps of `lst`, and count the Picard iterations in steps of `picard_dt`."""
    start = simulation.with_own_flow(simulation.start)
    findings = _time_at_lst(simulation, start, folder, lst)
    picard = _variant(
        simulation, start, solver=simulation.case.solver.model_copy(update={"method": "picard"})
    )
    run = march_evenly(picard, picard.start, picard_dt, start.time + (1 + picard_steps) * picard_dt)
    # The first step begins from a flow without FSSA, unlike all later ones.
    findings["picard_iterations"] = fmean(row["iterations"] for row in run.rows[1:] or run.rows)
    write_result(simulation, folder, findings)
