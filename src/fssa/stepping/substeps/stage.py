"""One backward Euler stage of the thickness equation, solved together with its flow.

The unknowns x are any velocities of the flow, and then e: the thickness above the minimum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fssa.stepping.surface.transport import Transport
from fssa.stokes.algebra.damped import DampedNewton, factorised

_MAX_MATRICES = 5
"""A stage that needs more Jacobians fails, and its sub-step is shortened."""
_VELOCITY_ACCURACY = 1e-2
"""Relative to the root mean square of the velocities. Doubled: under 0.02 m on average."""
_MAX_DT_RATIO = 2
"""A Jacobian may serve stages that are up to this many times as long, or as short."""
_STEP = 1e-8
"""That of the finite differences (km)."""


@dataclass(frozen=True, eq=False)
class StageFlow:
    """Fixed speeds across the faces. A subclass may add a flow with velocities of its own."""

    speeds: np.ndarray

    def evaluate(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the residual of the flow's momentum balance, and the speeds across the faces."""
        return np.zeros(0), self.speeds

    def settled(self, velocity: np.ndarray, above_minimum: np.ndarray) -> np.ndarray:
        """Return the flow's velocities for this ice, from a guess that may be far off."""
        return velocity

    def linearise(self, x: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return the Jacobians of both."""
        return sparse.csr_array((0, len(x))), sparse.csr_array((len(self.speeds), len(x)))


class Stage(NamedTuple):
    """The problem e = start + dt (−∇·(Hū) + a + b), with e ≥ 0."""

    start: np.ndarray
    dt: float
    flow: StageFlow
    balances: Callable[[np.ndarray], np.ndarray]
    """e ↦ the surface balance a and the basal balance b, as two rows."""
    is_sink: np.ndarray
    """Where e is 0, as all ice that arrives there calves."""
    openness: np.ndarray
    """The share of each face that ice crosses."""


class Solution(NamedTuple):
    """A stage's unknowns, with the discharge and the balances that lead to them to round-off."""

    unknowns: np.ndarray
    discharge: np.ndarray
    balances: np.ndarray


class StageSolver(DampedNewton):
    """Newton's method, which keeps its Jacobian from stage to stage while it converges fast."""

    stage: Stage
    _matrix_dt: float

    def __init__(self, transport: Transport) -> None:
        self._transport, self._count = transport, len(transport.volumes.sizes)

    def advance(self, stage: Stage, guess: np.ndarray, weights: np.ndarray) -> Solution:
        """Solve until the error of e has a norm of at most 1 with these weights."""
        if self.has_matrix:
            is_alike = 1 / _MAX_DT_RATIO < stage.dt / self._matrix_dt < _MAX_DT_RATIO
            self.has_matrix = is_alike and np.array_equal(stage.is_sink, self.stage.is_sink)
        self.stage, self._weights = stage, weights
        x = self.solve(self.admissible(guess), _MAX_MATRICES)
        # The linearised terms are those that the last update has balanced exactly.
        update = self._last_update * self._matrix_dt / stage.dt
        discharge = self._discharge + (stage.openness > 0) * (self._of_discharge @ update)
        balances = self._balances + self._of_balances * update[-self._count :]
        return Solution(self.admissible(x), discharge, balances)

    def damped(self, change: np.ndarray) -> np.ndarray:
        """Return what a stage leaves of a change in its start: stiff waves decay at once."""
        right = np.pad(change * ~self._is_bound, (self._of_discharge.shape[1] - self._count, 0))
        return self._solve(right)[-self._count :]

    def admissible(self, x: np.ndarray) -> np.ndarray:
        return np.append(x[: -self._count], np.maximum(x[-self._count :], 0))

    def _residuals(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return those of the momentum balance and the thickness equation, and keep their terms."""
        stage, transport, e = self.stage, self._transport, x[-self._count :]
        forces, speeds = stage.flow.evaluate(x)
        self._speeds = stage.openness * speeds
        self._discharge, self._balances = transport.discharge(e, self._speeds), stage.balances(e)
        rate = transport.volumes.convergence @ self._discharge + self._balances.sum(axis=0)
        return forces, e - stage.start - stage.dt * rate

    def linearise(self, x: np.ndarray) -> None:
        stage, transport, e = self.stage, self._transport, x[-self._count :]
        _, misfit = self._residuals(x)
        of_forces, of_speeds = stage.flow.linearise(x)
        of_e = sparse.eye_array(self._count, len(x), k=len(x) - self._count, format="csr")
        of_thickness = transport.upwind_derivative(e, self._speeds) @ of_e
        carried = stage.openness * transport.upwind_thickness(e, self._speeds)
        self._of_discharge = _scale_rows(carried, of_speeds)
        self._of_discharge += _scale_rows(self._speeds, of_thickness)
        # Only the terms that damp a change are stiff, and others could make the matrix singular.
        self._of_balances = np.minimum((stage.balances(e + _STEP) - self._balances) / _STEP, 0)
        of_misfit = _scale_rows(1 - stage.dt * self._of_balances.sum(axis=0), of_e)
        of_misfit -= stage.dt * (transport.volumes.convergence @ self._of_discharge)
        self._scale = np.maximum(of_misfit.diagonal(len(x) - self._count), 1)
        self._is_bound, self._matrix_dt = stage.is_sink | (self._scale * e < misfit), stage.dt
        of_misfit = _scale_rows(~self._is_bound, of_misfit) + _scale_rows(self._is_bound, of_e)
        self._solve = factorised(sparse.vstack([of_forces, of_misfit], "csr"))

    def update(self, x: np.ndarray) -> np.ndarray:
        (forces, misfit), e = self._residuals(x), x[-self._count :]
        # Either the thickness equation holds, or the ice has gone: min(e, misfit) = 0.
        gap = np.where(self.stage.is_sink, e, np.minimum(e, misfit / self._scale))
        residual = np.append(forces, np.where(self._is_bound, gap, self._scale * gap))
        self._last_update = -self._solve(residual)
        return self._last_update

    def weights(self, x: np.ndarray) -> np.ndarray:
        velocity = x[: -self._count]
        allowed = _VELOCITY_ACCURACY * (np.linalg.norm(velocity) + 1e-4 * np.sqrt(len(x)))
        return np.append(np.full_like(velocity, 1 / allowed), self._weights)


def _scale_rows(factors: np.ndarray, matrix: sparse.csr_array) -> sparse.csr_array:
    """diag(factors) @ matrix, which SciPy's own product makes much more slowly."""
    scaled = matrix.copy()
    scaled.data *= np.repeat(factors, np.diff(matrix.indptr))
    return scaled
