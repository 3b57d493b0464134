"""From a Stokes flow to a new surface, by the free-surface equation or the thickness equation."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.mesh.sides import OPEN_SIDES
from fssa.physics.geometry import IceGeometry
from fssa.stepping.surface.change import SurfaceChange, lost_snow
from fssa.stepping.surface.galerkin import FreeSurface
from fssa.stepping.surface.marine import MarineIce
from fssa.stepping.surface.schedule import Schedule
from fssa.stepping.surface.substeps import Motion, Substeps
from fssa.stepping.surface.transport import Transport
from fssa.stepping.surface.volumes import ControlVolumes
from fssa.stepping.surface.wall_snow import WallSnow
from fssa.stokes.integrals import DepthMeans
from fssa.stokes.problem import Stokes

# The error allowed in a sub-step under a fixed velocity, as a share of the greatest thickness.
_SUBSTEP_TOLERANCE = 1e-2
# An unstable flow must not take endless sub-steps before it is found out.
_MOST_SUBSTEPS = 100
# An Euler step is repeated until its SMB changes the surface by less (km), or this many times.
_FEEDBACK_TOLERANCE, _MOST_REPEATS = 1e-6, 8


class SurfaceUpdate(ABC):
    """The transport that a coupling uses, whichever of the two the case has chosen."""

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        self._stokes, self._balance = stokes, balance
        self.minimum = stokes.case.geometry.minimum_thickness or 0.0
        self.schedule = Schedule(stokes.case, balance)
        self.marine: MarineIce | None = None

    def base_velocity(self, geometry: IceGeometry, flow: np.ndarray, time: float) -> np.ndarray:
        return np.zeros_like(geometry.surface)

    def above_minimum(self, geometry: IceGeometry) -> np.ndarray:
        return self.excess(geometry)

    def excess(self, geometry: IceGeometry) -> np.ndarray:
        """Return the thickness above the minimum thickness, at each vertex."""
        return np.asarray(geometry.surface - (geometry.base + self.minimum))

    def is_bare(self, geometry: IceGeometry) -> np.ndarray:
        return (self.excess(geometry) <= 1e-10) & (self.minimum > 0)

    def advance(
        self, geometry: IceGeometry, flow: np.ndarray, time: float, dt: float
    ) -> SurfaceChange:
        smb = self._balance.mean(geometry.surface, time, time + dt)
        change = self.euler_step(geometry, geometry, flow, smb, dt)
        # Melt feeds on the lowering within the step.
        for _ in range(_MOST_REPEATS if self._balance.temperature_index else 0):
            surfaces = geometry.surface, change.geometry.surface
            last, smb = smb, self._balance.mean_between(*surfaces, time, time + dt)
            if not dt * np.abs(smb - last).max() > _FEEDBACK_TOLERANCE:
                break
            change = self.euler_step(geometry, geometry, flow, smb, dt)
        return self.with_late_snow(change, geometry, time, dt)

    def with_late_snow(
        self, change: SurfaceChange, geometry: IceGeometry, time: float, dt: float
    ) -> SurfaceChange:
        """Add the snow that a step lost by taking the time mean of the SMB on `geometry`."""
        if not self._balance.varies:
            return change
        late = self._balance.late_snow(geometry.surface, time, time + dt)
        lost = lost_snow(late, self.excess(change.geometry))[self._stokes.columns.master]
        volume = float(self._stokes.footprint.vertex_areas @ lost)
        return change._replace(
            geometry=change.geometry.with_surface(change.geometry.surface + lost),
            applied_balance=change.applied_balance + volume,
            bound_added=change.bound_added + volume,
        )

    @abstractmethod
    def euler_step(
        self, start: IceGeometry, current: IceGeometry, flow: np.ndarray, smb: np.ndarray, dt: float
    ) -> SurfaceChange:
        """Take one Euler step from `start`, with the `flow` of the `current` geometry."""

    @abstractmethod
    def rate(
        self, geometry: IceGeometry, flow: np.ndarray, smb: ArrayLike = 0, held: ArrayLike = False
    ) -> np.ndarray:
        """Return forward Euler's ∂h/∂t, ignoring the minimum thickness. It is 0 where `held`."""


