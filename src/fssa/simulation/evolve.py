"""Follow the surface to the end time, or until it goes unstable."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fssa.errors import SolverError
from fssa.simulation import outputs
from fssa.simulation.checkpoint import (
    FIRST_LAYER,
    ORIGIN,
    STEP_WARNINGS,
    Checkpoint,
    Progress,
    snapshot_arrays,
    temperature_arrays,
)
from fssa.simulation.meter import Meter
from fssa.simulation.run_warnings import StepWarnings, budget_warnings, flow_warnings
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
    findings: dict[str, Any] = {
        "status": status,
        "reason": reason,
        "t_yr": state.time,
        "warnings": warnings,
    }
    if ORIGIN in progress.notes:
        findings[ORIGIN] = progress.notes[ORIGIN]
    velocity = simulation.velocity(state)
    if simulation.comm.rank == 0:
        first, kept = progress.snapshots[0], temperature_arrays(progress.snapshots)
        if simulation.marine:
            findings["first"] = outputs.marine_summary(simulation, first)
            # snapshots.csv has neither the sea nor the last digit, which tells grounded ice.
            kept = snapshot_arrays(progress.snapshots)
        kept["first_ice_mask"] = simulation.is_covered(first.geometry, first.time)
        kept[FIRST_LAYER] = simulation.layer.ice(first)
        outputs.write_state(folder, simulation, state, velocity, **kept)
        outputs.write_steps(folder, simulation, progress.rows)
        outputs.write_annual(folder, simulation, progress.annual)
        outputs.write_summary(folder, simulation, findings)
    checkpoint.discard()
    for warning in warnings:
        logger.warning("Warning: %s", warning)
    cause = f": {reason}" if reason else ""
    logger.info("%s at t = %g yr%s.", status.capitalize(), state.time, cause)


def take_snapshot(simulation: Simulation, folder: Path, progress: Progress) -> None:
    state, output = progress.state, simulation.case.output
    if output.paraview:
        from fssa.simulation.paraview import write_frame  # meshio is slow to import

        times = [snapshot.time for snapshot in progress.snapshots]
        write_frame(folder, simulation, state, [*times, state.time])
    temperature = state.temperature if output.netcdf else None
    progress.snapshots.append(
        replace(state.anew(state.geometry), flow=None, temperature=temperature)
    )


def _surface_velocities(
    simulation: Simulation, progress: Progress
) -> tuple[list[np.ndarray], list[str]]:
    """Solve Stokes for each snapshot. Return the velocities, and warnings of failed solves.

    Solving only at the end leaves the run's steps as they are, and needs no flows in checkpoints.
    """
    stokes, footprint, last = simulation.stokes, simulation.footprint, progress.state
    flow, solved, velocities, warnings = None, last.solved_geometry, [], []
    for snapshot in progress.snapshots:
        try:
            if simulation.profiles and snapshot.temperature is None:
                raise SolverError("its temperature was not kept.")
            simulation.set_rate_factor_and_walls(snapshot)
            is_solved = solved and np.array_equal(
                [solved.base, solved.surface], [snapshot.geometry.base, snapshot.surface]
            )
            flow = last.flow if is_solved else stokes.solve(snapshot.geometry, guess=flow)
            velocities.append(simulation.velocity(replace(snapshot, flow=flow))[:, -1].copy())
        except SolverError as error:
            warnings.append(f"fields.nc has no velocity at t = {snapshot.time:g} yr: {error}")
            velocities.append(np.full((len(footprint.points), footprint.dimension + 1), np.nan))
    return velocities, warnings


def finish_snapshots(simulation: Simulation, folder: Path, progress: Progress) -> list[str]:
    """Write the snapshots' files, and return warnings. Call this on every rank."""
    if progress.snapshots[-1].time != progress.state.time:
        take_snapshot(simulation, folder, progress)
    if simulation.comm.rank == 0:
        outputs.write_snapshots(folder, simulation.footprint, progress.snapshots)
        # The file of an earlier run must not pass for this one's.
        (folder / "fields.nc").unlink(missing_ok=True)
    if not simulation.case.output.netcdf:
        return []
    velocities, warnings = _surface_velocities(simulation, progress)
    if simulation.comm.rank == 0:
        from fssa.simulation.netcdf import write_fields

        write_fields(folder / "fields.nc", simulation, progress.snapshots, velocities)
    return warnings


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
    with meter.bar:
        while progress.state.time < end:
            stop = simulation.case.next_output(progress.state.time)
            state = steps.advance(progress.state, stop)
            if reason := simulation.criterion.check(state):
                progress.state = replace(progress.state, flow=state.flow)
                return reason
            # Only the first warning of each kind is kept.
            earlier = progress.notes.get(STEP_WARNINGS, {})
            progress.notes[STEP_WARNINGS] = warnings.check(progress.state, state) | earlier
            if output.annual:
                progress.annual.add(simulation, progress.snapshots[0], progress.state, state)
            progress.state = state
            progress.rows.append(meter.step_row(state))
            if state.time == stop or (output.every and len(progress.rows) % output.every == 0):
                take_snapshot(simulation, folder, progress)
            if steps.prepare_restart(state, len(progress.rows)):
                checkpoint.save_if_due(progress)
    return simulation.criterion.check_end(progress.state.surface)
