"""The heat equation ρc (∂T/∂t + u·∇T) = ∇·(k∇T) + 2μ D:D, across one step of the surface."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from fssa.config.temperature import EvolvingTemperature
from fssa.data.timeline import Timeline
from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.stepping.heat.advection import Advection, level_shares
from fssa.stepping.heat.integrals import HeatIntegrals
from fssa.stepping.heat.profiles import Profiles
from fssa.stepping.surface.marine import MarineIce
from fssa.stepping.surface.volumes import ControlVolumes
from fssa.stokes.algebra.obstacle import solve_above
from fssa.stokes.problem import Stokes

_SUBSTEP_CHANGE = 0.1
"""The root mean square change of the temperature that one sub-step may make (K). It bounds backward
Euler's error. Doubled: 0.34 and 0.71 m, and 0.34 % of the volume."""
_MAX_SUBSTEPS, _MAX_SUBSTEPS_IN_A_STEP = 20, 100
"""These bound the cost, in one interval of the surface temperature's series and in one step."""
_MAX_INTERVALS = 20
"""More intervals in one step are merged, which bounds the cost of seasons. Doubled: 0.13 and
0.89 m."""


def _geometry_at(state: State, time: float) -> IceGeometry:
    """Interpolate the ice within the step that led to `state`."""
    (start, end), (old, new) = state.times[-2:], state.geometries[-2:]
    if time >= end:
        return new
    share = (time - start) / (end - start)
    base = old.base + share * (new.base - old.base)
    return replace(new, base=base, surface=old.surface + share * (new.surface - old.surface))


def _interval_ends(series: Timeline, start: float, end: float) -> np.ndarray:
    """Return the series' times. If too many, merge them into whole years, finest at the end."""
    times = series.times(start, end)
    if len(times) <= _MAX_INTERVALS + 1:
        return times
    if end - start < 2:
        return np.linspace(start, end, _MAX_INTERVALS + 1)
    even = np.linspace(0, end - start, _MAX_INTERVALS + 1)
    ago = np.unique(np.round([*even, *2 ** np.arange(np.log2(even[1]))]))
    return np.append(start, end - ago[ago < end - start - 0.5][::-1])


class HeatEquation:
    """Backward Euler, so any step is stable, and a steady state does not depend on it."""

    def __init__(
        self,
        stokes: Stokes,
        profiles: Profiles,
        balance: SurfaceMassBalance,
        marine: MarineIce | None,
    ) -> None:
        given = stokes.case.temperature
        assert isinstance(given, EvolvingTemperature)
        self._stokes, self._profiles, self._balance = stokes, profiles, balance
        self._marine = marine
        self._conductivity = given.conductivity
        self._capacity = stokes.case.physics.density * given.heat_capacity
        self._integrals = HeatIntegrals(stokes, given)
        self._volumes = ControlVolumes(stokes.columns)
        self._masters = np.unique(stokes.columns.master)
        self._shares = level_shares(len(profiles.levels))

    def advance(self, state: State, flow_geometry: IceGeometry) -> np.ndarray:
        """Return the temperature after the step that led to `state`, which holds the old one."""
        temperature = state.temperature
        assert temperature is not None and state.flow is not None
        # The flow is fixed during a step.
        advection = Advection(self._volumes, self._stokes.at_vertices(state.flow)[..., :-2])
        dissipation = self._integrals.dissipation(flow_geometry, state.flow)
        substep = partial(self._substep, state, flow_geometry, advection, dissipation)
        times = _interval_ends(self._profiles.at_surface.timeline, *state.times[-2:])
        most = min(_MAX_SUBSTEPS, _MAX_SUBSTEPS_IN_A_STEP // (len(times) - 1))
        for start, end in pairwise(times):
            new = substep(temperature, start, end)
            change = self._profiles.rms_change(temperature, new, _geometry_at(state, end))
            if (count := min(math.ceil(change / _SUBSTEP_CHANGE), most)) > 1:
                new = temperature
                for span in pairwise(np.linspace(start, end, count + 1)):
                    new = substep(new, *span)
            temperature = new
        return temperature

    def _substep(
        self,
        state: State,
        flow_geometry: IceGeometry,
        advection: Advection,
        dissipation: np.ndarray,
        old: np.ndarray,
        start: float,
        end: float,
    ) -> np.ndarray:
        volumes, masters, geometry = self._volumes, self._masters, _geometry_at(state, end)
        thickness = volumes.gather(geometry.thickness)
        smb = self._balance.mean(geometry.surface, start, end)
        basal = np.zeros_like(smb)
        if marine := self._marine:
            smb, basal = marine.balances(geometry, smb, marine.forcing.melt(geometry, start, end))
        balances = volumes.gather(smb), volumes.gather(basal)
        storage = self._capacity * np.outer(volumes.sizes * thickness, self._shares) / (end - start)
        matrix = (
            sparse.diags_array(storage.ravel())
            + self._integrals.conduction(geometry)
            + advection.matrix(thickness, *balances, self._capacity, self._conductivity)
        ).tocsr()
        # Ice that has not yet arrived makes no heat.
        present = np.minimum(thickness / volumes.gather(flow_geometry.thickness), 1)[:, None]
        heating = storage * old[masters] + self._integrals.geothermal + present * dissipation

        # The unknown is the melting point minus T, below the surface. It is bounded by 0.
        melting = self._profiles.melting(geometry)
        warmest = melting[masters]
        warmest[:, -1] = self._profiles.at_surface.mean(geometry.surface, start, end)[masters]
        is_unknown = np.ones(warmest.shape, bool)
        # The sea keeps a floating base at the melting point.
        is_unknown[:, -1], is_unknown[:, 0] = False, ~geometry.is_floating[masters]
        inner = np.flatnonzero(is_unknown)
        cold = solve_above(
            matrix[inner][:, inner],
            (matrix @ warmest.ravel() - heating.ravel())[inner],
            bound=0,
            guess=(warmest - old[masters]).ravel()[inner],
            iterative=True,
        )
        warmest[is_unknown] -= cold
        return np.asarray(np.minimum(volumes.scatter(warmest), melting))
