"""The largest stable time step (LST) without FSSA, from a linear stability analysis."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from fssa.errors import SolverError
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.simulation.instability import place_of
from fssa.simulation.marching import Meter
from fssa.simulation.outputs import write_result
from fssa.simulation.stepper import Simulation
from fssa.stepping.couplings.interface import make_surface_update


class Prediction(NamedTuple):
    """What the analysis finds for one state."""

    lst: float | None
    """−2 Re λ / |λ|² of the stiffest mode (yr). None if that mode does not decay."""
    mode: np.ndarray
    """The change of the surface that goes unstable first, with a peak of 1."""
    sloshing_estimate: float | None
    """The paper's 2 z₀ / max |u·N|, with z₀ half the relief of the surface (yr)."""
    state: State
    """The given state, with its unstabilised Stokes flow."""

    def findings(self, footprint: Footprint, meter: Meter) -> dict[str, Any]:
        """Its entries of a summary. A lap of `meter` counts as its cost."""
        peak = place_of("mode", int(self.mode.argmax()), footprint, self.state.geometry)
        return {
            "predicted_lst_yr": self.lst,
            "sloshing_estimate_yr": self.sloshing_estimate,
            "prediction_seconds": meter.lap()["seconds"],
            **(peak if self.lst else {}),
        }


class _RateDerivative:
    """δh → δ(∂h/∂t): one Stokes residual on a perturbed mesh, and one linear solve."""

    def __init__(self, simulation: Simulation, state: State) -> None:
        self._stokes = stokes = simulation.stokes
        self._geometry, self._time, self._balance = state.geometry, state.time, simulation.balance
        self._update = make_surface_update(stokes, simulation.balance, backward=False)
        assert state.flow is not None
        stokes.solve_for(stokes.whole.is_active)
        self._system = system = stokes.whole
        system.fit_walls(stokes.walls(state.geometry))
        self._x = system.unknowns.from_flow(state.flow)
        # Where ablation holds the ice at its minimum thickness, the surface cannot move.
        is_thinning = self._rate(state.geometry, self._x, is_held=False) < 0
        self._is_held = self._update.is_bare(state.geometry) & is_thinning
        self.emergence = self._update.rate(state.geometry, state.flow)
        is_master = stokes.columns.master == np.arange(len(state.surface))
        self.free = np.flatnonzero(~self._is_held & is_master)
        self._perturbation = 1e-6 * state.geometry.thickness.max()

        self._rate_now = self._rate(state.geometry, self._x, self._is_held)
        stokes.arrange(state.geometry)
        self._residual = system.assembler.residual(self._x)
        self._solve = system.solver.tangent_solver(self._x)

    def _rate(self, geometry: IceGeometry, x: np.ndarray, is_held: np.ndarray | bool) -> np.ndarray:
        smb = self._balance.annual(geometry.surface, self._time)
        return self._update.rate(geometry, self._system.unknowns.to_flow(x), smb, is_held)

    def expand(self, values: np.ndarray) -> np.ndarray:
        change = np.zeros(len(self._geometry.surface))
        change[self.free] = values
        return change[self._stokes.columns.master]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        scale = self._perturbation / max(np.abs(values).max(), 1e-300)
        geometry = self._geometry.thickened(scale * self.expand(values.ravel()))
        self._stokes.arrange(geometry)
        x = self._x - self._solve(self._system.assembler.residual(self._x) - self._residual)
        change = self._rate(geometry, x, self._is_held) - self._rate_now
        return np.asarray(change[self.free] / scale)


def _stiffest_mode(derivative: _RateDerivative) -> tuple[complex, np.ndarray]:
    """Return the eigenvalue of the largest modulus, and its eigenvector."""
    size = len(derivative.free)
    if size <= 12:
        values, vectors = np.linalg.eig(
            np.column_stack([derivative(unit) for unit in np.eye(size)])
        )
    else:
        try:
            values, vectors = eigs(
                LinearOperator((size, size), matvec=derivative, dtype=float),
                k=1,
                ncv=10,
                v0=np.random.default_rng(0).standard_normal(size),
                tol=1e-2,
                maxiter=100,
            )
        except ArpackError:
            raise SolverError("the eigenvalues of the surface map did not converge.") from None
    largest = np.argmax(np.abs(values))
    return complex(values[largest]), vectors[:, largest]


def predict_lst(simulation: Simulation, state: State) -> Prediction:
    """Forward Euler damps a mode with the eigenvalue λ as long as |1 + Δt λ| ≤ 1.

    Only the stiffest mode counts. Slower waves that travel with the ice and are hardly damped
    would set a far smaller limit, but they grow too slowly to show before the flow has changed.
    """
    state = simulation.with_own_flow(state)
    derivative = _RateDerivative(simulation, state)
    fastest = np.abs(derivative.emergence).max()
    relief = float(np.ptp(state.surface))
    sloshing = float(relief / fastest) if relief and fastest else None

    value, vector = _stiffest_mode(derivative) if len(derivative.free) else (0j, np.zeros(0))
    if value.real >= 0:
        return Prediction(None, np.zeros_like(state.surface), sloshing, state)
    mode = derivative.expand((vector / vector[np.argmax(np.abs(vector))]).real)
    return Prediction(-2 * value.real / abs(value) ** 2, mode, sloshing, state)


def write_prediction(simulation: Simulation, folder: Path) -> Prediction:
    """Predict the LST of the simulation's start, and write the summary and the mode."""
    meter, start = Meter(simulation), simulation.start
    prediction = predict_lst(simulation, start)
    findings = {
        "status": "completed",
        "t_yr": start.time,
        **prediction.findings(simulation.footprint, meter),
    }
    write_result(simulation, folder, findings, prediction.state, arrays={"mode": prediction.mode})
    return prediction
