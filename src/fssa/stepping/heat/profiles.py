"""Vertical profiles: prescribed temperatures, the melting point and the rate factor."""

import math

import numpy as np

from fssa.case import Case
from fssa.config.temperature import Isothermal
from fssa.forcing.temperature import SurfaceTemperature
from fssa.mesh.footprint import Footprint
from fssa.physics import heat
from fssa.physics.geometry import IceGeometry


class Profiles:
    """Temperatures (K) and rate factors on the levels of each column."""

    def __init__(self, case: Case, footprint: Footprint) -> None:
        assert not isinstance(case.temperature, Isothermal)
        self._given = case.temperature
        self._areas = footprint.vertex_areas
        self._enhancement = footprint.values("enhancement", self._given.enhancement)[:, None]
        self.at_surface = SurfaceTemperature(case, footprint)
        self.levels = np.linspace(0, 1, case.mesh.nz + 1)

    def melting(self, geometry: IceGeometry) -> np.ndarray:
        """Return the pressure melting point."""
        depths = np.outer(geometry.thickness, 1 - self.levels)
        return heat.melting_point(depths, self._given.melting_gradient)

    def linear(self, geometry: IceGeometry, time: float) -> np.ndarray:
        """Return the prescribed temperature, which is linear from the base to the surface."""
        top = self.at_surface.annual(geometry.surface, time)[:, None]
        base = top if self._given.base is None else self._given.base
        return np.asarray(np.minimum(base + (top - base) * self.levels, self.melting(geometry)))

    def just_before(self, geometry: IceGeometry, time: float) -> np.ndarray:
        """A jump of a given temperature at the very end of a step belongs to the next step."""
        return self.linear(geometry, math.nextafter(time, -math.inf))

    def initial(self, geometry: IceGeometry, time: float, stored: np.ndarray | None) -> np.ndarray:
        """An evolving temperature starts from `stored` if there is one, on any number of layers."""
        if stored is None or self._given.kind == "given":
            return self.linear(geometry, time)
        if stored.shape[1] != len(self.levels):
            theirs = np.linspace(0, 1, stored.shape[1])
            new = np.array([np.interp(self.levels, theirs, column) for column in stored])
            lost = np.trapezoid(stored, theirs) - np.trapezoid(new, self.levels)
            stored = new + np.outer(lost, 2 * (1 - self.levels))  # The surface keeps its own.
        return np.asarray(np.minimum(stored, self.melting(geometry)))

    def rms_change(self, old: np.ndarray, new: np.ndarray, geometry: IceGeometry) -> float:
        """Return the root mean square difference over the ice below the surface (K)."""
        change = (new - old)[:, :-1]
        # A base that starts to float jumps to the melting point, however short the step.
        change[geometry.is_floating, 0] = 0
        squares = np.mean(change**2, axis=1)
        return float(np.sqrt(np.average(squares, weights=self._areas * geometry.thickness)))

    def rate_factors(self, geometry: IceGeometry, temperature: np.ndarray) -> np.ndarray:
        """Return Glen's A at this temperature, with the enhancement factor."""
        return np.asarray(self._enhancement * heat.rate_factor(temperature, self.melting(geometry)))
