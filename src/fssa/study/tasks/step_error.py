"""The error of a stable step, and the ice that it makes."""

import numpy as np

from fssa.errors import SolverError
from fssa.physics.state import State
from fssa.simulation.marching import Run, march_evenly
from fssa.simulation.stepper import Simulation

_REFINEMENT = 4


def step_error(
    simulation: Simulation, start: State, dt: float, end: float, known: Run | None = None
) -> dict[str, float]:
    """The errors are the mean and the largest over the ice, against steps a quarter as long.

    They are left out if a step of either run is unstable or fails: the LST still holds.
    `known` is the run with the step itself, if it has been made.
    """
    is_unstable = simulation.criterion.check
    try:
        run = known or march_evenly(simulation, start, dt, end)
        if is_unstable(run.state):
            return {}
        reference = march_evenly(simulation, start, dt / _REFINEMENT, end).state
    except SolverError:
        return {}
    made, share = run.total("ice_made")
    findings = {"ice_made": made, "ice_made_percent": 100 * share}
    if not is_unstable(reference):
        is_ice = simulation.is_covered(run.state.geometry.envelope(reference.geometry), end)
        weights = simulation.footprint.vertex_areas * (is_ice if is_ice.any() else 1)
        errors = np.abs(run.state.geometry.thickening_since(reference.geometry))
        findings |= {
            "error_m": 1000 * float(np.average(errors, weights=weights)),
            "largest_error_m": 1000 * float(errors[weights > 0].max()),
        }
    return findings
