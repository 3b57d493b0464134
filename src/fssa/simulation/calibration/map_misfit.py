"""The misfit of the surface velocity as a function of maps, and its Jacobian."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from fssa.mesh.observed_speed import ObservedSpeeds
from fssa.simulation.stepper import Simulation
from fssa.stokes.sensitivity import Sensitivity
from fssa.stokes.system import Load

_SHARE_OF_SPEED, _SHARE_OF_TYPICAL = 0.1, 0.05
"""An observation's standard error is the sum of these shares of its own and of the RMS speed."""
_OUTLIER = 2
"""Beyond this many standard errors the loss grows linearly. No maps fit an unresolved outlet."""
_KEPT_OUT = 0.2
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_AT_REST = 1e-6
"""A speed (km/yr) that keeps the derivative of the speed finite."""


def loss(residuals: np.ndarray) -> np.ndarray:
    """For each observation: the square of its residuals while that is small (pseudo-Huber)."""
    return np.asarray(2 * _OUTLIER**2 * (1 / loss_slopes(residuals) - 1))


def loss_slopes(residuals: np.ndarray) -> np.ndarray:
    """The derivative of `loss` by that square."""
    return np.asarray(1 / np.sqrt(1 + np.sum(residuals**2, axis=1) / _OUTLIER**2))


def kept_out(observed: ObservedSpeeds) -> np.ndarray:
    """All observations around some vertices. A pixel beside a fitted one would test nothing."""
    rank = np.unique(observed.from_vertices.argmax(axis=1), return_inverse=True)[1]
    return np.asarray((rank + 1) * _GOLDEN_RATIO % 1 < _KEPT_OUT)


class MapMisfit:
    """Solves Stokes on a simulation's first ice. Call it on every rank."""

    def __init__(
        self,
        simulation: Simulation,
        given: Mapping[str, np.ndarray],
        observed: ObservedSpeeds,
        is_fitted: np.ndarray,
    ) -> None:
        """`given` are the simulation's own fields, whose place the maps take."""
        self._stokes = stokes = simulation.stokes
        self._given, self._observed, self.is_fitted = given, observed, is_fitted
        marine, first, forms = simulation.marine, simulation.start.geometry, stokes.whole.forms
        self._ice = marine.without_icebergs(first) if marine else first
        self._rate_factors = stokes.rate_factors
        fields = [forms.coefficient if name == "friction" else forms.rate_factor for name in given]
        self._sensitivity = Sensitivity(stokes.whole, list(filter(None, fields)))
        flat = np.arange(stokes.flow_at_rest().size).reshape(len(stokes.nodes), -1)
        self._entries = stokes.at_vertices(flat)[:, -1, :-2]
        floor = observed.uncertainty or _SHARE_OF_TYPICAL * np.sqrt(np.mean(observed.speeds**2))
        self._errors = (floor + _SHARE_OF_SPEED * observed.speeds)[:, None]

    def _use(self, maps: np.ndarray) -> None:
        for (name, given), values in zip(self._given.items(), maps, strict=True):
            if name == "friction":
                self._stokes.whole.forms.coefficient.set(values / given * self._stokes.friction)
            else:
                self._stokes.rate_factors = (values / given)[:, None] * self._rate_factors

    def solve(self, maps: np.ndarray, guess: np.ndarray | None, tolerance: float) -> np.ndarray:
        """The flow with these maps, which are (maps, vertices)."""
        self._use(maps)
        return self._stokes.solve(self._ice, Load(is_iterate=True), guess, tolerance)

    def _velocities(self, flow: np.ndarray) -> np.ndarray:
        return np.asarray(self._observed.from_vertices @ flow.ravel()[self._entries])

    def speed_errors(self, flow: np.ndarray) -> np.ndarray:
        """Modelled minus observed speeds."""
        return np.asarray(np.linalg.norm(self._velocities(flow), axis=1) - self._observed.speeds)

    def residuals(self, flow: np.ndarray) -> np.ndarray:
        """(observations, 1 or 2): the errors of speeds or velocities, in standard errors."""
        if self._observed.velocities is None:
            return np.asarray(self.speed_errors(flow)[:, None] / self._errors)
        return np.asarray((self._velocities(flow) - self._observed.velocities) / self._errors)

    def jacobian(self, maps: np.ndarray, flow: np.ndarray) -> LinearOperator:
        """That of the flat `residuals` by the logarithms of the maps, whose flow this is."""
        self._use(maps)
        self._stokes.arrange(self._ice).fit_walls(self._stokes.walls(self._ice))
        weighted = self._observed.from_vertices.multiply(1 / self._errors)
        seen = sparse.kron(weighted, sparse.eye_array(self._entries.shape[1]), "csr")
        if self._observed.velocities is None:
            modelled = self._velocities(flow)
            headings = modelled / (np.linalg.norm(modelled, axis=1, keepdims=True) + _AT_REST)
            rows = np.arange(len(modelled)).repeat(modelled.shape[1])
            seen = sparse.csr_array((headings.ravel(), (rows, np.arange(len(rows))))) @ seen
        return aslinearoperator(seen) @ self._sensitivity.at(flow, self._entries.ravel())
