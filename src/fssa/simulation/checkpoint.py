"""Checkpoints: atomic, and resumed only by the same work on the same code."""

import hashlib
import itertools
import json
import logging
import os
import shlex
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fssa.case import Case
from fssa.config.contents import by_content, replace_paths
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.transfer import Transfer
from fssa.physics.state import State, YearEnd, restore, restore_geometries, sea_arrays, store
from fssa.runtime.code_digest import code_digest, package_files
from fssa.runtime.files import read_arrays, replacing, write_arrays
from fssa.simulation.annual import AnnualRecord
from fssa.simulation.carrying import carried
from fssa.simulation.outputs import mesh_arrays, write_steps
from fssa.simulation.snapshots import (
    EARLIER_ROWS,
    restore_snapshots,
    snapshot_arrays,
    snapshot_rows,
)
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)

ORIGIN = "started_from"
"""The key, in the notes and in the summary, of the file that a run went on from."""
STEP_WARNINGS = "warnings"
"""The key, in the notes, of the warnings so far, by their kinds."""
FIRST_MASK = "first_ice_mask"
"""The key, in the notes, of the ice mask of the state that a run starts from."""
FIRST_MEASURES = "first"
"""The key, in the notes and in the summary, of the first ice's grounded area and the like."""

_SHORTEST_INTERVAL = float(os.environ.get("FSSA_CHECKPOINT_SECONDS", 2))
"""The least wait between checkpoints (s). With 0, every step writes one."""
_INTERVAL_PER_WRITING_TIME = 50
"""Checkpoints take at most 2 % of the time."""


@dataclass
class Progress:
    """All that a job needs to go on."""

    state: State
    rows: list[dict[str, Any]] = field(default_factory=list)
    """The rows of its table of steps or trials."""
    snapshots: list[State] = field(default_factory=list)
    notes: dict[str, Any] = field(default_factory=dict)
    """Any other JSON data."""
    annual: AnnualRecord = field(default_factory=AnnualRecord)
    earlier_rows: np.ndarray = field(default_factory=lambda: np.empty(0))
    """The snapshots from before the last change of mesh, as they were taken."""

    def carry(self, transfer: Transfer, simulation: Simulation) -> None:
        """Move all of it onto the simulation's footprint."""
        self.earlier_rows = snapshot_rows(transfer.old, self.snapshots, self.earlier_rows)
        self.state = carried(self.state, transfer, simulation)
        self.snapshots = [carried(one, transfer, simulation) for one in self.snapshots]
        if last := self.annual.last:
            year = carried(
                State.at(last.time, last.geometry, ice_in_layer=last.ice_in_layer),
                transfer,
                simulation,
            )
            self.annual.last = last._replace(geometry=year.geometry, ice_in_layer=year.ice_in_layer)
        if FIRST_MASK in self.notes:
            self.notes[FIRST_MASK] = (
                transfer.values(np.array(self.notes[FIRST_MASK])) > 0.5
            ).tolist()

    def restore_snow(self, simulation: Simulation) -> None:
        """Tell the simulation of the seasonal snow that the run began with."""
        if FIRST_MASK in self.notes:
            simulation.inherit_snow(
                (self.snapshots or [self.state])[0], np.array(self.notes[FIRST_MASK])
            )


def write_checkpoint(
    path: Path, fingerprint: str, progress: Progress, footprint: Footprint
) -> None:
    """`fingerprint` tells the work that may resume it."""
    record, arrays = store(progress.state)
    record |= {"rows": progress.rows, "notes": progress.notes, "years": progress.annual.rows}
    if last := progress.annual.last:
        record["year_start"] = [last.time, last.applied_balance, last.snow_on_sea]
        arrays |= {
            "year_surface": last.geometry.surface,
            "year_layer": last.ice_in_layer,
            **sea_arrays([last.geometry], "year_"),
        }
    arrays |= {
        **mesh_arrays(footprint),
        **snapshot_arrays(progress.snapshots),
        EARLIER_ROWS: progress.earlier_rows,
        "record": np.frombuffer(json.dumps(record).encode(), dtype=np.uint8),
        "fingerprint": fingerprint,
    }
    write_arrays(path, {name: array for name, array in arrays.items() if array is not None})


def read_checkpoint(path: Path, bed: np.ndarray | None = None) -> tuple[str, Progress]:
    """Return the fingerprint and the progress in any release's checkpoint, which may lack `bed`."""
    arrays = read_arrays(path)
    bed = arrays.get("bed", np.empty(0) if bed is None else bed)
    try:
        record = json.loads(arrays["record"].tobytes())
        annual = AnnualRecord(record.get("years", []))
        if "year_start" in record:
            (geometry,) = restore_geometries(bed, [arrays["year_surface"]], arrays, "year_")
            time, applied, *on_sea = record["year_start"]
            annual.last = YearEnd(time, geometry, applied, arrays.get("year_layer"), *on_sea)
        return str(arrays["fingerprint"]), Progress(
            restore(record, arrays, bed),
            record["rows"],
            restore_snapshots(bed, arrays),
            record["notes"],
            annual,
            arrays.get(EARLIER_ROWS, np.empty(0)),
        )
    except KeyError as error:
        raise InputError(f"{path}: not a checkpoint; it lacks {error}.") from None


