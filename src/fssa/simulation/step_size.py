"""How long each step is: as the case says, or from an estimate of its error."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from fssa.config.case import shortest_step
from fssa.errors import SolverError
from fssa.ice.state import Control, State
from fssa.simulation.forcing_changes import end_for_balance, end_for_temperature
from fssa.simulation.stepper import Simulation

_RAMP_SHARE = 0.98
_MAX_REJECTIONS = 30
_SHARE_BETWEEN_RESTARTS = 0.1
# Without a tolerance, a step may err by this share of the mean thickness.
_PLAIN_SHARE = 5e-4
# Multirate's estimate is that of its prediction, which the step then corrects. So it may be larger:
# a share of the change since the start, but within these shares of the thickness.
_SHARE_OF_CHANGE, _MULTIRATE_SHARES = 0.1, (0.003, 0.015)
# The flow feels a new temperature only in the next step (K).
_MOST_WARMING = 0.5
# Conduction passes on only a part of this (K).
_MOST_SURFACE_WARMING = 2.0
# In tolerances: how far the balance within a step may stray from its mean.
_MOST_ANOMALY = 2


class StepSize(Protocol):
    def advance(self, state: State, stop: float) -> State:
        """One step, which goes no further than the time `stop`."""

    def prepare_restart(self, state: State, count: int) -> bool:
        """Whether a checkpoint may be left here, after `count` steps."""


def step_size(simulation: Simulation) -> StepSize:
    time = simulation.case.time
    return GivenSteps(simulation) if time.dt and not time.tolerance else AdaptiveSteps(simulation)


def advance_towards(
    simulation: Simulation, state: State, dt: float, stop: float, theta: float | None = None
) -> State:
    """A step of `dt`, or one that ends exactly at `stop` if that is no further."""
    if stop - state.time > dt * (1 + 1e-6):
        if dt < shortest_step(state.time) / 10:
            raise SolverError(f"a step of {dt:.3g} yr is too short to count at t = {state.time:g}.")
        return simulation.advance(state, dt, theta=theta)
    return simulation.advance(state, float(f"{stop - state.time:.10g}"), theta=theta, end=stop)


class GivenSteps:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation

    def advance(self, state: State, stop: float) -> State:
        time, theta = self._simulation.case.time, self._simulation.case.scheme.theta
        assert time.dt is not None
        start = self._simulation.start.time
        share = min(1, (state.time - start) / (_RAMP_SHARE * (time.end - start)))
        dt = time.dt + share * ((time.final_dt or time.dt) - time.dt)
        if time.final_theta is not None:
            theta += share * (time.final_theta - theta)
        return advance_towards(self._simulation, state, dt, stop, theta)

    def prepare_restart(self, state: State, count: int) -> bool:
        return True


def local_error(state: State, order: int) -> np.ndarray:
    """Milne's estimate for the last step: its distance from the polynomial through those before."""
    times, surfaces = np.array(state.times[-order - 2 :]), np.array(state.surfaces[-order - 2 :])
    past = times[:-1]
    weights = [np.prod((times[-1] - past[past != t]) / (t - past[past != t])) for t in past]
    return np.asarray(
        (surfaces[-1] - weights @ surfaces[:-1]) * (times[-1] - times[-2]) / (times[-1] - times[0])
    )


