"""From a Stokes flow to the new thickness of marine ice, and to the motion of its base."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.physics.geometry import IceGeometry
from fssa.stepping.couplings.surface_update import ConservativeUpdate
from fssa.stepping.surface.change import SurfaceChange
from fssa.stepping.surface.marine import MarineIce
from fssa.stepping.surface.marine_substeps import MarineSubsteps
from fssa.stepping.surface.schedule import Schedule
from fssa.stokes.problem import Stokes


class _FixedFlow(NamedTuple):
    """A `StageFlow` with no unknowns of its own."""

    speeds: np.ndarray

    def evaluate(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(0), self.speeds

    def linearise(self, unknowns: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
        return sparse.csr_array((0, len(unknowns))), sparse.csr_array(
            (len(self.speeds), len(unknowns))
        )


class MarineUpdate(ConservativeUpdate):
    """With an ocean, the base follows by flotation, and ice also melts below and calves."""

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        super().__init__(stokes, balance, backward=False)
        self.marine = MarineIce(stokes.case, stokes.columns)
        schedule = Schedule(stokes.case, balance, self.marine.forcing)
        self.marine_substeps = MarineSubsteps(
            self.transport, balance, self.wall_snow, self.marine, schedule
        )

    def advance(
        self, geometry: IceGeometry, flow: np.ndarray, time: float, dt: float
    ) -> SurfaceChange:
        fixed, span = _FixedFlow(self.face_speeds(geometry, flow)), (time, time + dt)
        return self.marine_substeps.advance(geometry, lambda *_: fixed, np.zeros(0), span)

    def base_velocity(self, geometry: IceGeometry, flow: np.ndarray, time: float) -> np.ndarray:
        """Return the vertical velocity of the ice at a floating base, and 0 where it is grounded.

        It is ∂b/∂t + u·∇b − melt, where ∂b/∂t = ∂(sea level)/∂t − ρ/ρw ∂H/∂t.
        """
        assert geometry.sea
        marine, volumes = self.marine, self._volumes
        smb, melt = (
            self._balance.annual(geometry.surface, time),
            marine.forcing.melt(geometry, time, time),
        )
        balances = marine.balances(geometry, smb, melt)
        # With u·∇b = −ρ/ρw u·∇H, advection cancels, and leaves the thinning by stretching.
        speeds = self.face_speeds(geometry, flow)
        stretching = -volumes.scatter(self.transport.convergence @ speeds)
        thickening = balances.sum(axis=0) - geometry.thickness * stretching
        sinking = geometry.sea.density_ratio * thickening - marine.forcing.sea_level_rate(time)
        return np.asarray(
            (geometry.is_floating & marine.has_ice(geometry)) * (balances[1] - sinking)
        )
