"""A case on its mesh, with its forcing: all of a simulation that needs no finite elements."""

import numpy as np

from fssa.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.forcing.inflow import with_inflow
from fssa.forcing.initial_sea import with_open_sides
from fssa.forcing.input_warnings import forcing_warnings
from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.forcing.material import with_maps
from fssa.mesh.columns import Columns
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import FILM, IceGeometry
from fssa.physics.grounding import marine_measures
from fssa.physics.state import Budget, MarineBudget, State, YearEnd, ice_volume
from fssa.simulation.input_checks import marine_warnings
from fssa.stepping.heat.profiles import Profiles
from fssa.stepping.surface.change import MassBudget
from fssa.stepping.surface.marine import MarineIce

_THINNEST_GLACIER = 0.01
"""The least mean thickness (km) that errors are measured against, so ice can grow from nothing."""


class Glacier:
    """Reads the forcing, refuses what does not suit the footprint, and measures the ice."""

    def __init__(self, case: Case, footprint: Footprint, fitted: Footprint | None = None) -> None:
        """The fields of `fitted` take the place of the case's own."""
        self.fitted = fitted
        self.case, self.minimum = case, case.geometry.minimum_thickness or 0.0
        self.lay_on(footprint)

    def lay_on(self, footprint: Footprint) -> None:
        """Make this the mesh, and read the forcing onto it."""
        case = self.case
        self.footprint = with_open_sides(
            case, with_inflow(case, with_maps(case, footprint, self.fitted))
        )
        self.columns = Columns(self.footprint, case.mesh.nz, case.boundary)
        self.balance = SurfaceMassBalance(case, self.footprint)
        self.profiles = None if case.temperature.kind == "none" else Profiles(case, self.footprint)
        self.marine = MarineIce(case, self.columns) if case.ocean else None

    def input_warnings(self, start: State) -> list[str]:
        """Those on the keys, the data and the first ice. Raise `InputError` if that cannot run."""
        air = self.profiles.at_surface if self.profiles else None
        found = [
            *self.case.warnings,
            *self.footprint.warnings,
            *forcing_warnings(self.case, self.footprint, self.balance, air),
        ]
        if self.marine:
            found += marine_warnings(self.marine, self.footprint, self.in_own_sea(start).geometry)
        return found

    def in_own_sea(self, state: State) -> State:
        """The state itself if it has this case's sea, or else its thickness afloat in that."""
        old = state.geometry
        if old.sea == (self.marine and self.marine.forcing.sea(state.time)):
            return state
        if self.marine:
            return state.anew(self.marine.geometry(old.thickness, state.time, old))
        return state.anew(IceGeometry.grounded(old.bed, old.bed + old.thickness))

    def is_covered(self, geometry: IceGeometry, time: float) -> np.ndarray:
        """Where there is ice, other than seasonal snow or the traces beyond a front."""
        snow = self.balance.seasonal_snow(geometry.surface, time)
        thinnest = np.maximum(thinnest_ice(self.case.geometry.minimum_thickness), FILM * (snow > 0))
        return np.asarray(geometry.thickness - snow > thinnest)

    def cover(self, geometry: IceGeometry, time: float) -> np.ndarray:
        """The share of each vertex's area that has ice. Only a floating front has parts."""
        share = self.marine.cover(geometry) if self.marine else 1.0
        return np.asarray(share * self.is_covered(geometry, time))

    def ice_in_layer(self, state: State | YearEnd) -> np.ndarray:
        """The real ice within the minimum layer (km), which only the volumes and balances count.

        The mesh needs a layer everywhere. Under the first glacier that layer is ice, and elsewhere
        it is not. Its ice does not flow, and melts once all above it has gone. Ice that comes later
        lies on top.
        """
        if state.ice_in_layer is not None:
            return np.minimum(state.ice_in_layer, self.minimum)
        has_ice = state.geometry.thickness > self.minimum + FILM
        thin_ice = self.footprint.fields.get("thin_ice", 0.0) * ~state.geometry.is_floating
        return np.where(has_ice, self.minimum, thin_ice)

    def left_in_layer(self, earlier: State | YearEnd, new: IceGeometry, time: float) -> np.ndarray:
        """The ice in the layer once the `earlier` ice has become the `new`, at this time."""
        if not (ice := self.ice_in_layer(earlier)).any():
            return ice
        middle = (earlier.geometry.surface + new.surface) / 2
        melt, snow = self.balance.late_snow(middle, earlier.time, time)
        above = new.thickness - self.minimum
        unmet = np.clip(new.thickening_since(earlier.geometry) - (snow - melt), 0, melt)
        was_bare, is_open_water = above <= snow + FILM, new.is_floating & (above <= FILM)
        return np.where(is_open_water, 0, np.maximum(ice - was_bare * unmet, 0))

    def marine_measures(self, geometry: IceGeometry, in_layer: np.ndarray) -> dict[str, float]:
        """The grounded area, the volume above flotation, and a flowline's grounding line."""
        points, cells = self.footprint.points + self.footprint.origin, self.footprint.cells
        return marine_measures(geometry, points, cells, self.minimum, in_layer)

    def budgets(
        self,
        old: IceGeometry,
        new: IceGeometry,
        gains: MassBudget,
        dt: float,
        time: float,
        in_layer: np.ndarray,
    ) -> tuple[Budget, MarineBudget | None]:
        """The mass budget of a step that ends at `time`, and its terms for an ocean."""
        areas = self.footprint.vertex_areas
        from_inside = (
            float(areas @ new.thickening_since(old))
            - gains.boundary_flux
            - (gains.basal_balance + gains.calving)
        )
        budget = Budget(
            dt_yr=dt,
            volume=float(areas @ new.thickness),
            mass_balance=gains.mass_balance,
            boundary_flux=gains.boundary_flux,
            bound_added=gains.bound_added,
            budget_remainder=from_inside - gains.mass_balance - gains.bound_added,
            applied_balance=gains.applied_balance,
            ice_made=from_inside - gains.applied_balance,
            area=float(areas @ self.cover(new, time)),
            ice_volume=ice_volume(areas, new.thickness, self.minimum, in_layer),
            boundary_inflow=gains.boundary_inflow,
        )
        if not self.marine:
            return budget, None
        return budget, MarineBudget(
            basal_balance=gains.basal_balance,
            calving=gains.calving,
            snow_on_sea=gains.snow_on_sea,
            **self.marine_measures(new, in_layer),
        )

    def rms_and_thickness(self, state: State, values: np.ndarray) -> tuple[float, float]:
        """The root mean square of `values` and the mean thickness, over the last step's ice."""
        envelope = state.envelope
        weights = self.footprint.vertex_areas * (self.is_covered(envelope, state.time) + 1e-12)
        rms = np.sqrt(np.average(values**2, weights=weights))
        thickness = np.average(envelope.thickness, weights=weights)
        return float(rms), max(float(thickness), _THINNEST_GLACIER)

    def temperature_change(self, old: State, new: State) -> float:
        """The root mean square change over the ice (K)."""
        if not self.profiles or old.temperature is None or new.temperature is None:
            return 0.0
        evolves = self.case.temperature.kind == "evolving"
        last = new.temperature if evolves else self.profiles.just_before(new.geometry, new.time)
        return self.profiles.rms_change(old.temperature, last, new.geometry)
