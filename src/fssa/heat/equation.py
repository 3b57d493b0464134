"""The heat equation across one step of the surface."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fssa.algebra.obstacle import solve_large_above_zero
from fssa.config.temperature import EvolvingTemperature
from fssa.forcing.mass_balance import SurfaceBalance
from fssa.forcing.timeline import Timeline
from fssa.heat.advection import Advection, level_shares
from fssa.heat.integrals import HeatIntegrals
from fssa.heat.profiles import Profiles
from fssa.ice.geometry import IceGeometry
from fssa.stokes.problem import Stokes
from fssa.surface.volumes import ControlVolumes

# The root mean square change over the ice that one sub-step may make (K).
_SUBSTEP_CHANGE = 0.1
# For one interval of the surface's series, and about as many for a whole step.
_MOST_SUBSTEPS, _MOST_IN_A_STEP = 20, 100
_MOST_INTERVALS = 20


class Passage(NamedTuple):
    """One step of the ice."""

    times: tuple[float, float]
    geometries: tuple[IceGeometry, IceGeometry]
    """Before and after."""
    flow: np.ndarray
    flow_geometry: IceGeometry
    """The one that `flow` was solved on."""

    def geometry_at(self, time: float) -> IceGeometry:
        (start, end), (old, new) = self.times, self.geometries
        if time >= end:
            return new
        share = (time - start) / (end - start)
        base = old.base + share * (new.base - old.base)
        return IceGeometry(new.bed, base, old.surface + share * (new.surface - old.surface))


def _interval_ends(series: Timeline, start: float, end: float) -> np.ndarray:
    """Those of the series, or if they are too many, whole years that get fewer into the past."""
    times = series.times(start, end)
    if len(times) <= _MOST_INTERVALS + 1:
        return times
    even = np.linspace(0, end - start, _MOST_INTERVALS + 1)
    if end - start < 2:
        return np.linspace(start, end, _MOST_INTERVALS + 1)
    ago = np.unique(np.round([*even, *2 ** np.arange(np.log2(even[1]))]))
    return np.append(start, end - ago[ago < end - start - 0.5][::-1])


class _Stirring(NamedTuple):
    advection: Advection
    dissipation: np.ndarray
    thickness: np.ndarray


class HeatEquation:
    """Backward Euler, so any step is stable, and a steady state does not depend on it."""

    def __init__(self, stokes: Stokes, profiles: Profiles, balance: SurfaceBalance) -> None:
        given = stokes.case.temperature
        assert isinstance(given, EvolvingTemperature)
        self._stokes, self._profiles, self._balance = stokes, profiles, balance
        self._conductivity = given.conductivity
        self._capacity = stokes.case.physics.density * given.heat_capacity
        self._integrals = HeatIntegrals(stokes, given)
        self._volumes = ControlVolumes(stokes.columns)
        self._masters = np.unique(stokes.columns.master)
        self._shares = level_shares(len(profiles.levels))

    def _thickness(self, geometry: IceGeometry) -> np.ndarray:
        return self._volumes.gather(geometry.thickness)

    def advance(self, temperature: np.ndarray, step: Passage) -> np.ndarray:
        stirring = _Stirring(
            Advection(self._volumes, self._stokes.at_vertices(step.flow)[..., :-2]),
            self._integrals.dissipation(step.flow_geometry, step.flow),
            self._thickness(step.flow_geometry),
        )
        times = _interval_ends(self._profiles.at_surface.timeline, *step.times)
        most = min(_MOST_SUBSTEPS, _MOST_IN_A_STEP // (len(times) - 1))
        for start, end in pairwise(times):
            new = self._march(temperature, step, stirring, [start, end])
            change = self._profiles.change(temperature, new, step.geometry_at(end))
            if (count := min(math.ceil(change / _SUBSTEP_CHANGE), most)) > 1:
                new = self._march(temperature, step, stirring, np.linspace(start, end, count + 1))
            temperature = new
        return temperature

    def _march(
        self, temperature: np.ndarray, step: Passage, stirring: _Stirring, times: Iterable[float]
    ) -> np.ndarray:
        for start, end in pairwise(times):
            temperature = self._substep(temperature, stirring, step.geometry_at(end), start, end)
        return temperature

    def _substep(
        self, old: np.ndarray, stirring: _Stirring, geometry: IceGeometry, start: float, end: float
    ) -> np.ndarray:
        volumes, masters, thickness = self._volumes, self._masters, self._thickness(geometry)
        balance = volumes.gather(self._balance.mean(geometry.surface, start, end))
        storage = self._capacity * np.outer(volumes.sizes * thickness, self._shares) / (end - start)
        matrix = (
            sparse.diags_array(storage.ravel())
            + self._integrals.conduction(geometry)
            + stirring.advection.matrix(thickness, balance, self._capacity, self._conductivity)
        ).tocsr()
        # Ice that has not yet arrived makes no heat.
        present = np.minimum(thickness / stirring.thickness, 1)[:, None]
        heating = (
            storage * old[masters] + self._integrals.geothermal + present * stirring.dissipation
        )

        # The unknown is how far below the melting point the ice under the surface is.
        melting = self._profiles.melting(geometry)
        warmest = melting[masters]
        warmest[:, -1] = self._profiles.at_surface.mean(geometry.surface, start, end)[masters]
        inner = np.arange(warmest.size).reshape(warmest.shape)[:, :-1].ravel()
        cold = solve_large_above_zero(
            matrix[inner][:, inner],
            (matrix @ warmest.ravel() - heating.ravel())[inner],
            (warmest - old[masters]).ravel()[inner],
        )
        warmest[:, :-1] -= cold.reshape(len(masters), -1)
        return np.asarray(np.minimum(volumes.scatter(warmest), melting))