class GalerkinUpdate(SurfaceUpdate):
    """The free-surface equation ∂h/∂t = u·N + a, as in the paper."""

    def __init__(
        self, stokes: Stokes, balance: SurfaceMassBalance, backward: bool, kinks: bool
    ) -> None:
        super().__init__(stokes, balance)
        self.equation = FreeSurface(stokes.case.scheme, stokes.nodes, self.minimum, backward, kinks)

    def euler_step(
        self, start: IceGeometry, current: IceGeometry, flow: np.ndarray, smb: np.ndarray, dt: float
    ) -> SurfaceChange:
        # A little ice leaks through a curved free-slip side too.
        leak = -dt * self._stokes.outflow(current, flow, "free_slip")
        entering = -dt * self._stokes.outflow(current, flow, "stress_free")
        return self.equation.advance(start, flow, smb, dt)._replace(
            boundary_flux=float(leak.sum() + entering.sum()),
            boundary_inflow=float(np.maximum(entering, 0).sum()),
        )

    def rate(
        self, geometry: IceGeometry, flow: np.ndarray, smb: ArrayLike = 0, held: ArrayLike = False
    ) -> np.ndarray:
        h = geometry.surface
        return self.equation.rate(h, flow, np.full_like(h, smb), np.full(len(h), held))


class ConservativeUpdate(SurfaceUpdate):
    """The thickness equation ∂H/∂t + ∇·(Hū) = a, in finite volumes."""

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance, backward: bool) -> None:
        super().__init__(stokes, balance)
        self._volumes, self._backward = ControlVolumes(stokes.columns), backward
        self.transport = Transport(self._volumes, self.minimum)
        self.wall_snow = WallSnow(stokes.columns)
        self.substeps = Substeps(self.transport, balance, self.wall_snow, self.schedule)

    def face_speeds(
        self, geometry: IceGeometry, flow: np.ndarray, means: DepthMeans | None = None
    ) -> np.ndarray:
        """Return the speeds across the faces. Pass the flow's `means` if they are at hand."""
        stokes, thickness = self._stokes, geometry.thickness
        speeds = self._volumes.speeds((means or stokes.depth_means(geometry, flow)).velocity)
        outlets = [
            (stokes.outflow(geometry, flow, kind) / thickness)[stokes.columns.on_sides(kind)]
            for kind in OPEN_SIDES
        ]
        return np.concatenate([speeds[: len(self._volumes.tails)], *outlets])

    def advance(
        self, geometry: IceGeometry, flow: np.ndarray, time: float, dt: float
    ) -> SurfaceChange:
        if self._backward:
            return super().advance(geometry, flow, time, dt)
        fixed, span = Motion(self.face_speeds(geometry, flow)), (time, time + dt)
        tolerance = _SUBSTEP_TOLERANCE * geometry.thickness.max()
        return self.substeps.advance(geometry, lambda *_: fixed, span, tolerance, _MOST_SUBSTEPS)

    def euler_step(
        self, start: IceGeometry, current: IceGeometry, flow: np.ndarray, smb: np.ndarray, dt: float
    ) -> SurfaceChange:
        old, guess = self.transport.excess(start), self.transport.excess(current)
        smb = self._volumes.gather(self.wall_snow.redistribute(current, smb, dt))
        return self.transport.backward_euler(old, guess, self.face_speeds(current, flow), smb, dt)

    def rate(
        self, geometry: IceGeometry, flow: np.ndarray, smb: ArrayLike = 0, held: ArrayLike = False
    ) -> np.ndarray:
        excess = np.maximum(self.transport.excess(geometry), 0)
        rate = self.transport.rate(self.transport.fluxes(excess, self.face_speeds(geometry, flow)))
        smb = self.wall_snow.redistribute(geometry, np.full_like(geometry.surface, smb), 0)
        return np.where(held, 0, self._volumes.scatter(rate) + smb)
