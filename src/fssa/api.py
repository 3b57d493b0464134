"""The Python interface. Under `mpiexec`, call these on every rank."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fssa.config.case import Case
from fssa.config.validation import load_case, validate
from fssa.errors import InputError
from fssa.runtime.files import read_json
from fssa.runtime.limits import Machine, meshing_for, refuse_if_too_large
from fssa.runtime.locks import sole_writer
from fssa.runtime.parallel import ranks_on_this_node, world

if TYPE_CHECKING:
    import pandas as pd

    from fssa.simulation.stepper import Simulation

__all__ = ["Case", "Result", "load_case", "predict", "run"]

CaseLike = Case | Mapping[str, Any] | str | Path


@dataclass(frozen=True)
class Result:
    """The outputs in a folder that `run` has written."""

    folder: Path

    @property
    def summary(self) -> dict[str, Any]:
        return read_json(Path(self.folder, "summary.json"))

    @property
    def status(self) -> str:
        """`completed` or `unstable`."""
        return str(self.summary["status"])

    @property
    def surface(self) -> "pd.DataFrame":
        return self._table("surface.csv")

    @property
    def steps(self) -> "pd.DataFrame":
        return self._table("steps.csv")

    @property
    def annual(self) -> "pd.DataFrame":
        """Needs `output.annual`."""
        return self._table("annual.csv")

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd  # It is slow to import.

        return pd.read_csv(Path(self.folder, name))


def run(case: CaseLike, out: str | Path, start: str | Path | None = None) -> Result:
    """Simulate a case (a `Case`, a dict or a file) into the folder `out`, resuming if it can.

    `start` is a `state.npz` or a checkpoint, of any release, to go on from.
    """
    folder, stored = Path(out), None if start is None else Path(start)
    checked, source = _read(case)
    world()
    from fssa.simulation.evolve import evolve
    from fssa.simulation.resuming import go_on_from, refuse_unless_stored

    if stored:
        refuse_unless_stored(stored)
    simulation, tables = _prepare(checked, source, folder, stored)
    with _own(folder):
        if stored and simulation.comm.rank == 0:
            go_on_from(stored, simulation, folder)
        _begin_outputs(simulation, folder, tables)
        evolve(simulation, folder, source)
        if simulation.case.output.figure and simulation.comm.rank == 0:
            from fssa.figures.glacier import save_run_figures

            save_run_figures(folder)
    simulation.comm.barrier()
    return Result(folder)


def predict(case: CaseLike, out: str | Path) -> float | None:
    """The unstabilised LST of the case's first surface in years, or None if no mode decays.

    `out` gets the summary, and a figure of the mode that goes unstable first.
    """
    folder, (checked, source) = Path(out), _read(case)
    if (folder / "steps.csv").exists():
        raise InputError(
            f"{folder}: holds a run, which this would overwrite. Choose another folder."
        )
    simulation, tables = _prepare(checked, source, folder)
    from fssa.figures.fields import save_mode_figure
    from fssa.simulation import predict as task

    with _own(folder):
        _begin_outputs(simulation, folder, tables)
        task.predict(simulation, folder)
        if simulation.comm.rank == 0:
            save_mode_figure(folder)
    simulation.comm.barrier()
    lst: float | None = Result(folder).summary["predicted_lst_yr"]
    return lst


def _own(folder: Path) -> AbstractContextManager[None]:
    return sole_writer(folder) if world().rank == 0 else nullcontext()


def _read(given: CaseLike) -> tuple[Case, Path | None]:
    if isinstance(given, str | Path):
        return load_case(given), Path(given)
    return validate(Case, given if isinstance(given, Case) else dict(given), str), None


def _prepare(
    case: Case, source: Path | None, folder: Path, stored: Path | None = None
) -> tuple["Simulation", dict[str, Any]]:
    """Return the calibrated simulation, and the tables of its calibration."""
    # Imported only now, so that bad input is refused before the slow imports.
    comm = world()
    from fssa.laws.mass_balance import SurfaceMassBalance
    from fssa.simulation.default_sea import footprint_of_case, with_default_sea
    from fssa.simulation.resuming import footprint_for
    from fssa.simulation.stepper import Simulation

    machine, footprint = Machine.here(comm.size, ranks_on_this_node(comm)), None
    try:
        if comm.rank == 0:
            if case.geometry.kind != "file":
                refuse_if_too_large(case.mesh_size, machine)
            with meshing_for(machine):
                case, footprint = with_default_sea(case, footprint_of_case(case))
            if stored:
                footprint = footprint_for(stored, case, footprint)
            refuse_if_too_large(case.size_on(footprint.cells.shape), machine)
        case, footprint = comm.bcast((case, footprint))
        report, tables = None, dict[str, Any]()
        if case.calibration:
            from fssa.simulation.calibration.report import calibrate

            SurfaceMassBalance(case, footprint)  # Refuse the run's climate before the long fit.
            report, tables = calibrate(case, footprint, comm)
        simulation = Simulation(case, footprint, comm, calibration=report)
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    if comm.rank == 0:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"{folder}: cannot be made a folder: {error.strerror}.") from None
    return simulation, tables


def _begin_outputs(simulation: "Simulation", folder: Path, tables: dict[str, Any]) -> None:
    """A summary marks a folder as complete, so an earlier one must go before any file changes."""
    from fssa.simulation.outputs import write_observed

    if simulation.comm.rank == 0:
        (folder / "summary.json").unlink(missing_ok=True)
        write_observed(folder, tables)