class AdaptiveSteps:
    """Rejects a step whose error is too large, whose solve fails, or that runs out of ice."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._is_multirate = simulation.case.scheme.coupling == "multirate"

    def advance(self, state: State, stop: float) -> State:
        time = self._simulation.case.time
        dt = time.dt or (time.end - state.time) / 100
        if state.control:
            dt = state.control.next_dt_yr
        cause, growth = "", 4 if self._is_multirate else 2
        for rejected in range(_MAX_REJECTIONS):
            # Two even steps to the stop are better than a long one and a sliver.
            dt = (stop - state.time) / 2 if dt < stop - state.time < 2 * dt else dt
            end = self._end_for_climate(state, min(state.time + dt, stop))
            try:
                new, excess, order = self._attempt(state, dt, stop if end is None else end)
            except SolverError as error:
                dt, cause = (dt if end is None else end - state.time) / 4, str(error)
                continue
            # Multirate's error falls only in proportion to a step that is longer than its fastest
            # changes, and a rejection costs a whole solve.
            power = 1 if self._is_multirate and excess > 1 else 1 / (order + 1)
            safety = 0.8 if self._is_multirate else 0.9
            factor = float(
                np.clip(safety * max(excess, 1e-9) ** -power, 0.2, 1 if rejected else growth)
            )
            dt, cause = (new.time - state.time) * factor, "its error stayed above the tolerance."
            if excess <= 1:
                return replace(new, control=Control(dt, rejected))
            if dt < 1e-9 * time.duration:
                break
        raise SolverError(f"no step could be taken at t = {state.time:g} yr: {cause}")

    def prepare_restart(self, state: State, count: int) -> bool:
        """A step's length answers to the last digits of the solves before it.

        So that a resumed run takes the same steps, an unbroken one too starts its solver afresh
        here. That has a cost, and so comes ever more rarely.
        """
        if count % max(1, int(_SHARE_BETWEEN_RESTARTS * count)):
            return False
        self._simulation.stokes.forget(state.active_columns)
        return True

    def _end_for_climate(self, state: State, wanted: float) -> float | None:
        """An earlier one, if the climate changes too much on the way to `wanted`."""
        simulation, end = self._simulation, wanted
        if simulation.profiles and (series := simulation.profiles.at_surface.timeline).varies:
            allowed = _MOST_SURFACE_WARMING if simulation.heat else _MOST_WARMING
            end = end_for_temperature(series, (state.time, end), allowed)
        if simulation.balance.varies:
            is_ice = simulation.is_covered(state.geometry, state.time)
            areas, span = simulation.footprint.vertex_areas * is_ice, (state.time, end)
            allowed = _MOST_ANOMALY * self._tolerance(state)
            end = end_for_balance(simulation.balance, state.surface, areas, span, allowed)
        # A sliver of a step would only teach the next ones to be short.
        end = max(end, state.time + (wanted - state.time) / 1000)
        return end if end < wanted else None

    def _attempt(self, state: State, dt: float, stop: float) -> tuple[State, float, int]:
        """The new state, its error over the tolerance, and the order of that estimate."""
        simulation, footprint = self._simulation, self._simulation.footprint
        new = probe = advance_towards(simulation, state, dt, stop)
        if not new.geometry.has_positive_thickness:
            # A step that runs out of ice within the tolerance is the run's verdict, not a fault.
            change = float(np.abs(new.surface - state.surface).max())
            return new, change / self._tolerance(state), 0
        error, order = new.error, 1
        if error is None:
            if len(new.times) < 3:
                probe = simulation.advance(new, new.time - state.time)
            order = min(simulation.case.scheme.order, len(probe.times) - 2)
            error = local_error(probe, order)
        if simulation.case.time.tolerance:
            # Where the cheap flow is too stiff, the correction shows only part of the error.
            size = float(np.sqrt(footprint.mean(error**2))) * (2 if self._is_multirate else 1)
        else:
            size = simulation.over_the_ice(new, error)[0]
        warming = simulation.warming(state, new) / _MOST_WARMING
        return new, max(size / self._tolerance(new), warming), order

    def _tolerance(self, state: State) -> float:
        if given := self._simulation.case.time.tolerance:
            return given
        change = state.surface - self._simulation.start.surface
        moved, thickness = self._simulation.over_the_ice(state, change)
        if not self._is_multirate:
            return _PLAIN_SHARE * thickness
        return float(np.clip(_SHARE_OF_CHANGE * moved, *(thickness * np.array(_MULTIRATE_SHARES))))
