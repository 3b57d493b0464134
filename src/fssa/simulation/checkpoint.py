"""Checkpoints: atomic, and resumed only by the same work on the same code."""

import hashlib
import itertools
import json
import logging
import os
import shlex
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fssa.config.case import Case
from fssa.config.contents import by_content, with_absolute_paths
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.physics.state import State, YearEnd, restore, restore_geometries, sea_arrays, store
from fssa.runtime.code_digest import code_digest, package_files
from fssa.runtime.files import read_arrays, replacing, write_arrays
from fssa.simulation.annual import AnnualRecord
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)

ORIGIN = "started_from"
"""The key, in the notes and in the summary, of the file that a run went on from."""
STEP_WARNINGS = "doubts"
"""The key, in the notes, of the warnings so far."""
FIRST_MASK = "first_ice_mask"
"""The key, in the notes, of the ice mask of the state that a run starts from."""

FIRST_LAYER = "first_ice_in_layer"
"""The name of the first snapshot's `ice_in_layer`, among the arrays."""
# The wait between checkpoints: at least these seconds, and this many times the time to write one.
_SHORTEST_INTERVAL = float(os.environ.get("FSSA_CHECKPOINT_SECONDS", 2))
_INTERVAL_PER_WRITING_TIME = 50


@dataclass
class Progress:
    state: State
    rows: list[dict[str, Any]] = field(default_factory=list)
    """The rows of its table of steps or trials."""
    snapshots: list[State] = field(default_factory=list)
    notes: dict[str, Any] = field(default_factory=dict)
    """Any other JSON data."""
    annual: AnnualRecord = field(default_factory=AnnualRecord)


def temperature_arrays(snapshots: Sequence[State]) -> dict[str, Any]:
    kept = {one.time: one.temperature for one in snapshots if one.temperature is not None}
    return {"temperature_times": list(kept), "temperatures": list(kept.values())} if kept else {}


def snapshot_arrays(snapshots: Sequence[State]) -> dict[str, Any]:
    arrays = {
        "snapshot_times": [snapshot.time for snapshot in snapshots],
        "snapshots": [snapshot.surface for snapshot in snapshots],
    }
    if snapshots and (in_layer := snapshots[0].ice_in_layer) is not None:
        arrays[FIRST_LAYER] = list(in_layer)
    seas = sea_arrays([snapshot.geometry for snapshot in snapshots], "snapshot_")
    return arrays | seas | temperature_arrays(snapshots)


def restore_snapshots(bed: np.ndarray, arrays: Mapping[str, Any]) -> list[State]:
    """The inverse of `snapshot_arrays`."""
    stored = zip(arrays.get("temperature_times", ()), arrays.get("temperatures", ()), strict=True)
    temperatures = dict(stored)
    geometries = restore_geometries(bed, arrays["snapshots"], arrays, "snapshot_")
    snapshots = [
        State.at(float(t), geometry, temperature=temperatures.get(t))
        for t, geometry in zip(arrays["snapshot_times"], geometries, strict=True)
    ]
    first = [replace(one, ice_in_layer=arrays.get(FIRST_LAYER)) for one in snapshots[:1]]
    return first + snapshots[1:]


def _digest_of_inputs(simulation: Simulation, settings: Any) -> str:
    """Return a digest of the case, the mesh, the start and the task's settings."""
    # Raising max_iterations is the cure for a failed solve, and changes no converged one.
    # The footprint stands for the geometry's files.
    case = simulation.case
    rest = case.model_copy(update={"geometry": None})
    keys = case.model_dump(mode="json", exclude={"geometry": True, "solver": {"max_iterations"}})
    shape = [case.geometry.kind, case.geometry.minimum_thickness]
    described = [by_content(keys, rest), shape, settings]
    digest = hashlib.sha256(json.dumps(described, sort_keys=True).encode())
    footprint = simulation.footprint
    for array in (
        footprint.points,
        footprint.cells,
        footprint.bed,
        simulation.start.surface,
        *([simulation.start.geometry.base] if simulation.marine else []),
        *footprint.fields.values(),
        *([] if simulation.start.temperature is None else [simulation.start.temperature]),
    ):
        digest.update(array.tobytes())
    return digest.hexdigest()


def write_checkpoint(
    path: Path, fingerprint: str, progress: Progress, footprint: Footprint | None = None
) -> None:
    record, arrays = store(progress.state)
    record |= {"rows": progress.rows, "notes": progress.notes, "years": progress.annual.rows}
    if last := progress.annual.last:
        record |= {"year_start": [last.time, last.applied_balance]}
        arrays |= {"year_surface": last.geometry.surface} | sea_arrays([last.geometry], "year_")
        arrays |= {} if last.ice_in_layer is None else {"year_layer": last.ice_in_layer}
    arrays |= {
        "fingerprint": fingerprint,
        "record": np.frombuffer(json.dumps(record).encode(), dtype=np.uint8),
    }
    if footprint:
        arrays |= {"points": footprint.points + footprint.origin, "bed": footprint.bed}
    write_arrays(path, arrays | snapshot_arrays(progress.snapshots))


