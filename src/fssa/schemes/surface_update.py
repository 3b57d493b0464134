"""The two transports, as the couplings see them: a Stokes flow in, a new surface out."""

from abc import ABC, abstractmethod

import numpy as np

from fssa.forcing.mass_balance import SurfaceBalance
from fssa.ice.geometry import IceGeometry
from fssa.mesh.sides import OPEN_SIDES
from fssa.stokes.depth_means import DepthMeans
from fssa.stokes.problem import Stokes
from fssa.surface.galerkin import FreeSurface
from fssa.surface.moved import Moved, lost_snow
from fssa.surface.substeps import Motion, Substeps
from fssa.surface.transport import Transport
from fssa.surface.volumes import ControlVolumes
from fssa.surface.wall_snow import WallSnow

# Of the greatest thickness, for the sub-steps of a frozen flow.
_SUBSTEP_TOLERANCE = 1e-2
# A flow that has blown up must not take for ever to say so.
_MOST_SUBSTEPS = 100


class SurfaceUpdate(ABC):
    """In all methods, `flow` is taken to be on the mesh of `geometry`."""

    def __init__(self, stokes: Stokes, balance: SurfaceBalance, backward: bool) -> None:
        self._stokes, self._balance, self._backward = stokes, balance, backward
        self.minimum = stokes.case.geometry.minimum_thickness or 0.0

    def lowest_surface(self, geometry: IceGeometry) -> np.ndarray:
        return geometry.base + self.minimum

    def is_bare(self, geometry: IceGeometry) -> np.ndarray:
        """Where the ice is at its minimum thickness."""
        return (geometry.surface <= self.lowest_surface(geometry) + 1e-10) & (self.minimum > 0)

    def advance(self, geometry: IceGeometry, flow: np.ndarray, time: float, dt: float) -> Moved:
        balance = self._balance.mean(geometry.surface, time, time + dt)
        moved = self.advance_from(geometry, geometry, flow, balance, dt)
        return self.with_late_snow(moved, geometry, time, dt)

    def with_late_snow(self, moved: Moved, geometry: IceGeometry, time: float, dt: float) -> Moved:
        """For a step that took the mean of the balance on `geometry`."""
        if not self._balance.varies:
            return moved
        footprint, master = self._stokes.footprint, self._stokes.columns.master
        free = moved.geometry.surface - self.lowest_surface(moved.geometry)
        lost = lost_snow(self._balance.late_snow(geometry.surface, time, time + dt), free)[master]
        volume = float(footprint.vertex_areas @ lost)
        return moved._replace(
            geometry=moved.geometry.with_surface(moved.geometry.surface + lost),
            applied_balance=moved.applied_balance + volume,
            bound_added=moved.bound_added + volume,
        )

    @abstractmethod
    def advance_from(
        self,
        start: IceGeometry,
        geometry: IceGeometry,
        flow: np.ndarray,
        balance: np.ndarray,
        dt: float,
    ) -> Moved:
        """One Euler step from `start`."""

    @abstractmethod
    def rate(
        self,
        geometry: IceGeometry,
        flow: np.ndarray,
        balance: np.ndarray | float = 0.0,
        frozen: np.ndarray | bool = False,
    ) -> np.ndarray:
        """∂h/∂t without the bound, but with the vertices `frozen` held. Not with `backward`."""


