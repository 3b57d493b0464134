"""What the multirate coupling needs of a flow model."""

from abc import ABC, abstractmethod

import numpy as np

from fssa.physics.geometry import IceGeometry
from fssa.stepping.surface.change import SurfaceChange
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stepping.surface.update import Span


class FlowModel[Fit](ABC):
    """A cheap flow, corrected to agree with Stokes. A `Fit` is what it keeps of a solve."""

    automatic_tolerance: tuple[float, float]
    """See `Coupling.automatic_tolerance`. It is large, as it bounds the predictor's error."""
    fit_keeps_rate_factors: bool
    """If not, the model has Stokes's current ones, and a fit holds only until those change."""

    def __init__(self, update: ConservativeUpdate) -> None:
        self._update, self._transport, self._volumes = update, update.transport, update.volumes
        self._stokes, self._case = update.stokes, update.stokes.case

    @abstractmethod
    def fit(self, geometry: IceGeometry, flow: np.ndarray) -> Fit:
        """Return what the sub-steps need of the Stokes flow of this geometry."""

    @abstractmethod
    def advance(self, geometry: IceGeometry, span: Span, first: Fit, last: Fit) -> SurfaceChange:
        """Take the sub-steps of one step, with a flow that goes from one fit to the other."""

    def _rate_factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the uniform rate factors that give each column's shear, and its stretching."""
        physics, cells = self._case.physics, self._stokes.footprint.cells
        if self._stokes.rate_factors is None:
            uniform = np.full(len(cells), physics.rate_factor, float)
            return uniform, uniform
        levels, n = self._stokes.rate_factors[cells].mean(axis=1), physics.glen_exponent
        layers = (levels[:, 1:] + levels[:, :-1]) / 2
        shear = layers @ -np.diff(np.linspace(1, 0, levels.shape[1]) ** (n + 2))
        return shear, np.mean(layers ** (-1 / n), axis=1) ** -n
