"""What a scheme costs at its own LST, in seconds, and in the paper's Picard iterations."""

from pathlib import Path
from typing import Any

import pandas as pd

from fssa.config.timing import Time
from fssa.physics.state import State
from fssa.runtime.files import read_json
from fssa.simulation import outputs
from fssa.simulation.evolve import evolve
from fssa.simulation.meter import Meter
from fssa.simulation.stepper import Simulation

_SHORTENING = 0.9
_MOST_TRIES = 10


def _variant(simulation: Simulation, start: State, **sections: Any) -> Simulation:
    case = simulation.case.model_copy(update=sections)
    return Simulation(case, simulation.footprint, simulation.comm, start)


def _time_at_lst(simulation: Simulation, start: State, folder: Path, lst: float) -> dict[str, Any]:
    """A step that survives a few test steps may fail hundreds; then a shorter one is timed."""
    time = simulation.case.time
    for attempt in range(_MOST_TRIES):
        dt, place = lst * _SHORTENING**attempt, folder / f"timed_{attempt}"
        evolve(_variant(simulation, start, time=Time(dt=dt, start=time.start, end=time.end)), place)
        simulation.comm.barrier()
        status = read_json(place / "summary.json")["status"]
        if status == "completed":
            break
    seconds = float(pd.read_csv(place / "steps.csv")["seconds"].sum())
    return {"status": status, "dt_yr": dt, "seconds": seconds}


def _picard_iterations(simulation: Simulation, start: State, dt: float, steps: int) -> float:
    solver = simulation.case.solver.model_copy(update={"method": "picard"})
    picard = _variant(simulation, start, solver=solver)
    # The first step begins from a flow without FSSA, unlike all later ones.
    state = picard.advance(picard.start, dt)
    meter = Meter(picard)
    for _ in range(steps):
        state = picard.advance(state, dt)
    return float(meter.lap()["iterations"] / steps)


def measure_cost(
    simulation: Simulation, folder: Path, lst: float, picard_dt: float, picard_steps: int
) -> None:
    start = simulation.with_own_flow(simulation.start)
    findings = _time_at_lst(simulation, start, folder, lst)
    findings["picard_iterations"] = _picard_iterations(simulation, start, picard_dt, picard_steps)
    if simulation.comm.rank == 0:
        outputs.write_summary(folder, simulation, findings)
