"""What the states, checkpoints and tables of earlier releases lack, and how it is made up for.

    28ebe24   Checkpoints hold no mesh. Data was meshed differently, and every run had the Galerkin
              transport. Steps have no `ice_volume`.
    5887ab1   Open water in the data was meshed as ice. Steps have no `ice_volume`.
    a3a4da5   Only with an ocean does `state.npz` hold the snapshots. Checkpoints hold no cells.

Entries that a release did not yet have are optional to the readers, and need no code here.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fssa.case import Case
from fssa.mesh.footprint import SAME_KM, Footprint
from fssa.runtime.files import read_json
from fssa.simulation.checkpoint import Progress
from fssa.simulation.glacier import Glacier

if TYPE_CHECKING:
    import pandas as pd


def earlier_meshes(path: Path, case: Case, footprint: Footprint) -> Iterator[Footprint]:
    """The footprints that earlier releases made for the case, newest first."""
    from fssa.mesh.earlier_meshes import earlier_footprints  # It loads gmsh.

    warning = f"{path}: is on an earlier release's mesh, which this run keeps."
    for earlier in earlier_footprints(
        case.geometry,
        case.mesh,
        case.data_columns,
        case.wants_a_grid,
        case.density_ratio,
        footprint,
    ):
        yield replace(earlier, warnings=(*earlier.warnings, warning))


def misfit_without_mesh(progress: Progress, case: Case, footprint: Footprint) -> str | None:
    """Why a checkpoint that holds no mesh cannot be on this one, by its volume and its surfaces."""
    state = progress.state
    volume = footprint.vertex_areas @ state.geometry.thickness
    if state.budget and not np.isclose(volume, state.budget.volume, rtol=1e-7, atol=0):
        return f"its ice has the volume {state.budget.volume:.7g}, and here {volume:.7g}"
    for first in progress.snapshots[:1]:
        gap = np.abs(first.surface - footprint.surface).max()
        if first.time == case.time.start and gap > SAME_KM:
            return f"its first surface is up to {1000 * gap:.3g} m from the case's"
    return "its surface lies below the bed" if np.any(state.surface < footprint.bed) else None


def _is_of_the_first_release(path: Path, arrays: Mapping[str, Any]) -> bool:
    """That release stored no mesh in its checkpoints, and no transport in its summaries."""
    if "record" in arrays:
        return "points" not in arrays
    with suppress(OSError, KeyError, ValueError):
        return "transport" not in read_json(path.with_name("summary.json"))["case"]["scheme"]
    return False


def transport_warning(path: Path, arrays: Mapping[str, Any], case: Case) -> dict[str, str]:
    """A warning by its kind, if the default transport is another than the file was made with."""
    is_chosen = case.scheme.transport != "auto" or case.boundary.has_outflow
    if is_chosen or not case.conserves or not _is_of_the_first_release(path, arrays):
        return {}
    return {
        "transport": f"{path}: was made with the Galerkin transport, and this run goes on with the "
        "conservative one, which moves a margin differently. To keep the old one, set "
        "scheme.transport: galerkin, which needs a scheme.coupling other than multirate."
    }


def with_ice_volumes(rows: list[dict[str, Any]], glacier: Glacier) -> list[dict[str, Any]]:
    """Steps without an `ice_volume` get their volume above the minimum layer."""
    layer = glacier.footprint.vertex_areas.sum() * glacier.minimum
    return [{"ice_volume": row["volume"] - layer} | row for row in rows]


def snapshots_in_table(table: "pd.DataFrame", columns: int) -> dict[str, Any]:
    """The arrays of the snapshots that `snapshots.csv` has whole, for a state that lacks them."""
    whole = {time: rows for time, rows in table.groupby("t_yr") if len(rows) == columns}
    return {
        "snapshot_times": list(whole),
        "snapshots": [rows["surface_km"].to_numpy() for rows in whole.values()],
    }
