"""Multirate steps: few Stokes solves, and many sub-steps of a cheap flow model between them."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.stepping.couplings.interface import Coupling, Step
from fssa.stepping.flow_models.hybrid import HybridModel
from fssa.stepping.flow_models.interface import FlowModel
from fssa.stepping.flow_models.shelf import ShelfModel
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stokes.problem import Stokes

_MIN_MESH_THICKNESS = 1e-4
"""Without a minimum thickness, the Stokes mesh still needs this share of the largest thickness."""


class Multirate(Coupling):
    """The ice moves with ū(h) = ū_Stokes(h*) + r (ū_model(h) − ū_model(h*)).

    h* is the surface of a Stokes solve. The predictor steps with the last solve. Stokes is solved
    on its result, and the corrector repeats the step, interpolating between the two solves. At a
    steady state h = h*, so the flow is Stokes's, whatever the step.
    """

    surface_update: ConservativeUpdate
    reuses_flow = True
    step_safety = 0.8  # A rejection costs a whole solve.
    max_step_growth = 4
    error_factor = 2  # Where the flow model is too stiff, the corrector shows only a part.
    large_errors_are_linear = True

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        super().__init__(stokes, balance)
        # The shelf model can move grounded ice too, but is three times slower on it.
        model = ShelfModel if self.case.ocean else HybridModel
        self.model: FlowModel[Any] = model(self.surface_update)
        self.automatic_tolerance = self.model.automatic_tolerance
        self._fits: list[tuple[np.ndarray, Any]] = []

    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        model, span = self.model, (state.time, state.time + dt)
        solve = partial(self.stokes.solve, tolerance=tolerance, is_rough=self.may_loosen)
        solved, flow = state.solved_geometry or state.geometry, state.flow
        if state.solved_geometry is None or flow is None:  # Only the first step has two solves.
            flow = solve(solved, guess=flow)
        first = self._fit(solved, flow)
        predicted = model.advance(state.geometry, span, first, first).geometry

        meshed = self._meshable(predicted, solved)
        if self.predict_temperature:
            ahead = replace(state, times=span, geometries=(state.geometry, meshed))
            self.predict_temperature(replace(ahead, flow=flow, solved_geometry=solved))
            first = first if model.fit_keeps_rate_factors else model.fit(solved, flow)
        flow = solve(meshed, guess=flow)

        corrected = model.advance(state.geometry, span, first, self._fit(meshed, flow))
        return Step(corrected, flow, meshed, self._error(predicted, corrected.geometry))

    def _fit(self, geometry: IceGeometry, flow: np.ndarray) -> Any:
        """The next step begins with one of this step's two fits, unless the ice warms meanwhile."""
        known = [
            fit for fitted, fit in self._fits if fitted is flow and not self.predict_temperature
        ]
        fit = known[0] if known else self.model.fit(geometry, flow)
        self._fits = [*self._fits[-1:], (flow, fit)]
        return fit

    def _meshable(self, predicted: IceGeometry, earlier: IceGeometry) -> IceGeometry:
        """Return the predicted ice, with a positive thickness everywhere."""
        if self.surface_update.minimum:
            return predicted
        lowest = predicted.base + _MIN_MESH_THICKNESS * earlier.thickness.max()
        return predicted.with_surface(np.maximum(predicted.surface, lowest))

    def _error(self, predicted: IceGeometry, corrected: IceGeometry) -> np.ndarray:
        """Return the difference of the two passes, where a shorter step would make it smaller."""
        error, marine = corrected.thickening_since(predicted), self.surface_update.marine
        if marine:  # Calving is a jump, and a front moves by whole cells.
            one, other = marine.exposure(predicted), marine.exposure(corrected)
            error[one.is_open_water | other.is_open_water | one.is_front | other.is_front] = 0
        return error
