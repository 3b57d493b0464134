"""The two transports, as the couplings see them: a Stokes flow in, a new surface out."""

from abc import ABC, abstractmethod

import numpy as np

from fssa.forcing.mass_balance import SurfaceBalance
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
    """In all methods, `flow` is taken to be on the mesh under `surface`."""

    def __init__(self, stokes: Stokes, balance: SurfaceBalance, backward: bool) -> None:
        self._stokes, self._balance, self._backward = stokes, balance, backward
        minimum = stokes.case.geometry.minimum_thickness
        self.floor = stokes.footprint.bed + minimum if minimum else None

    def is_bare(self, surface: np.ndarray) -> np.ndarray:
        """Where the ice is at its minimum thickness."""
        return np.zeros(len(surface), bool) if self.floor is None else surface <= self.floor + 1e-10

    def advance(self, surface: np.ndarray, flow: np.ndarray, time: float, dt: float) -> Moved:
        balance = self._balance.mean(surface, time, time + dt)
        moved = self.advance_from(surface, surface, flow, balance, dt)
        return self.with_late_snow(moved, surface, time, dt)

    def with_late_snow(self, moved: Moved, surface: np.ndarray, time: float, dt: float) -> Moved:
        """For a step that took the mean of the balance on `surface`."""
        if not self._balance.varies:
            return moved
        footprint, master = self._stokes.footprint, self._stokes.columns.master
        free = moved.surface - (footprint.bed if self.floor is None else self.floor)
        lost = lost_snow(self._balance.late_snow(surface, time, time + dt), free)[master]
        volume = float(footprint.vertex_areas @ lost)
        return moved._replace(
            surface=moved.surface + lost,
            applied_balance=moved.applied_balance + volume,
            bound_added=moved.bound_added + volume,
        )

    @abstractmethod
    def advance_from(
        self,
        base: np.ndarray,
        surface: np.ndarray,
        flow: np.ndarray,
        balance: np.ndarray,
        dt: float,
    ) -> Moved:
        """One Euler step from `base`."""

    @abstractmethod
    def rate(
        self,
        surface: np.ndarray,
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
        self.equation = FreeSurface(stokes.case.scheme, stokes.nodes, self.floor, backward, kinks)

    def advance_from(
        self,
        base: np.ndarray,
        surface: np.ndarray,
        flow: np.ndarray,
        balance: np.ndarray,
        dt: float,
    ) -> Moved:
        moved = self.equation.advance(base, flow, balance, dt)
        # A little passes a curved wall too.
        leak, entering = (
            -dt * self._stokes.outflow(surface, flow, kind) for kind in ("free_slip", "stress_free")
        )
        return moved._replace(
            boundary_flux=float(leak.sum() + entering.sum()),
            boundary_inflow=float(np.maximum(entering, 0).sum()),
        )

    def rate(
        self,
        surface: np.ndarray,
        flow: np.ndarray,
        balance: np.ndarray | float = 0.0,
        frozen: np.ndarray | bool = False,
    ) -> np.ndarray:
        return self.equation.rate(
            surface, flow, np.full_like(surface, balance), np.full(len(surface), frozen)
        )


class ConservativeUpdate(SurfaceUpdate):
    def __init__(self, stokes: Stokes, balance: SurfaceBalance, backward: bool) -> None:
        super().__init__(stokes, balance, backward)
        self._volumes = ControlVolumes(stokes.columns)
        self.transport = Transport(self._volumes, stokes.case.geometry.minimum_thickness or 0)
        self._walls = WallSnow(stokes.columns)
        self.substeps = Substeps(self.transport, balance, self._walls, stokes.case.time.duration)

    def speeds(self, surface: np.ndarray, flow: np.ndarray, means: DepthMeans) -> np.ndarray:
        stokes, speeds = self._stokes, self._volumes.speeds(means.velocity)
        thickness = surface - stokes.footprint.bed
        speeds[len(self._volumes.tails) :] = np.concatenate(
            [
                (stokes.outflow(surface, flow, kind) / thickness)[stokes.columns.on_sides(kind)]
                for kind in OPEN_SIDES
            ]
        )
        return speeds

    def placed(self, surface: np.ndarray, balance: np.ndarray, dt: float) -> np.ndarray:
        """The balance where it comes to lie."""
        return self._walls.slide(surface, balance, dt)

    def _speeds_of(self, surface: np.ndarray, flow: np.ndarray) -> np.ndarray:
        return self.speeds(surface, flow, self._stokes.depth_means(surface, flow))

    def advance(self, surface: np.ndarray, flow: np.ndarray, time: float, dt: float) -> Moved:
        if self._backward:
            return super().advance(surface, flow, time, dt)
        frozen = Motion(self._speeds_of(surface, flow))
        tolerance = _SUBSTEP_TOLERANCE * np.max(surface - self._stokes.footprint.bed)
        return self.substeps.advance(
            surface, lambda *_: frozen, (time, time + dt), tolerance, _MOST_SUBSTEPS
        )

    def advance_from(
        self,
        base: np.ndarray,
        surface: np.ndarray,
        flow: np.ndarray,
        balance: np.ndarray,
        dt: float,
    ) -> Moved:
        start, at = map(self.transport.free_ice, (base, surface))
        speeds = self._speeds_of(surface, flow)
        balance = self.placed(surface, balance, dt)
        return self.transport.implicit(start, at, speeds, self._volumes.gather(balance), dt)

    def rate(
        self,
        surface: np.ndarray,
        flow: np.ndarray,
        balance: np.ndarray | float = 0.0,
        frozen: np.ndarray | bool = False,
    ) -> np.ndarray:
        free = np.maximum(self.transport.free_ice(surface), 0)
        rate = self.transport.rate(self.transport.fluxes(free, self._speeds_of(surface, flow)))
        balance = self.placed(surface, np.full_like(surface, balance), 0)
        return np.where(frozen, 0, self._volumes.scatter(rate) + balance)


def make_surface_update(
    stokes: Stokes, balance: SurfaceBalance, backward: bool, kinks: bool = False
) -> SurfaceUpdate:
    """`kinks` asks the Galerkin equation for a penalty on them."""
    if stokes.case.conserves:
        return ConservativeUpdate(stokes, balance, backward)
    return GalerkinUpdate(stokes, balance, backward, kinks)