def read_checkpoint(path: Path, bed: np.ndarray) -> tuple[str, Progress]:
    arrays = read_arrays(path)
    try:
        record = json.loads(arrays["record"].tobytes())
        state, snapshots = restore(record, arrays, bed), restore_snapshots(bed, arrays)
        progress = Progress(state, record["rows"], snapshots, record["notes"])
        progress.annual.rows = record.get("years", [])
        if "year_start" in record:
            (geometry,) = restore_geometries(bed, [arrays["year_surface"]], arrays, "year_")
            time, applied = record["year_start"]
            progress.annual.last = YearEnd(time, geometry, applied, arrays.get("year_layer"))
        return str(arrays["fingerprint"]), progress
    except KeyError as error:
        raise InputError(f"{path}: not a checkpoint; it lacks {error}.") from None


def command_to_go_on(stored: Path, case: Case, case_file: Path | None = None) -> str:
    """Return the shell command that continues from `stored`. Write a case file if there is none."""
    out = stored.parent
    if case_file is None:
        # A study's job has no case file, and its folder is the study's to fill.
        case_file, out = stored.with_suffix(".case.json"), stored.with_suffix(".continued")
        with replacing(case_file) as scratch:
            keys = with_absolute_paths(case.model_dump(mode="json"), case)
            scratch.write_text(json.dumps(keys, indent=2, ensure_ascii=False), "utf-8")
    return shlex.join(map(str, ["fssa", "run", case_file, "--out", out, "--from", stored]))


class Checkpoint:
    """Rank 0 reads and writes. States do not depend on the number of ranks."""

    def __init__(self, folder: Path, simulation: Simulation, settings: Any = None) -> None:
        self.path, self._simulation = folder / "checkpoint.npz", simulation
        self._is_root, self._is_of_a_run = simulation.comm.rank == 0, settings is None
        self._inputs = _digest_of_inputs(simulation, settings) if self._is_root else ""
        package_files()  # Read now, but parsed only by a run that lasts until a checkpoint.
        self._due = time.monotonic() + _SHORTEST_INTERVAL

    @property
    def fingerprint(self) -> str:
        return self._inputs + code_digest("simulate")

    def resume(self, case_file: Path | None = None) -> Progress:
        """Return the stored progress, or else the start. `case_file` is only for a message."""
        found = self._read_or_set_aside(case_file) if self._is_root else None
        found = self._simulation.comm.bcast(found)
        if found and FIRST_MASK in found.notes:
            first = (found.snapshots or [found.state])[0]
            self._simulation.inherit_snow(first, np.array(found.notes[FIRST_MASK]))
        if found and (origin := found.notes.get(ORIGIN)) and origin["t_yr"] == found.state.time:
            logger.info("Going on from %s at t = %g yr.", origin["file"], found.state.time)
        elif found:
            logger.info("Resuming from the checkpoint at t = %g yr.", found.state.time)
        return found or Progress(self._simulation.start)

    def _read_or_set_aside(self, case_file: Path | None) -> Progress | None:
        if not self.path.exists():
            return None
        try:
            fingerprint, progress = read_checkpoint(self.path, self._simulation.footprint.bed)
        except InputError as error:
            logger.warning("%s Starting afresh; the file is now %s.", error, self.set_aside().name)
            return None
        if fingerprint == self.fingerprint:
            return progress
        aside = self.set_aside()
        logger.warning(
            "%s: from another case or version of the code. Starting afresh; the file is now %s.",
            self.path,
            aside.name,
        )
        if self._is_of_a_run:
            command = command_to_go_on(aside, self._simulation.case, case_file)
            logger.warning("To go on from its t = %g yr instead: %s", progress.state.time, command)
        return None

    def set_aside(self) -> Path:
        """Rename the checkpoint, without overwriting one that was set aside before."""
        suffixes = (f".unused{n if n > 1 else ''}.npz" for n in itertools.count(1))
        names = map(self.path.with_suffix, suffixes)
        return self.path.replace(next(name for name in names if not name.exists()))

    def save_if_due(self, progress: Progress) -> None:
        if time.monotonic() >= self._due:
            self.save(progress)

    def save(self, progress: Progress) -> None:
        fingerprint, began = self.fingerprint, time.monotonic()
        if self._is_root:
            write_checkpoint(self.path, fingerprint, progress, self._simulation.footprint)
        now = time.monotonic()
        wait = max(_SHORTEST_INTERVAL, _INTERVAL_PER_WRITING_TIME * (now - began))
        self._due = now + (wait if _SHORTEST_INTERVAL else 0)

    def discard(self) -> None:
        if self._is_root:
            self.path.unlink(missing_ok=True)
