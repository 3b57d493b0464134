"""Temperatures that are given, and the rate factor of any."""

import numpy as np

from fssa.config.case import Case
from fssa.config.temperature import Isothermal
from fssa.forcing.temperature import SurfaceTemperature
from fssa.mesh.footprint import Footprint
from fssa.physics import heat


class Profiles:
    def __init__(self, case: Case, footprint: Footprint) -> None:
        assert not isinstance(case.temperature, Isothermal)
        self._given, self._bed = case.temperature, footprint.bed
        self._areas = footprint.vertex_areas
        self.at_surface = SurfaceTemperature(case, footprint)
        self.levels = np.linspace(0, 1, case.mesh.nz + 1)

    def melting(self, surface: np.ndarray) -> np.ndarray:
        depths = np.outer(surface - self._bed, 1 - self.levels)
        return heat.melting_point(depths, self._given.melting_gradient)

    def linear(self, surface: np.ndarray, time: float) -> np.ndarray:
        top = self.at_surface.annual(surface, time)[:, None]
        base = top if self._given.base is None else self._given.base
        return np.asarray(np.minimum(base + (top - base) * self.levels, self.melting(surface)))

    def first(self, surface: np.ndarray, time: float, stored: np.ndarray | None) -> np.ndarray:
        """A temperature that evolves goes on from a stored one, which may have other layers."""
        if stored is None or self._given.kind == "given":
            return self.linear(surface, time)
        if stored.shape[1] != len(self.levels):
            theirs = np.linspace(0, 1, stored.shape[1])
            stored = np.array([np.interp(self.levels, theirs, column) for column in stored])
        return np.asarray(np.minimum(stored, self.melting(surface)))

    def change(self, old: np.ndarray, new: np.ndarray, surface: np.ndarray) -> float:
        """The root mean square over the ice below the surface (K)."""
        squares = np.mean((new - old)[:, :-1] ** 2, axis=1)
        return float(np.sqrt(np.average(squares, weights=self._areas * (surface - self._bed))))

    def rate_factors(self, surface: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        return self._given.enhancement * heat.rate_factor(temperature, self.melting(surface))
