"""The error of a stable step, and the ice that it makes."""

from typing import Any

import numpy as np

from fssa.errors import SolverError
from fssa.physics.state import State
from fssa.simulation.run_warnings import column_total
from fssa.simulation.step_size import advance_towards
from fssa.simulation.stepper import Simulation

_REFINEMENT = 4

Run = tuple[State | None, list[dict[str, Any]]]
"""The last state, or None if the run went unstable, and the rows of its steps."""


def _march(simulation: Simulation, state: State, dt: float, end: float) -> Run:
    rows: list[dict[str, Any]] = []
    while state.time < end:
        state = advance_towards(simulation, state, dt, end)
        if simulation.criterion.check(state):
            return None, rows
        rows.append(state.step_columns)
    return state, rows


def step_error(
    simulation: Simulation, start: State, dt: float, end: float, known: Run | None = None
) -> dict[str, Any]:
    """The errors are the mean and the largest over the ice, against steps a quarter as long.

    They are left out if either run is unstable or fails: the LST still holds.
    `known` is the run with the step itself, if it has been made.
    """
    try:
        state, rows = known or _march(simulation, start, dt, end)
        reference = _march(simulation, start, dt / _REFINEMENT, end)[0] if state else None
    except SolverError:
        return {}
    made, share = column_total(rows, "ice_made")
    findings: dict[str, Any] = {"ice_made": made, "ice_made_percent": 100 * share}
    if state and reference:
        highest = state.geometry.envelope(reference.geometry)
        is_ice = simulation.is_covered(highest, end)
        weights = simulation.footprint.vertex_areas * (is_ice if is_ice.any() else 1)
        errors = np.abs(state.geometry.thickening_since(reference.geometry))
        findings["error_m"] = 1000 * float(np.average(errors, weights=weights))
        findings["largest_error_m"] = 1000 * float(errors[weights > 0].max())
    return findings
