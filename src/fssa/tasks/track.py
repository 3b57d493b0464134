"""Track the largest stable step over time."""

from pathlib import Path

from fssa.config.study import Tracking
from fssa.simulation import outputs
from fssa.simulation.checkpoint import Checkpoint
from fssa.simulation.meter import STEP_COLUMNS, Meter
from fssa.simulation.prediction import predict_lst
from fssa.simulation.stepper import Simulation
from fssa.stability.backtracking import backtrack, smallest_peak
from fssa.tasks.predict import findings_of


def track_lst(simulation: Simulation, folder: Path, tracking: Tracking) -> None:
    checkpoint = Checkpoint(folder, simulation, tracking.model_dump())
    progress, time = checkpoint.resume(), simulation.case.time
    rows, meter = progress.rows, Meter(simulation)
    assert time.dt is not None
    dt = rows[-1]["tested_dt_yr"] * tracking.growth if rows else time.dt
    for accepted in backtrack(
        simulation,
        lambda state: not simulation.instability(state),
        progress.state,
        dt,
        time.end,
        tracking,
    ):
        progress.state = accepted.state
        rows.append(
            meter.step_row(accepted.state)
            | {"tested_dt_yr": accepted.dt, "halvings": accepted.halvings}
        )
        checkpoint.save_if_due(progress)

    dts = [row["tested_dt_yr"] for row in rows]
    peak = smallest_peak(dts, [row["halvings"] for row in rows])
    row = rows[-1 if peak is None else peak]
    findings = {
        "status": "completed",
        "t_yr": progress.state.time,
        "lst_yr": row["tested_dt_yr"],
        "lst_at_yr": row["t_yr"],
        "lower_bound": peak is None,
    }
    findings |= findings_of(predict_lst(simulation, progress.state), meter)
    if simulation.comm.rank == 0:
        outputs.write_state(folder, simulation, progress.state)
        outputs.write_rows(folder / "steps.csv", rows, STEP_COLUMNS)
        outputs.write_summary(folder, simulation, findings)
    checkpoint.discard()
