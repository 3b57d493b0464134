"""The snapshots that a run keeps along its way, and the files made from them."""

from pathlib import Path

import numpy as np

from fssa.errors import SolverError
from fssa.ice.state import Snapshot
from fssa.simulation import outputs
from fssa.simulation.checkpoint import Progress
from fssa.simulation.stepper import Simulation


def take_snapshot(simulation: Simulation, folder: Path, progress: Progress) -> None:
    state, output = progress.state, simulation.case.output
    if output.paraview:
        from fssa.simulation.paraview import write_frame  # meshio is slow to import

        times = [snapshot.time for snapshot in progress.snapshots]
        write_frame(folder, simulation, state, [*times, state.time])
    temperature = state.temperature if output.netcdf else None
    progress.snapshots.append(Snapshot(state.time, state.geometry, temperature))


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
            simulation.set_rate_factor_and_walls(snapshot.as_state())
            is_solved = solved and np.array_equal(solved.surface, snapshot.geometry.surface)
            flow = last.flow if is_solved else stokes.solve(snapshot.geometry, guess=flow)
            assert flow is not None
            velocities.append(stokes.at_vertices(flow)[:, -1, :-1].copy())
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
