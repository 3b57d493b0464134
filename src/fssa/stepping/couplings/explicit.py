"""Couplings with one stabilised Stokes solve per step: FSSA, and its symmetric variant."""

import numpy as np

from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.stepping.couplings.interface import Coupling, Step
from fssa.stepping.substeps.explicit import ExplicitSubsteps
from fssa.stepping.substeps.implicit import ImplicitSubsteps
from fssa.stepping.substeps.stage import StageFlow
from fssa.stepping.surface.change import SurfaceChange
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stepping.surface.marine import MarineIce
from fssa.stokes.problem import Stokes
from fssa.stokes.system import UNLOADED, Load

_STEADY_SHARE = 0.03
"""The load must vanish at a steady state. It is half blended to a form that does when the surface
changes by this share of the SMB. Doubled: 0.02 and 0.08 m."""
_SUBSTEP_TOLERANCE = 1e-2
"""The error allowed in a sub-step, as a share of the largest thickness. Doubled: 0.05 and
0.20 m."""
_MAX_SUBSTEPS = 100
"""An unstable flow must not take endless sub-steps before it is found out."""
_FEEDBACK_TOLERANCE, _MAX_REPEATS = 1e-6, 8
"""An Euler step is repeated until its SMB changes the surface by less (km), or this many times."""


class Fssa(Coupling):
    """The free-surface stabilisation algorithm (FSSA): Algorithm 1 of the paper.

    Stokes is solved under the load that the step is about to add, and that flow moves the surface.
    """

    front_moves_one_cell = True

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        super().__init__(stokes, balance)
        self.is_stabilised = self.slows_grounding_line = any(
            self.load_weights(self.case.scheme.theta)
        )

    def load_weights(self, theta: float) -> tuple[float, float]:
        """Return the shares of the step's flow and of its SMB that the load anticipates."""
        return theta, theta

    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        load = self._load(state, dt, *self.load_weights(theta))
        flow = self.stokes.solve(state.geometry, load, state.flow, tolerance)
        return Step(self._move_surface(state.geometry, flow, state.time, dt), flow, state.geometry)

    def _load(self, state: State, dt: float, of_flow: float, of_smb: float) -> Load:
        update, span = self.surface_update, (state.time, state.time + dt)
        if not of_flow:
            return UNLOADED
        if isinstance(update, ConservativeUpdate):
            smb = update.smb(state.geometry, span, dt)
            if update.marine:
                return self._marine_load(update.marine, state, smb, dt, of_flow)
            return self._conservative_load(state, smb, dt, of_flow)
        smb = self.balance.mean(state.surface, *span)
        # Ablation takes no weight off a bare bed.
        smb = np.where(update.is_bare(state.geometry), np.maximum(smb, 0), smb)
        return Load(of_flow * dt, of_smb * dt * smb)

    def _conservative_load(self, state: State, smb: np.ndarray, dt: float, weight: float) -> Load:
        """Return a load that limits ablation to the ice there is, and is 0 at a steady state.

        u·N + a differs slightly from the thickness equation's rate. So near a steady state the load
        blends into that equation's change plus Δt (u − u_last)·N, which is less stable at a front.
        """
        flow = self.stokes.flow_at_rest() if state.flow is None else state.flow
        above_minimum = self.surface_update.above_minimum(state.geometry)
        by_flow = dt * self.surface_update.rate(state.geometry, flow)
        by_smb = np.maximum(dt * smb, -above_minimum - np.maximum(by_flow, 0))
        change = np.maximum(by_flow + dt * smb, -above_minimum)
        mean = self.stokes.footprint.mean
        small, drift = _STEADY_SHARE * mean(np.abs(by_smb)), mean(np.abs(change))
        blend = small**2 / (small**2 + drift**2) if small else 0.0
        return Load(weight * dt, weight * (by_smb + blend * (change - by_smb)), blend * flow)

    def _marine_load(
        self, marine: MarineIce, state: State, smb: np.ndarray, dt: float, weight: float
    ) -> Load:
        """Return the step's whole change of thickness, to first order in the velocity.

        Where the ice floats, the Stokes forms count only the share 1 − ρ/ρw that rises. The paper's
        u·N + a misses the motion of the base, and would push the grounding line the wrong way.
        """
        update, geometry, flow = self.surface_update, state.geometry, state.flow
        if len(state.times) == 1 or flow is None:
            flow = self.stokes.solve(geometry)
        melt = marine.forcing.melt(geometry, state.time, state.time + dt)
        rate = update.rate(geometry, flow) + marine.balances(geometry, smb, melt).sum(axis=0)
        change = np.maximum(dt * rate, -update.above_minimum(geometry))
        return Load(weight * dt, weight * change, flow)

    def _move_surface(
        self, geometry: IceGeometry, flow: np.ndarray, time: float, dt: float
    ) -> SurfaceChange:
        """Conservative forward Euler fixes ū and takes sub-steps. Other schemes take one step."""
        update, span = self.surface_update, (time, time + dt)
        if self.backward or not isinstance(update, ConservativeUpdate):
            return update.with_late_snow(self._euler_step(geometry, flow, time, dt), geometry, span)
        speeds = update.face_speeds(geometry, flow)
        if update.marine:
            fixed = StageFlow(speeds)
            return ImplicitSubsteps(update, geometry, span, lambda *_: fixed, np.zeros(0)).advance()
        limits = _SUBSTEP_TOLERANCE * geometry.thickness.max(), dt / _MAX_SUBSTEPS
        return ExplicitSubsteps(update, geometry, span, lambda *_: (speeds, 0), *limits).advance()

    def _euler_step(
        self, geometry: IceGeometry, flow: np.ndarray, time: float, dt: float
    ) -> SurfaceChange:
        """The melt of a temperature-index balance feeds on the lowering within the step."""
        smb = self.balance.mean(geometry.surface, time, time + dt)
        change = self.surface_update.euler_step(geometry, geometry, flow, smb, dt)
        for _ in range(_MAX_REPEATS if self.balance.temperature_index else 0):
            surfaces = geometry.surface, change.geometry.surface
            last, smb = smb, self.balance.mean_between(*surfaces, time, time + dt)
            if not dt * np.abs(smb - last).max() > _FEEDBACK_TOLERANCE:
                break
            change = self.surface_update.euler_step(geometry, geometry, flow, smb, dt)
        return change


class Symmetric(Fssa):
    """Tominec, Lundgren, Löfgren and Ahlkrona (arXiv 2506.10447): ∫h² cannot grow on its own."""

    euler = "forward"
    penalises_kinks = True

    def load_weights(self, theta: float) -> tuple[float, float]:
        return 0.5, 1.0
