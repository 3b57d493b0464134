"""The Python interface. Under `mpiexec`, call these on every rank."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from fssa.config.case import Case
from fssa.config.validation import load_case, validate
from fssa.errors import InputError
from fssa.files import read_json
from fssa.parallel import world

if TYPE_CHECKING:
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
    def surface(self) -> pd.DataFrame:
        return pd.read_csv(Path(self.folder, "surface.csv"))

    @property
    def steps(self) -> pd.DataFrame:
        return pd.read_csv(Path(self.folder, "steps.csv"))


def run(case: CaseLike, out: str | Path) -> Result:
    """Simulate a case (a `Case`, a dict or a file) into the folder `out`, resuming if it can."""
    simulation, folder = _prepare(case, Path(out))
    from fssa.tasks.evolve import evolve

    evolve(simulation, folder)
    if simulation.case.output.figure and simulation.comm.rank == 0:
        from fssa.report.figures.fields import save_speed_figure

        save_speed_figure(folder)
    simulation.comm.barrier()
    return Result(folder)


def predict(case: CaseLike, out: str | Path) -> float | None:
    """The unstabilised LST of the case's first surface in years, or None if no mode decays.

    `out` gets the summary, and a figure of the mode that goes unstable first.
    """
    simulation, folder = _prepare(case, Path(out), keep_runs=True)
    from fssa.report.figures.fields import save_mode_figure
    from fssa.tasks import predict as task

    task.predict(simulation, folder)
    if simulation.comm.rank == 0:
        save_mode_figure(folder)
    simulation.comm.barrier()
    lst: float | None = Result(folder).summary["predicted_lst_yr"]
    return lst


def _prepare(given: CaseLike, folder: Path, keep_runs: bool = False) -> tuple["Simulation", Path]:
    if isinstance(given, str | Path):
        case, source = load_case(given), f"{given}: "
    else:
        case, source = validate(Case, given if isinstance(given, Case) else dict(given), str), ""
    if keep_runs and (folder / "steps.csv").exists():
        raise InputError(
            f"{folder}: holds a run, which this would overwrite. Choose another folder."
        )
    # Only now, so that bad input is refused before the slow imports.
    comm = world()
    from fssa.mesh.shapes import make_footprint
    from fssa.simulation.stepper import Simulation

    try:
        footprint = (
            make_footprint(case.geometry, case.mesh, case.data_columns) if comm.rank == 0 else None
        )
        simulation = Simulation(case, comm.bcast(footprint), comm)
    except InputError as error:
        raise InputError(f"{source}{error}") from None
    if comm.rank == 0:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"{folder}: cannot be made a folder: {error.strerror}.") from None
        # An earlier summary would vouch for files that are about to change.
        (folder / "summary.json").unlink(missing_ok=True)
    return simulation, folder
