"""The files that a job leaves in its folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fssa.mesh.footprint import Footprint
from fssa.physics.grounding import grounded_fractions
from fssa.physics.state import State, restore_geometries, sea_arrays
from fssa.runtime.csv_tables import names_in, write_columns, write_rows
from fssa.runtime.files import read_arrays, write_arrays, write_json
from fssa.runtime.provenance import provenance
from fssa.simulation import annual
from fssa.simulation.stepper import Simulation

_FIRST_COLUMNS = (
    *("t_yr", "dt_yr", "volume", "iterations", "seconds", "solves", "factorisations"),
    *("mass_balance", "boundary_flux", "bound_added", "budget_remainder"),
    *("applied_balance", "ice_made", "area"),
)
# These follow the columns that only some runs have, whose places must not change.
_LAST_COLUMNS = ("ice_volume", "boundary_inflow")
_OBSERVED_TABLES = ("balance_by_year.csv", "balance_by_height.csv", "speeds.csv")
_MARINE_COLUMNS = ("grounded_area", "volume_above_flotation", "basal_balance", "calving")


def write_steps(folder: Path, simulation: Simulation, rows: Sequence[Mapping[str, Any]]) -> None:
    """The rows may begin with those of an earlier release, which lack some columns."""
    given, last = names_in(rows), list(_LAST_COLUMNS)
    # A run without an ocean may go on from one that had it.
    if simulation.marine or "calving" in given:
        last += _MARINE_COLUMNS
        last += ["grounding_line_km"] if simulation.footprint.dimension == 1 else []
    others = [name for name in given if name not in (*_FIRST_COLUMNS, *last)]
    minimum = simulation.case.geometry.minimum_thickness or 0
    layer = simulation.footprint.vertex_areas.sum() * minimum
    lacks_volume = np.isnan(np.array([row.get("ice_volume") for row in rows], dtype=float))
    filled = [
        {**row, "ice_volume": row["volume"] - layer} if lacks else row
        for row, lacks in zip(rows, lacks_volume, strict=True)
    ]
    write_rows(folder / "steps.csv", filled, [*_FIRST_COLUMNS, *others, *last])


def write_annual(folder: Path, simulation: Simulation, record: annual.AnnualRecord) -> None:
    if not simulation.case.output.annual:
        # The file of an earlier run must not pass for this one's.
        (folder / "annual.csv").unlink(missing_ok=True)
        return
    in_3d = annual.COLUMNS_IN_3D if simulation.footprint.dimension == 2 else ()
    write_rows(folder / "annual.csv", record.rows, [*annual.COLUMNS, *in_3d, "t_yr"])


def write_observed(folder: Path, tables: Mapping[str, Any]) -> None:
    """Write a calibration's tables of observed and modelled values."""
    for name in _OBSERVED_TABLES:
        if name in tables:
            write_columns(folder / name, tables[name])
        else:  # The file of an earlier run must not pass for this one's.
            (folder / name).unlink(missing_ok=True)


def _positions(footprint: Footprint) -> dict[str, np.ndarray]:
    return dict(zip(("x_km", "y_km"), (footprint.points + footprint.origin).T, strict=False))


def grounded_fraction(simulation: Simulation, state: State) -> np.ndarray:
    """Return the grounded share of each vertex's area: 1 on bare land, and 0 on open water."""
    footprint, geometry = simulation.footprint, state.geometry
    is_water = geometry.is_floating & ~simulation.is_covered(geometry, state.time)
    return np.where(is_water, 0.0, grounded_fractions(geometry, footprint.points, footprint.cells))


def marine_summary(simulation: Simulation, state: State) -> dict[str, float | None]:
    """Return the state's grounded area and the like, with None for a missing grounding line."""
    measures = simulation.marine_measures(state.geometry, simulation.layer.ice(state))
    return {name: value if np.isfinite(value) else None for name, value in measures.items()}


def write_state(
    folder: Path,
    simulation: Simulation,
    state: State,
    velocity: np.ndarray,
    **more: np.ndarray,
) -> None:
    """Write `surface.csv` for people, and `state.npz` for figures and later jobs.

    `velocity` is `simulation.velocity(state)`, which takes every rank.
    """
    footprint = simulation.footprint
    assert state.flow is not None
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
    if simulation.marine:
        columns["base_km"] = state.geometry.base
        columns["grounded"] = grounded_fraction(simulation, state)
    write_columns(folder / "surface.csv", columns)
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
        "ice_in_layer": simulation.layer.ice(state),
    }
    write_arrays(folder / "state.npz", arrays | sea_arrays([state.geometry]) | more)


def read_state(folder: Path) -> State:
    arrays = read_arrays(folder / "state.npz")
    time = float(arrays["time"])
    (geometry,) = restore_geometries(arrays["bed"], [arrays["surface"]], arrays)
    optional = {name: arrays.get(name) for name in ("temperature", "ice_mask", "ice_in_layer")}
    return State.at(time, geometry, flow=arrays["flow"], **optional)


def write_snapshots(folder: Path, footprint: Footprint, snapshots: Sequence[State]) -> None:
    count = len(footprint.points)
    columns = {"t_yr": np.repeat([one.time for one in snapshots], count)}
    columns |= {name: np.tile(x, len(snapshots)) for name, x in _positions(footprint).items()}
    columns["surface_km"] = np.ravel([one.surface for one in snapshots])
    if any(one.geometry.sea for one in snapshots):
        columns["base_km"] = np.ravel([one.geometry.base for one in snapshots])
    write_columns(folder / "snapshots.csv", columns)


def write_summary(folder: Path, simulation: Simulation, findings: Mapping[str, Any]) -> None:
    """Call this last: a folder with a summary counts as complete."""
    footprint = simulation.footprint
    cells = simulation.case.size_on(footprint.cells.shape).cells
    warnings = [*simulation.warnings, *footprint.warnings, *findings.get("warnings", [])]
    summary = {**findings, "cells": cells, "ranks": simulation.comm.size, "warnings": warnings}
    summary |= {"calibration": simulation.calibration} if simulation.calibration else {}
    summary |= {"case": simulation.resolved_case(), **provenance()}
    write_json(folder / "summary.json", summary)
