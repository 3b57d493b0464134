"""A run against its experiment's `theory`. `fssa.study.theories` has checked the case."""

from typing import Any

import numpy as np

from fssa.errors import InputError
from fssa.study.report.marine import last_line
from fssa.study.report.runs import Run
from fssa.study.report.schoof import FluxLaw

_OPEN_SIDES = ("stress_free", "outflow")


def _stretching(case: dict[str, Any], thickness: Any) -> Any:
    """ε = A (ρg (1 − ρ/ρw) H / 4)^n, of a shelf that is free along one axis (Weertman 1957)."""
    ice = case["physics"]
    buoyancy = 1 - ice["density"] / case["ocean"]["density"]
    stress = ice["density"] * ice["gravity"] * buoyancy * thickness / 4
    return ice["rate_factor"] * stress ** ice["glen_exponent"]


def _is_free_both_ways(run: Run) -> bool:
    sides = run.summary["case"]["boundary"]
    return not run.is_flowline and all(
        any((sides[name] or sides["sides"]) in _OPEN_SIDES for name in pair)
        for pair in (("west", "east"), ("south", "north"))
    )


def slab_thickness(run: Run, times: Any) -> Any:
    """H = H₀ (1 + n ε₀ t)^(−1/n), with the first rate of thinning ε₀."""
    case = run.summary["case"]
    n = case["physics"]["glen_exponent"]
    first = np.average(run.first_geometry.thickness, weights=run.state["areas"])
    rate = _stretching(case, first)
    if _is_free_both_ways(run):
        # Each of the two stresses is 2/3 as large, and the effective stress √3 times that.
        rate *= 2 * (2 / 3) ** n * 3 ** ((n - 1) / 2)
    return first * (1 + n * rate * (times - run.start[0])) ** (-1 / n)


def shelf_speeds(run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return x, the run's surface speed, and u(x₀) + ∫ ε dx, at the vertices with ice."""
    first, last = np.flatnonzero(run.ice_mask)[[0, -1]]
    ice = slice(first, last + 1)
    x, thickness = run.state["points"][ice, 0], run.geometry.thickness[ice]
    speed = run.table("surface")["ux_km_per_yr"].to_numpy()[ice]
    nodes, weights = np.polynomial.legendre.leggauss(8)
    inside = thickness[:-1, None] + np.diff(thickness)[:, None] * (nodes + 1) / 2
    gains = np.diff(x) * (_stretching(run.summary["case"], inside) @ weights) / 2
    return x, speed, speed[0] + np.append(0, np.cumsum(gains))


def _schoof(run: Run) -> dict[str, float]:
    law, start = FluxLaw.of(run), run.history["grounding_line_km"].iloc[0]
    if np.isnan(start) and run.first_ice_mask[-1] and not run.first_geometry.is_floating[-1]:
        start = law.x[-1]
    slope = np.interp(last_line(run), law.x, law.bed_slope)
    return {"theory_line_km": law.steady_line(start), "bed_slope_at_line": float(slope)}


def _floating_slab(run: Run) -> dict[str, float]:
    exact = slab_thickness(run, run.summary["t_yr"])
    errors = 100 * (run.geometry.thickness / exact - 1) * (1 if run.is_stable else np.nan)
    return {
        "theory_thickness_km": exact,
        "thickness_error_percent": float(np.average(errors, weights=run.state["areas"])),
        "largest_thickness_error_percent": np.abs(errors).max(),
    }


def _shallow_shelf(run: Run) -> dict[str, float]:
    _, speed, exact = shelf_speeds(run)
    errors = 100 * (speed - exact) / (exact[-1] if exact[-1] and run.is_stable else np.nan)
    return {
        "theory_speed_m_per_yr": 1000 * exact[-1],
        "speed_error_percent": errors[-1],
        "largest_speed_error_percent": np.abs(errors).max(),
    }


def _lack(theory: str, run: Run) -> str | None:
    """What the theory needs of the run, where the config alone does not show it."""
    if theory != "floating_slab" and not run.is_flowline:
        return "a flowline, and this data is 3D"
    if theory == "schoof":
        return None
    if not run.ice_mask.any():
        return "ice, and none is left"
    ice = run.first_geometry if theory == "floating_slab" else run.geometry
    if run.is_stable and not ice.is_floating[run.ice_mask].all():
        return "ice that floats whole, and some is grounded on too high a bed"
    return None


def columns(theory: str, run: Run, place: str) -> dict[str, float]:
    if lack := _lack(theory, run):
        raise InputError(
            f"{place}: {theory} needs {lack} ({run.folder}). Change the case, or leave this out."
        )
    rows = {"schoof": _schoof, "floating_slab": _floating_slab, "shallow_shelf": _shallow_shelf}
    return rows[theory](run)
