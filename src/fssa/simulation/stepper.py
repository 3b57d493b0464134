"""One time step of a case: flow, surface, mass budget and temperature."""

from mpi4py import MPI

from dataclasses import replace
from typing import Any

import numpy as np

from fssa.config.calibration import with_values
from fssa.config.case import Case
from fssa.config.geometry import FILM, thinnest_ice
from fssa.laws.first_sea import with_open_sides
from fssa.laws.from_files.friction import with_friction_map
from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.laws.review import forcing_warnings
from fssa.mesh.footprint import Footprint
from fssa.mesh.sides import default_side
from fssa.physics.geometry import IceGeometry
from fssa.physics.grounding import marine_measures
from fssa.physics.state import Budget, MarineBudget, State
from fssa.simulation.instability import SURFACES_NEEDED, Criterion, chosen_criterion, record_extrema
from fssa.simulation.marine_warnings import start_warnings
from fssa.simulation.minimum_layer import MinimumLayer
from fssa.stepping.couplings import COUPLINGS, MARINE_COUPLINGS
from fssa.stepping.couplings.marine_update import MarineUpdate
from fssa.stepping.heat.equation import HeatEquation
from fssa.stepping.heat.profiles import Profiles
from fssa.stepping.surface.change import SurfaceChange
from fssa.stokes.problem import Stokes

# The least mean thickness (km) that errors are measured against, so that ice can grow from nothing.
_THINNEST_GLACIER = 0.01
# Far below the error of automatic steps, and half the work of the usual default.
_AUTOMATIC_SOLVER_TOLERANCE = 1e-4


