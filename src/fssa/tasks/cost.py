"""What a scheme costs at its own LST, in seconds, and in the paper's Picard iterations."""

from pathlib import Path

import pandas as pd

from fssa.config.case import Time
from fssa.files import read_json
from fssa.simulation import outputs
from fssa.simulation.meter import Meter
from fssa.simulation.stepper import Simulation
from fssa.tasks.evolve import evolve


def measure_cost(
    simulation: Simulation, folder: Path, lst: float, picard_dt: float, picard_steps: int
) -> None:
    case, start = simulation.case, simulation.with_own_flow(simulation.start)
    at_lst = case.model_copy(update={"time": Time(dt=lst, end=case.time.end)})
    evolve(Simulation(at_lst, simulation.footprint, simulation.comm, start), folder / "at_lst")

    by_picard = case.model_copy(
        update={"solver": case.solver.model_copy(update={"method": "picard"})}
    )
    picard = Simulation(by_picard, simulation.footprint, simulation.comm, start)
    # The first step begins from a flow without FSSA, unlike all later ones.
    state = picard.advance(picard.start, picard_dt)
    meter = Meter(picard)
    for _ in range(picard_steps):
        state = picard.advance(state, picard_dt)
    iterations = meter.lap()["iterations"] / picard_steps

    if simulation.comm.rank == 0:
        run = read_json(folder / "at_lst" / "summary.json")
        findings = {key: run[key] for key in ("status", "reason", "t_yr")}
        seconds = pd.read_csv(folder / "at_lst" / "steps.csv")["seconds"].sum()
        outputs.write_summary(
            folder,
            simulation,
            findings | {"seconds": float(seconds), "picard_iterations": iterations},
        )
