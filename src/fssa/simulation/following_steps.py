"""One step of a run whose mesh may change on the way."""

import gc
import logging
from dataclasses import replace

from fssa.mesh.footprint import Footprint
from fssa.mesh.transfer import Transfer
from fssa.physics.state import State
from fssa.simulation.checkpoint import Progress
from fssa.simulation.following import MOST_CHANGES
from fssa.simulation.step_size import AdaptiveSteps, GivenSteps
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)


def step_on_following_mesh(
    simulation: Simulation, steps: GivenSteps | AdaptiveSteps, progress: Progress, stop: float
) -> State:
    """Return the state after that of `progress`, which is first carried onto any new mesh."""
    follower, state = simulation.follower, progress.state
    if follower and follower.follow(follower.footprint, state):
        _change_mesh(simulation, follower.footprint, progress)
    new = steps.advance(progress.state, stop)
    # A step that takes the line far out of its fine cells is repeated, on cells along its way.
    for _ in range(MOST_CHANGES):
        if not (follower and follower.follow(follower.footprint, new, if_escaped=True)):
            break
        progress.state = replace(
            progress.state,
            flow=new.flow,
            control=new.control and replace(new.control, next_dt_yr=new.time - state.time),
        )
        _change_mesh(simulation, follower.footprint, progress)
        new = steps.advance(progress.state, stop)
    return new


def _change_mesh(simulation: Simulation, footprint: Footprint, progress: Progress) -> None:
    """Carry the run onto this footprint. Its flow becomes the guess for the next solve."""
    transfer, flow = Transfer(simulation.footprint, footprint), progress.state.flow
    guess = None if flow is None else transfer.values(simulation.stokes.at_vertices(flow))
    simulation.lay_on(footprint)
    gc.collect()  # The old solvers refer to themselves.
    progress.carry(transfer, simulation)
    progress.restore_snow(simulation)
    if guess is not None:
        progress.state = replace(progress.state, flow=simulation.stokes.from_vertices(guess))
    logger.debug(
        "At t = %g yr, the mesh has %d columns.", progress.state.time, len(footprint.points)
    )
