"""The unstabilised LST from the linearised surface map, without forming its matrix."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from fssa.errors import SolverError
from fssa.physics.mass_balance import mass_balance
from fssa.schemes.interface import State
from fssa.simulation.stepper import Simulation
from fssa.solve.surface import FreeSurface

_EIGENVALUES = 4


class Prediction(NamedTuple):
    lst: float | None
    """min(−2 Re λ / |λ|²) over the fastest decaying modes (yr). None if none decays."""
    mode: np.ndarray
    """The change of the surface that goes unstable first, with a peak of 1."""
    sloshing_estimate: float | None
    """The paper's 2 z₀ / max |u·N|, with z₀ half the relief of the surface (yr)."""
    state: State
    """With its plain Stokes flow."""


class _RateDerivative:
    """δh → δ(∂h/∂t): one Stokes residual on a nudged mesh, and one linear solve."""

    def __init__(self, simulation: Simulation, state: State) -> None:
        self._stokes = stokes = simulation.stokes
        self._case, self._surface = simulation.case, state.surface
        plain = self._case.scheme.model_copy(update={"coupling": "fssa", "order": 1})
        self._free_surface = FreeSurface(
            self._case.model_copy(update={"scheme": plain}), stokes.nodes, backward=False
        )
        assert state.flow is not None
        self._x = stokes.unknowns.from_flow(state.flow)
        # Where melt holds the ice at its minimum, the surface cannot move.
        self._frozen = np.zeros(len(state.surface), dtype=bool)
        self._frozen = self._free_surface.is_bare(state.surface) & (
            self._rate(state.surface, self._x) < 0
        )
        self.emergence = self._free_surface.rate(
            state.surface, state.flow, np.zeros_like(state.surface)
        )
        self.free = np.flatnonzero(
            ~self._frozen & (stokes.columns.master == np.arange(len(state.surface)))
        )
        self._nudge = 1e-6 * np.max(state.surface - simulation.footprint.bed)

        stokes.arrange(state.surface)
        self._residual = stokes.assembler.residual(self._x)
        self._rate_now = self._rate(state.surface, self._x)
        self._solve = stokes.tangent_solver(self._x)

    def _rate(self, surface: np.ndarray, x: np.ndarray) -> np.ndarray:
        balance = mass_balance(self._case.mass_balance, self._stokes.footprint, surface)
        return self._free_surface.rate(
            surface, self._stokes.unknowns.to_flow(x), balance, self._frozen
        )

    def expand(self, values: np.ndarray) -> np.ndarray:
        change = np.zeros(len(self._surface))
        change[self.free] = values
        return change[self._stokes.columns.master]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        scale = self._nudge / max(np.abs(values).max(), 1e-300)
        surface = self._surface + scale * self.expand(values.ravel())
        self._stokes.arrange(surface)
        x = self._x - self._solve(self._stokes.assembler.residual(self._x) - self._residual)
        return np.asarray((self._rate(surface, x) - self._rate_now)[self.free] / scale)


def _fastest_modes(derivative: _RateDerivative) -> tuple[np.ndarray, np.ndarray]:
    size = len(derivative.free)
    if size <= 12:
        return np.linalg.eig(
            np.array([derivative(unit) for unit in np.eye(size)]).reshape(size, size).T
        )
    operator = LinearOperator((size, size), matvec=derivative, dtype=float)
    first = np.random.default_rng(0).standard_normal(size)
    try:
        values, vectors = eigs(
            operator, k=_EIGENVALUES, ncv=min(size, 16), v0=first, tol=1e-2, maxiter=100
        )
    except ArpackNoConvergence:
        raise SolverError("the eigenvalues of the surface map did not converge.") from None
    return values, vectors


def predict_lst(simulation: Simulation, state: State) -> Prediction:
    """Forward Euler damps a mode with the eigenvalue λ as long as |1 + Δt λ| ≤ 1."""
    state = simulation.with_own_flow(state)
    derivative = _RateDerivative(simulation, state)
    fastest = np.abs(derivative.emergence).max()
    relief = float(np.ptp(state.surface))
    sloshing = float(relief / fastest) if relief and fastest else None

    values, vectors = _fastest_modes(derivative)
    decaying = np.flatnonzero(values.real < 0)
    if not len(decaying):
        return Prediction(None, np.zeros_like(state.surface), sloshing, state)
    limits = -2 * values[decaying].real / np.abs(values[decaying]) ** 2
    vector = vectors[:, decaying[np.argmin(limits)]]
    mode = derivative.expand((vector / vector[np.argmax(np.abs(vector))]).real)
    return Prediction(float(limits.min()), mode, sloshing, state)
