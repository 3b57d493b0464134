"""Runs one job of a study from its spec."""

from mpi4py import MPI

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from fssa.case import Case
from fssa.config.calibration import with_values
from fssa.config.documents import merge
from fssa.config.searches import Search, Tracking
from fssa.errors import InputError
from fssa.runtime.files import read_json, replacing, write_json
from fssa.simulation.calibration.draws import drawn
from fssa.simulation.calibration.result import Calibrated
from fssa.simulation.evolve import evolve
from fssa.simulation.input_checks import WarningLog
from fssa.simulation.outputs import read_state, write_summary
from fssa.simulation.prediction import write_prediction
from fssa.simulation.setup import meshed, set_up
from fssa.study.tasks.cost import count_iterations, measure_cost
from fssa.study.tasks.search import search_lst
from fssa.study.tasks.track import track_lst


def run_job(
    spec: dict[str, Any], mesh: Path, folder: Path, comm: MPI.Intracomm, ranks: int
) -> None:
    """Write the job's results into `folder`. The jobs that it needs lie beside that."""
    if comm.size != ranks:
        raise InputError(
            f"ranks: this job should have {ranks}, but MPI sees {comm.size}. "
            "The launcher does not match the MPI library; with Slurm, use srun --mpi=pmi2."
        )
    # A spec leaves out the coupling only if that is FSSA.
    case = Case.model_validate(merge({"scheme": {"coupling": "fssa"}}, spec["case"])).as_computed()
    earlier = read_json(folder.parent / spec["start"] / "summary.json") if spec["start"] else None
    if spec["task"] == "calibrate":
        _calibrate(case, mesh, folder, comm)
    elif not earlier or earlier["status"] == "completed":
        _simulate(spec, case, mesh, folder, comm)
    elif comm.rank == 0:
        _pass_on_instability(spec, case, earlier, folder)


def _simulate(
    spec: dict[str, Any], case: Case, mesh: Path, folder: Path, comm: MPI.Intracomm
) -> None:
    settings = spec["settings"]
    start = read_state(folder.parent / spec["start"]) if spec["start"] else None
    if start and settings.get("stage"):  # A stage has its own clock.
        start = start[0], replace(start[1], times=(case.time.start,))
    calibrated = (
        Calibrated.read(folder.parent / spec["calibration"]) if "calibration" in spec else None
    )
    if calibrated and "quantiles" in settings:
        calibrated = drawn(calibrated, case, settings["quantiles"])
    simulation, _ = set_up(
        case, comm, lambda: folder, mesh=mesh, start=start, calibrated=calibrated
    )
    match spec["task"]:
        case "run" | "extend":
            evolve(simulation, folder)
        case "search":
            search_lst(simulation, folder, Search(**settings))
        case "track":
            track_lst(simulation, folder, Tracking(**settings))
        case "predict":
            write_prediction(simulation, folder)
        case "count":
            count_iterations(simulation, folder)
        case "cost":
            tracked = read_json(folder.parent / spec["lst_from"] / "summary.json")
            measure_cost(simulation, folder, tracked["lst_yr"], **settings)


def _calibrate(case: Case, mesh: Path, folder: Path, comm: MPI.Intracomm) -> None:
    """Calibrate a case once, for all the points of a study that need it."""
    from fssa.simulation.calibration.report import calibrate  # The readers are slow to import.

    case, footprint = meshed(case, comm, mesh)
    calibrated = calibrate(case, footprint, comm, lambda: folder)
    report = calibrated.report
    WarningLog().add(*report["warnings"])
    if comm.rank == 0:
        calibrated.write(with_values(case, report["values"]), folder)
        write_summary(
            folder,
            case,
            footprint,
            comm.size,
            findings={
                "status": "completed",
                "warnings": report["warnings"],
                "calibration": report,
                "case": case.model_dump(mode="json"),
            },
        )


def _pass_on_instability(
    spec: dict[str, Any], case: Case, summary: dict[str, Any], folder: Path
) -> None:
    """Finish a job after an unstable run with that run's files, which hold its last valid state.

    A failed job would keep the earlier stages out of the table.
    """
    stage, unstable = (
        spec["settings"].get("stage", 0),
        f"went unstable at t = {summary['t_yr']:g} yr",
    )
    if stage > 1:
        reason = summary["reason"]
        if summary["status"] == "unstable":
            reason = (
                f"stages.{stage - 1}: {unstable} ({reason}), so the later stages were skipped. "
                "Give it a smaller time.dt, or none."
            )
        summary |= {
            "status": "skipped",
            "reason": reason,
            "warnings": [reason],
            "case": case.model_dump(mode="json"),
        }
    elif spec["task"] != "extend":
        raise InputError(f"spin_up: {unstable}. Give it a smaller time.dt.")
    for name in ("steps.csv", "surface.csv", "snapshots.csv", "state.npz"):
        with replacing(folder / name) as scratch:
            shutil.copyfile(folder.parent / spec["start"] / name, scratch)
    write_json(folder / "summary.json", summary)
