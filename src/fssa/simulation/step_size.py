"""The length of each time step: as the case says, or adapted to an estimate of its error."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fssa.config.timing import shortest_step
from fssa.errors import SolverError
from fssa.physics.state import Control, State
from fssa.simulation.climate_steps import end_for_balance, end_for_temperature
from fssa.simulation.grounding_line import Line
from fssa.simulation.stepper import Simulation

_RAMP_SHARE = 0.98
"""A ramp reaches `time.final_dt` and `time.final_theta` after this share of the run."""
_MAX_REJECTIONS = 30
_SHARE_BETWEEN_RESTARTS = 0.1
"""The steps between two restart points, as a share of all steps so far."""
_CELLS_BETWEEN_RESTARTS, _CHEAP_RESTART = 300_000, 10_000
"""Those steps also solve for this many cells in all, unless the mesh has fewer than the second."""

# benchmarks/constants.py doubles each of the following. The docstrings give the mean and the
# largest change of the final surface that this made.
_SHARE_OF_CHANGE = 0.1
"""The automatic tolerance as a share of the change since the start, within the coupling's range.

Small changes need small errors. Doubled: 0.11 and 0.97 m on Hintereisferner.
"""
_MOST_WARMING = 0.5
"""The most that the ice's temperature may change in a step (K), for the flow to follow it.

Doubled: 0.92 and 3.0 m on a warming Arolla, with a third fewer solves.
"""
_MOST_SURFACE_WARMING = 2.0
"""The same for the surface temperature, of which conduction passes on only a part.

Doubled: 0.12 and 0.81 m on Arolla under a cycle of the air temperature.
"""
_MOST_ANOMALY = 2
"""How many tolerances the cumulative SMB within a step may differ from that of the mean SMB.

Steps must follow the SMB. Doubled: 0.08 and 0.22 m on Arolla under a cycle of the ELA.
"""
_MOST_MOVE, _SHARE_OF_MOVE, _COARSE_FALL = 0.3, 0.05, 0.5
"""In a step, a grounding line should move by this share of a cell, or of its way so far. Where the
surface falls by fewer freeboards across a cell than the third, it may move further."""
_SHARE_BEFORE_OUTPUT = 0.2
"""A step that misses `time.output_tolerance` may take this share of the time to the next output.

A front needs time to forget its errors. Doubled: 0.14 and 3.4 m on Hintereisferner.
"""
_STEPS_THAT_LAST = 4
"""Away from a front, the errors of about this many steps add up before the ice forgets them."""
_FRONT_CHANGE = 0.1
"""Ice counts as a front if such an early step would change this share of its thickness."""


def step_size(simulation: Simulation) -> "GivenSteps | AdaptiveSteps":
    """The way to choose steps that the case's `time` asks for."""
    time = simulation.case.time
    return GivenSteps(simulation) if time.dt and not time.tolerance else AdaptiveSteps(simulation)


def advance_towards(
    simulation: Simulation, state: State, dt: float, stop: float, theta: float | None = None
) -> State:
    """Take a step of `dt`, or one that ends exactly at `stop` if that is no further."""
    if stop - state.time > dt * (1 + 1e-6):
        if dt < shortest_step(state.time) / 10:
            raise SolverError(f"a step of {dt:.3g} yr is too short to count at t = {state.time:g}.")
        return simulation.advance(state, dt, theta=theta)
    return simulation.advance(state, float(f"{stop - state.time:.10g}"), theta=theta, end=stop)


@dataclass
class GivenSteps:
    """Steps of `time.dt`, or a ramp from that to `time.final_dt`."""

    simulation: Simulation

    def advance(self, state: State, stop: float) -> State:
        """Take one step, which goes no further than the time `stop`."""
        time, theta = self.simulation.case.time, self.simulation.case.scheme.theta
        assert time.dt is not None
        start = self.simulation.start.time
        share = min(1, (state.time - start) / (_RAMP_SHARE * (time.end - start)))
        dt = time.dt + share * ((time.final_dt or time.dt) - time.dt)
        if time.final_theta is not None:
            theta += share * (time.final_theta - theta)
        return advance_towards(self.simulation, state, dt, stop, theta)

    def prepare_restart(self, state: State, count: int) -> bool:
        """Return whether a checkpoint may be written here, after `count` steps."""
        return True


