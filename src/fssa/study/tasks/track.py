"""Track the largest stable time step (LST) over time."""

from pathlib import Path
from typing import Any

from fssa.config.study import Tracking
from fssa.physics.state import State
from fssa.simulation import outputs
from fssa.simulation.checkpoint import Checkpoint
from fssa.simulation.meter import Meter
from fssa.simulation.predict import findings_of
from fssa.simulation.prediction import predict_lst
from fssa.simulation.stepper import Simulation
from fssa.study.stability.backtracking import backtrack, smallest_peak
from fssa.study.tasks.step_error import step_error


def _peak(rows: list[dict[str, Any]]) -> int | None:
    return smallest_peak([row["tested_dt_yr"] for row in rows], [row["halvings"] for row in rows])


def _before_last_step(state: State) -> State:
    return State.at(state.times[-2], state.geometries[-2], temperature=state.temperature)


def track_lst(simulation: Simulation, folder: Path, tracking: Tracking) -> None:
    checkpoint = Checkpoint(folder, simulation, tracking.model_dump())
    progress, time = checkpoint.resume(), simulation.case.time
    rows, meter = progress.rows, Meter(simulation)
    assert time.dt is not None
    dt = rows[-1]["tested_dt_yr"] * tracking.growth if rows else time.dt

    def is_stable(state: State) -> bool:
        return not simulation.criterion.check(state)

    for step in backtrack(simulation.advance, is_stable, progress.state, dt, time.end, tracking):
        test = {"tested_dt_yr": step.dt, "halvings": step.halvings}
        rows.append(meter.step_row(step.state) | test)
        if _peak(rows) == len(rows) - 2:
            progress.snapshots = [_before_last_step(progress.state)]
        progress.state = step.state
        checkpoint.save_if_due(progress)

    peak = _peak(rows)
    row = rows[-1 if peak is None else peak]
    findings = {
        "status": "completed",
        "t_yr": progress.state.time,
        "lst_yr": row["tested_dt_yr"],
        "lst_at_yr": row["t_yr"],
        "lower_bound": peak is None,
    }
    findings |= findings_of(predict_lst(simulation, progress.state), simulation.footprint, meter)
    # The LST's error is that of the test which it passed.
    start = (progress.snapshots or [_before_last_step(progress.state)])[0]
    lst = row["tested_dt_yr"]
    findings |= step_error(simulation, start, lst, start.time + tracking.test_steps * lst)
    velocity = simulation.velocity(progress.state)
    if simulation.comm.rank == 0:
        outputs.write_state(folder, simulation, progress.state, velocity)
        outputs.write_steps(folder, simulation, rows)
        outputs.write_summary(folder, simulation, findings)
    checkpoint.discard()
