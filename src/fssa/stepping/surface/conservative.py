"""The conservative transport: the thickness equation, driven by a Stokes flow and the SMB."""

import numpy as np
from numpy.typing import ArrayLike

from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.mesh.sides import OPEN_SIDES
from fssa.physics.geometry import ROUND_OFF, IceGeometry
from fssa.stepping.surface.change import SurfaceChange
from fssa.stepping.surface.transport import Transport
from fssa.stepping.surface.update import Span, SurfaceUpdate
from fssa.stepping.surface.volumes import ControlVolumes
from fssa.stepping.surface.wall_snow import WallSnow
from fssa.stokes.integrals import DepthMeans
from fssa.stokes.problem import Stokes


class ConservativeUpdate(SurfaceUpdate):
    """∂H/∂t + ∇·(Hū) = a − m in finite volumes, where m is the melt under floating ice."""

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        super().__init__(stokes, balance)
        self.volumes = ControlVolumes(stokes.columns)
        self.transport = Transport(self.volumes, self.minimum)
        self.wall_snow = WallSnow(stokes.columns)

    def face_speeds(
        self, geometry: IceGeometry, flow: np.ndarray, means: DepthMeans | None = None
    ) -> np.ndarray:
        """Return the speeds across the faces. Pass the flow's `means` if they are at hand."""
        stokes, thickness = self.stokes, geometry.thickness
        speeds = self.volumes.speeds((means or stokes.depth_means(geometry, flow)).velocity)
        outlets = [
            (stokes.outflow(geometry, flow, kind) / thickness)[stokes.columns.on_sides(kind)]
            for kind in OPEN_SIDES
        ]
        return np.concatenate(
            [speeds[: self.volumes.edge_count], *outlets, self.volumes.inflow_speeds]
        )

    def smb(self, geometry: IceGeometry, span: Span, dt: float) -> np.ndarray:
        """Return the mean SMB over `span`, with snow moved off the walls for a step of `dt`."""
        return self.wall_snow.redistribute(geometry, self.balance.mean(geometry.surface, *span), dt)

    def euler_step(
        self, start: IceGeometry, current: IceGeometry, flow: np.ndarray, smb: np.ndarray, dt: float
    ) -> SurfaceChange:
        """Take a backward Euler step of grounded ice. Forward ones are made of sub-steps."""
        transport, old = self.transport, self.volumes.gather(self.above_minimum(start))
        guess = np.maximum(transport.above_minimum(current), ROUND_OFF)
        discharge = transport.discharge(guess, self.face_speeds(current, flow))
        smb = self.volumes.gather(self.wall_snow.redistribute(current, smb, dt))
        new, budget = transport.backward_euler(old, guess, discharge, np.array([smb, 0 * smb]), dt)
        return SurfaceChange(transport.grounded(new), budget)

    def rate(
        self, geometry: IceGeometry, flow: np.ndarray, smb: ArrayLike = 0, fixed: ArrayLike = False
    ) -> np.ndarray:
        speeds, volumes = self.face_speeds(geometry, flow), self.volumes
        discharge = self.transport.discharge(self.transport.above_minimum(geometry), speeds)
        smb = self.wall_snow.redistribute(geometry, np.full_like(geometry.surface, smb), 0)
        return np.where(fixed, 0, volumes.scatter(volumes.convergence @ discharge) + smb)

    def base_velocity(self, geometry: IceGeometry, flow: np.ndarray, time: float) -> np.ndarray:
        """It is ∂b/∂t + u·∇b − m at a floating base b, and ∂b/∂t = ∂(sea level)/∂t − ρ/ρw ∂H/∂t."""
        marine, volumes = self.marine, self.volumes
        if not (marine and geometry.sea):
            return super().base_velocity(geometry, flow, time)
        smb = self.balance.annual(geometry.surface, time)
        smb, basal = marine.balances(geometry, smb, marine.forcing.melt(geometry, time, time))
        # With u·∇b = −ρ/ρw u·∇H, advection cancels, and leaves the thinning by stretching.
        stretching = -volumes.scatter(volumes.convergence @ self.face_speeds(geometry, flow))
        thickening = smb + basal - geometry.thickness * stretching
        sinking = geometry.sea.density_ratio * thickening - marine.forcing.sea_level_rate(time)
        return np.asarray((geometry.is_floating & marine.has_ice(geometry)) * (basal - sinking))
