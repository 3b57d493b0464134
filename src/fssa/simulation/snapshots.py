"""The ice at the times that `output` selects, and the files that hold it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fssa.errors import SolverError
from fssa.mesh.footprint import Footprint
from fssa.physics.state import State, restore_geometries, sea_arrays
from fssa.runtime.csv_tables import write_columns
from fssa.simulation.stepper import Simulation

FIRST_LAYER = "first_ice_in_layer"
"""The name of the first snapshot's `ice_in_layer`, among the arrays."""
EARLIER_ROWS = "earlier_snapshot_rows"
"""The name of the `snapshot_rows` that were taken on earlier meshes, among the arrays."""


def take_snapshot(
    simulation: Simulation, folder: Path, state: State, snapshots: list[State]
) -> None:
    """Add what the outputs need of the state to `snapshots`, and write its frame for ParaView."""
    output = simulation.case.output
    if output.paraview:
        from fssa.simulation.paraview import write_frame  # meshio is slow to import

        write_frame(folder, simulation, state, [one.time for one in (*snapshots, state)])
    temperature = state.temperature if output.netcdf else None
    snapshots.append(replace(state.anew(state.geometry), flow=None, temperature=temperature))


def snapshot_arrays(snapshots: Sequence[State]) -> dict[str, Any]:
    """The snapshots as `state.npz` and checkpoints store them."""
    return {
        "snapshot_times": [one.time for one in snapshots],
        "snapshots": [one.surface for one in snapshots],
        "temperature_times": [one.time for one in snapshots if one.temperature is not None],
        "temperatures": [one.temperature for one in snapshots if one.temperature is not None],
        FIRST_LAYER: snapshots[0].ice_in_layer if snapshots else None,
        **sea_arrays([one.geometry for one in snapshots], "snapshot_"),
    }


def restore_snapshots(bed: np.ndarray, arrays: Mapping[str, Any]) -> list[State]:
    """The inverse of `snapshot_arrays`."""
    temperatures = dict(
        zip(arrays.get("temperature_times", ()), arrays.get("temperatures", ()), strict=True)
    )
    geometries = restore_geometries(bed, arrays["snapshots"], arrays, "snapshot_")
    snapshots = [
        State.at(float(time), geometry, temperature=temperatures.get(time))
        for time, geometry in zip(arrays["snapshot_times"], geometries, strict=True)
    ]
    first = [replace(one, ice_in_layer=arrays.get(FIRST_LAYER)) for one in snapshots[:1]]
    return first + snapshots[1:]


def snapshot_rows(
    footprint: Footprint, snapshots: Sequence[State], earlier: np.ndarray
) -> np.ndarray:
    """The time, position, surface and base of each vertex. The `earlier` rows stay as they are."""
    points = footprint.points + footprint.origin
    earlier = earlier.reshape(-1, footprint.dimension + 3)
    later = [
        np.column_stack([np.full(len(points), one.time), points, one.surface, one.geometry.base])
        for one in snapshots
        if one.time > earlier[:, 0].max(initial=-np.inf)
    ]
    return np.vstack([earlier, *later])


def write_snapshots(
    simulation: Simulation,
    folder: Path,
    last: State,
    snapshots: Sequence[State],
    earlier: np.ndarray,
) -> None:
    """Write `snapshots.csv`, and `fields.nc` if the case asks for it. Call this on every rank."""
    footprint, has_fields = simulation.footprint, simulation.case.output.netcdf
    velocities = list(_surface_velocities(simulation, last, snapshots)) if has_fields else []
    if simulation.comm.rank:
        return
    has_base = bool(simulation.marine or earlier.size)  # No other file has an earlier mesh's bed.
    rows = snapshot_rows(footprint, snapshots, earlier)
    write_columns(
        folder / "snapshots.csv",
        {
            "t_yr": rows[:, 0],
            **footprint.position_columns(rows[:, 1:-2] - footprint.origin),
            "surface_km": rows[:, -2],
            **({"base_km": rows[:, -1]} if has_base else {}),
        },
    )
    # The file of an earlier run must not pass for this one's.
    (folder / "fields.nc").unlink(missing_ok=True)
    if has_fields:
        from fssa.simulation.netcdf import write_fields

        write_fields(folder / "fields.nc", simulation, snapshots, velocities)


def _surface_velocities(
    simulation: Simulation, last: State, snapshots: Sequence[State]
) -> Iterator[np.ndarray]:
    """Solve Stokes for each snapshot, and give NaN where that fails.

    Solving only at the end leaves the run's steps as they are, and needs no flows in checkpoints.
    """
    footprint, solved, flow = simulation.footprint, last.solved_geometry, None
    for snapshot in snapshots:
        try:
            if simulation.profiles and snapshot.temperature is None:
                raise SolverError("its temperature was not kept.")
            simulation.set_rate_factor_and_walls(snapshot)
            is_solved = solved and np.array_equal(
                [solved.base, solved.surface], [snapshot.geometry.base, snapshot.surface]
            )
            flow = (
                last.flow if is_solved else simulation.stokes.solve(snapshot.geometry, guess=flow)
            )
            yield simulation.velocity(replace(snapshot, flow=flow))[:, -1].copy()
        except SolverError as error:
            simulation.log.add(f"fields.nc has no velocity at t = {snapshot.time:g} yr: {error}")
            yield np.full((len(footprint.points), footprint.dimension + 1), np.nan)
