"""`fssa run --from`: going on from a state or a checkpoint of any release."""

import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fssa.config.case import Case
from fssa.config.geometry import DataFile
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State, restore
from fssa.runtime.files import file_digest, read_arrays, read_json
from fssa.simulation.checkpoint import (
    FIRST_MASK,
    ORIGIN,
    STEP_WARNINGS,
    Checkpoint,
    Progress,
    command_to_go_on,
    read_checkpoint,
    restore_snapshots,
)
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)

# Positions and elevations that differ by less than this (km) count as the same.
_SAME_KM = 1e-6


def refuse_unless_stored(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name its state.npz or its checkpoint.npz.")
    if not path.is_file():
        raise InputError(f"{path}: no such file. Name a state.npz or a checkpoint.npz.")
    with path.open("rb") as stream:
        if stream.read(2) != b"PK":
            raise InputError(f"{path}: is no .npz file. Name a state.npz or a checkpoint.npz.")
    if {"time", "record"}.isdisjoint(read_arrays(path)):
        raise InputError(
            f"{path}: is neither a state nor a checkpoint of fssa. Name a run's state.npz."
        )


def footprint_for(path: Path, case: Case, footprint: Footprint) -> Footprint:
    """Return `footprint`, or the one an earlier release made of the data if the file is on that."""
    if isinstance(case.geometry, DataFile) and _misfit(path, footprint, case):
        from fssa.mesh.from_data.legacy import earlier_footprints

        given = (case.geometry, case.mesh, case.data_columns, case.wants_a_grid)
        for earlier in earlier_footprints(*given, footprint):
            if not _misfit(path, earlier, case):
                warning = (
                    f"{path}: is on an earlier release's mesh of the data, which this run keeps."
                )
                logger.warning("Warning: %s", warning)
                return replace(earlier, warnings=(*earlier.warnings, warning))
    return footprint


def go_on_from(path: Path, simulation: Simulation, folder: Path) -> None:
    """Make the file's progress the run's checkpoint, unless the run already went on from it."""
    checkpoint, digest = Checkpoint(folder, simulation), file_digest(path)
    with suppress(InputError):
        fingerprint, own = read_checkpoint(checkpoint.path, simulation.footprint.bed)
        is_same_file = path.resolve() == checkpoint.path.resolve()
        is_origin = is_same_file or own.notes.get(ORIGIN, {}).get("sha256") == digest
        if fingerprint == checkpoint.fingerprint and is_origin:
            return
    progress = _progress_for(path, simulation, folder)
    progress.notes = {ORIGIN: {"file": str(path), "t_yr": progress.state.time, "sha256": digest}}
    if not progress.snapshots and "ice_mask" in (arrays := read_arrays(path)):
        progress.notes[FIRST_MASK] = arrays["ice_mask"].tolist()
    if warning := _transport_warning(path, simulation):
        logger.warning("Warning: %s", warning)
        progress.notes[STEP_WARNINGS] = {"transport": warning}
    if checkpoint.path.exists():
        logger.warning("The checkpoint that was here is now %s.", checkpoint.set_aside())
    checkpoint.save(progress)


def _is_of_the_first_release(path: Path) -> bool:
    """That release stored no mesh in its checkpoints, and no transport in its summaries."""
    if "record" in (arrays := read_arrays(path)):
        return "points" not in arrays
    with suppress(OSError, KeyError, ValueError):
        return "transport" not in read_json(path.with_name("summary.json"))["case"]["scheme"]
    return False


def _transport_warning(path: Path, simulation: Simulation) -> str | None:
    case = simulation.case
    is_chosen = case.scheme.transport != "auto" or case.boundary.has_outflow
    if is_chosen or not case.conserves or not _is_of_the_first_release(path):
        return None
    cure = "set scheme.transport: galerkin"
    if simulation.coupling.needs_conservative_transport:
        cure += f", and a scheme.coupling other than {case.scheme.coupling}"
    return (
        f"{path}: was made with the Galerkin transport, and this run goes on with the conservative "
        f"one, which moves a margin differently. To keep the old one, {cure}."
    )


def mention_earlier_job(folder: Path, simulation: Simulation) -> None:
    """Warn of a checkpoint in `folder`, which is this job's name under the first release."""
    path = folder / "checkpoint.npz"
    with suppress(InputError):
        time = read_checkpoint(path, simulation.footprint.bed)[1].state.time
        command = command_to_go_on(path, simulation.case)
        simulation.warnings.append(
            f"{path}: is an earlier release's checkpoint of this job, which starts afresh. "
            f"To go on from its t = {time:g} yr instead: {command}"
        )


def _progress_for(path: Path, simulation: Simulation, folder: Path) -> Progress:
    arrays, progress = _read(path, simulation.footprint.bed)
    state, time, is_checkpoint = progress.state, simulation.case.time, "record" in arrays
    if cause := _misfit(path, simulation.footprint, simulation.case):
        raise InputError(
            f"{path}: does not fit the case's mesh: {cause}. "
            "Use the geometry and the mesh of the run that wrote it."
        )
    # A run may be interrupted after its last step, but a state at the end has nowhere to go.
    if state.time > time.end or (state.time == time.end and time.duration and not is_checkpoint):
        raise InputError(f"{path}: is at t = {state.time:g} yr, so time.end must be later.")
    if state.time < time.start:
        raise InputError(f"{path}: is at t = {state.time:g} yr, so time.start cannot be later.")
    # Grounded ice is told by base = bed, which a bed that differs by round-off would undo.
    is_same_bed = np.array_equal(arrays.get("bed", ()), simulation.footprint.bed)
    start = state if is_same_bed else _laid_on_the_bed(state)
    progress.state = simulation.adopt(replace(start, active_columns=None, vertical_slip=None))
    if state.flow is not None and progress.state.flow is None:
        logger.warning("%s: has other layers or elements, so its flow is solved anew.", path)
    if state.solved_geometry is not None:
        # The next step would build on this flow, which may be that of other physics.
        progress.state = replace(progress.state, flow=None)
    if simulation.heat and state.temperature is None:
        logger.warning("%s: has no temperature, so that starts as the case says.", path)
    if not progress.snapshots:
        # The rows of a search or a tracking are no steps of a run.
        progress.rows = []
    if not is_checkpoint and path.resolve().parent == folder.resolve():
        _read_earlier_tables(progress, folder, arrays)
    snapshots = progress.snapshots if is_same_bed else map(_laid_on_the_bed, progress.snapshots)
    progress.snapshots = [_adopt_snapshot(simulation, snapshot) for snapshot in snapshots]
    return progress


def _laid_on_the_bed(state: State) -> State:
    """The same thickness without a sea, for `Simulation.adopt` to float anew."""
    ice = state.geometry
    if not ice.sea:
        return state
    return state.anew(IceGeometry.grounded(ice.bed, ice.bed + ice.thickness))


def _adopt_snapshot(simulation: Simulation, snapshot: State) -> State:
    """A snapshot keeps the sea of its time. But either all of a run's have a sea, or none has."""
    if bool(snapshot.geometry.sea) != bool(simulation.marine):
        snapshot = snapshot.anew(simulation.adopt(snapshot).geometry)
    if simulation.profiles and snapshot.temperature is not None:
        return replace(snapshot, temperature=simulation.adopt(snapshot).temperature)
    return snapshot


def _read(path: Path, bed: np.ndarray) -> tuple[dict[str, np.ndarray], Progress]:
    arrays = read_arrays(path)
    if "record" in arrays:
        return arrays, read_checkpoint(path, bed)[1]
    record = {"times": [float(arrays["time"])], "budget": {}}
    return arrays, Progress(restore(record, {**arrays, "surfaces": arrays["surface"][None]}, bed))


def _read_earlier_tables(progress: Progress, folder: Path, arrays: dict[str, np.ndarray]) -> None:
    """A run that is extended in its own folder rewrites its tables, so it must keep their rows."""
    import pandas as pd  # It is slow to import.

    state = progress.state

    def until_now(name: str) -> pd.DataFrame:
        if not (folder / name).is_file():
            return pd.DataFrame(columns=["t_yr"])
        table = pd.read_csv(folder / name)
        return table[table["t_yr"] <= state.time + 1e-12 * abs(state.time)]

    progress.rows = until_now("steps.csv").to_dict("records")
    progress.annual.rows = until_now("annual.csv").to_dict("records")
    stored: dict[str, Any] = arrays
    if not state.geometry.sea:
        frames = until_now("snapshots.csv").groupby("t_yr")
        whole = {t: f["surface_km"].to_numpy() for t, f in frames if len(f) == len(state.surface)}
        stored = stored | {"snapshot_times": list(whole), "snapshots": list(whole.values())}
    if "snapshots" in stored:
        progress.snapshots = restore_snapshots(state.geometry.bed, stored)


def _misfit(path: Path, footprint: Footprint, case: Case) -> str | None:
    arrays, progress = _read(path, footprint.bed)
    state = progress.state
    if len(state.surface) != len(footprint.points):
        return f"it has {len(state.surface)} columns, and the mesh has {len(footprint.points)}"
    if "points" in arrays:
        return _other_mesh(arrays, footprint)
    # The first release's checkpoints hold no mesh, so compare the volume and the first surface.
    volume = footprint.vertex_areas @ state.geometry.thickness
    if state.budget and not np.isclose(volume, state.budget.volume, rtol=1e-7, atol=0):
        return f"its ice has the volume {state.budget.volume:.7g}, and here {volume:.7g}"
    if progress.snapshots:
        first = progress.snapshots[0]
        gap = np.abs(first.surface - footprint.surface).max()
        if first.time == case.time.start and gap > _SAME_KM:
            return f"its first surface is up to {1000 * gap:.3g} m from the case's"
    if np.any(state.surface < footprint.bed):
        return "its surface lies below the bed"
    return None


def _other_mesh(arrays: dict[str, np.ndarray], footprint: Footprint) -> str | None:
    if arrays["points"].shape != footprint.points.shape:
        return "one is a flowline and the other is not"
    gaps = {
        "vertices lie": np.abs(arrays["points"] - footprint.points - footprint.origin).max(),
        "bed lies": np.abs(arrays["bed"] - footprint.bed).max(),
    }
    for what, gap in gaps.items():
        if gap > _SAME_KM:
            return f"its {what} up to {1000 * gap:.3g} m from the mesh's"
    return None
