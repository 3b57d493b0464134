"""The columns of a run that is shown for its own sake: its ice, its ocean and its calibration."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from fssa.figures.grounding import LINE, has_position, last_line, line_segments
from fssa.figures.labels import short_key

if TYPE_CHECKING:
    from fssa.figures.runs import Run

_TEMPERATE_WITHIN_K = 1e-3
"""A base this close to its melting point is at it, but for the solver's round-off."""
_LAST_SHARE = 0.1
"""The grounding line moves in jerks, so its speed is the mean over this last share of a run."""


def run_columns(run: Run) -> dict[str, Any]:
    """All that the run's case gives cause for."""
    horizontal = np.linalg.norm(run.table("surface").filter(regex="^u[xy]_"), axis=1)
    # The minimum layer on open water moves too.
    speed = horizontal * run.ice_mask if run.has_ocean else horizontal
    first, last = run.history.iloc[0], run.history.iloc[-1]
    change = 100 * (last / first.where(first > 0) - 1)
    row = run.findings("status", "t_yr") | {
        "max_thickness_km": run.geometry.thickness.max(),
        "max_speed_m_per_yr": 1000 * speed.max(),
        "volume": last["volume"],
        "area": last["area"],
        "volume_change_percent": change["volume"],
        "ice_volume": last["ice_volume"],
        "ice_volume_change_percent": change["ice_volume"],
    }
    if run.has_periodic_steps:
        change_m = 1000 * run.surface_change
        row |= {"lowest_change_m": change_m.min(), "highest_change_m": change_m.max()}
    if "temperature" in run.state:
        row |= _basal_temperature(run)
    if run.has_ocean:
        row |= _marine(run)
    if run.annual is not None and "sea_level_mm" in run.annual:
        row["sea_level_mm"] = run.annual["sea_level_mm"].sum()
    drift = run.summary.get("calibration", {}).get("drift", {})
    return row | {f"drift_{key}": value for key, value in drift.items()}


def _basal_temperature(run: Run) -> dict[str, float]:
    base, ice = run.state["temperature"][:, 0], run.state["areas"] * run.ice_mask
    melts = base > run.state["basal_melting_point"] - _TEMPERATE_WITHIN_K
    return {
        "basal_temperature_k": base[run.geometry.thickness.argmax()],
        "melting_percent": 100 * (ice @ melts) / ice.sum() if ice.any() else np.nan,
    }


def _line_speed(run: Run) -> float:
    """In km/yr, and positive for an advance. In 3D it is the mean along the line."""
    column, length = LINE, 1.0
    if not run.is_flowline:
        mesh = run.state["points"], run.state["cells"], run.minimum_thickness
        steps = np.diff(line_segments(run.geometry, *mesh), axis=1)
        column, length = "grounded_area", np.linalg.norm(steps, axis=-1).sum()
    times, values = run.history[["t_yr", column]].to_numpy().T
    span = _LAST_SHARE * (times[-1] - times[0])
    advance = values[-1] - np.interp(times[-1] - span, times, values)
    return float(advance / span / length) if span and length else np.nan


def _marine(run: Run) -> dict[str, Any]:
    history, steps = run.history, run.table("steps")
    first, last = history.iloc[0], history.iloc[-1]
    seconds, years = float(steps["seconds"].sum()), last["t_yr"] - first["t_yr"]
    grounded = ["grounded_area", "volume_above_flotation"]
    return {
        **last[grounded],
        **(last - first)[grounded].add_suffix("_change"),
        "first_grounded_area": first["grounded_area"],
        **({LINE: last_line(run)} if has_position(run) else {}),
        "line_speed_m_per_yr": 1000 * _line_speed(run),
        "budget_error": abs(steps["ice_made"].sum()) / history["volume"].max(),
        "solves": steps["solves"].sum(),
        "seconds": seconds,
        "seconds_per_1000_yr": 1000 * seconds / years if years else np.nan,
    }


def _with_unit(name: str, unit: str) -> str:
    """Join a name and its unit, as in `melt_factor_mm_we_per_k_per_day`."""
    unit = re.sub(r"/(?=[a-z])", " per ", unit.lower().replace("w.e.", "we"))
    return re.sub(r"[^a-z\d-]+", "_", f"{name} {unit}").strip("_")


def calibration_columns(job: Run) -> dict[str, float]:
    """The fitted values and the misfits."""
    report = job.summary["calibration"]
    fitted, misfits = report["parameters"].items(), report["misfits"].items()
    row = {_with_unit(f"fitted_{short_key(key)}", one["unit"]): one["value"] for key, one in fitted}
    for key, measure in (("rmse", "rmse"), ("largest", "largest_error")):
        row |= {_with_unit(f"{name}_{measure}", one["unit"]): one[key] for name, one in misfits}
    return row
