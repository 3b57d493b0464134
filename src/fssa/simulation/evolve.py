"""A run: follow the ice to the end time or until it goes unstable, and write the outputs."""

import logging
from dataclasses import replace
from pathlib import Path

from fssa.errors import SolverError
from fssa.physics.state import State
from fssa.simulation import outputs
from fssa.simulation.annual import write_annual
from fssa.simulation.checkpoint import FIRST_MEASURES, ORIGIN, STEP_WARNINGS, Checkpoint, Progress
from fssa.simulation.following_steps import step_on_following_mesh
from fssa.simulation.marching import Row, Run, march, progress_display
from fssa.simulation.run_warnings import add_step_warnings, fall_at_line, final_warnings
from fssa.simulation.snapshots import (
    EARLIER_ROWS,
    FIRST_LAYER,
    snapshot_arrays,
    take_snapshot,
    write_snapshots,
)
from fssa.simulation.step_size import step_size
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)


def evolve(simulation: Simulation, folder: Path, case_file: Path | None = None) -> Run:
    """Run or resume the simulation, up to its last valid state. `case_file` is for messages."""
    checkpoint = Checkpoint(folder, simulation)
    progress = checkpoint.resume(case_file)
    if simulation.case.time.is_automatic:
        scheme = outputs.resolved_case(simulation)["scheme"]
        logger.info(
            "No time.dt is given: taking adaptive %s steps with the %s transport.",
            scheme["coupling"],
            scheme["transport"],
        )
    cells = simulation.footprint.cells.size * simulation.case.mesh.nz
    logger.info("Solving on %s cells.", f"{cells:,}")
    try:
        last = _step_to_the_end(simulation, folder, progress, checkpoint)
    except SolverError:
        checkpoint.save(progress)
        raise
    except KeyboardInterrupt:
        if simulation.comm.rank == 0:
            outputs.write_steps(simulation, folder, progress.rows)
        raise
    # An unstable step is dropped, but for its flow: that is the flow of the last valid surface.
    state = _with_final_flow(simulation, replace(progress.state, flow=last.state.flow))
    run = Run(state, progress.rows, last.instability)
    simulation.log.add(*progress.notes[STEP_WARNINGS].values(), *final_warnings(simulation, run))
    _write(simulation, folder, progress, run)
    checkpoint.discard()
    cause = f": {run.instability.reason}" if run.instability else ""
    logger.info("%s at t = %g yr%s.", run.verdict["status"].capitalize(), state.time, cause)
    return run


def _step_to_the_end(
    simulation: Simulation, folder: Path, progress: Progress, checkpoint: Checkpoint
) -> Run:
    """Keep `progress` at the last valid state."""
    case, every = simulation.case, simulation.case.output.every
    steps = step_size(simulation)
    warnings = progress.notes.setdefault(STEP_WARNINGS, {})

    def step(state: State) -> State:
        return step_on_following_mesh(simulation, steps, progress, case.next_output(state.time))

    def record(state: State, row: Row) -> None:
        before, progress.state = progress.state, state
        progress.rows.append(row)
        show(row)
        add_step_warnings(warnings, simulation, before, state)
        if case.output.annual:
            progress.annual.add(simulation, progress.snapshots[0], before, state)
        if state.time == case.next_output(before.time) or (
            every and not len(progress.rows) % every
        ):
            take_snapshot(simulation, folder, state, progress.snapshots)
        if steps.prepare_restart(state, len(progress.rows)):
            checkpoint.save_if_due(progress)

    if not progress.snapshots:
        take_snapshot(simulation, folder, progress.state, progress.snapshots)
    if simulation.marine and FIRST_MEASURES not in progress.notes:
        progress.notes[FIRST_MEASURES] = outputs.marine_summary(simulation, progress.snapshots[0])
    steps.prepare_restart(progress.state, 0)
    with progress_display(simulation, progress.state.time) as show:
        return march(simulation, progress.state, case.time.end, step, record)


def _with_final_flow(simulation: Simulation, state: State) -> State:
    """Solve for the outputs' flow, unless the last step has left one of FSSA."""
    if state.flow is None or not simulation.case.time.duration:
        return simulation.with_own_flow(state)
    try:
        return simulation.with_own_flow(state) if state.solved_geometry else state
    except SolverError as error:
        simulation.log.add(
            f"The velocities are those of the surface that the last step predicted: {error}"
        )
        return state


def _write(simulation: Simulation, folder: Path, progress: Progress, run: Run) -> None:
    snapshots, findings = progress.snapshots, run.verdict
    if snapshots[-1].time != run.state.time:
        take_snapshot(simulation, folder, run.state, snapshots)
    write_snapshots(simulation, folder, run.state, snapshots, progress.earlier_rows)
    if simulation.comm.rank == 0:
        write_annual(simulation, folder, progress.annual)
    if ORIGIN in progress.notes:
        findings[ORIGIN] = progress.notes[ORIGIN]
    if simulation.marine:
        findings |= {
            FIRST_MEASURES: progress.notes[FIRST_MEASURES],
            "line_fall": fall_at_line(simulation, run.state)[0],
        }
    arrays = snapshot_arrays(snapshots) | {
        "first_ice_mask": simulation.is_covered(snapshots[0].geometry, snapshots[0].time),
        EARLIER_ROWS: progress.earlier_rows,
        FIRST_LAYER: simulation.ice_in_layer(snapshots[0]),
    }
    outputs.write_result(simulation, folder, findings, run.state, run.rows, arrays)
