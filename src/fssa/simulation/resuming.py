"""`fssa run --from`: going on from a state or a checkpoint of any release."""

import logging
import zipfile
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from fssa.case import Case
from fssa.errors import InputError
from fssa.mesh.footprint import SAME_KM, Footprint
from fssa.mesh.transfer import Transfer, misfit_of
from fssa.physics.state import State
from fssa.runtime.files import file_digest, read_arrays, read_json
from fssa.simulation import migrations
from fssa.simulation.checkpoint import (
    FIRST_MASK,
    FIRST_MEASURES,
    ORIGIN,
    STEP_WARNINGS,
    Checkpoint,
    Progress,
    read_checkpoint,
)
from fssa.simulation.outputs import restore_state
from fssa.simulation.snapshots import EARLIER_ROWS, restore_snapshots
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)


class StoredRun:
    """A `state.npz` or a checkpoint. Its case is never read, so none of its plugins is imported."""

    def __init__(self, path: Path) -> None:
        cure = "Name a run's state.npz or checkpoint.npz."
        if not path.is_file():
            raise InputError(
                f"{path}: {'is a folder' if path.is_dir() else 'no such file'}. {cure}"
            )
        if not zipfile.is_zipfile(path):
            raise InputError(f"{path}: is no .npz file, or an incomplete one. {cure}")
        self._path, self._arrays = path, read_arrays(path)
        self._is_checkpoint = "record" in self._arrays
        if not self._is_checkpoint and "time" not in self._arrays:
            raise InputError(f"{path}: is neither a state nor a checkpoint of fssa. {cure}")

    def _progress_on(self, bed: np.ndarray) -> Progress:
        if self._is_checkpoint:
            return read_checkpoint(self._path, bed)[1]
        return Progress(restore_state(self._arrays, bed))

    def last(self, footprint: Footprint) -> tuple[Footprint, State]:
        """Return the file's mesh and its state. `footprint` is the one of `footprint_for`."""
        is_same = "cells" not in self._arrays or footprint.has_vertices(self._arrays["points"])
        mesh = (
            replace(footprint, bed=self._arrays.get("bed", footprint.bed))
            if is_same
            else Footprint.of_run(self._arrays)
        )
        return mesh, self._progress_on(mesh.bed).state

    def footprint_for(self, case: Case, footprint: Footprint) -> Footprint:
        """Return the case's footprint, or an earlier release's if the file is on that one.

        The file may also be on other cells, over the same bed.
        """
        for one in chain([footprint], migrations.earlier_meshes(self._path, case, footprint)):
            if not self._difference(case, one):
                return one
        mesh = self.last(footprint)[0]
        misfit = (
            self._difference(case, footprint)
            if mesh.points is footprint.points
            else misfit_of(mesh, footprint)
        )
        if misfit:
            raise InputError(
                f"{self._path}: does not fit the case's mesh: {misfit}. Use the geometry "
                f"{'' if 'cells' in self._arrays else 'and the mesh '}of the run that wrote it."
            )
        return footprint

    def _difference(self, case: Case, footprint: Footprint) -> str | None:
        progress = self._progress_on(footprint.bed)
        if (columns := len(progress.state.surface)) != len(footprint.points):
            return f"it has {columns} columns, and the mesh has {len(footprint.points)}"
        if "points" not in self._arrays:
            return migrations.misfit_without_mesh(progress, case, footprint)
        if not footprint.has_vertices(self._arrays["points"]):
            return "its vertices lie elsewhere"
        gap = np.abs(self._arrays["bed"] - footprint.bed).max()
        return f"its bed lies up to {1000 * gap:.3g} m from the mesh's" if gap > SAME_KM else None

    def make_checkpoint(self, simulation: Simulation, folder: Path) -> None:
        """Make the file's progress the run's checkpoint, unless the run already went on from it."""
        checkpoint, digest = Checkpoint(folder, simulation), file_digest(self._path)
        with suppress(InputError):
            fingerprint, own = read_checkpoint(checkpoint.path)
            is_same_file = self._path.resolve() == checkpoint.path.resolve()
            is_origin = is_same_file or own.notes.get(ORIGIN, {}).get("sha256") == digest
            if fingerprint == checkpoint.fingerprint and is_origin:
                return
        progress = self._adopted(simulation, folder)
        progress.notes |= {
            ORIGIN: {"file": str(self._path), "t_yr": progress.state.time, "sha256": digest},
            STEP_WARNINGS: migrations.transport_warning(self._path, self._arrays, simulation.case),
        }
        simulation.log.add(*progress.notes[STEP_WARNINGS].values())
        if checkpoint.path.exists():
            checkpoint.set_aside(f"{checkpoint.path}: gives way to the file of --from")
        checkpoint.save(progress)

    def _adopted(self, simulation: Simulation, folder: Path) -> Progress:
        """The file's progress, fitted to the simulation."""
        mesh = self.last(simulation.given_footprint)[0]
        progress = self._progress_on(mesh.bed)
        progress.notes = {
            key: progress.notes[key] for key in progress.notes.keys() & {FIRST_MEASURES}
        }
        if not progress.snapshots and "ice_mask" in self._arrays:
            progress.notes[FIRST_MASK] = self._arrays["ice_mask"].tolist()
        self._refuse_other_times(progress.state.time, simulation.case)
        if not progress.snapshots:
            progress.rows = []  # The rows of a search or a tracking are no steps of a run.
        if not self._is_checkpoint and self._path.resolve().parent == folder.resolve():
            self._read_earlier_tables(progress, folder)
        progress.rows = migrations.with_ice_volumes(progress.rows, simulation)
        own = simulation.footprint
        if not (np.array_equal(mesh.points, own.points) and np.array_equal(mesh.bed, own.bed)):
            progress.carry(Transfer(mesh, own), simulation)
        progress.state = self._adopted_state(simulation, progress.state)
        progress.snapshots = [self._adopted_snapshot(simulation, one) for one in progress.snapshots]
        return progress

    def _refuse_other_times(self, now: float, case: Case) -> None:
        said, time = f"{self._path}: is at t = {now:g} yr", case.time
        # A run may be interrupted after its last step, but a state at the end has nowhere to go.
        if now > time.end or (now == time.end and time.duration and not self._is_checkpoint):
            raise InputError(f"{said}, so time.end must be later.")
        if now < time.start:
            raise InputError(f"{said}, so time.start cannot be later.")

    def _read_earlier_tables(self, progress: Progress, folder: Path) -> None:
        """A run that is extended in its own folder rewrites its tables, and keeps their rows."""
        import pandas as pd  # It is slow to import.

        state, arrays = progress.state, self._arrays

        def until_now(name: str) -> pd.DataFrame:
            table = (
                pd.read_csv(folder / name)
                if (folder / name).is_file()
                else pd.DataFrame({"t_yr": []})
            )
            return table[table["t_yr"] <= state.time + 1e-12 * abs(state.time)]

        progress.rows = until_now("steps.csv").to_dict("records")
        progress.annual.rows = until_now("annual.csv").to_dict("records")
        if "snapshots" not in arrays:
            arrays = arrays | migrations.snapshots_in_table(
                until_now("snapshots.csv"), len(state.surface)
            )
        progress.snapshots = restore_snapshots(state.geometry.bed, arrays)
        progress.earlier_rows = arrays.get(EARLIER_ROWS, progress.earlier_rows)
        with suppress(OSError, KeyError, ValueError):
            progress.notes[FIRST_MEASURES] = read_json(folder / "summary.json")[FIRST_MEASURES]

    def _adopted_state(self, simulation: Simulation, stored: State) -> State:
        state = simulation.adopt(replace(stored, active_columns=None, vertical_slip=None))
        if stored.flow is not None and state.flow is None:
            logger.warning(
                "%s: has other layers or elements, so its flow is solved anew.", self._path
            )
        if simulation.heat and stored.temperature is None:
            logger.warning("%s: has no temperature, so that starts as the case says.", self._path)
        # The next step would build on a solved flow, which may be that of other physics.
        return replace(state, flow=None) if stored.solved_geometry else state

    def _adopted_snapshot(self, simulation: Simulation, snapshot: State) -> State:
        """A snapshot keeps the sea of its time. But all of a run's have a sea, or none has."""
        if bool(snapshot.geometry.sea) != bool(simulation.marine):
            snapshot = simulation.in_own_sea(snapshot)
        if simulation.profiles and snapshot.temperature is not None:
            return replace(snapshot, temperature=simulation.adopt(snapshot).temperature)
        return snapshot
