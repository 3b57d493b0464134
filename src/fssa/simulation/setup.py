"""From a case to its simulation: mesh, calibration, solvers. Call these on every rank."""

from mpi4py import MPI

from pathlib import Path
from typing import Any

from fssa.case import Case
from fssa.config.calibration import with_values
from fssa.mesh.footprint import Footprint
from fssa.physics.state import State
from fssa.runtime.limits import Machine, meshing_for, refuse_if_too_large
from fssa.runtime.parallel import ranks_on_this_node
from fssa.simulation.default_sea import footprint_of_case, with_default_sea
from fssa.simulation.following import Follower
from fssa.simulation.glacier import Glacier
from fssa.simulation.input_checks import WarningLog
from fssa.simulation.resuming import StoredRun
from fssa.simulation.stepper import Simulation


def meshed(
    case: Case, comm: MPI.Intracomm, mesh: Path | None = None, stored: StoredRun | None = None
) -> tuple[Case, Footprint]:
    """The case with any sea that its data shows, and its footprint, which rank 0 makes for all."""
    machine = Machine.here(comm.size, ranks_on_this_node(comm))
    if comm.rank:
        return comm.bcast(None)
    if case.geometry.kind != "file":
        refuse_if_too_large(case.mesh_size, machine)
    with meshing_for(machine):
        footprint = Footprint.load(mesh) if mesh else footprint_of_case(case)
        case, footprint = with_default_sea(case, footprint)
    footprint = stored.footprint_for(case, footprint) if stored else footprint
    refuse_if_too_large(case.size_on(footprint.cells.shape), machine)
    return comm.bcast((case, footprint))


def _follower(
    case: Case, footprint: Footprint, comm: MPI.Intracomm, start: tuple[Footprint, State] | None
) -> Follower | None:
    """That of a case with an ocean, with its cells at the line of the `start` or the first ice."""
    is_regular = case.boundary.sides == "periodic" and footprint.dimension == 2
    if not case.follows_line or is_regular:
        return None
    follower = Follower(case, footprint, comm)
    if start and start[1].geometry.sea:
        follower.go_on_from(*start)
    else:
        follower.fit_first_ice()
    return follower


def set_up(
    case: Case,
    comm: MPI.Intracomm,
    *,
    mesh: Path | None = None,
    stored: StoredRun | None = None,
    start: tuple[Footprint, State] | None = None,
    calibration: dict[str, Any] | None = None,
) -> tuple[Simulation, dict[str, Any]]:
    """Return the simulation, and the tables of its calibration if that was made here.

    A run may go on from a `stored` one. A study gives what its other jobs have made: the file of
    the `mesh`, the state to `start` from with its mesh, and the report of the `calibration`.
    """
    log, tables = WarningLog(), dict[str, Any]()
    case, footprint = meshed(case, comm, mesh, stored)
    log.add(*case.warnings, *footprint.warnings)
    if case.calibration and not calibration:
        from fssa.simulation.calibration.report import calibrate  # The readers are slow to import.

        Glacier(case, footprint)  # Refuse the run's forcing before the long fit.
        calibration, tables = calibrate(case, footprint, comm)
    if calibration:
        case = with_values(case, calibration["values"])
        log.add(*calibration["warnings"])
    mesh_and_state = stored.last(footprint) if stored else start
    follower = _follower(case, footprint, comm, mesh_and_state)
    start_mesh, state = start or (None, None)
    simulation = Simulation(
        case, footprint, comm, state, calibration, log, start_mesh=start_mesh, follower=follower
    )
    # The calibration has its own words for a fitted value that is implausible.
    log.add(*(warning for warning in simulation.warnings if warning not in case.warnings))
    return simulation, tables
