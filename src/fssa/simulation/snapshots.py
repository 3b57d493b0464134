"""The surfaces that a run keeps along its way, and the files made from them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fssa.errors import SolverError
from fssa.ice.state import Snapshot, State
from fssa.simulation import outputs
from fssa.simulation.checkpoint import Progress
from fssa.simulation.stepper import Simulation


def take_snapshot(simulation: Simulation, folder: Path, progress: Progress) -> None:
    snapshots = [*progress.snapshots, (progress.state.time, progress.state.geometry)]
    if simulation.case.output.paraview:
        from fssa.simulation.paraview import write_frame  # meshio is slow to import

        write_frame(folder, simulation, progress.state, [time for time, _ in snapshots])
    progress.snapshots = snapshots
    if simulation.case.output.netcdf and progress.state.temperature is not None:
        progress.temperatures[progress.state.time] = progress.state.temperature


def _with_velocities(
    simulation: Simulation, progress: Progress, warnings: list[str]
) -> Iterator[Snapshot]:
    """Each with its own velocity. All ranks must go through these.

    Solving only now leaves the run's steps as they are, and needs nothing from before a restart.
    """
    stokes, state, flow = simulation.stokes, progress.state, None
    solved = state.solved_geometry
    for time, geometry in progress.snapshots:
        is_solved = solved and np.array_equal(solved.surface, geometry.surface)
        temperature = progress.temperatures.get(time)
        try:
            if simulation.profiles and temperature is None:
                raise SolverError("its temperature was not kept.")
            simulation.soften(State((time,), (geometry,), temperature=temperature))
            flow = state.flow if is_solved else stokes.solve(geometry, guess=flow)
            assert flow is not None
            velocity = stokes.at_vertices(flow)[:, -1, :-1]
        except SolverError as error:
            warnings.append(f"fields.nc has no velocity at t = {time:g} yr: {error}")
            velocity = np.full((len(geometry.surface), simulation.footprint.dimension + 1), np.nan)
        basal = None if temperature is None else temperature[:, 0]
        yield Snapshot(geometry, simulation.is_covered(geometry, time), velocity, basal)


def _write_fields(simulation: Simulation, folder: Path, progress: Progress) -> list[str]:
    warnings: list[str] = []
    snapshots = _with_velocities(simulation, progress, warnings)
    if simulation.comm.rank == 0:
        from fssa.simulation.netcdf import write_fields

        years = [time for time, _ in progress.snapshots]
        write_fields(folder / "fields.nc", simulation.footprint, years, snapshots)
    for _ in snapshots:
        pass
    return warnings


def finish_snapshots(simulation: Simulation, folder: Path, progress: Progress) -> list[str]:
    """Call this on every rank, with the run's last state in `progress`. Returns warnings."""
    if progress.snapshots[-1][0] != progress.state.time:
        take_snapshot(simulation, folder, progress)
    if simulation.comm.rank == 0:
        outputs.write_snapshots(folder, simulation.footprint, progress.snapshots)
    if simulation.case.output.netcdf:
        return _write_fields(simulation, folder, progress)
    if simulation.comm.rank == 0:
        # That of an earlier run would pass for this one's.
        (folder / "fields.nc").unlink(missing_ok=True)
    return []
