"""The columns of runs with an ocean: the grounding line, the grounded ice and their errors."""

from typing import Any

import numpy as np

from fssa.physics.geometry import IceGeometry
from fssa.physics.grounding import line_cells, line_points
from fssa.study.report.runs import Run

# The speed of the grounding line is its mean over this last share of a run.
_LAST_SHARE = 0.1
_MISMIP_PLUS_CENTRE_KM = 40.0
_TRIANGLE_EDGES = [[0, 1], [1, 2], [2, 0]]


def line_segments(
    geometry: IceGeometry, points: np.ndarray, cells: np.ndarray, minimum: float
) -> np.ndarray:
    """Return the grounding line in 3D as (segments, ends, x and y): one for each cut triangle."""
    cut = cells[line_cells(geometry, cells, minimum)]
    # The line crosses two edges of each.
    edges = cut[:, _TRIANGLE_EDGES].reshape(-1, 2)
    return line_points(geometry, points, edges).reshape(-1, 2, 2)


def has_centre_line(run: Run) -> bool:
    return not run.is_flowline and run.summary["case"]["geometry"]["kind"] == "mismip"


def centre_line_position(run: Run, geometry: IceGeometry) -> float:
    """Return the x at which the longest grounded stretch of a MISMIP bed's centre line ends."""
    points, is_plus = run.state["points"], run.summary["case"]["geometry"]["bed"] == "mismip_plus"
    centre = _MISMIP_PLUS_CENTRE_KM if is_plus else points[:, 1].max() / 2
    # A little to the south, so that the centre line cuts triangles even along the mesh's side.
    offset = points[:, 1] - centre * (1 - 1e-9)
    edges = np.unique(np.sort(run.state["cells"][:, _TRIANGLE_EDGES].reshape(-1, 2)), axis=0)
    first, second = edges[np.diff(offset[edges] > 0).ravel()].T
    share = offset[first] / (offset[first] - offset[second])
    x, height = (
        values[first] + share * (values[second] - values[first])
        for values in (points[:, 0], geometry.above_flotation)
    )
    x, height = np.sort(x), height[np.argsort(x)]
    is_grounded = height >= 0
    starts = np.flatnonzero(is_grounded & ~np.append(False, is_grounded[:-1]))
    ends = np.flatnonzero(is_grounded & ~np.append(is_grounded[1:], False))
    if not len(ends) or (end := ends[np.argmax(x[ends] - x[starts])]) == len(x) - 1:
        return np.nan
    return float(np.interp(0, -height[end : end + 2], x[end : end + 2]))


def last_line(run: Run) -> float:
    """The last position of the grounding line, on a flowline or a centre line. NaN without one."""
    if has_centre_line(run):
        return centre_line_position(run, run.geometry)
    return float(run.history.iloc[-1].get("grounding_line_km", np.nan))


def _final_rate(run: Run, column: str) -> float:
    times, values = run.history["t_yr"].to_numpy(), run.history[column].to_numpy()
    span = _LAST_SHARE * (times[-1] - times[0])
    return float(values[-1] - np.interp(times[-1] - span, times, values)) / span if span else np.nan


def _line_speed(run: Run) -> float:
    """In km/yr, and positive for an advance. In 3D it is the mean along the line."""
    if run.is_flowline:
        return _final_rate(run, "grounding_line_km")
    mesh = run.state["points"], run.state["cells"], run.minimum_thickness
    length = np.linalg.norm(np.diff(line_segments(run.geometry, *mesh), axis=1), axis=-1).sum()
    return _final_rate(run, "grounded_area") / float(length) if length else np.nan


def run_columns(run: Run) -> dict[str, Any]:
    if not run.has_ocean:
        return {}
    history, steps = run.history, run.table("steps")
    first, last = history.iloc[0], history.iloc[-1]
    measures = ("grounded_area", "volume_above_flotation")
    row = {name: last[name] for name in measures}
    row |= {f"{name}_change": last[name] - first[name] for name in measures}
    row["first_grounded_area"] = first["grounded_area"]
    if run.is_flowline or has_centre_line(run):
        row["grounding_line_km"] = last_line(run)
    seconds, years = float(steps["seconds"].sum()), last["t_yr"] - first["t_yr"]
    return row | {
        "line_speed_m_per_yr": 1000 * _line_speed(run),
        "budget_error": abs(steps["ice_made"].sum()) / history["volume"].max(),
        "solves": steps["solves"].sum(),
        "seconds": seconds,
        "seconds_per_1000_yr": 1000 * seconds / years if years else np.nan,
    }


def return_gap(run: Run, repeated: Run | None) -> dict[str, float]:
    """How far a stage's line lies beyond that of the earlier stage which it repeats."""
    if not (run.has_ocean and run.is_flowline):
        return {}
    gap = last_line(run) - last_line(repeated) if repeated and run.is_stable else np.nan
    return {"return_gap_km": gap}


def _largest_error(run: Run, reference: Run, column: str) -> float:
    ours, theirs = run.history, reference.history
    errors = ours[column] - np.interp(ours["t_yr"], theirs["t_yr"], theirs[column])
    return float(errors.abs().max()) if run.is_stable else np.nan


def error_columns(run: Run, reference: Run) -> dict[str, float]:
    if not (run.has_ocean and reference.has_ocean):
        return {}
    if not run.is_flowline:
        return {"grounded_area_error": _largest_error(run, reference, "grounded_area")}
    first, last = run.history["grounding_line_km"].iloc[[0, -1]]
    return {
        "line_error_km": _largest_error(run, reference, "grounding_line_km"),
        "line_change_km": last - first if run.is_stable else np.nan,
    }
