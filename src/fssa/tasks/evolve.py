"""Follow the surface to the end time, or until it goes unstable."""

import logging
from dataclasses import replace
from pathlib import Path

from fssa.errors import SolverError
from fssa.simulation import outputs
from fssa.simulation.checkpoint import (
    ORIGIN,
    STEP_WARNINGS,
    Checkpoint,
    Progress,
    temperature_arrays,
)
from fssa.simulation.meter import Meter
from fssa.simulation.run_warnings import StepWarnings, budget_warnings, flow_warnings
from fssa.simulation.snapshots import finish_snapshots, take_snapshot
from fssa.simulation.step_size import step_size
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)


def evolve(simulation: Simulation, folder: Path, case_file: Path | None = None) -> None:
    """Run or resume the simulation, and write its outputs. `case_file` is only for messages."""
    checkpoint = Checkpoint(folder, simulation)
    progress = checkpoint.resume(case_file)
    _announce(simulation)
    try:
        reason = _step_to_the_end(simulation, folder, progress, checkpoint)
    except SolverError:
        checkpoint.save(progress)
        raise
    warnings = list(progress.notes.get(STEP_WARNINGS, {}).values())
    warnings += budget_warnings(simulation, progress.rows)
    warnings += _finish_flow(simulation, progress)
    warnings += finish_snapshots(simulation, folder, progress)

    state, status = progress.state, "unstable" if reason else "completed"
    findings = {"status": status, "reason": reason, "t_yr": state.time, "warnings": warnings}
    if ORIGIN in progress.notes:
        findings[ORIGIN] = progress.notes[ORIGIN]
    if simulation.comm.rank == 0:
        first, temperatures = progress.snapshots[0], temperature_arrays(progress.snapshots)
        first_mask = simulation.is_covered(first.geometry, first.time)
        outputs.write_state(folder, simulation, state, first_ice_mask=first_mask, **temperatures)
        outputs.write_steps(folder, simulation, progress.rows)
        outputs.write_summary(folder, simulation, findings)
    checkpoint.discard()
    for warning in warnings:
        logger.warning("Warning: %s", warning)
    cause = f": {reason}" if reason else ""
    logger.info("%s at t = %g yr%s.", status.capitalize(), state.time, cause)


def _finish_flow(simulation: Simulation, progress: Progress) -> list[str]:
    """Give the last state a flow for the outputs, and return any warnings on it."""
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
    """Leave the last valid state in `progress`, and return why the run is unstable, if it is."""
    end, output = simulation.case.time.end, simulation.case.output
    if not progress.snapshots:
        take_snapshot(simulation, folder, progress)
    steps, meter = step_size(simulation), Meter(simulation, resumed_at=progress.state.time)
    warnings = StepWarnings(simulation)
    steps.prepare_restart(progress.state, 0)
    try:
        while progress.state.time < end:
            stop = min([end, *(time for time in output.times if time > progress.state.time)])
            state = steps.advance(progress.state, stop)
            if reason := simulation.instability(state):
                progress.state = replace(progress.state, flow=state.flow)
                return reason
            # Only the first warning of each kind is kept.
            earlier = progress.notes.get(STEP_WARNINGS, {})
            progress.notes[STEP_WARNINGS] = warnings.check(progress.state, state) | earlier
            progress.state = state
            progress.rows.append(meter.step_row(state))
            if state.time == stop or (output.every and len(progress.rows) % output.every == 0):
                take_snapshot(simulation, folder, progress)
            if steps.prepare_restart(state, len(progress.rows)):
                checkpoint.save_if_due(progress)
    finally:
        meter.close()
    return simulation.criterion.check_end(progress.state.surface)
