"""Fitted ice is not in balance. So it settles, under its first year's forcing, before the run."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fssa.case import Case
from fssa.config.numerics import Scheme
from fssa.config.timing import Output, Time
from fssa.errors import SolverError
from fssa.physics.state import Control, State
from fssa.simulation.checkpoint import Checkpoint
from fssa.simulation.following_steps import step_on_following_mesh
from fssa.simulation.step_size import step_size
from fssa.simulation.stepper import Simulation
from fssa.stepping.surface.schedule import SAME_TIME

logger = logging.getLogger(__name__)


def first_year(case: Case) -> Case:
    """The case that relaxes. So runs of any length, step and scheme start from the same ice."""
    return case.model_copy(
        update={
            "time": Time(start=case.time.start, end=case.time.start + 1),
            "scheme": Scheme(coupling="multirate"),
            "output": Output(),
        }
    )


def _at(state: State, time: float) -> State:
    return replace(state, times=tuple(time - (state.time - one) for one in state.times))


def _drift(simulation: Simulation, state: State) -> dict[str, float]:
    """The last step's change of thickness, where the ice is whole before and after it."""
    assert state.budget
    (old, new), budget = state.geometries[-2:], state.step_columns
    rates = new.thickening_since(old) / state.budget.dt_yr
    is_ice = np.minimum(*(simulation.cover(one, state.time) for one in (old, new))) == 1
    areas = simulation.footprint.vertex_areas
    weights, lost = areas * (is_ice + 1e-12), -budget["boundary_flux"] - budget.get("calving", 0)
    return {
        "rms_m_per_yr": 1000 * float(np.sqrt(np.average(rates**2, weights=weights))),
        "largest_m_per_yr": 1000 * float(np.abs(rates * is_ice).max()),
        "volume_per_yr": float(areas @ rates),
        "discharge_per_yr": (lost + budget["boundary_inflow"]) / state.budget.dt_yr,
    }


def relax(simulation: Simulation, years: float, folder: Path) -> tuple[State, dict[str, Any]]:
    """Return the ice after these years of a `first_year`, and its drift. It resumes in `folder`."""
    checkpoint = Checkpoint(folder / "relaxation", simulation, "relax")
    progress, steps, start = checkpoint.resume(), step_size(simulation), simulation.case.time.start
    forcings = (
        simulation.balance,
        simulation.marine and simulation.marine.forcing,
        simulation.profiles and simulation.profiles.at_surface.timeline,
    )
    period = 1 if any(one and one.varies for one in forcings) else years
    if not progress.rows:
        progress.state = replace(progress.state, control=Control(min(years, period) / 20, 0))
    while (left := years - sum(row["dt_yr"] for row in progress.rows)) > SAME_TIME:
        if progress.state.time > start + period - SAME_TIME:
            progress.state = _at(progress.state, start)
        # The last year, whose drift is reported, has steps of its own.
        stop = progress.state.time + (left - 1 if left > 1 + SAME_TIME else left)
        state = step_on_following_mesh(simulation, steps, progress, min(stop, start + period))
        if instability := simulation.criterion.check(state):
            raise SolverError(f"calibration.relax: {instability.reason}.")
        progress.state, drift = state, _drift(simulation, state)
        progress.rows.append(drift | {"dt_yr": state.step_columns["dt_yr"]})
        done = years - left + progress.rows[-1]["dt_yr"]
        logger.info(
            "Relaxed %.3g of %g yr: the drift is %.3g m/yr.", done, years, drift["rms_m_per_yr"]
        )
        if steps.prepare_restart(state, len(progress.rows)):
            checkpoint.save_if_due(progress)
    checkpoint.save(progress)
    first, last = progress.rows[0], progress.rows[-1]
    drift = {key: value for key, value in last.items() if key != "dt_yr"}
    return _at(progress.state, start), drift | {"first_rms_m_per_yr": first["rms_m_per_yr"]}
