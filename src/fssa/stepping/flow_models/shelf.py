"""The flow model of marine ice: the shallow-shelf flow, solved together with the thickness."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fssa.physics.geometry import IceGeometry
from fssa.stepping.flow_models.correction import Correction, speed_ratio
from fssa.stepping.flow_models.interface import FlowModel
from fssa.stepping.flow_models.line_shift import LineShift
from fssa.stepping.flow_models.shelf_equations import Conditions, ShelfEquations
from fssa.stepping.substeps.implicit import ImplicitSubsteps
from fssa.stepping.substeps.stage import StageFlow
from fssa.stepping.surface.change import SurfaceChange
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stepping.surface.update import Span

_MAX_RATIO = 1.5
"""What this cuts off the ratio r stays in place as an offset. Doubled: under 0.02 m on average."""


class _Fit(NamedTuple):
    geometry: IceGeometry
    velocity: np.ndarray
    """The shallow-shelf flow's own, on that geometry."""
    correction: Correction


@dataclass(frozen=True, eq=False)
class _CorrectedFlow(StageFlow):
    """The fixed `speeds`, plus `ratio` times those of the shallow-shelf flow."""

    ratio: np.ndarray
    equations: ShelfEquations
    conditions: Conditions

    def evaluate(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        forces, speeds = self.equations.evaluate(x, self.conditions)
        return forces, self.ratio * speeds + self.speeds

    def settled(self, velocity: np.ndarray, above_minimum: np.ndarray) -> np.ndarray:
        return self.equations.solve(velocity, above_minimum, self.conditions)

    def linearise(self, x: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
        of_forces, of_speeds = self.equations.linearise(x, self.conditions)
        return of_forces, sparse.diags_array(self.ratio) @ of_speeds


class ShelfModel(FlowModel[_Fit]):
    """The shallow-shelf flow in implicit sub-steps. Its ratio r moves with the grounding line."""

    automatic_tolerance = (5e-4, 5e-3)
    """A kilometre at the grounding line is only about a thousandth of the thickness elsewhere.
    Doubled: 0.07 and 0.51 m, with a quarter fewer solves."""
    fit_keeps_rate_factors = False

    def __init__(self, update: ConservativeUpdate) -> None:
        super().__init__(update)
        self.equations = ShelfEquations(update)
        self._shift = LineShift(self._stokes.columns, self._volumes)
        self._predictor: ImplicitSubsteps | None = None

    def conditions(self, geometry: IceGeometry) -> Conditions:
        """Return the sea of this geometry, with Stokes's current rate factors."""
        sea, marine = geometry.sea, self._update.marine
        assert sea and marine
        return Conditions(sea, marine.ponds(sea, geometry), *self._rate_factors())

    def fit(self, geometry: IceGeometry, flow: np.ndarray) -> _Fit:
        """The correction is mostly a ratio, as only that can move with the grounding line."""
        equations, conditions = self.equations, self.conditions(geometry)
        above_minimum = self._transport.above_minimum(geometry)
        horizontal = self._stokes.at_vertices(flow)[..., :-2]
        velocity = equations.from_vertices(np.trapezoid(horizontal, axis=1) / self._case.mesh.nz)
        if flow.any():
            velocity = equations.solve(velocity, above_minimum, conditions)

        x, means = np.append(velocity, above_minimum), self._stokes.depth_means(geometry, flow)
        in_cells = np.linalg.norm([means.velocity, equations.cell_velocity(x, conditions)], axis=2)
        stokes, shelf = map(self._volumes.mean_on_faces, in_cells)
        ratio = speed_ratio(stokes, shelf, largest=_MAX_RATIO)
        speeds = self._update.face_speeds(geometry, flow, means)
        offset = speeds - ratio * equations.evaluate(x, conditions)[1]
        thickness = self._transport.mean_thickness(above_minimum)
        return _Fit(geometry, velocity, Correction(ratio, offset, thickness))

    def advance(self, geometry: IceGeometry, span: Span, first: _Fit, last: _Fit) -> SurfaceChange:
        @lru_cache(1)  # The stages of a sub-step share their ice.
        def corrections(now: IceGeometry) -> Correction:
            earlier = self._shifted(first, now)
            return earlier.then(earlier if last is first else self._shifted(last, now))

        def flow(now: IceGeometry, time: float) -> _CorrectedFlow:
            both = corrections(now)
            thickness = self._transport.mean_thickness(self._transport.above_minimum(now))
            share = min((time - span[0]) / (span[1] - span[0]), 1)
            # The corrected speeds are linear in the model's.
            offset, at_one = (
                both.speeds(np.full_like(thickness, model), thickness, share) for model in (0, 1)
            )
            offset[self._volumes.inlets] = at_one[self._volumes.inlets] = (
                self._volumes.inflow_speeds
            )
            return _CorrectedFlow(offset, at_one - offset, self.equations, self.conditions(now))

        predictor = None if last is first else self._predictor
        substeps = ImplicitSubsteps(self._update, geometry, span, flow, first.velocity, predictor)
        self._predictor = substeps if last is first else None
        return substeps.advance()

    def _shifted(self, fit: _Fit, now: IceGeometry) -> Correction:
        ratio = self._shift.moved(fit.correction.ratio, fit.geometry, now)
        return fit.correction._replace(ratio=ratio)
