"""Track the largest stable time step (LST) over time."""

from pathlib import Path

from fssa.config.searches import Tracking
from fssa.physics.state import State
from fssa.simulation.checkpoint import Checkpoint
from fssa.simulation.marching import Meter, Row, march, progress_display
from fssa.simulation.outputs import write_result
from fssa.simulation.prediction import predict_lst
from fssa.simulation.stepper import Simulation
from fssa.study.stability.backtracking import Backtracking, smallest_peak
from fssa.study.tasks.step_error import step_error


def _before_last_step(state: State) -> State:
    return State.at(state.times[-2], state.geometries[-2], temperature=state.temperature)


def track_lst(simulation: Simulation, folder: Path, tracking: Tracking) -> None:
    """Write the accepted steps, and the lowest of their peaks as the LST."""
    checkpoint, time = Checkpoint(folder, simulation, tracking.model_dump()), simulation.case.time
    progress = checkpoint.resume()
    rows = progress.rows
    assert time.dt is not None
    dt = rows[-1]["tested_dt_yr"] * tracking.growth if rows else time.dt
    steps = Backtracking(simulation.advance, simulation.criterion.check, tracking, time.end, dt)

    def record(state: State, row: Row) -> None:
        rows.append(row | steps.last_test)
        show(row)
        if smallest_peak(rows) == len(rows) - 2:
            progress.snapshots = [_before_last_step(progress.state)]
        progress.state = state
        checkpoint.save_if_due(progress)

    with progress_display(simulation, progress.state.time) as show:
        # The sum of the steps may miss the end by round-off.
        march(simulation, progress.state, time.end * (1 - 1e-12), steps.step, record)

    peak, meter = smallest_peak(rows), Meter(simulation)
    row = rows[-1 if peak is None else peak]
    # The LST's error is that of the test which it passed.
    start, lst = (progress.snapshots or [_before_last_step(progress.state)])[0], row["tested_dt_yr"]
    findings = {
        "status": "completed",
        "t_yr": progress.state.time,
        "lst_yr": lst,
        "lst_at_yr": row["t_yr"],
        "lower_bound": peak is None,
        **predict_lst(simulation, progress.state).findings(simulation.footprint, meter),
        **step_error(simulation, start, lst, start.time + tracking.test_steps * lst),
    }
    write_result(simulation, folder, findings, progress.state, rows)
    checkpoint.discard()
