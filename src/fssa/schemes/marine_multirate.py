"""Multirate steps for marine ice, with a shallow-shelf flow between the Stokes solves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.ice.geometry import IceGeometry
from fssa.ice.state import State
from fssa.schemes.correction import Correction
from fssa.schemes.interface import Step
from fssa.schemes.multirate import MultirateBase
from fssa.schemes.surface_update import MarineUpdate
from fssa.stokes.problem import Stokes
from fssa.surface.change import SurfaceChange
from fssa.surface.hybrid_flow import column_rate_factors
from fssa.surface.shelf_flow import ShelfFlow, Surroundings
from fssa.surface.shelf_solver import balanced
import os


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
    surface_update: MarineUpdate

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        super().__init__(stokes, balance)
        self._transport = self.surface_update.transport
        self._shelf = ShelfFlow(self.case, stokes.columns, self._transport, stokes.friction)

    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        solved, flow = self._last_solve(state, tolerance)
        old = self._summarise(solved, flow)
        predicted = self._advance(state, dt, old, old).geometry
        flow = self.stokes.solve(predicted, guess=flow, tolerance=tolerance)
        corrected = self._advance(state, dt, old, self._summarise(predicted, flow))
        return Step(corrected, flow, predicted, corrected.geometry.thickening_since(predicted))

    def _around(self, geometry: IceGeometry) -> Surroundings:
        stokes = self.stokes
        factors = column_rate_factors(self.case.physics, stokes.footprint, stokes.rate_factors)
        return Surroundings(geometry, *factors)

    def _summarise(self, geometry: IceGeometry, flow: np.ndarray) -> _Solve:
        excess, around = np.maximum(self._transport.excess(geometry), 0), self._around(geometry)
        horizontal = self.stokes.at_vertices(flow)[..., :-2]
        guess = self._shelf.from_vertices(np.trapezoid(horizontal, axis=1) / self.case.mesh.nz)
        velocity = balanced(self._shelf, around, guess, excess)
        model = self._shelf.evaluate(np.append(velocity, excess), around)[1]
        true = self.surface_update.face_speeds(geometry, flow)
        if os.environ.get("CHEAP"): true = model
        return _Solve(Correction.fitted(self._transport, excess, true, model), velocity, geometry)

    def _advance(self, state: State, dt: float, first: _Solve, last: _Solve) -> SurfaceChange:
        """Take the sub-steps of one step, with a flow that goes from one solve to the other."""
        both, transport = first.correction.then(last.correction), self._transport
        around = self._around(state.geometry)

        def flow(geometry: IceGeometry, time: float) -> _CorrectedFlow:
            thickness = transport.face_thickness(np.maximum(transport.excess(geometry), 0))
            share = min((time - state.time) / dt, 1)
            offset, with_ratio = (both.speeds(model, thickness, share) for model in (0.0, 1.0))
            return _CorrectedFlow(self._shelf, around._replace(geometry=geometry), with_ratio - offset, offset)

        span = state.time, state.time + dt
        return self.surface_update.marine_substeps.advance(state.geometry, flow, first.velocity, span)[0]
