"""Runs one job of a study from its spec."""

from mpi4py import MPI

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from fssa.config.case import Case
from fssa.config.documents import merge
from fssa.config.study import Search, Tracking
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.runtime.files import read_json, replacing, write_json
from fssa.runtime.limits import Machine, refuse_if_too_large
from fssa.runtime.parallel import ranks_on_this_node
from fssa.simulation.default_sea import with_default_sea
from fssa.simulation.evolve import evolve
from fssa.simulation.outputs import read_state
from fssa.simulation.predict import predict
from fssa.simulation.resuming import mention_earlier_job
from fssa.simulation.stepper import Simulation
from fssa.study.tasks.cost import measure_cost
from fssa.study.tasks.count import count_iterations
from fssa.study.tasks.search import search_lst
from fssa.study.tasks.track import track_lst


def _skip_stage(stage: int, case: Case, earlier: Path, folder: Path) -> None:
    """Finish without a run, as a failed job would keep the earlier stages out of the table."""
    summary = read_json(earlier / "summary.json")
    reason = summary["reason"]
    if summary["status"] == "unstable":
        reason = (
            f"stages.{stage - 1}: went unstable at t = {summary['t_yr']:g} yr ({reason}), so the "
            "later stages were skipped. Give it a smaller time.dt, or none."
        )
    # The workflow expects a run's files. They hold the last valid state.
    for name in ("steps.csv", "surface.csv", "snapshots.csv", "state.npz"):
        with replacing(folder / name) as scratch:
            shutil.copyfile(earlier / name, scratch)
    skipped = {"status": "skipped", "reason": reason, "warnings": [reason]}
    write_json(folder / "summary.json", summary | skipped | {"case": case.model_dump(mode="json")})


def run_job(
    spec: dict[str, Any], mesh: Path, folder: Path, comm: MPI.Intracomm, ranks: int
) -> None:
    """The jobs that it needs lie beside `folder`."""
    if comm.size != ranks:
        raise InputError(
            f"ranks: this job should have {ranks}, but MPI sees {comm.size}. "
            "The launcher does not match the MPI library; with Slurm, use srun --mpi=pmi2."
        )
    # A spec leaves out the coupling only if that is FSSA.
    keys = merge({"scheme": {"coupling": "fssa"}}, spec["case"])
    case, start = Case.model_validate(keys).as_computed(), None
    stage = spec["settings"].get("stage")
    if spec["start"]:
        earlier = folder.parent / spec["start"]
        summary = read_json(earlier / "summary.json")
        if summary["status"] != "completed" and stage and stage > 1:
            if comm.rank == 0:
                _skip_stage(stage, case, earlier, folder)
            return
        if summary["status"] == "unstable":
            if spec["task"] != "extend":
                raise InputError(
                    f"spin_up: went unstable at t = {summary['t_yr']:g} yr. "
                    "Give it a smaller time.dt."
                )
            if comm.rank == 0:
                shutil.copytree(earlier, folder, dirs_exist_ok=True, copy_function=shutil.copy)
            return
        start = read_state(earlier)
        if stage:
            start = replace(start, times=(case.time.start,))

    case, footprint = comm.bcast(
        with_default_sea(case, Footprint.load(mesh)) if comm.rank == 0 else None
    )
    if start and start.surface.shape != footprint.surface.shape:
        raise InputError("spin_up: in 3D, must have periodic sides if and only if the case has.")
    machine = Machine.here(ranks, ranks_on_this_node(comm))
    refuse_if_too_large(case.size_on(footprint.cells.shape), machine)
    if spec["task"] == "calibrate":
        from fssa.study.tasks.calibrate import write_calibration  # The readers are slow to import.

        write_calibration(case, footprint, folder, comm)
        return
    calibration = None
    if name := spec.get("calibration"):
        calibration = read_json(folder.parent / name / "summary.json")["calibration"]
    simulation = Simulation(case, footprint, comm, start, calibration)
    match spec["task"]:
        case "run" | "extend":
            if comm.rank == 0 and spec.get("first_name", folder.name) != folder.name:
                mention_earlier_job(folder.with_name(spec["first_name"]), simulation)
            evolve(simulation, folder)
        case "search":
            search_lst(simulation, folder, Search(**spec["settings"]))
        case "track":
            track_lst(simulation, folder, Tracking(**spec["settings"]))
        case "predict":
            predict(simulation, folder)
        case "count":
            count_iterations(simulation, folder)
        case "cost":
            lst = read_json(folder.parent / spec["lst_from"] / "summary.json")["lst_yr"]
            measure_cost(simulation, folder, lst, **spec["settings"])