def _digest_of_inputs(simulation: Simulation, settings: Any) -> str:
    """Of the case with its data files and plugins, the mesh, the start and the task's settings."""
    case, footprint, start = simulation.case, simulation.given_footprint, simulation.given_start
    # Raising max_iterations is the cure for a failed solve, and changes no converged one.
    # The footprint stands for the geometry's files.
    keys = case.model_dump(mode="json", exclude={"geometry": True, "solver": {"max_iterations"}})
    keys = by_content(keys, case.model_copy(update={"geometry": None}))
    described = [keys, case.geometry.kind, simulation.minimum, settings]
    digest = hashlib.sha256(json.dumps(described, sort_keys=True).encode())
    mesh = (
        footprint.points,
        footprint.cells,
        footprint.bed,
        footprint.surface,
        *footprint.fields.values(),
    )
    ice = (start.surface, start.geometry.base, start.temperature) if start else ()
    for array in (*mesh, *ice, *(simulation.fitted.fields.values() if simulation.fitted else ())):
        digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()


def _command_to_go_on(stored: Path, case: Case, case_file: Path | None) -> str:
    """The shell command that continues from `stored`. Write a case file if there is none."""
    out = stored.parent
    if case_file is None:
        # A study's job has no case file, and its folder is the study's to fill.
        case_file, out = stored.with_suffix(".case.json"), stored.with_suffix(".continued")
        keys = replace_paths(case.model_dump(mode="json"), case, os.path.abspath)
        with replacing(case_file) as scratch:
            scratch.write_text(json.dumps(keys, indent=2, ensure_ascii=False), "utf-8")
    return shlex.join(map(str, ["fssa", "run", case_file, "--out", out, "--from", stored]))


class Checkpoint:
    """That of one job. Rank 0 reads and writes it; states do not depend on the number of ranks."""

    def __init__(self, folder: Path, simulation: Simulation, settings: Any = None) -> None:
        """`settings` are those of a search or a tracking. A run has none."""
        self.path, self._simulation = folder / "checkpoint.npz", simulation
        self._is_root, self._is_of_a_run = simulation.comm.rank == 0, settings is None
        self._inputs = _digest_of_inputs(simulation, settings) if self._is_root else ""
        package_files()  # Read now, but parsed only by a run that lasts until a checkpoint.
        self._due = time.monotonic() + _SHORTEST_INTERVAL

    @property
    def fingerprint(self) -> str:
        """A digest of the work and the code."""
        return self._inputs + code_digest("simulate")

    def resume(self, case_file: Path | None = None) -> Progress:
        """Return the stored progress, or else the start. `case_file` is only for a message."""
        progress: Progress | None = self._simulation.comm.bcast(
            self._read_or_set_aside(case_file) if self._is_root and self.path.exists() else None
        )
        if not progress:
            return Progress(self._simulation.start)
        if follower := self._simulation.follower:
            targets = Footprint.of_run(read_arrays(self.path)).targets if self._is_root else None
            if follower.restore(self._simulation.comm.bcast(targets)):
                self._simulation.lay_on(follower.footprint)
        progress.restore_snow(self._simulation)
        origin, now = progress.notes.get(ORIGIN, {}), progress.state.time
        source = origin["file"] if origin.get("t_yr") == now else "the checkpoint"
        logger.info("Resuming from %s at t = %g yr.", source, now)
        return progress

    def _read_or_set_aside(self, case_file: Path | None) -> Progress | None:
        try:
            fingerprint, progress = read_checkpoint(self.path)
        except InputError as error:
            self.set_aside(f"{error} Starting afresh")
            return None
        if fingerprint == self.fingerprint:
            return progress
        aside = self.set_aside(
            f"{self.path}: from another case or version of the code. Starting afresh"
        )
        if self._is_of_a_run:
            logger.warning(
                "To go on from its t = %g yr instead: %s",
                progress.state.time,
                _command_to_go_on(aside, self._simulation.case, case_file),
            )
        return None

    def set_aside(self, reason: str) -> Path:
        """Rename the checkpoint and say so, without overwriting one that was set aside before."""
        names = (
            self.path.with_suffix(f".unused{n if n > 1 else ''}.npz") for n in itertools.count(1)
        )
        aside = self.path.replace(next(name for name in names if not name.exists()))
        logger.warning("%s; the file is now %s.", reason, aside.name)
        return aside

    def save_if_due(self, progress: Progress) -> None:
        if time.monotonic() >= self._due:
            self.save(progress)

    def save(self, progress: Progress) -> None:
        """Write it, and a run's steps. The time that this takes decides when the next is due."""
        fingerprint, began = self.fingerprint, time.monotonic()
        if self._is_root:
            write_checkpoint(self.path, fingerprint, progress, self._simulation.footprint)
        if self._is_root and self._is_of_a_run:
            write_steps(self._simulation, self.path.parent, progress.rows)
        wait = max(_SHORTEST_INTERVAL, _INTERVAL_PER_WRITING_TIME * (time.monotonic() - began))
        self._due = time.monotonic() + (wait if _SHORTEST_INTERVAL else 0)

    def discard(self) -> None:
        if self._is_root:
            self.path.unlink(missing_ok=True)
