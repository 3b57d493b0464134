"""What a stable step is worth: its error, and the ice that it makes."""

from typing import Any, NamedTuple

import numpy as np

from fssa.errors import SolverError
from fssa.ice.state import State
from fssa.simulation.run_warnings import total_ice_made
from fssa.simulation.step_size import advance_towards
from fssa.simulation.stepper import Simulation

_REFINEMENT = 4


class Run(NamedTuple):
    state: State | None
    """The last one, or None if the run went unstable."""
    rows: list[dict[str, Any]]


def _march(simulation: Simulation, state: State, dt: float, end: float) -> Run:
    rows: list[dict[str, Any]] = []
    while state.time < end:
        state = advance_towards(simulation, state, dt, end)
        if simulation.instability(state):
            return Run(None, rows)
        rows.append(state.step_columns)
    return Run(state, rows)


def step_error(
    simulation: Simulation, start: State, dt: float, end: float, known: Run | None = None
) -> dict[str, Any]:
    """The error is the mean over the ice, against steps a quarter as long.

    It is left out if either run is unstable or fails: that takes nothing from the LST.
    `known` is the run with the step itself, if it has been made.
    """
    try:
        state, rows = known or _march(simulation, start, dt, end)
        truth = _march(simulation, start, dt / _REFINEMENT, end).state if state else None
    except SolverError:
        return {}
    made, share = total_ice_made(rows)
    findings: dict[str, Any] = {"ice_made": made, "ice_made_percent": 100 * share}
    if state and truth:
        highest = state.geometry.with_surface(np.maximum(state.surface, truth.surface))
        is_ice = simulation.is_covered(highest, end)
        weights = simulation.footprint.vertex_areas * (is_ice if is_ice.any() else 1)
        error = np.average(np.abs(state.surface - truth.surface), weights=weights)
        findings["error_m"] = 1000 * float(error)
    return findings
