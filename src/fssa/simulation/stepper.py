"""One time step of a case: flow, surface, mass budget and temperature."""

from mpi4py import MPI

from dataclasses import replace
from typing import Any

import numpy as np

from fssa.case import Case
from fssa.mesh.footprint import Footprint
from fssa.mesh.transfer import Transfer
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.simulation.carrying import carried
from fssa.simulation.following import Follower
from fssa.simulation.glacier import Glacier
from fssa.simulation.input_checks import WarningLog
from fssa.simulation.instability import SURFACES_NEEDED, Criterion, record_extrema
from fssa.stepping.couplings import coupling_of
from fssa.stepping.couplings.interface import Step
from fssa.stepping.heat.equation import HeatEquation
from fssa.stokes.picard import SolverCounts
from fssa.stokes.problem import Stokes

_AUTOMATIC_SOLVER_TOLERANCE = 1e-4
"""Far below the error of automatic steps, and half the work of the usual default.

Doubling it moves Hintereisferner's surface by under 2 cm on average.
"""


class Simulation(Glacier):
    """A glacier with its solvers. `advance` takes a state to the next."""

    def __init__(
        self,
        case: Case,
        footprint: Footprint,
        comm: MPI.Intracomm,
        start: State | None = None,
        calibration: dict[str, Any] | None = None,
        log: WarningLog | None = None,
        *,
        start_mesh: Footprint | None = None,
        follower: Follower | None = None,
        fitted: Footprint | None = None,
    ) -> None:
        """`calibration` is the report of the one that the case's values are from, if any.

        `start` lies on `start_mesh`, or else on `footprint`. A `follower` refines `footprint`.
        """
        self._may_loosen = (
            case.time.is_automatic and "tolerance" not in case.solver.model_fields_set
        )
        if self._may_loosen:
            solver = case.solver.model_copy(update={"tolerance": _AUTOMATIC_SOLVER_TOLERANCE})
            case = case.model_copy(update={"solver": solver})
        self.comm, self.calibration, self.follower = comm, calibration, follower
        self.log, self.counts = WarningLog() if log is None else log, SolverCounts()
        self.given_footprint, self.given_start = footprint, start
        self._start_mesh = start_mesh or footprint
        super().__init__(case, follower.footprint if follower else footprint, fitted)
        self.warnings = self.input_warnings(self.start)

    def lay_on(self, footprint: Footprint) -> None:
        """Also make the solvers, and the start, on this mesh."""
        super().lay_on(footprint)
        case = self.case
        self.stokes = Stokes(case, self.footprint, self.comm, self.counts)
        self.coupling = coupling_of(case)(self.stokes, self.balance)
        self.coupling.predict_temperature = self._foresee_temperature if self.profiles else None
        # A flowline would gain little, and its fine cells at a front would suffer.
        self.coupling.may_loosen = self._may_loosen and footprint.dimension == 2
        self.marine = self.coupling.surface_update.marine
        self.heat = None
        if self.profiles and case.temperature.kind == "evolving":
            self.heat = HeatEquation(self.stokes, self.profiles, self.balance, self.marine)

        start = self.given_start or State.at(case.time.start, self.footprint.geometry)
        if self.given_start and not footprint.has_vertices(
            self._start_mesh.points + self._start_mesh.origin
        ):
            start = carried(start, Transfer(self._start_mesh, footprint), self)
        self.start = self.adopt(start.anew(start.geometry))
        self.set_rate_factor_and_walls(self.start)
        if start.ice_mask is not None:
            self.inherit_snow(start, start.ice_mask)
        self.criterion = Criterion(self, self.start)

    def advance(
        self,
        state: State,
        dt: float,
        *,
        theta: float | None = None,
        tolerance: float | None = None,
        end: float | None = None,
    ) -> State:
        """One step: solve Stokes and move the surface (the paper's Algorithm 1), and then the heat.

        `tolerance` loosens the solver's. `end` is the new state's time, if that must be exact.
        """
        theta = self.case.scheme.theta if theta is None else theta
        tolerance = max(tolerance or 0, self.case.solver.tolerance)
        # Rounding keeps sums such as 0.1 + 0.2 on the times that users mean.
        time = float(f"{state.time + dt:.13g}") if end is None else end
        if len(state.times) == 1:
            # Back at the start: the latest solutions belong to another stretch of time.
            self.stokes.solving.guesses.forget()

        self.set_rate_factor_and_walls(state)
        attached = self._without_icebergs(state)
        step = self.coupling.step(attached, dt, theta, tolerance)
        new = self._state_after(state, step, dt, time, attached.geometry)
        # Without a positive thickness the run is unstable, and there is no mesh for the heat.
        if not self.profiles or not new.geometry.has_positive_thickness:
            return new
        if self.heat:
            return replace(new, temperature=self.heat.advance(new, step.flow_geometry))
        return replace(new, temperature=self.profiles.linear(new.geometry, time))

    def _without_icebergs(self, state: State) -> State:
        """Their flow has no solution. Only a start can have any."""
        if not self.marine:
            return state
        geometry = self.marine.without_icebergs(state.geometry)
        return replace(state, geometries=(*state.geometries[:-1], geometry))

    def _state_after(
        self, old: State, step: Step, dt: float, time: float, attached: IceGeometry
    ) -> State:
        """The step began with the `attached` ice, and the rest counts as calved."""
        geometry, gains = step.change.geometry, step.change.budget
        icebergs = float(self.footprint.vertex_areas @ attached.thickening_since(old.geometry))
        gains = gains._replace(calving=gains.calving + icebergs)
        in_layer = self.left_in_layer(old, geometry, time)
        budget, marine_budget = self.budgets(old.geometry, geometry, gains, dt, time, in_layer)
        return State(
            (*old.times, time)[-SURFACES_NEEDED:],
            (*old.geometries, geometry)[-SURFACES_NEEDED:],
            step.flow,
            budget,
            solved_geometry=step.flow_geometry if self.coupling.reuses_flow else None,
            extrema=record_extrema(old.extrema, old.surface, geometry.surface),
            temperature=old.temperature,
            active_columns=self.stokes.solving.is_active,
            vertical_slip=self.stokes.vertical_slip,
            ice_in_layer=in_layer,
            marine_budget=marine_budget,
            error=step.error,
            year_ends=step.change.year_ends,
        )

    def _foresee_temperature(self, predicted: State) -> None:
        """`predicted` has the new ice, with the old temperature and the old flow."""
        assert self.profiles and predicted.solved_geometry
        if self.heat:
            temperature = self.heat.advance(predicted, predicted.solved_geometry)
        else:
            temperature = self.profiles.just_before(predicted.geometry, predicted.time)
        self.stokes.rate_factors = self.profiles.rate_factors(predicted.geometry, temperature)

    def set_rate_factor_and_walls(self, state: State) -> None:
        """Make the next Stokes solves use this state's temperature and side conditions."""
        stokes, slip = self.stokes, state.vertical_slip
        stokes.vertical_slip = stokes.first_vertical_slip if slip is None else slip
        if self.profiles and state.temperature is not None:
            stokes.rate_factors = self.profiles.rate_factors(state.geometry, state.temperature)

    def adopt(self, state: State) -> State:
        """Fit another case's state to this one: its sea and its temperature, and a usable flow."""
        state = self.in_own_sea(state)
        fits = state.flow is not None and state.flow.shape == self.stokes.flow_at_rest().shape
        temperature = None
        if self.profiles:
            temperature = self.profiles.initial(state.geometry, state.time, state.temperature)
        return replace(state, flow=state.flow if fits else None, temperature=temperature)

    def inherit_snow(self, state: State, ice_mask: np.ndarray) -> None:
        """What an earlier run left outside its ice is seasonal snow, and no glacier."""
        lying = self.coupling.surface_update.above_minimum(state.geometry)
        self.balance.first_snow = state.time, lying * ~ice_mask

    def with_own_flow(self, state: State) -> State:
        """The state with the Stokes flow of its own surface, free of any stabilisation."""
        self.set_rate_factor_and_walls(state)
        geometry = self._without_icebergs(state).geometry
        flow = self.stokes.solve(geometry, guess=state.flow)
        walls = self.stokes.vertical_slip
        return replace(state, flow=flow, solved_geometry=geometry, vertical_slip=walls)

    def velocity(self, state: State) -> np.ndarray:
        """The state's velocity as (columns, levels, axes). Call it on every rank.

        Stokes holds a floating base at its height, so those columns get its true motion added.
        """
        assert state.flow is not None
        velocity = self.stokes.at_vertices(state.flow)[..., :-1]
        of_base = self.coupling.surface_update.base_velocity(state.geometry, state.flow, state.time)
        velocity[..., -1] += of_base[:, None]
        return velocity
