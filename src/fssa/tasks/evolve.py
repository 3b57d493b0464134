"""Follow the surface to the end time, or until it goes unstable."""

import logging
from dataclasses import replace
from pathlib import Path

from fssa.errors import SolverError
from fssa.simulation import outputs
from fssa.simulation.checkpoint import Checkpoint, Progress
from fssa.simulation.meter import Meter
from fssa.simulation.run_warnings import StepWarnings, budget_warnings, flow_warnings
from fssa.simulation.snapshots import finish_snapshots, take_snapshot
from fssa.simulation.step_size import step_size
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)


def evolve(simulation: Simulation, folder: Path) -> None:
    checkpoint = Checkpoint(folder, simulation)
    progress = checkpoint.resume()
    _announce(simulation)
    try:
        reason = _step_to_the_end(simulation, folder, progress, checkpoint)
    except SolverError:
        checkpoint.save(progress)
        raise
    warnings = [
        *progress.notes.get("doubts", {}).values(),
        *budget_warnings(simulation, progress.rows),
    ]
    warnings += _finish_flow(simulation, progress)
    warnings += finish_snapshots(simulation, folder, progress)

    status = "unstable" if reason else "completed"
    if simulation.comm.rank == 0:
        time, geometry = progress.snapshots[0]
        first, more = simulation.is_covered(geometry, time), progress.temperature_arrays
        outputs.write_state(folder, simulation, progress.state, first_ice_mask=first, **more)
        outputs.write_steps(folder, simulation, progress.rows)
        outputs.write_summary(
            folder,
            simulation,
            {"status": status, "reason": reason, "t_yr": progress.state.time, "warnings": warnings},
        )
    checkpoint.discard()
    for warning in warnings:
        logger.warning("Warning: %s", warning)
    logger.info(
        "%s at t = %g yr%s.",
        status.capitalize(),
        progress.state.time,
        f": {reason}" if reason else "",
    )


def _finish_flow(simulation: Simulation, progress: Progress) -> list[str]:
    """Gives the last state a flow to show, and returns any doubts on it."""
    state = progress.state
    if state.flow is None or not simulation.case.time.duration:
        progress.state = simulation.with_own_flow(state)
    elif state.solved_geometry is not None:
        try:
            progress.state = simulation.with_own_flow(state)
        except SolverError as error:
            return [
                f"The velocities are those of the surface that the last step predicted: {error}"
            ]
    assert progress.state.flow is not None
    return flow_warnings(progress.state.flow)


def _announce(simulation: Simulation) -> None:
    for warning in simulation.warnings:
        logger.warning("Warning: %s", warning)
    if simulation.case.time.is_automatic:
        scheme = simulation.resolved_case()["scheme"]
        message = "No time.dt is given: taking adaptive %s steps with the %s transport."
        logger.info(message, scheme["coupling"], scheme["transport"])


def _step_to_the_end(
    simulation: Simulation, folder: Path, progress: Progress, checkpoint: Checkpoint
) -> str | None:
    """Leaves the last valid state in `progress`, and returns why the run is unstable, if it is."""
    end, output = simulation.case.time.end, simulation.case.output
    if not progress.snapshots:
        take_snapshot(simulation, folder, progress)
    steps, meter = step_size(simulation), Meter(simulation, resumed_at=progress.state.time)
    doubts = StepWarnings(simulation)
    steps.prepare_restart(progress.state, 0)
    try:
        while progress.state.time < end:
            stop = min([end, *(time for time in output.times if time > progress.state.time)])
            state = steps.advance(progress.state, stop)
            if reason := simulation.instability(state):
                progress.state = replace(progress.state, flow=state.flow)
                return reason
            before, progress.state = progress.state, state
            # The first sentence of each kind stays.
            progress.notes["doubts"] = doubts.of(before, state) | progress.notes.get("doubts", {})
            progress.rows.append(meter.step_row(state))
            if state.time == stop or (output.every and len(progress.rows) % output.every == 0):
                take_snapshot(simulation, folder, progress)
            if steps.prepare_restart(state, len(progress.rows)):
                checkpoint.save_if_due(progress)
    finally:
        meter.close()
    return simulation.criterion.check_end(progress.state.surface)
