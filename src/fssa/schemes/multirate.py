"""Few Stokes solves, with a cheap flow that carries the change of the surface between them."""

from typing import NamedTuple

import numpy as np

from fssa.forcing.mass_balance import SurfaceBalance
from fssa.ice.geometry import IceGeometry
from fssa.ice.state import State
from fssa.schemes.interface import Coupling, Step
from fssa.schemes.surface_update import ConservativeUpdate
from fssa.stokes.problem import Stokes
from fssa.surface.hybrid_flow import HybridFlow, Softness
from fssa.surface.moved import Moved
from fssa.surface.substeps import Motion
from fssa.surface.transport import TRACE

# Of the greatest thickness. Ten times less changes the errors of a run in their third digit.
_SUBSTEP_TOLERANCE = 1e-3
# Without a minimum thickness, Stokes still needs some ice: this share of the thickest.
_THINNEST_SOLVED = 1e-4
_SMALLEST_SCALE = 0.05
_STILL = 1e-2


class _Anchor(NamedTuple):
    """What one Stokes solve tells."""

    free: np.ndarray
    speeds: np.ndarray
    softness: Softness


class _Fit(NamedTuple):
    """At an anchor, Stokes's speeds are scale · cheap speeds + defect."""

    scale: np.ndarray
    volume_scale: np.ndarray
    defect: np.ndarray
    thickness: np.ndarray


class Multirate(Coupling):
    """The ice moves with ū(h) = ū_Stokes(h*) + r (ū_cheap(h) − ū_cheap(h*)).

    The last solve predicts the step's end. Stokes is solved there, and the step is taken again
    with a flow that goes from the last solve's formula to the new one's. At a steady state
    h = h*, so the flow is Stokes's, whatever the step.
    """

    surface_update: ConservativeUpdate

    def __init__(self, stokes: Stokes, balance: SurfaceBalance) -> None:
        super().__init__(stokes, balance)
        self.surface_update = ConservativeUpdate(stokes, balance, backward=False)
        self._transport = self.surface_update.transport
        self._cheap = HybridFlow(self.case, stokes.columns, self._transport, stokes.friction)

    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        solved, flow = state.solved_geometry, state.flow
        if solved is None or flow is None:
            solved = solved or state.geometry
            flow = self.stokes.solve(solved, guess=flow, tolerance=tolerance)
        old = self._anchor(solved, flow)
        predicted = solved = self._advance(state, dt, old, old).geometry
        if not self.surface_update.minimum:
            lowest = predicted.base + _THINNEST_SOLVED * old.free.max()
            solved = predicted.with_surface(np.maximum(predicted.surface, lowest))
        flow = self.stokes.solve(solved, guess=flow, tolerance=tolerance)
        moved = self._advance(state, dt, old, self._anchor(solved, flow))
        return Step(
            moved, flow, solved, is_plain=True, error=moved.geometry.surface - predicted.surface
        )

    def _anchor(self, geometry: IceGeometry, flow: np.ndarray) -> _Anchor:
        means = self.stokes.depth_means(geometry, flow)
        return _Anchor(
            np.maximum(self._transport.free_ice(geometry), 0),
            self.surface_update.speeds(geometry, flow, means),
            self._cheap.softness(
                geometry, means.membrane, means.velocity, self.stokes.rate_factors
            ),
        )

    def _fit(self, anchor: _Anchor, softness: Softness) -> _Fit:
        """Where valley walls or a steep bed slow Stokes down, they slow its changes down too."""
        volumes, cheap = self._transport.volumes, self._cheap.motion(anchor.free, softness).speeds
        true, guessed = (volumes.mean_of_faces(np.abs(v)) for v in (anchor.speeds, cheap))
        # Ice at rest tells nothing, and must not hold back a front that arrives there.
        still = _STILL * true.max() + 1e-30
        scale = volumes.larger_end(np.clip((true + still) / (guessed + still), _SMALLEST_SCALE, 1))
        return _Fit(
            scale,
            volumes.mean_of_faces(scale),
            anchor.speeds - scale * cheap,
            self._transport.face_thickness(anchor.free),
        )

    def _advance(self, state: State, dt: float, first: _Anchor, last: _Anchor) -> Moved:
        softness = Softness(*np.mean([first.softness, last.softness], axis=0))
        fits = _Fit(
            *map(np.array, zip(*(self._fit(a, softness) for a in (first, last)), strict=True))
        )

        def flow(free: np.ndarray, time: float) -> Motion:
            cheap, share = self._cheap.motion(free, softness), min((time - state.time) / dt, 1)
            in_time = np.array([1 - share, share])
            # A solve tells little of a place whose thickness has changed much, as at a front.
            here = self._transport.face_thickness(free) + TRACE
            likeness = np.square(
                np.minimum(here, fits.thickness) / np.maximum(here, fits.thickness)
            )
            weights = in_time[:, None] * (likeness * likeness * likeness)
            speeds = weights * (fits.scale * cheap.speeds + likeness * fits.defect)
            return Motion(
                speeds.sum(axis=0) / weights.sum(axis=0),
                in_time @ fits.volume_scale * cheap.stiffness,
            )

        thickest = max(first.free.max(), last.free.max()) + self._transport.minimum
        span = (state.time, state.time + dt)
        return self.surface_update.substeps.advance(
            state.geometry, flow, span, _SUBSTEP_TOLERANCE * thickest
        )
