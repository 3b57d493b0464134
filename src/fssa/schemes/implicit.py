"""Fully implicit BDF1 and BDF2, after Ahlkrona, Henry and Löfgren (Geosci. Model Dev. 19, 2333)."""

from typing import NamedTuple

import numpy as np

from fssa.algebra.anderson import Anderson
from fssa.errors import SolverError
from fssa.forcing.mass_balance import SurfaceBalance
from fssa.ice.geometry import IceGeometry
from fssa.ice.state import State
from fssa.schemes.interface import Coupling, Step
from fssa.schemes.surface_update import ConservativeUpdate, make_surface_update
from fssa.stokes.problem import Stokes
from fssa.stokes.system import Load
from fssa.surface.moved import Moved
from fssa.surface.transport import TRACE

_MAX_SWEEPS = 100
_SWEEPS_PER_TRY = 25


class _Formula(NamedTuple):
    """The step is h = start + span · rate(h)."""

    start: IceGeometry
    span: float
    repeated: float = 0.0
    """The share of the last step's change that `start` holds."""
    unmelted: float = 0.0
    """What `start` leaves of that change, as it is melt that would find no ice."""
    unmet: np.ndarray | float = 0.0
    """Of the same share of the last step's melt, what `start` does not hold, at each vertex."""


class Implicit(Coupling):
    """Sweeps of {Stokes; surface from the old time level} until flow and surface agree.

    Each solve carries the FSSA term of this iterate minus that of the last one. The difference
    steadies the sweeps and is 0 when they have converged, so the result does not depend on θ.
    """

    def __init__(self, stokes: Stokes, balance: SurfaceBalance) -> None:
        super().__init__(stokes, balance)
        self.surface_update = make_surface_update(stokes, balance, backward=True)

    def _formula(self, state: State, dt: float) -> _Formula:
        """BDF2 starts with one BDF1 step, and leans towards BDF1 where it would overdraw ice."""
        if self.case.scheme.order == 1 or not state.budget or state.budget.applied_balance is None:
            return _Formula(state.geometry, dt)
        last_dt, loss = state.time - state.times[-2], state.surfaces[-2] - state.surface
        repeated = (dt / last_dt) ** 2 / (1 + 2 * dt / last_dt)
        unmelted, unmet = np.zeros_like(loss), np.zeros_like(loss)
        if self.surface_update.minimum:
            floor = self.surface_update.lowest_surface(state.geometry)
            free, years = np.maximum(state.surface - floor, 0), state.times[-2:]
            melt = -last_dt * self.balance.mean(state.surface, *years)
            if isinstance(self.surface_update, ConservativeUpdate):
                drained = loss - np.maximum(melt, 0)
                is_drained = drained > TRACE
                repeated = np.min(free[is_drained] / drained[is_drained], initial=repeated)
            unmelted = np.clip(repeated * loss - free, 0, repeated * np.maximum(melt, 0))
            if self.balance.varies:
                late = self.balance.late_snow(state.surface, *years)
                ran_out = (late.melt > 0) & (free <= late.snow + 1e-10)
                unmet = unmelted + ran_out * repeated * np.maximum(melt - loss, 0)
        return _Formula(
            state.geometry.with_surface(state.surface - repeated * loss + unmelted),
            dt - repeated * last_dt,
            repeated,
            float(self.stokes.footprint.vertex_areas @ unmelted),
            unmet,
        )

    def _source(
        self, state: State, surface: np.ndarray, dt: float, formula: _Formula
    ) -> np.ndarray:
        """The balance that, with what `start` repeats, adds up to that of the step's own years."""
        source = self.balance.mean(surface, state.time, state.time + dt)
        if not formula.repeated:
            return source
        earlier = self.balance.mean(surface, state.times[-2], state.time)
        return np.asarray(earlier + ((source - earlier) * dt - formula.unmet) / formula.span)

    def _whole_step(self, state: State, dt: float, formula: _Formula, moved: Moved) -> Moved:
        """With the volumes that came and went in `start`."""
        if not formula.repeated or not state.budget:
            return moved
        last, share = state.budget, formula.repeated
        assert last.applied_balance is not None
        unmet = float(np.sum(self.stokes.footprint.vertex_areas * formula.unmet))
        return Moved(
            moved.geometry,
            moved.mass_balance + share * last.mass_balance + unmet,
            moved.applied_balance + share * last.applied_balance + formula.unmelted,
            moved.boundary_flux + share * last.boundary_flux,
            moved.bound_added + share * last.bound_added + formula.unmelted - unmet,
            moved.boundary_inflow + share * (last.boundary_inflow or 0),
        )

    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        formula = self._formula(state, dt)
        start, span, geometry = formula.start, formula.span, state.geometry
        flow = self.stokes.flow_at_rest() if state.flow is None else state.flow
        on_top = self.stokes.nodes.depth == 0
        anderson = Anderson(state.surface.size + flow.size, depth=20)
        thickest = geometry.thickness.max()
        error, slack = 1.0, 1e-2
        for sweep in range(_MAX_SWEEPS):
            if sweep and sweep % _SWEEPS_PER_TRY == 0:
                # The errors of loose solves can stall the sweeps, and stay in Anderson's history.
                slack /= 100
                anderson.restart()
            surface = geometry.surface
            balance = self._source(state, surface, dt, formula)
            moved = self.surface_update.advance_from(start, geometry, flow, balance, span)
            load = Load(
                theta * span, theta * (moved.geometry.surface - surface), flow, is_iterate=True
            )
            # Early sweeps need no more digits than they themselves have.
            accuracy = float(np.clip(slack * error, 1e-12, 1e-3))
            new_flow = self.stokes.solve(geometry, load, flow, accuracy)
            moved = self.surface_update.advance_from(start, geometry, new_flow, balance, span)
            new_surface = moved.geometry.surface

            misfit = np.concatenate([new_surface - surface, span * (new_flow - flow)[on_top, -2]])
            travel = (
                span * np.abs(new_flow[on_top, -2]).max()
                + np.abs(new_surface - start.surface).max()
            )
            error = float(np.abs(misfit).max() / max(travel, 1e-13 * thickest / tolerance))
            if error <= 10 * tolerance:
                moved = self._whole_step(state, dt, formula, moved)
                moved = self.surface_update.with_late_snow(moved, geometry, state.time, dt)
                return Step(moved, new_flow, geometry)
            mixed = anderson.next(np.concatenate([new_surface, new_flow.ravel()]), misfit)
            geometry = self._admissible(mixed[: surface.size], geometry)
            flow = mixed[surface.size :].reshape(flow.shape)
        raise SolverError(
            f"{_MAX_SWEEPS} implicit sweeps did not converge at t = {state.time:g} yr. "
            "Lower time.dt, or give time.tolerance for adaptive steps."
        )

    def _admissible(self, proposed: np.ndarray, current: IceGeometry) -> IceGeometry:
        """The mesh of an iterate must not fold, even where the step's result will be unstable."""
        floor = (current.base + current.surface) / 2
        if self.surface_update.minimum:
            floor = self.surface_update.lowest_surface(current)
        return current.with_surface(np.maximum(proposed, floor))
