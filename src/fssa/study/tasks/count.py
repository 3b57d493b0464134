"""Count the Picard iterations of a few steps: one from rest, and then each from the last flow."""

from dataclasses import replace
from pathlib import Path

from fssa.simulation import outputs
from fssa.simulation.meter import Meter
from fssa.simulation.step_size import advance_towards
from fssa.simulation.stepper import Simulation


def count_iterations(simulation: Simulation, folder: Path) -> None:
    time, meter = simulation.case.time, Meter(simulation)
    assert time.dt is not None
    state, rows, reason = replace(simulation.start, flow=None), [], None
    while state.time < time.end and not reason:
        state = advance_towards(simulation, state, time.dt, time.end)
        rows.append(meter.step_row(state))
        reason = simulation.criterion.check(state)
    reason = reason or simulation.criterion.check_end(state.surface)
    findings = {
        "status": "unstable" if reason else "completed",
        "reason": reason,
        "t_yr": state.time,
    }
    if simulation.comm.rank == 0:
        outputs.write_steps(folder, simulation, rows)
        outputs.write_summary(folder, simulation, findings)
