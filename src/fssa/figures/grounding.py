"""Where the grounding line of a finished run lies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry
from fssa.physics.grounding import line_cells, line_points

if TYPE_CHECKING:
    from fssa.figures.runs import Run

LINE = "grounding_line_km"
_MISMIP_PLUS_CENTRE_KM = 40.0
_TRIANGLE_EDGES = [[0, 1], [1, 2], [2, 0]]


def line_segments(
    geometry: IceGeometry, points: np.ndarray, cells: np.ndarray, minimum: float
) -> np.ndarray:
    """Return the grounding line in 3D as (segments, ends, x and y): one for each cut triangle."""
    cut = cells[line_cells(geometry, cells, minimum)]
    # The line crosses two edges of each.
    return line_points(geometry, points, cut[:, _TRIANGLE_EDGES].reshape(-1, 2)).reshape(-1, 2, 2)


def has_position(run: Run) -> bool:
    """Whether one x tells where the line is: on a flowline, or on a MISMIP bed's centre line."""
    return run.has_ocean and (run.is_flowline or run.case["geometry"]["kind"] == "mismip")


def centre_line_position(run: Run, geometry: IceGeometry) -> float:
    """Return the x at which the longest grounded stretch of a MISMIP bed's centre line ends."""
    y, is_plus = run.state["points"][:, 1], run.case["geometry"]["bed"] == "mismip_plus"
    # A little to the south, so that the centre line cuts triangles even along the mesh's side.
    offset = y - (_MISMIP_PLUS_CENTRE_KM if is_plus else y.max() / 2) * (1 - 1e-9)
    edges = Footprint.of_run(run.state).edges
    first, second = edges[np.diff(offset[edges] > 0).ravel()].T
    share = offset[first] / (offset[first] - offset[second])
    x, height = (
        values[first] + share * (values[second] - values[first])
        for values in (run.x, geometry.above_flotation)
    )
    x, height = np.sort(x), height[np.argsort(x)]
    changes = np.diff((height >= 0).astype(int), prepend=0, append=0)
    starts, ends = np.flatnonzero(changes > 0), np.flatnonzero(changes < 0) - 1
    if not len(ends) or (end := ends[np.argmax(x[ends] - x[starts])]) == len(x) - 1:
        return np.nan
    return float(np.interp(0, -height[end : end + 2], x[end : end + 2]))


def last_line(run: Run) -> float:
    """The last position of the grounding line, or NaN if it has none."""
    if has_position(run) and not run.is_flowline:
        return centre_line_position(run, run.geometry)
    return float(run.history.iloc[-1].get(LINE, np.nan))
