"""The Python interface. Under `mpiexec`, call these on every rank."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fssa.case import Case, load_case
from fssa.config.validation import validate
from fssa.errors import InputError
from fssa.runtime.files import read_json
from fssa.runtime.locks import sole_writer
from fssa.runtime.parallel import world

if TYPE_CHECKING:
    import pandas as pd

    from fssa.simulation.stepper import Simulation

__all__ = ["Case", "Result", "load_case", "predict", "run"]

CaseLike = Case | Mapping[str, Any] | str | Path


@dataclass(frozen=True)
class Result:
    """The outputs in a folder that `run` has written. Reading them imports no plugin."""

    folder: Path

    @property
    def summary(self) -> dict[str, Any]:
        """`summary.json`: the status, the warnings, the case and the versions."""
        return read_json(Path(self.folder, "summary.json"))

    @property
    def status(self) -> str:
        """`completed` or `unstable`."""
        return str(self.summary["status"])

    @property
    def surface(self) -> "pd.DataFrame":
        """`surface.csv`: the last valid state, with a row for each vertex of the surface."""
        return self._table("surface.csv")

    @property
    def steps(self) -> "pd.DataFrame":
        """`steps.csv`: the cost and the mass budget of each step."""
        return self._table("steps.csv")

    @property
    def annual(self) -> "pd.DataFrame":
        """`annual.csv`, which needs `output.annual`."""
        return self._table("annual.csv")

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd  # It is slow to import.

        return pd.read_csv(Path(self.folder, name))


def run(case: CaseLike, out: str | Path, start: str | Path | None = None) -> Result:
    """Simulate a case (a `Case`, a dict or a file) into the folder `out`, resuming if it can.

    `start` is a `state.npz` or a checkpoint, of any release, to go on from.
    """
    folder = Path(out)
    with _simulation_in(folder, case, start) as simulation:
        from fssa.simulation.evolve import evolve

        evolve(simulation, folder, _file_of(case))
        if simulation.case.output.figure and simulation.comm.rank == 0:
            from fssa.figures.glacier import save_run_figures

            save_run_figures(folder)
    return Result(folder)


def predict(case: CaseLike, out: str | Path) -> float | None:
    """The unstabilised LST of the case's first surface in years, or None if no mode decays.

    `out` gets the summary, and a figure of the mode that goes unstable first.
    """
    folder = Path(out)
    if (folder / "steps.csv").exists():
        raise InputError(f"{out}: holds a run, which this would overwrite. Choose another folder.")
    with _simulation_in(folder, case) as simulation:
        from fssa.figures.fields import save_mode_figure
        from fssa.simulation.prediction import write_prediction

        prediction = write_prediction(simulation, folder)
        if simulation.comm.rank == 0:
            save_mode_figure(folder)
    return prediction.lst


def _file_of(case: CaseLike) -> Path | None:
    return Path(case) if isinstance(case, str | Path) else None


@contextmanager
def _simulation_in(
    folder: Path, given: CaseLike, start: str | Path | None = None
) -> Iterator["Simulation"]:
    """Set up the simulation, and hold its folder. Bad input leaves that as it was."""
    keys = dict(given) if isinstance(given, Mapping) else given
    case = load_case(keys) if isinstance(keys, str | Path) else validate(Case, keys, str)
    # Imported only now, so that a bad case is refused before the slow imports.
    comm = world()
    from fssa.simulation.input_checks import naming
    from fssa.simulation.resuming import StoredRun
    from fssa.simulation.setup import set_up

    @cache
    def held_folder() -> Path:
        if comm.rank == 0:
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except (FileExistsError, NotADirectoryError, PermissionError) as error:
                raise InputError(f"{folder}: cannot be made a folder: {error.strerror}.") from None
            locks.enter_context(sole_writer(folder))
        return folder

    stored = None if start is None else StoredRun(Path(start))
    with ExitStack() as locks:
        with naming(_file_of(given)):
            simulation, calibrated = set_up(case, comm, held_folder, stored=stored)
        held_folder()
        if comm.rank == 0:
            if stored:
                stored.make_checkpoint(simulation, folder)
            # A summary marks a folder as complete, so an earlier one goes before any output.
            (folder / "summary.json").unlink(missing_ok=True)
            calibrated.write(simulation.case, folder)
        yield simulation
    comm.barrier()