class GalerkinUpdate(SurfaceUpdate):
    def __init__(
        self, stokes: Stokes, balance: SurfaceBalance, backward: bool, kinks: bool
    ) -> None:
        super().__init__(stokes, balance, backward)
        self.equation = FreeSurface(stokes.case.scheme, stokes.nodes, self.minimum, backward, kinks)

    def advance_from(
        self,
        start: IceGeometry,
        geometry: IceGeometry,
        flow: np.ndarray,
        balance: np.ndarray,
        dt: float,
    ) -> Moved:
        moved = self.equation.advance(start, flow, balance, dt)
        # A little passes a curved wall too.
        leak, entering = (
            -dt * self._stokes.outflow(geometry, flow, kind)
            for kind in ("free_slip", "stress_free")
        )
        return moved._replace(
            boundary_flux=float(leak.sum() + entering.sum()),
            boundary_inflow=float(np.maximum(entering, 0).sum()),
        )

    def rate(
        self,
        geometry: IceGeometry,
        flow: np.ndarray,
        balance: np.ndarray | float = 0.0,
        frozen: np.ndarray | bool = False,
    ) -> np.ndarray:
        surface = geometry.surface
        return self.equation.rate(
            surface, flow, np.full_like(surface, balance), np.full(len(surface), frozen)
        )


class ConservativeUpdate(SurfaceUpdate):
    def __init__(self, stokes: Stokes, balance: SurfaceBalance, backward: bool) -> None:
        super().__init__(stokes, balance, backward)
        self._volumes = ControlVolumes(stokes.columns)
        self.transport = Transport(self._volumes, self.minimum)
        self._walls = WallSnow(stokes.columns)
        self.substeps = Substeps(self.transport, balance, self._walls, stokes.case.time.duration)

    def speeds(self, geometry: IceGeometry, flow: np.ndarray, means: DepthMeans) -> np.ndarray:
        stokes, speeds = self._stokes, self._volumes.speeds(means.velocity)
        thickness = geometry.thickness
        speeds[len(self._volumes.tails) :] = np.concatenate(
            [
                (stokes.outflow(geometry, flow, kind) / thickness)[stokes.columns.on_sides(kind)]
                for kind in OPEN_SIDES
            ]
        )
        return speeds

    def placed(self, geometry: IceGeometry, balance: np.ndarray, dt: float) -> np.ndarray:
        """The balance where it comes to lie."""
        return self._walls.slide(geometry, balance, dt)

    def _speeds_of(self, geometry: IceGeometry, flow: np.ndarray) -> np.ndarray:
        return self.speeds(geometry, flow, self._stokes.depth_means(geometry, flow))

    def advance(self, geometry: IceGeometry, flow: np.ndarray, time: float, dt: float) -> Moved:
        if self._backward:
            return super().advance(geometry, flow, time, dt)
        frozen = Motion(self._speeds_of(geometry, flow))
        tolerance = _SUBSTEP_TOLERANCE * geometry.thickness.max()
        return self.substeps.advance(
            geometry, lambda *_: frozen, (time, time + dt), tolerance, _MOST_SUBSTEPS
        )

    def advance_from(
        self,
        start: IceGeometry,
        geometry: IceGeometry,
        flow: np.ndarray,
        balance: np.ndarray,
        dt: float,
    ) -> Moved:
        first, at = map(self.transport.free_ice, (start, geometry))
        speeds = self._speeds_of(geometry, flow)
        balance = self.placed(geometry, balance, dt)
        return self.transport.implicit(first, at, speeds, self._volumes.gather(balance), dt)

    def rate(
        self,
        geometry: IceGeometry,
        flow: np.ndarray,
        balance: np.ndarray | float = 0.0,
        frozen: np.ndarray | bool = False,
    ) -> np.ndarray:
        free = np.maximum(self.transport.free_ice(geometry), 0)
        rate = self.transport.rate(self.transport.fluxes(free, self._speeds_of(geometry, flow)))
        balance = self.placed(geometry, np.full_like(geometry.surface, balance), 0)
        return np.where(frozen, 0, self._volumes.scatter(rate) + balance)


def make_surface_update(
    stokes: Stokes, balance: SurfaceBalance, backward: bool, kinks: bool = False
) -> SurfaceUpdate:
    """`kinks` asks the Galerkin equation for a penalty on them."""
    if stokes.case.conserves:
        return ConservativeUpdate(stokes, balance, backward)
    return GalerkinUpdate(stokes, balance, backward, kinks)
