"""One backward Euler stage of the thickness equation, solved together with its flow."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from fssa.stepping.surface.transport import Transport
from fssa.stokes.algebra.damped import DampedNewton, factorised

_MOST_MATRICES = 5
# The accuracy of the velocities, relative to their root mean square.
_VELOCITY_ACCURACY = 1e-2
# A matrix may serve stages that are up to this many times as long, or as short.
_MOST_DT_RATIO = 2
# The step of the finite differences (km).
_STEP = 1e-8


class StageFlow(Protocol):
    """Its unknowns are any velocities of its own, and then the excess thickness."""

    def evaluate(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the unbalanced forces, and the speeds across the control volumes' faces."""

    def linearise(self, unknowns: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return the derivatives of both."""


class Stage(NamedTuple):
    """The problem e = start + dt (−∇·(Hū) + a + b) for the excess thickness e ≥ 0."""

    start: np.ndarray
    dt: float
    flow: StageFlow
    balances: Callable[[np.ndarray], np.ndarray]
    """e ↦ the surface balance a and the basal balance b, as two rows."""
    is_sink: np.ndarray
    """Where e is held at 0, as all ice that arrives there calves."""
    weights: np.ndarray
    """An error of e is negligible if its norm with these weights is at most 1."""


class Solved(NamedTuple):
    unknowns: np.ndarray
    discharge: np.ndarray
    """Across each face. With the balances, it gives the new thickness to round-off."""
    balances: np.ndarray


class StageSolver(DampedNewton):
    """It keeps its matrix from stage to stage, for as long as that converges quickly."""

    _stage: Stage
    _matrix_dt: float
    _of_discharge: sparse.csr_array
    _of_balances: np.ndarray
    _last: tuple[np.ndarray, np.ndarray, np.ndarray]
    """The latest update, and the discharge and the balances before it."""

    def __init__(self, transport: Transport) -> None:
        self._transport, self._count = transport, len(transport.volumes.sizes)

    def advance(self, stage: Stage, guess: np.ndarray) -> Solved:
        if self.has_matrix:
            is_alike = 1 / _MOST_DT_RATIO < stage.dt / self._matrix_dt < _MOST_DT_RATIO
            self.has_matrix = is_alike and np.array_equal(stage.is_sink, self._stage.is_sink)
        self._stage = stage
        unknowns = self.solve(self.admissible(guess), _MOST_MATRICES)
        update, discharge, balances = self._last
        # The linearised terms are those that the last update has balanced exactly.
        update = update * self._matrix_dt / stage.dt
        discharge = discharge + self._of_discharge @ update
        balances = balances + self._of_balances * update[-self._count :]
        return Solved(self.admissible(unknowns), discharge, balances)

    def damped(self, change: np.ndarray) -> np.ndarray:
        """Return what a stage leaves of a change in its start: stiff waves decay at once."""
        right = np.pad(change * ~self._is_bound, (self._of_discharge.shape[1] - self._count, 0))
        return self._solve(right)[-self._count :]

    def admissible(self, x: np.ndarray) -> np.ndarray:
        return np.append(x[: -self._count], np.maximum(x[-self._count :], 0))

    def _terms(self, x: np.ndarray) -> tuple[np.ndarray, ...]:
        stage, transport, excess = self._stage, self._transport, x[-self._count :]
        forces, speeds = stage.flow.evaluate(x)
        discharge = speeds * transport.face_values(excess, speeds)
        balances = stage.balances(excess)
        rate = transport.convergence @ discharge + balances.sum(axis=0)
        return forces, speeds, discharge, balances, excess - stage.start - stage.dt * rate

    def linearise(self, x: np.ndarray) -> None:
        stage, transport, excess = self._stage, self._transport, x[-self._count :]
        _, speeds, _, balances, misfit = self._terms(x)
        self._matrix_dt = stage.dt
        of_forces, of_speeds = stage.flow.linearise(x)
        of_excess = sparse.eye_array(self._count, len(x), k=len(x) - self._count, format="csr")
        of_values = transport.face_derivative(excess, speeds) @ of_excess
        self._of_discharge = _rows_times(transport.face_values(excess, speeds), of_speeds)
        self._of_discharge += _rows_times(speeds, of_values)
        # Only the terms that damp a change are stiff, and others could make the matrix singular.
        self._of_balances = np.minimum((stage.balances(excess + _STEP) - balances) / _STEP, 0)
        of_misfit = _rows_times(1 - stage.dt * self._of_balances.sum(axis=0), of_excess)
        of_misfit -= stage.dt * (transport.convergence @ self._of_discharge)
        self._scale = np.maximum(of_misfit.diagonal(len(x) - self._count), 1)
        self._is_bound = stage.is_sink | (self._scale * excess < misfit)
        of_misfit = _rows_times(~self._is_bound, of_misfit) + _rows_times(self._is_bound, of_excess)
        self._solve = factorised(sparse.vstack([of_forces, of_misfit], "csr"))

    def update(self, x: np.ndarray) -> np.ndarray:
        forces, _, discharge, balances, misfit = self._terms(x)
        # Either the thickness equation holds, or the ice has gone: min(e, misfit) = 0.
        gap = np.minimum(x[-self._count :], misfit / self._scale)
        gap = np.where(self._stage.is_sink, x[-self._count :], gap)
        update = -self._solve(np.append(forces, np.where(self._is_bound, gap, self._scale * gap)))
        self._last = update, discharge, balances
        return update

    def weights(self, x: np.ndarray) -> np.ndarray:
        velocity = x[: -self._count]
        allowed = _VELOCITY_ACCURACY * (np.linalg.norm(velocity) + 1e-4 * np.sqrt(len(x)))
        return np.append(np.full_like(velocity, 1 / allowed), self._stage.weights)


def _rows_times(factors: np.ndarray, matrix: sparse.csr_array) -> sparse.csr_array:
    scaled = matrix.copy()
    scaled.data *= np.repeat(factors, np.diff(matrix.indptr))
    return scaled
