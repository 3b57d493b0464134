"""Fully implicit BDF1 and BDF2, after Ahlkrona, Henry and Löfgren (Geosci. Model Dev. 19, 2333)."""

from typing import NamedTuple

import numpy as np

from fssa.errors import SolverError
from fssa.physics.geometry import ROUND_OFF, IceGeometry
from fssa.physics.state import State
from fssa.stepping.couplings.interface import Coupling, Step
from fssa.stepping.surface.change import MassBudget
from fssa.stokes.algebra.anderson import Anderson
from fssa.stokes.system import Load

_MAX_ITERATIONS = 100
_RESTART_INTERVAL = 25
"""The errors of loose Stokes solves can stall the iteration, and stay in Anderson's history. After
this many iterations it restarts, with tighter solves."""


class _Bdf(NamedTuple):
    """A BDF step, written as the backward Euler step h = start + span · ∂h/∂t(h)."""

    start: IceGeometry
    """The surface now, plus `history` times the last step's change."""
    span: float
    history: float = 0.0
    """0 for BDF1, and 1/3 for BDF2 with even steps."""
    budget: MassBudget = MassBudget()
    """That of the change from the surface now to `start`."""
    unmet_melt: np.ndarray | float = 0.0
    """At each vertex: `history` times the last step's ablation, less the part in `start`."""


class Implicit(Coupling):
    """Iterates {solve Stokes; step the surface from the old time} until the two agree.

    Each solve carries the FSSA term of this iterate minus that of the last one. The difference
    stabilises the iteration and is 0 when it has converged, so the result does not depend on θ.
    """

    euler = "backward"

    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        bdf, update = self._bdf(state, dt), self.surface_update
        start, span, geometry = bdf.start, bdf.span, state.geometry
        flow = self.stokes.flow_at_rest() if state.flow is None else state.flow
        on_top = self.stokes.nodes.depth == 0
        anderson = Anderson(state.surface.size + flow.size, depth=20)
        round_off = 1e-13 * geometry.thickness.max()
        error, forcing = 1.0, 1e-2  # The forcing term of an inexact iteration.
        for iteration in range(_MAX_ITERATIONS):
            if iteration and iteration % _RESTART_INTERVAL == 0:
                forcing /= 100
                anderson.restart()
            surface, smb = geometry.surface, self._smb(state, geometry.surface, dt, bdf)
            expected = update.euler_step(start, geometry, flow, smb, span).geometry.surface
            load = Load(theta * span, theta * (expected - surface), flow, is_iterate=True)
            # Stokes need not be solved much more accurately than the iteration has converged.
            accuracy = float(np.clip(forcing * error, 1e-12, 1e-3))
            new_flow = self.stokes.solve(geometry, load, flow, accuracy)
            change = update.euler_step(start, geometry, new_flow, smb, span)
            new_surface, new_uz = change.geometry.surface, new_flow[on_top, -2]

            residual = np.concatenate([new_surface - surface, span * (new_uz - flow[on_top, -2])])
            scale = span * np.abs(new_uz).max() + np.abs(new_surface - start.surface).max()
            error = float(np.abs(residual).max() / max(scale, round_off / tolerance))
            if error <= 10 * tolerance:
                change = change._replace(budget=change.budget.plus(bdf.budget))
                change = update.with_late_snow(change, geometry, (state.time, state.time + dt))
                return Step(change, new_flow, geometry)
            mixed = anderson.next(np.concatenate([new_surface, new_flow.ravel()]), residual)
            geometry = self._admissible(mixed[: surface.size], geometry)
            flow = mixed[surface.size :].reshape(flow.shape)
        raise SolverError(
            f"{_MAX_ITERATIONS} implicit iterations did not converge at t = {state.time:g} yr. "
            "Lower time.dt, or give time.tolerance for adaptive steps."
        )

    def _bdf(self, state: State, dt: float) -> _Bdf:
        """BDF2 starts with one BDF1 step, and leans towards BDF1 to keep the thickness positive."""
        if self.case.scheme.order == 1 or not state.budget or state.budget.applied_balance is None:
            return _Bdf(state.geometry, dt)
        last_dt, thinning = state.time - state.times[-2], state.surfaces[-2] - state.surface
        history = (dt / last_dt) ** 2 / (1 + 2 * dt / last_dt)
        # `clipped` is the ablation that is left out of `start` to keep the minimum thickness.
        clipped = unmet = np.zeros_like(thinning)
        if self.surface_update.minimum:
            above_minimum = np.maximum(self.surface_update.above_minimum(state.geometry), 0)
            melt = -last_dt * self.balance.mean(state.surface, *state.times[-2:])
            if self.case.conserves:
                outflow = thinning - np.maximum(melt, 0)
                drains = outflow > ROUND_OFF
                history = np.min(above_minimum[drains] / outflow[drains], initial=history)
            clipped = np.clip(history * thinning - above_minimum, 0, history * np.maximum(melt, 0))
            if self.balance.varies:
                late = self.balance.late_snow(state.surface, *state.times[-2:])
                was_bare = (late.melt > 0) & (above_minimum <= late.snow + 1e-10)
                unmet = clipped + was_bare * history * np.maximum(melt - thinning, 0)
        start = state.geometry.with_surface(state.surface - history * thinning + clipped)
        kept, unmelted = np.array([clipped, unmet]) @ self.stokes.footprint.vertex_areas
        bound = MassBudget(mass_balance=unmelted, applied_balance=kept, bound_added=kept - unmelted)
        last = MassBudget(*(state.step_columns.get(name) or 0 for name in MassBudget._fields))
        return _Bdf(start, dt - history * last_dt, history, bound.plus(last, history), unmet)

    def _smb(self, state: State, surface: np.ndarray, dt: float, bdf: _Bdf) -> np.ndarray:
        """Return the SMB that, with the part in `bdf.start`, adds up to this step's own."""

        def mean(first: np.ndarray, last: np.ndarray, start: float, end: float) -> np.ndarray:
            if self.balance.temperature_index:  # Melt feeds on the lowering within the step.
                return self.balance.mean_between(first, last, start, end)
            return self.balance.mean(surface, start, end)

        smb = mean(state.surface, surface, state.time, state.time + dt)
        if not bdf.history:
            return smb
        earlier = mean(state.surfaces[-2], state.surface, state.times[-2], state.time)
        return np.asarray(earlier + ((smb - earlier) * dt - bdf.unmet_melt) / bdf.span)

    def _admissible(self, proposed: np.ndarray, current: IceGeometry) -> IceGeometry:
        """Keep the mesh of an iterate from folding, even if the step will turn out unstable."""
        minimum = self.surface_update.minimum
        floor = current.base + minimum if minimum else (current.base + current.surface) / 2
        return current.with_surface(np.maximum(proposed, floor))
