"""Couplings with one stabilised Stokes solve per step: FSSA, and its symmetric variant."""

import numpy as np

from fssa.physics import fssa
from fssa.physics.state import State
from fssa.stepping.couplings.interface import Coupling, Step
from fssa.stepping.couplings.marine_update import MarineUpdate
from fssa.stepping.couplings.surface_update import ConservativeUpdate
from fssa.stokes.system import UNLOADED, Load

# The load is half blended to its steady form when the surface changes by this share of the SMB.
_STEADY_SHARE = 0.03


class Fssa(Coupling):
    """The free-surface stabilisation algorithm (FSSA): Algorithm 1 of the paper."""

    front_moves_one_cell = True

    @property
    def is_stabilised(self) -> bool:
        return self.case.scheme.theta != 0

    def load_weights(self, theta: float) -> tuple[float, float]:
        """Return the shares of the step's flow and of its SMB that the load anticipates."""
        return theta, theta

    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        load = self._load(state, dt, *self.load_weights(theta))
        flow = self.stokes.solve(state.geometry, load, state.flow, tolerance)
        change = self.surface_update.advance(state.geometry, flow, state.time, dt)
        return Step(change, flow, state.geometry)

    def _load(self, state: State, dt: float, of_flow: float, of_smb: float) -> Load:
        if not of_flow:
            return UNLOADED
        update = self.surface_update
        smb = self.balance.mean(state.surface, state.time, state.time + dt)
        if isinstance(update, ConservativeUpdate):
            smb = update.wall_snow.redistribute(state.geometry, smb, dt)
            return self._conservative_load(state, smb, dt, of_flow)
        # Ablation takes no weight off a bare bed.
        smb = np.where(update.is_bare(state.geometry), np.maximum(smb, 0), smb)
        return Load(of_flow * dt, of_smb * dt * smb)

    def _conservative_load(self, state: State, smb: np.ndarray, dt: float, weight: float) -> Load:
        """Return a load that limits ablation to the ice there is, and is 0 at a steady state.

        u·N + a differs slightly from the thickness equation's rate. So near a steady state the load
        blends into that equation's change plus Δt (u − u_last)·N, which is less stable at a front.
        """
        flow = self.stokes.flow_at_rest() if state.flow is None else state.flow
        excess = self.surface_update.excess(state.geometry)
        by_flow = dt * self.surface_update.rate(state.geometry, flow)
        by_smb = np.maximum(dt * smb, -excess - np.maximum(by_flow, 0))
        change = np.maximum(by_flow + dt * smb, -excess)
        mean = self.stokes.footprint.mean
        small, drift = _STEADY_SHARE * mean(np.abs(by_smb)), mean(np.abs(change))
        blend = small**2 / (small**2 + drift**2) if small else 0.0
        return Load(weight * dt, weight * (by_smb + blend * (change - by_smb)), blend * flow)


class MarineFssa(Fssa):
    """FSSA whose load is the step's whole change of thickness, to first order in the velocity.

    Where the ice floats, the Stokes forms count only the share 1 − ρ/ρw that rises. The paper's
    u·N + a misses the motion of the base, and would push the grounding line the wrong way.
    """

    surface_update: MarineUpdate

    @property
    def holds_line_back(self) -> bool:
        return self.is_stabilised

    def _load(self, state: State, dt: float, of_flow: float, of_smb: float) -> Load:
        if not of_flow:
            return UNLOADED
        update, geometry, span = self.surface_update, state.geometry, (state.time, state.time + dt)
        flow = (
            self.stokes.solve(geometry)
            if len(state.times) == 1 or state.flow is None
            else state.flow
        )
        smb = update.wall_snow.redistribute(geometry, self.balance.mean(state.surface, *span), dt)
        balances = update.marine.balances(
            geometry, smb, update.marine.forcing.melt(geometry, *span)
        )
        change = dt * (update.rate(geometry, flow) + balances.sum(axis=0))
        return Load(of_flow * dt, of_flow * np.maximum(change, -update.excess(geometry)), flow)


class Symmetric(Fssa):
    """Tominec, Lundgren, Löfgren and Ahlkrona (arXiv 2506.10447): ∫h² cannot grow on its own."""

    surface_load = staticmethod(fssa.symmetric_surface_load)
    euler = "forward"
    penalises_kinks = True
    is_stabilised = True

    def load_weights(self, theta: float) -> tuple[float, float]:
        return 0.5, 1.0