def local_error(state: State, order: int) -> np.ndarray:
    """Estimate the last step's error from the polynomial through earlier surfaces (Milne)."""
    # The surface of floating ice shows only a tenth of a change, so there it is the thickness.
    heights = [one.thickness if one.sea else one.surface for one in state.geometries]
    times, surfaces = np.array(state.times[-order - 2 :]), np.array(heights[-order - 2 :])
    past = times[:-1]
    weights = [np.prod((times[-1] - past[past != t]) / (t - past[past != t])) for t in past]
    distance = surfaces[-1] - weights @ surfaces[:-1]
    return np.asarray(distance * (times[-1] - times[-2]) / (times[-1] - times[0]))


class _Errors(NamedTuple):
    """A step's estimated errors, each divided by its tolerance."""

    mean: float
    largest: float
    order: int
    """Of the estimate."""


class AdaptiveSteps:
    """Rejects a step whose error is too large, whose solve fails, or that runs out of ice.

    The largest errors lie at a moving front, which forgets them as it moves on. So they need to be
    small only in the last steps before an output. Errors elsewhere last, and count in every step.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation

    def advance(self, state: State, stop: float) -> State:
        """Take one step, which goes no further than the time `stop`."""
        time, coupling, cause = self._simulation.case.time, self._simulation.coupling, ""
        dt = state.control.next_dt_yr if state.control else time.dt or (time.end - state.time) / 100
        for rejected in range(_MAX_REJECTIONS):
            # Two even steps to the stop are better than a long one and a very short one.
            dt = (stop - state.time) / 2 if dt < stop - state.time < 2 * dt else dt
            end = self._end_for_climate(state, min(state.time + dt, stop))
            try:
                new, errors = self._attempt(state, dt, stop if end is None else end)
            except SolverError as failure:
                dt, cause = (dt if end is None else end - state.time) / 4, str(failure)
                continue
            taken, most = new.time - state.time, 1 if rejected else coupling.max_step_growth
            is_early = taken <= 1.001 * self._lead(state.time)
            is_accepted = errors.mean <= 1 and (errors.largest <= 1 or is_early)
            for_mean, for_largest = (
                taken * self._factor(error, errors.order, most) for error in errors[:2]
            )
            dt = min(for_mean, max(for_largest, self._lead((new if is_accepted else state).time)))
            if is_accepted:
                dt = min(dt, taken / np.clip(self._line_move(state, new), 1e-9, 2))
                return replace(new, control=Control(dt, rejected))
            cause = "its error stayed above the tolerance."
            if dt < 1e-9 * time.duration:
                break
        raise SolverError(f"no step could be taken at t = {state.time:g} yr: {cause}")

    def _factor(self, error: float, order: int, most: float) -> float:
        """By how much a step with this error, in tolerances, should change."""
        coupling = self._simulation.coupling
        power = 1 if error > 1 and coupling.large_errors_are_linear else 1 / (order + 1)
        return float(np.clip(coupling.step_safety * max(error, 1e-9) ** -power, 0.2, most))

    def _lead(self, time: float) -> float:
        """The longest step from `time` whose largest error fades before the next output."""
        return _SHARE_BEFORE_OUTPUT * (self._simulation.case.next_output(time) - time)

    def prepare_restart(self, state: State, count: int) -> bool:
        """Return whether a checkpoint may be written here, and if so reset the Stokes solver.

        Step lengths depend on the last digits of earlier solves, so only the reset lets a resumed
        run take the same steps as an unbroken one. It has a cost, and so comes ever more rarely.
        """
        cells = self._simulation.footprint.cells.size * self._simulation.case.mesh.nz
        fewest = _CELLS_BETWEEN_RESTARTS // cells if cells > _CHEAP_RESTART else 1
        if count % max(1, fewest, int(_SHARE_BETWEEN_RESTARTS * count)):
            return False
        self._simulation.stokes.forget(state.active_columns)
        return True

    def _end_for_climate(self, state: State, wanted: float) -> float | None:
        """Return an earlier end of the step, if the climate changes too much before `wanted`."""
        simulation, end = self._simulation, wanted
        if simulation.profiles and (series := simulation.profiles.at_surface.timeline).varies:
            allowed = _MOST_SURFACE_WARMING if simulation.heat else _MOST_WARMING
            end = end_for_temperature(series, (state.time, end), allowed)
        if simulation.balance.varies:
            is_ice = simulation.is_covered(state.geometry, state.time)
            areas, span = simulation.footprint.vertex_areas * is_ice, (state.time, end)
            allowed = _MOST_ANOMALY * self._tolerance(state)
            end = end_for_balance(simulation.balance, state.surface, areas, span, allowed)
        # After a tiny step, the next ones would be needlessly short too.
        end = max(end, state.time + (wanted - state.time) / 1000)
        return end if end < wanted else None

    def _attempt(self, state: State, dt: float, stop: float) -> tuple[State, _Errors]:
        simulation = self._simulation
        new = advance_towards(simulation, state, dt, stop)
        if not new.geometry.has_positive_thickness:
            # Such a step is accepted once its change is small, and ends the run as unstable.
            change = float(np.abs(new.surface - state.surface).max())
            return new, _Errors(change / self._tolerance(state), 0, 0)
        error, order = new.error, 1
        if error is None:
            # The estimate needs three surfaces, so the first step takes a trial step more.
            probe = new if len(new.times) >= 3 else simulation.advance(new, new.time - state.time)
            order = min(simulation.case.scheme.order, len(probe.times) - 2)
            error = local_error(probe, order)
            if marine := simulation.marine:  # Calving is a jump, which no polynomial follows.
                error *= ~np.any(
                    [marine.exposure(one).is_open_water for one in probe.geometries], axis=0
                )
        if simulation.case.time.tolerance:
            size = (
                float(np.sqrt(simulation.footprint.mean(error**2)))
                * simulation.coupling.error_factor
            )
        else:
            size = simulation.rms_and_thickness(new, error)[0]
        warming = simulation.temperature_change(state, new) / _MOST_WARMING
        local = np.abs(error) / (simulation.case.time.output_tolerance or np.inf)
        lasting = _STEPS_THAT_LAST * local[~self._front(state, new)].max(initial=0)
        return new, _Errors(max(size / self._tolerance(new), warming, lasting), local.max(), order)

    def _front(self, old: State, new: State) -> np.ndarray:
        """Where the ice changes so fast that it will forget this step's error before an output."""
        rate = np.abs(new.geometry.thickening_since(old.geometry)) / (new.time - old.time)
        is_fast = rate * self._lead(old.time) > _FRONT_CHANGE * new.geometry.thickness
        return self._simulation.footprint.with_neighbours(is_fast)

    def _line_move(self, old: State, new: State) -> float:
        """The step's move of a flowline's grounding line, over the allowed one.

        Stokes's flux depends on where in its cell the line lies, which no estimate shows. In
        3D that cancels along the line.
        """
        simulation = self._simulation
        if not simulation.marine or simulation.footprint.dimension == 2:
            return 0.0
        first, before, after = (
            Line.of(simulation.footprint, one.geometry, simulation.minimum)
            for one in (simulation.start, old, new)
        )
        so_far, move = (np.linalg.norm(after.moves_since(one), axis=1) for one in (first, before))
        allowed = np.maximum(_MOST_MOVE * after.lengths, _SHARE_OF_MOVE * so_far)
        coarseness = np.minimum(after.falls / _COARSE_FALL, 1) * bool(len(first.points))
        return float(np.max(coarseness * move / allowed, initial=0))

    def _tolerance(self, state: State) -> float:
        if given := self._simulation.case.time.tolerance:
            return given
        since_start = state.geometry.thickening_since(self._simulation.start.geometry)
        change, thickness = self._simulation.rms_and_thickness(state, since_start)
        least, most = self._simulation.coupling.automatic_tolerance
        return float(np.clip(_SHARE_OF_CHANGE * change, least * thickness, most * thickness))
