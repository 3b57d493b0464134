"""Couplings with one stabilised Stokes solve per step."""

import numpy as np

from fssa.forcing.mass_balance import SurfaceBalance
from fssa.ice.state import State
from fssa.physics import fssa
from fssa.schemes.interface import Coupling, Step
from fssa.schemes.surface_update import ConservativeUpdate, make_surface_update
from fssa.stokes.problem import Stokes
from fssa.stokes.system import UNLOADED, Load

# A surface is nearly steady when it changes by less than this share of its snow and melt.
_STEADY = 0.03


class Fssa(Coupling):
    """Algorithm 1 of the paper. θ = 0 is the unstabilised scheme."""

    def __init__(self, stokes: Stokes, balance: SurfaceBalance) -> None:
        super().__init__(stokes, balance)
        scheme = self.case.scheme
        is_symmetric = scheme.coupling == "symmetric"
        backward = scheme.euler == "backward" and not is_symmetric
        self.surface_update = make_surface_update(stokes, balance, backward, kinks=is_symmetric)

    def shares(self, theta: float) -> tuple[float, float]:
        """Of the step's flow and of its snow, that the load anticipates."""
        return theta, theta

    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        load = self._load(state, dt, *self.shares(theta))
        flow = self.stokes.solve(state.geometry, load, state.flow, tolerance)
        return Step(
            self.surface_update.advance(state.geometry, flow, state.time, dt), flow, state.geometry
        )

    def _load(self, state: State, dt: float, of_flow: float, of_snow: float) -> Load:
        balance = self.balance.mean(state.surface, state.time, state.time + dt)
        if isinstance(self.surface_update, ConservativeUpdate):
            balance = self.surface_update.placed(state.geometry, balance, dt)
            return self._real_load(state, balance, dt, of_flow) if of_flow else UNLOADED
        # Melt takes no weight off a bare bed.
        felt = np.where(
            self.surface_update.is_bare(state.geometry), np.maximum(balance, 0), balance
        )
        return Load(of_flow * dt, of_snow * dt * felt)

    def _real_load(self, state: State, balance: np.ndarray, dt: float, share: float) -> Load:
        """Counts only the melt that will find ice, and vanishes at a steady state.

        u·N + a is not quite what the transport does. So near a steady state the load becomes the
        transport's own change plus Δt (u − u_last)·N. At a moving front that is less stable.
        """
        geometry, footprint = state.geometry, self.stokes.footprint
        flow = self.stokes.flow_at_rest() if state.flow is None else state.flow
        free = geometry.surface - self.surface_update.lowest_surface(geometry)
        arriving = dt * self.surface_update.rate(geometry, flow)
        snow = np.maximum(dt * balance, -free - np.maximum(arriving, 0))
        change = np.maximum(arriving + dt * balance, -free)
        turnover, drift = _STEADY * footprint.mean(np.abs(snow)), footprint.mean(np.abs(change))
        steadiness = turnover**2 / (turnover**2 + drift**2) if turnover else 0.0
        return Load(share * dt, share * (snow + steadiness * (change - snow)), steadiness * flow)


class Symmetric(Fssa):
    """Tominec, Lundgren, Löfgren and Ahlkrona (arXiv 2506.10447): ∫h² cannot grow on its own."""

    surface_load = staticmethod(fssa.symmetric_surface_load)

    def shares(self, theta: float) -> tuple[float, float]:
        return 0.5, 1.0
