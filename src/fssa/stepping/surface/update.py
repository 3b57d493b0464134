"""What a coupling needs of a transport, whether Galerkin or conservative."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.physics.geometry import IceGeometry
from fssa.stepping.surface.change import SurfaceChange
from fssa.stepping.surface.marine import MarineIce
from fssa.stepping.surface.schedule import Schedule
from fssa.stokes.problem import Stokes

type Span = tuple[float, float]
"""The start and the end of a step or sub-step (yr)."""


class SurfaceUpdate(ABC):
    """Takes a Stokes flow and the surface mass balance (SMB) to a new surface."""

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        self.stokes, self.balance = stokes, balance
        self.minimum = stokes.case.geometry.minimum_thickness or 0.0
        self.marine = MarineIce(stokes.case, stokes.columns) if stokes.case.ocean else None
        self.schedule = Schedule(stokes.case, balance, self.marine.forcing if self.marine else None)

    @abstractmethod
    def euler_step(
        self, start: IceGeometry, current: IceGeometry, flow: np.ndarray, smb: np.ndarray, dt: float
    ) -> SurfaceChange:
        """Take one Euler step from `start`, with the `flow` of the `current` geometry."""

    @abstractmethod
    def rate(
        self, geometry: IceGeometry, flow: np.ndarray, smb: ArrayLike = 0, fixed: ArrayLike = False
    ) -> np.ndarray:
        """Return forward Euler's ∂h/∂t, ignoring the minimum thickness. It is 0 where `fixed`."""

    def base_velocity(self, geometry: IceGeometry, flow: np.ndarray, time: float) -> np.ndarray:
        """Return the vertical velocity of the ice at a floating base, and 0 elsewhere."""
        return np.zeros_like(geometry.surface)

    def above_minimum(self, geometry: IceGeometry) -> np.ndarray:
        """Return the thickness above the minimum thickness, at each vertex."""
        return np.asarray(geometry.surface - (geometry.base + self.minimum))

    def is_bare(self, geometry: IceGeometry) -> np.ndarray:
        """Return the vertices that have only the minimum thickness."""
        return (self.above_minimum(geometry) <= 1e-10) & (self.minimum > 0)

    def lost_snow(self, geometry: IceGeometry, span: Span, above_minimum: np.ndarray) -> np.ndarray:
        """Return the snow that a step lost by taking the time mean of the SMB on `geometry`.

        In the mean, ablation on bare ground wrongly cancels the accumulation that follows it.
        `above_minimum` is what the step left at each vertex.
        """
        if not self.balance.varies:
            return np.zeros_like(above_minimum)
        late = self.balance.late_snow(geometry.surface, *span)
        lost = np.clip(late.snow - above_minimum, 0, late.melt * (late.snow > 0))
        return np.asarray(lost * ~geometry.is_floating)

    def with_late_snow(
        self, change: SurfaceChange, geometry: IceGeometry, span: Span
    ) -> SurfaceChange:
        """Add the `lost_snow` to the result of an Euler step."""
        new, columns = change.geometry, self.stokes.columns
        lost = self.lost_snow(geometry, span, self.above_minimum(new))[columns.master]
        budget = change.budget.with_unmet_melt(columns.footprint.vertex_areas @ lost)
        return SurfaceChange(new.with_surface(new.surface + lost), budget)
