"""The files that a job leaves in its folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fssa.ice.geometry import IceGeometry
from fssa.ice.state import State
from fssa.mesh.footprint import Footprint
from fssa.simulation.stepper import Simulation
from fssa.storage.files import read_arrays, replacing, write_arrays, write_json
from fssa.storage.provenance import provenance

_FIRST_COLUMNS = (
    *("t_yr", "dt_yr", "volume", "iterations", "seconds", "solves", "factorisations"),
    *("mass_balance", "boundary_flux", "bound_added", "budget_remainder"),
    *("applied_balance", "ice_made", "area"),
)
# These follow the columns that only some runs have, whose places must not change.
_LAST_COLUMNS = ("ice_volume", "boundary_inflow")


def write_table(path: Path, table: pd.DataFrame) -> None:
    with replacing(path) as scratch:
        table.to_csv(scratch, index=False)


def write_steps(folder: Path, simulation: Simulation, rows: Sequence[Mapping[str, Any]]) -> None:
    """The rows may begin with those of an earlier release, which lack some columns."""
    table = pd.DataFrame(list(rows))
    others = [name for name in table if name not in (*_FIRST_COLUMNS, *_LAST_COLUMNS)]
    table = table.reindex(columns=[*_FIRST_COLUMNS, *others, *_LAST_COLUMNS])
    minimum = simulation.case.geometry.minimum_thickness or 0
    layer = simulation.footprint.vertex_areas.sum() * minimum
    table["ice_volume"] = table["ice_volume"].fillna(table["volume"] - layer)
    write_table(folder / "steps.csv", table)


def _positions(footprint: Footprint) -> dict[str, np.ndarray]:
    return dict(zip(("x_km", "y_km"), (footprint.points + footprint.origin).T, strict=False))


def write_state(folder: Path, simulation: Simulation, state: State, **more: np.ndarray) -> None:
    """Write `surface.csv` for people, and `state.npz` for figures and later jobs."""
    footprint = simulation.footprint
    assert state.flow is not None
    velocity = simulation.stokes.at_vertices(state.flow)[..., :-1]
    axes = "xz" if footprint.dimension == 1 else "xyz"
    columns = _positions(footprint) | {"bed_km": footprint.bed, "surface_km": state.surface}
    columns |= {f"u{axis}_km_per_yr": velocity[:, -1, k] for k, axis in enumerate(axes)}
    if state.temperature is not None:
        assert simulation.profiles
        columns["basal_temperature_k"] = state.temperature[:, 0]
        more |= {
            "temperature": state.temperature,
            "basal_melting_point": simulation.profiles.melting(state.geometry)[:, 0],
        }
    write_table(folder / "surface.csv", pd.DataFrame(columns))
    arrays = {
        "time": state.time,
        "surface": state.surface,
        "flow": state.flow,
        "speed": np.linalg.norm(velocity, axis=-1),
        "points": footprint.points + footprint.origin,
        "cells": footprint.cells,
        "areas": footprint.vertex_areas,
        "bed": footprint.bed,
        "ice_mask": simulation.is_covered(state.geometry, state.time),
    }
    write_arrays(folder / "state.npz", arrays | more)


def read_state(folder: Path) -> State:
    arrays = read_arrays(folder / "state.npz")
    time, geometry = float(arrays["time"]), IceGeometry.grounded(arrays["bed"], arrays["surface"])
    return State.at(time, geometry, flow=arrays["flow"], temperature=arrays.get("temperature"))


def write_snapshots(folder: Path, footprint: Footprint, snapshots: Sequence[State]) -> None:
    frames = [
        pd.DataFrame({"t_yr": one.time, **_positions(footprint), "surface_km": one.surface})
        for one in snapshots
    ]
    write_table(folder / "snapshots.csv", pd.concat(frames))


def write_summary(folder: Path, simulation: Simulation, findings: Mapping[str, Any]) -> None:
    """Call this last: a folder with a summary counts as complete."""
    footprint = simulation.footprint
    cells = simulation.case.size_on(footprint.cells.shape).cells
    warnings = [*simulation.warnings, *footprint.warnings, *findings.get("warnings", [])]
    summary = {**findings, "cells": cells, "ranks": simulation.comm.size, "warnings": warnings}
    summary |= {"case": simulation.resolved_case(), **provenance()}
    write_json(folder / "summary.json", summary)
