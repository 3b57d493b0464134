"""Multirate steps: few Stokes solves, and many sub-steps of a hybrid SIA+SSA flow between them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.stepping.couplings.correction import Correction, speed_ratio
from fssa.stepping.couplings.interface import Coupling, Step
from fssa.stepping.couplings.surface_update import ConservativeUpdate
from fssa.stepping.surface.change import SurfaceChange
from fssa.stepping.surface.hybrid_flow import HybridFlow, Rheology
from fssa.stepping.surface.substeps import Motion
from fssa.stokes.problem import Stokes

# The error allowed in a sub-step, as a share of the greatest thickness.
_SUBSTEP_TOLERANCE = 1e-3
# Without a minimum thickness, the Stokes mesh still needs this share of the greatest thickness.
_THINNEST_SOLVED = 1e-4


class _Solve(NamedTuple):
    """What the sub-steps need of one Stokes solve."""

    excess: np.ndarray
    speeds: np.ndarray
    rheology: Rheology


class MultirateBase(Coupling):
    """The ice moves with ū(h) = ū_Stokes(h*) + r (ū_model(h) − ū_model(h*)).

    h* is the surface of a Stokes solve. The predictor steps with the last solve. Stokes is solved
    on its result, and the corrector repeats the step, interpolating between the two solves. At a
    steady state h = h*, so the flow is Stokes's, whatever the step.
    """

    euler = "forward"
    needs_conservative_transport = True
    reuses_flow = True
    step_safety = 0.8  # A rejection costs a whole solve.
    max_step_growth = 4
    error_factor = 2  # Where the hybrid flow is too stiff, the corrector shows only a part.
    large_errors_are_linear = True
    automatic_tolerance = (0.003, 0.015)  # Large, since the estimate is the predictor's error.

    def _last_solve(self, state: State, tolerance: float) -> tuple[IceGeometry, np.ndarray]:
        """Return h* and its flow. The first step has to solve for it."""
        solved, flow = state.solved_geometry, state.flow
        if solved is None or flow is None:
            solved = solved or state.geometry
            flow = self.stokes.solve(solved, guess=flow, tolerance=tolerance)
        return solved, flow

    def _solve_at_end(
        self, last: State, dt: float, predicted: IceGeometry, tolerance: float
    ) -> np.ndarray:
        """Solve on the predicted ice. `last` is the step's start, with its last solve."""
        if self.foresee_temperature:
            times, geometries = (last.time, last.time + dt), (last.geometry, predicted)
            self.foresee_temperature(replace(last, times=times, geometries=geometries))
        return self.stokes.solve(predicted, guess=last.flow, tolerance=tolerance)


class Multirate(MultirateBase):
    """For grounded ice, the model is the hybrid flow, in explicit sub-steps."""

    surface_update: ConservativeUpdate

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        super().__init__(stokes, balance)
        self._transport = self.surface_update.transport
        self._hybrid = HybridFlow(self.case, stokes.columns, self._transport, stokes.friction)

    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        solved, flow = self._last_solve(state, tolerance)
        last = replace(state, flow=flow, solved_geometry=solved)
        old = self._summarise(solved, flow)
        predicted = solved = self._advance(state, dt, old, old).geometry
        if not self.surface_update.minimum:
            lowest = predicted.base + _THINNEST_SOLVED * old.excess.max()
            solved = predicted.with_surface(np.maximum(predicted.surface, lowest))
        flow = self._solve_at_end(last, dt, solved, tolerance)
        corrected = self._advance(state, dt, old, self._summarise(solved, flow))
        return Step(corrected, flow, solved, error=corrected.geometry.surface - predicted.surface)

    def _summarise(self, geometry: IceGeometry, flow: np.ndarray) -> _Solve:
        means, rate_factors = self.stokes.depth_means(geometry, flow), self.stokes.rate_factors
        return _Solve(
            np.maximum(self._transport.excess(geometry), 0),
            self.surface_update.face_speeds(geometry, flow, means),
            self._hybrid.rheology(geometry, means.membrane, means.velocity, rate_factors),
        )

    def _fit(self, solve: _Solve, rheology: Rheology) -> Correction:
        volumes, hybrid = (
            self._transport.volumes,
            self._hybrid.motion(solve.excess, rheology).speeds,
        )
        true, modelled = (
            volumes.mean_of_faces(np.abs(speeds)) for speeds in (solve.speeds, hybrid)
        )
        ratio = volumes.larger_end(speed_ratio(true, modelled))
        thickness = self._transport.face_thickness(solve.excess)
        return Correction(ratio, solve.speeds - ratio * hybrid, thickness)

    def _advance(self, state: State, dt: float, first: _Solve, last: _Solve) -> SurfaceChange:
        """Take the sub-steps of one step, with a flow that goes from one solve to the other."""
        rheology = Rheology(*np.mean([first.rheology, last.rheology], axis=0))
        both = self._fit(first, rheology).then(self._fit(last, rheology))
        ratios = np.array([self._transport.volumes.mean_of_faces(ratio) for ratio in both.ratio])

        def flow(excess: np.ndarray, time: float) -> Motion:
            hybrid, share = self._hybrid.motion(excess, rheology), min((time - state.time) / dt, 1)
            speeds = both.speeds(hybrid.speeds, self._transport.face_thickness(excess), share)
            return Motion(speeds, np.array([1 - share, share]) @ ratios * hybrid.stiffness)

        thickest = max(first.excess.max(), last.excess.max()) + self._transport.minimum
        span, tolerance = (state.time, state.time + dt), _SUBSTEP_TOLERANCE * thickest
        return self.surface_update.substeps.advance(state.geometry, flow, span, tolerance)
