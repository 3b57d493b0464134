"""From a case to its simulation: mesh, calibration, solvers. Call these on every rank."""

from mpi4py import MPI

import gc
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fssa.case import Case
from fssa.config.calibration import with_values
from fssa.forcing.initial_sea import floated
from fssa.mesh.footprint import Footprint
from fssa.physics.state import State
from fssa.runtime.limits import Machine, meshing_for, refuse_if_too_large
from fssa.runtime.parallel import ranks_on_this_node
from fssa.simulation.calibration.result import Calibrated
from fssa.simulation.default_sea import footprint_of_case, with_default_sea
from fssa.simulation.following import follower_of
from fssa.simulation.glacier import Glacier
from fssa.simulation.input_checks import WarningLog
from fssa.simulation.relaxing import first_year, relax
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


def set_up(
    case: Case,
    comm: MPI.Intracomm,
    folder: Callable[[], Path],
    *,
    mesh: Path | None = None,
    stored: StoredRun | None = None,
    start: tuple[Footprint, State] | None = None,
    calibrated: Calibrated | None = None,
) -> tuple[Simulation, Calibrated]:
    """Return the simulation and its calibration. `folder` makes the place for any long work.

    A run may go on from a `stored` one. A study gives what its other jobs have made: the file of
    the `mesh`, the state to `start` from with its mesh, and what is `calibrated`.
    """
    log = WarningLog()
    case, footprint = meshed(case, comm, mesh, stored)
    log.add(*case.warnings, *footprint.warnings)
    if case.calibration and case.calibration.has_observations and not calibrated:
        from fssa.simulation.calibration.report import calibrate  # The readers are slow to import.

        Glacier(case, footprint)  # Refuse the run's forcing before the long fit.
        calibrated = calibrate(case, footprint, comm, folder)
    report, _, fitted = calibrated = calibrated or Calibrated({}, {})
    case = with_values(case, report.get("values", {}))
    log.add(*report.get("warnings", ()))
    first = (fitted, State.at(case.time.start, floated(case, fitted))) if fitted else None
    follower = follower_of(
        case, footprint, comm, stored.last(footprint) if stored else start or first
    )
    start_mesh, state = start or (None, None)

    def simulated(one: Case, **more: Any) -> Simulation:
        if report:
            gc.collect()  # The solvers of the fit and of the relaxation refer to themselves.
        return Simulation(one, footprint, comm, log=log, follower=follower, fitted=fitted, **more)

    if case.calibration and case.calibration.relax and not (stored or start):
        state, report["drift"] = relax(
            simulated(first_year(case)), case.calibration.relax, folder()
        )
        start_mesh = follower.footprint if follower else footprint
    simulation = simulated(case, start=state, calibration=report, start_mesh=start_mesh)
    # The calibration has its own words for a fitted value that is implausible.
    log.add(*(warning for warning in simulation.warnings if warning not in case.warnings))
    return simulation, calibrated
