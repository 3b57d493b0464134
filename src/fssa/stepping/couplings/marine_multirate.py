"""Multirate steps for marine ice, with a shallow-shelf flow between the Stokes solves."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.stepping.couplings.correction import Correction, speed_ratio
from fssa.stepping.couplings.interface import Step
from fssa.stepping.couplings.line_shift import LineShift
from fssa.stepping.couplings.marine_update import MarineUpdate
from fssa.stepping.couplings.multirate import MultirateBase
from fssa.stepping.surface.change import SurfaceChange
from fssa.stepping.surface.hybrid_flow import column_rate_factors
from fssa.stepping.surface.shelf_flow import ShelfFlow, Surroundings
from fssa.stepping.surface.shelf_solver import balanced_velocity
from fssa.stokes.problem import Stokes

# The ceiling of the ratio r. What it cuts off stays in place as an offset.
_LARGEST_RATIO = 1.5


class _Solve(NamedTuple):
    """What the sub-steps need of one Stokes solve."""

    correction: Correction
    velocity: np.ndarray
    """The shallow-shelf flow's own, on that solve's geometry."""
    geometry: IceGeometry


@dataclass(frozen=True, eq=False)
class _CorrectedFlow:
    shelf: ShelfFlow
    around: Surroundings
    ratio: np.ndarray
    offset: np.ndarray

    def evaluate(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        forces, speeds = self.shelf.evaluate(unknowns, self.around)
        return forces, self.ratio * speeds + self.offset

    def linearise(self, unknowns: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
        of_forces, of_speeds = self.shelf.linearise(unknowns, self.around)
        return of_forces, sparse.diags_array(self.ratio) @ of_speeds


class MarineMultirate(MultirateBase):
    """The model is the shallow-shelf flow, and its ratio r moves with the grounding line."""

    surface_update: MarineUpdate
    # A kilometre at the grounding line is only about a thousandth of the thickness elsewhere.
    automatic_tolerance = (5e-4, 5e-3)

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        super().__init__(stokes, balance)
        self._transport = self.surface_update.transport
        self._shelf = ShelfFlow(self.case, stokes.columns, self._transport, stokes.friction)
        self._shift = LineShift(stokes.columns, self._transport.volumes)

    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        solved, old_flow = self._last_solve(state, tolerance)
        last = replace(state, flow=old_flow, solved_geometry=solved)
        old = self._summarise(solved, old_flow)
        predicted = self._advance(state, dt, old, old).geometry
        flow = self._solve_at_end(last, dt, predicted, tolerance)
        if self.foresee_temperature:  # The shelf flow now has other rate factors.
            old = self._summarise(solved, old_flow)
        corrected = self._advance(state, dt, old, self._summarise(predicted, flow))
        # Calving is a jump, which no shorter step makes smaller, and a front moves by whole cells.
        marine, both = self.surface_update.marine, (predicted, corrected.geometry)
        is_jump = np.logical_or(*(marine.exposure(one).is_open_water for one in both))
        is_jump |= np.logical_and(*map(marine.is_at_front, both))
        error = corrected.geometry.thickening_since(predicted) * ~is_jump
        return Step(corrected, flow, predicted, error)

    def _around(self, geometry: IceGeometry) -> Surroundings:
        stokes, sea = self.stokes, geometry.sea
        assert sea
        factors = column_rate_factors(self.case.physics, stokes.footprint, stokes.rate_factors)
        return Surroundings(sea, self.surface_update.marine.landlocked(sea), *factors)

    def _summarise(self, geometry: IceGeometry, flow: np.ndarray) -> _Solve:
        """The correction is mostly a ratio, as only that can move with the line."""
        transport, shelf, around = self._transport, self._shelf, self._around(geometry)
        excess = np.maximum(transport.excess(geometry), 0)
        horizontal = self.stokes.at_vertices(flow)[..., :-2]
        velocity = shelf.from_vertices(np.trapezoid(horizontal, axis=1) / self.case.mesh.nz)
        if flow.any():
            velocity = balanced_velocity(shelf, around, velocity, excess)

        unknowns, means = np.append(velocity, excess), self.stokes.depth_means(geometry, flow)
        in_cells = np.linalg.norm([means.velocity, shelf.cell_velocity(unknowns, around)], axis=2)
        true, modelled = map(transport.volumes.mean_on_faces, in_cells)
        ratio = speed_ratio(true, modelled, largest=_LARGEST_RATIO)
        offset = self.surface_update.face_speeds(geometry, flow, means)
        offset -= ratio * shelf.evaluate(unknowns, around)[1]
        correction = Correction(ratio, offset, transport.face_thickness(excess))
        return _Solve(correction, velocity, geometry)

    def _advance(self, state: State, dt: float, first: _Solve, last: _Solve) -> SurfaceChange:
        """Take the sub-steps of one step, with a flow that goes from one solve to the other."""
        transport = self._transport

        def moved(solve: _Solve, now: IceGeometry) -> Correction:
            ratio = self._shift.moved(solve.correction.ratio, solve.geometry, now)
            return solve.correction._replace(ratio=ratio)

        def flow(geometry: IceGeometry, time: float) -> _CorrectedFlow:
            earlier = moved(first, geometry)
            both = earlier.then(earlier if last is first else moved(last, geometry))
            thickness = transport.face_thickness(np.maximum(transport.excess(geometry), 0))
            share = min((time - state.time) / dt, 1)
            # The corrected speeds are linear in the model's.
            offset, at_one = (
                both.speeds(np.full_like(thickness, model), thickness, share) for model in (0, 1)
            )
            return _CorrectedFlow(self._shelf, self._around(geometry), at_one - offset, offset)

        substeps = self.surface_update.marine_substeps
        return substeps.advance(state.geometry, flow, first.velocity, (state.time, state.time + dt))