class Simulation:
    """The solvers of one case. `advance` takes a state to the next."""

    def __init__(
        self,
        case: Case,
        footprint: Footprint,
        comm: MPI.Intracomm,
        start: State | None = None,
        calibration: dict[str, Any] | None = None,
    ) -> None:
        """`calibration` is the report of one, whose fitted values replace the case's."""
        self.calibration, of_keys = calibration, case.warnings
        case = with_values(case, calibration["values"]) if calibration else case
        if case.time.is_automatic and "tolerance" not in case.solver.model_fields_set:
            solver = case.solver.model_copy(update={"tolerance": _AUTOMATIC_SOLVER_TOLERANCE})
            case = case.model_copy(update={"solver": solver})
        footprint = with_open_sides(case, with_friction_map(case, footprint))
        self.case, self.footprint, self.comm = case, footprint, comm
        coupling = (MARINE_COUPLINGS if case.ocean else COUPLINGS)[case.scheme.coupling]
        self.stokes = Stokes(case, footprint, comm, surface_load=coupling.surface_load)
        self.balance = SurfaceMassBalance(case, footprint)
        self.coupling = coupling(self.stokes, self.balance)
        update = self.coupling.surface_update
        self.layer = MinimumLayer(self.balance, footprint, update.minimum)
        self.marine = update.marine if isinstance(update, MarineUpdate) else None
        self.profiles = None if case.temperature.kind == "none" else Profiles(case, footprint)
        self.coupling.foresee_temperature = self._foresee_temperature if self.profiles else None
        self.heat = None
        if self.profiles and case.temperature.kind == "evolving":
            self.heat = HeatEquation(self.stokes, self.profiles, self.balance, self.marine)

        start = start or State.at(case.time.start, footprint.geometry)
        self.start = self.adopt(start.anew(start.geometry))
        self.set_rate_factor_and_walls(self.start)
        if start.ice_mask is not None:
            self.inherit_snow(start, start.ice_mask)
        ocean_varies = bool(self.marine and self.marine.forcing.varies)
        self.criterion = Criterion(
            case, footprint, self.balance, start.time, self.start.geometry, ocean_varies
        )
        at_surface = self.profiles.at_surface if self.profiles else None
        self.warnings = of_keys + forcing_warnings(case, footprint, self.balance, at_surface)
        """Those on the case and its forcing. The footprint has its own."""
        if calibration:
            self.warnings += [one for one in calibration["warnings"] if one not in self.warnings]
        if self.marine:
            self.warnings += self.marine.forcing.warnings
            self.warnings += start_warnings(self.marine, footprint, self.start.geometry)

    def adopt(self, state: State) -> State:
        """Fit another case's state to this one: its sea and its temperature, and a usable flow."""
        state = self._in_own_sea(state)
        fits = state.flow is not None and state.flow.shape == self.stokes.flow_at_rest().shape
        temperature = None
        if self.profiles:
            temperature = self.profiles.initial(state.geometry, state.time, state.temperature)
        return replace(state, flow=state.flow if fits else None, temperature=temperature)

    def inherit_snow(self, state: State, ice_mask: np.ndarray) -> None:
        """What an earlier run left outside its ice is seasonal snow, and no glacier."""
        excess = self.coupling.surface_update.excess(state.geometry)
        self.balance.first_snow = state.time, excess * ~ice_mask

    def _in_own_sea(self, state: State) -> State:
        """The state itself if it has this case's sea, or else its thickness afloat in that."""
        old = state.geometry
        if old.sea == (self.marine and self.marine.forcing.sea(state.time)):
            return state
        if self.marine:
            new = self.marine.geometry(old.thickness, state.time)
        else:
            new = IceGeometry.grounded(old.bed, old.bed + old.thickness)
        return state.anew(new)

    def set_rate_factor_and_walls(self, state: State) -> None:
        """Make the next Stokes solves use this state's temperature and side conditions."""
        stokes, slip = self.stokes, state.vertical_slip
        stokes.vertical_slip = stokes.first_vertical_slip if slip is None else slip
        if self.profiles:
            assert state.temperature is not None
            stokes.rate_factors = self.profiles.rate_factors(state.geometry, state.temperature)

    def advance(
        self,
        state: State,
        dt: float,
        *,
        theta: float | None = None,
        tolerance: float | None = None,
        end: float | None = None,
    ) -> State:
        """Take one step. `end` is the new state's time, if that must be exact."""
        if len(state.times) == 1:
            # Back at the start: the latest solutions belong to another stretch of time.
            self.stokes.solving.guesses.forget()
        theta = self.case.scheme.theta if theta is None else theta
        self.set_rate_factor_and_walls(state)
        held = self._held(state)
        step = self.coupling.step(held, dt, theta, max(tolerance or 0, self.case.solver.tolerance))
        lost = float(self.footprint.vertex_areas @ held.geometry.thickening_since(state.geometry))
        change = step.change._replace(calving=step.change.calving + lost)

        # Rounding keeps sums such as 0.1 + 0.2 on the times that users mean.
        time = float(f"{state.time + dt:.13g}") if end is None else end
        geometry = change.geometry
        in_layer = self.layer.left(state, geometry, time)
        budget, marine_budget = self._budgets(state, change, dt, time, in_layer)
        new = State(
            (*state.times, time)[-SURFACES_NEEDED:],
            (*state.geometries, geometry)[-SURFACES_NEEDED:],
            step.flow,
            budget,
            solved_geometry=step.flow_geometry if self.coupling.reuses_flow else None,
            extrema=record_extrema(state.extrema, state.surface, geometry.surface),
            temperature=state.temperature,
            active_columns=self.stokes.solving.is_active,
            vertical_slip=self.stokes.vertical_slip,
            ice_in_layer=in_layer,
            marine_budget=marine_budget,
            error=step.error,
            year_ends=change.year_ends,
        )
        # Without a positive thickness the run is unstable, and there is no mesh for the heat.
        if not self.profiles or not geometry.has_positive_thickness:
            return new
        if self.heat:
            return replace(new, temperature=self.heat.advance(new, step.flow_geometry))
        return replace(new, temperature=self.profiles.linear(geometry, time))

    def _foresee_temperature(self, predicted: State) -> None:
        """`predicted` has the new ice, with the old temperature and the old flow."""
        assert self.profiles and predicted.solved_geometry
        if self.heat:
            temperature = self.heat.advance(predicted, predicted.solved_geometry)
        else:
            temperature = self.profiles.just_before(predicted.geometry, predicted.time)
        self.stokes.rate_factors = self.profiles.rate_factors(predicted.geometry, temperature)

    def _held(self, state: State) -> State:
        """The state without icebergs, whose flow has no solution. Only a start can have any."""
        if not self.marine:
            return state
        geometry = self.marine.without_icebergs(state.geometry)
        return replace(state, geometries=(*state.geometries[:-1], geometry))

    def _budgets(
        self, old: State, change: SurfaceChange, dt: float, time: float, in_layer: np.ndarray
    ) -> tuple[Budget, MarineBudget | None]:
        areas, new = self.footprint.vertex_areas, change.geometry
        from_inside = float(areas @ new.thickening_since(old.geometry)) - change.boundary_flux
        from_inside -= change.basal_balance + change.calving
        budget = Budget(
            dt_yr=dt,
            volume=float(areas @ new.thickness),
            mass_balance=change.mass_balance,
            boundary_flux=change.boundary_flux,
            bound_added=change.bound_added,
            budget_remainder=from_inside - change.mass_balance - change.bound_added,
            applied_balance=change.applied_balance,
            ice_made=from_inside - change.applied_balance,
            area=float(areas @ self.is_covered(new, time)),
            ice_volume=self.layer.ice_volume(new, in_layer),
            boundary_inflow=change.boundary_inflow,
        )
        if not self.marine:
            return budget, None
        measures = self.marine_measures(new, in_layer)
        marine = MarineBudget(
            basal_balance=change.basal_balance, calving=change.calving, **measures
        )
        return budget, marine

    def marine_measures(self, geometry: IceGeometry, in_layer: np.ndarray) -> dict[str, float]:
        assert self.marine
        points, cells = self.footprint.points + self.footprint.origin, self.footprint.cells
        return marine_measures(geometry, points, cells, self.marine.minimum, in_layer)

    def is_covered(self, geometry: IceGeometry, time: float) -> np.ndarray:
        """Return where there is ice, other than seasonal snow or the traces beyond a front."""
        snow = self.balance.seasonal_snow(geometry.surface, time)
        thinnest = np.maximum(thinnest_ice(self.case.geometry.minimum_thickness), FILM * (snow > 0))
        return np.asarray(geometry.thickness - snow > thinnest)

    def rms_and_thickness(self, state: State, values: np.ndarray) -> tuple[float, float]:
        """Return the root mean square of `values` and the mean thickness, over the step's ice."""
        envelope = state.envelope
        weights = self.footprint.vertex_areas * (self.is_covered(envelope, state.time) + 1e-12)
        rms = np.sqrt(np.average(values**2, weights=weights))
        thickness = np.average(envelope.thickness, weights=weights)
        return float(rms), max(float(thickness), _THINNEST_GLACIER)

    def temperature_change(self, old: State, new: State) -> float:
        """Return the root mean square change over the ice (K)."""
        if not self.profiles or old.temperature is None or new.temperature is None:
            return 0.0
        last = new.temperature if self.heat else self.profiles.just_before(new.geometry, new.time)
        return self.profiles.rms_change(old.temperature, last, new.geometry)

    def with_own_flow(self, state: State) -> State:
        """Return the state with the Stokes flow of its own surface, free of any stabilisation."""
        self.set_rate_factor_and_walls(state)
        geometry = self._held(state).geometry
        flow = self.stokes.solve(geometry, guess=state.flow)
        walls = self.stokes.vertical_slip
        return replace(state, flow=flow, solved_geometry=geometry, vertical_slip=walls)

    def velocity(self, state: State) -> np.ndarray:
        """Return the state's velocity as (columns, levels, axes). Call it on every rank.

        Stokes holds a floating base at its height, so those columns get its true motion added.
        """
        assert state.flow is not None
        velocity, update = (
            self.stokes.at_vertices(state.flow)[..., :-1],
            self.coupling.surface_update,
        )
        if isinstance(update, MarineUpdate):
            velocity[..., -1] += update.base_velocity(state.geometry, state.flow, state.time)[
                :, None
            ]
        return velocity

    def resolved_case(self) -> dict[str, Any]:
        """Return the case as JSON data, with the choices that it left open filled in."""
        case = self.case.model_dump(mode="json")
        case["mesh"]["element"] = self.stokes.element
        if "is_margin" not in self.footprint.fields:  # Otherwise each side has its own default.
            case["boundary"]["sides"] = default_side(self.case.boundary, self.footprint)
        case["scheme"]["transport"] = "conservative" if self.case.conserves else "galerkin"
        case["stability"]["criterion"] = chosen_criterion(self.case)
        return case
