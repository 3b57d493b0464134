"""The files that every kind of job leaves in its folder: state, steps and summary."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from fssa.case import Case
from fssa.mesh.footprint import Footprint
from fssa.mesh.sides import default_side
from fssa.physics.grounding import grounded_fractions
from fssa.physics.state import Budget, MarineBudget, State, restore_geometries, sea_arrays
from fssa.runtime.csv_tables import names_in, write_columns, write_rows
from fssa.runtime.files import read_arrays, write_arrays, write_json
from fssa.runtime.provenance import provenance
from fssa.simulation.stepper import Simulation


def write_result(
    simulation: Simulation,
    folder: Path,
    findings: Mapping[str, Any],
    state: State | None = None,
    rows: Sequence[Mapping[str, Any]] | None = None,
    arrays: Mapping[str, Any] | None = None,
) -> None:
    """Write the state with any more `arrays`, the steps and the summary. Call it on every rank."""
    if state:
        _write_state(simulation, folder, state, arrays or {})
    if simulation.comm.rank:
        return
    if rows is not None:
        write_steps(simulation, folder, rows)
    summary = {**findings, "warnings": simulation.log, "case": resolved_case(simulation)}
    if simulation.calibration:
        summary["calibration"] = simulation.calibration
    write_summary(folder, simulation.case, simulation.footprint, simulation.comm.size, summary)


def write_summary(
    folder: Path, case: Case, footprint: Footprint, ranks: int, findings: Mapping[str, Any]
) -> None:
    """Call this last: a folder with a summary counts as complete."""
    write_json(
        folder / "summary.json",
        {**findings, "cells": footprint.cells.size * case.mesh.nz, "ranks": ranks, **provenance()},
    )


def resolved_case(simulation: Simulation) -> dict[str, Any]:
    """The case as JSON data, with the choices that it left open filled in."""
    case, footprint = simulation.case, simulation.footprint
    keys = case.model_dump(mode="json")
    keys["mesh"]["element"] = simulation.stokes.element
    if "is_margin" not in footprint.fields:  # Otherwise each side has its own default.
        keys["boundary"]["sides"] = default_side(case.boundary, footprint)
    keys["scheme"]["transport"] = "conservative" if case.conserves else "galerkin"
    keys["stability"]["criterion"] = simulation.criterion.name
    return keys


def write_steps(simulation: Simulation, folder: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write `steps.csv`. A run has its usual columns even if it has no steps."""
    names = ["t_yr", "dt_yr", "iterations", "seconds", "solves", "factorisations"]
    terms = [*fields(Budget), *(fields(MarineBudget) if simulation.marine else ())]
    names += [term.name for term in terms]
    if simulation.marine and simulation.footprint.dimension == 2:
        names.remove("grounding_line_km")
    write_rows(folder / "steps.csv", rows, list(dict.fromkeys(names + names_in(rows))))


def grounded_fraction(simulation: Simulation, state: State) -> np.ndarray:
    """The grounded share of each vertex's area: 1 on bare land, and 0 on open water."""
    footprint, geometry = simulation.footprint, state.geometry
    is_water = geometry.is_floating & ~simulation.is_covered(geometry, state.time)
    return np.where(is_water, 0.0, grounded_fractions(geometry, footprint.points, footprint.cells))


def marine_summary(simulation: Simulation, state: State) -> dict[str, float | None]:
    """The state's grounded area and the like, with None for a missing grounding line."""
    measures = simulation.marine_measures(state.geometry, simulation.ice_in_layer(state))
    return {name: value if np.isfinite(value) else None for name, value in measures.items()}


def mesh_arrays(footprint: Footprint) -> dict[str, np.ndarray]:
    """The footprint as `state.npz` and checkpoints store it."""
    return {
        "points": footprint.points + footprint.origin,
        "cells": footprint.cells,
        "bed": footprint.bed,
        "mesh_targets": np.array(footprint.targets),
    }


def _write_state(
    simulation: Simulation, folder: Path, state: State, more: Mapping[str, Any]
) -> None:
    """Write `surface.csv` for people, and `state.npz` for figures and later jobs."""
    footprint, velocity = simulation.footprint, simulation.velocity(state)
    if simulation.comm.rank:
        return
    at_surface = [*footprint.along_users_axes(velocity[:, -1, :-1]).T, velocity[:, -1, -1]]
    axes = "xz" if footprint.dimension == 1 else "xyz"
    columns = {
        **footprint.position_columns(footprint.points),
        "bed_km": footprint.bed,
        "surface_km": state.surface,
        **{f"u{axis}_km_per_yr": values for axis, values in zip(axes, at_surface, strict=True)},
    }
    arrays = {
        "time": state.time,
        "surface": state.surface,
        "flow": state.flow,
        "speed": np.linalg.norm(velocity, axis=-1),
        "users_points": footprint.for_users(footprint.points),
        "areas": footprint.vertex_areas,
        "ice_mask": simulation.is_covered(state.geometry, state.time),
        "ice_in_layer": simulation.ice_in_layer(state),
        **mesh_arrays(footprint),
        **sea_arrays([state.geometry]),
        **more,
    }
    if simulation.profiles and state.temperature is not None:
        columns["basal_temperature_k"] = state.temperature[:, 0]
        arrays |= {
            "temperature": state.temperature,
            "basal_melting_point": simulation.profiles.melting(state.geometry)[:, 0],
        }
    if simulation.marine:
        columns |= {
            "base_km": state.geometry.base,
            "grounded": grounded_fraction(simulation, state),
        }
    write_columns(folder / "surface.csv", columns)
    write_arrays(folder / "state.npz", arrays)


def restore_state(arrays: Mapping[str, Any], bed: np.ndarray) -> State:
    """The state that the arrays of a `state.npz` hold."""
    (geometry,) = restore_geometries(bed, [arrays["surface"]], arrays)
    return State.at(
        float(arrays["time"]),
        geometry,
        **{name: arrays.get(name) for name in ("flow", "temperature", "ice_mask", "ice_in_layer")},
    )


def read_state(folder: Path) -> tuple[Footprint, State]:
    """The last mesh and state of the job in this folder."""
    arrays = read_arrays(folder / "state.npz")
    return Footprint.of_run(arrays), restore_state(arrays, arrays["bed"])
