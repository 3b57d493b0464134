"""One case, ready to step."""

from mpi4py import MPI

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fssa.config.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.forcing.mass_balance import SurfaceBalance
from fssa.forcing.review import forcing_warnings
from fssa.heat.equation import HeatEquation, Passage
from fssa.heat.profiles import Profiles
from fssa.ice.geometry import IceGeometry
from fssa.ice.state import Budget, State, ice_volume
from fssa.mesh.footprint import Footprint
from fssa.mesh.sides import default_side
from fssa.schemes import COUPLINGS
from fssa.schemes.interface import Step
from fssa.stability.criteria import SURFACES_NEEDED, Criterion, chosen_criterion
from fssa.stability.swings import follow
from fssa.stokes.problem import Stokes
from fssa.surface.moved import Moved

_THINNEST_GLACIER = 0.01  # km
# Far below the error of automatic steps, and half the work of the usual default.
_AUTOMATIC_SOLVER_TOLERANCE = 1e-4


class Simulation:
    def __init__(
        self, case: Case, footprint: Footprint, comm: MPI.Intracomm, start: State | None = None
    ) -> None:
        if case.time.is_automatic and "tolerance" not in case.solver.model_fields_set:
            solver = case.solver.model_copy(update={"tolerance": _AUTOMATIC_SOLVER_TOLERANCE})
            case = case.model_copy(update={"solver": solver})
        self.case, self.footprint, self.comm = case, footprint, comm
        coupling = COUPLINGS[case.scheme.coupling]
        self.stokes = Stokes(case, footprint, comm, surface_load=coupling.surface_load)
        self.balance = SurfaceBalance(case, footprint)
        self.coupling = coupling(self.stokes, self.balance)
        start = start or State((case.time.start,), (footprint.geometry,))
        # A spin-up on other elements or sides gives its surface, but no first guess.
        fits = start.flow is not None and start.flow.shape == self.stokes.flow_at_rest().shape
        kind = case.temperature.kind
        self.profiles = None if kind == "none" else Profiles(case, footprint)
        self.heat = None
        if self.profiles and kind == "evolving":
            self.heat = HeatEquation(self.stokes, self.profiles, self.balance)
        flow = start.flow if fits else None
        self.start = self.with_first_temperature(
            State((start.time,), (start.geometry,), flow, temperature=start.temperature)
        )
        self.soften(self.start)
        self.criterion = Criterion(case, footprint, self.balance, start.time, start.geometry)
        at_surface = self.profiles.at_surface if self.profiles else None
        self.warnings = [
            *case.warnings,
            *forcing_warnings(case, footprint, self.balance, at_surface),
        ]
        """On the case and its forcing. The footprint has its own."""

    def with_first_temperature(self, state: State) -> State:
        """A state from elsewhere, with the temperature that this case gives it."""
        if not self.profiles:
            return replace(state, temperature=None)
        first = self.profiles.first(state.geometry, state.time, state.temperature)
        return replace(state, temperature=first)

    def soften(self, state: State) -> None:
        """Give the Stokes solves to come the rate factors and the walls of this state."""
        stokes = self.stokes
        stokes.may_rise = stokes.first_may_rise if state.may_rise is None else state.may_rise
        if self.profiles:
            assert state.temperature is not None
            stokes.rate_factors = self.profiles.rate_factors(state.geometry, state.temperature)

    def warming(self, old: State, new: State) -> float:
        """The root mean square change of the temperature (K)."""
        if not self.profiles or old.temperature is None or new.temperature is None:
            return 0.0
        last = new.temperature
        if not self.heat:
            # A given temperature may jump at the end of a step, which is the next one's matter.
            last = self.profiles.linear(new.geometry, math.nextafter(new.time, -math.inf))
        return self.profiles.change(old.temperature, last, new.geometry)

    def _temperature(self, state: State, step: Step, time: float) -> np.ndarray | None:
        geometry = step.moved.geometry
        # A surface that has hit the bed is a verdict, and has no temperature.
        if not self.profiles or not geometry.has_positive_thickness:
            return state.temperature
        if not self.heat:
            return self.profiles.linear(geometry, time)
        assert state.temperature is not None
        passage = Passage(
            (state.time, time), (state.geometry, geometry), step.flow, step.flow_geometry
        )
        return self.heat.advance(state.temperature, passage)

    def advance(
        self,
        state: State,
        dt: float,
        *,
        theta: float | None = None,
        tolerance: float | None = None,
        end: float | None = None,
    ) -> State:
        """`end` is the new state's time, if that must be exact."""
        if len(state.times) == 1:
            # Back at the start: the latest solutions belong to another stretch of time.
            self.stokes.solving.guesses.forget()
        theta = self.case.scheme.theta if theta is None else theta
        self.soften(state)
        step = self.coupling.step(state, dt, theta, max(tolerance or 0, self.case.solver.tolerance))

        # Rounding keeps sums such as 0.1 + 0.2 on the times that users mean.
        time = float(f"{state.time + dt:.13g}") if end is None else end
        kept = slice(-SURFACES_NEEDED, None)
        return State(
            (*state.times, time)[kept],
            (*state.geometries, step.moved.geometry)[kept],
            step.flow,
            self._budget(state.geometry, step.moved, dt, time),
            solved_geometry=step.flow_geometry if step.is_plain else None,
            swings=follow(state.swings, state.surface, step.moved.geometry.surface),
            temperature=self._temperature(state, step, time),
            active_columns=self.stokes.solving.is_free,
            may_rise=self.stokes.may_rise,
            error=step.error,
        )

    def _budget(self, old: IceGeometry, moved: Moved, dt: float, time: float) -> Budget:
        areas, minimum = self.footprint.vertex_areas, self.case.geometry.minimum_thickness
        from_inside = float(areas @ (moved.geometry.surface - old.surface)) - moved.boundary_flux
        return Budget(
            dt_yr=dt,
            volume=float(areas @ moved.geometry.thickness),
            mass_balance=moved.mass_balance,
            boundary_flux=moved.boundary_flux,
            bound_added=moved.bound_added,
            budget_remainder=from_inside - moved.mass_balance - moved.bound_added,
            applied_balance=moved.applied_balance,
            ice_made=from_inside - moved.applied_balance,
            area=float(areas @ self.is_covered(moved.geometry, time)),
            ice_volume=ice_volume(areas, moved.geometry.thickness, minimum),
            boundary_inflow=moved.boundary_inflow,
        )

    def is_covered(self, geometry: IceGeometry, time: float) -> np.ndarray:
        """By ice. Neither seasonal snow counts, nor the traces beyond a front."""
        ice = geometry.thickness - self.balance.seasonal_snow(geometry.surface, time)
        return np.asarray(ice > thinnest_ice(self.case.geometry.minimum_thickness))

    def over_the_ice(self, state: State, values: np.ndarray) -> tuple[float, float]:
        """The root mean square of `values`, and the mean thickness, where the last step had ice."""
        highest = state.geometry.with_surface(np.max(state.surfaces[-2:], axis=0))
        weights = self.footprint.vertex_areas * (self.is_covered(highest, state.time) + 1e-12)
        size = np.sqrt(np.average(values**2, weights=weights))
        thickness = np.average(highest.thickness, weights=weights)
        return float(size), max(float(thickness), _THINNEST_GLACIER)

    def with_own_flow(self, state: State) -> State:
        """The state with the plain Stokes flow of its surface, free of any stabilisation."""
        self.soften(state)
        flow = self.stokes.solve(state.geometry, guess=state.flow)
        return replace(
            state, flow=flow, solved_geometry=state.geometry, may_rise=self.stokes.may_rise
        )

    def instability(self, state: State) -> str | None:
        return self.criterion.check(state)

    def resolved_case(self) -> dict[str, Any]:
        """The case as JSON data, with the choices that it left open filled in."""
        case = self.case.model_dump(mode="json")
        case["mesh"]["element"] = self.stokes.element
        case["boundary"]["sides"] = default_side(self.case.boundary, self.footprint)
        case["scheme"]["transport"] = "conservative" if self.case.conserves else "galerkin"
        case["stability"]["criterion"] = chosen_criterion(self.case)
        return case
