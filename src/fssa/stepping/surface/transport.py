"""The thickness equation ∂H/∂t + ∇·(Hū) = a in finite volumes, which conserve mass.

H is the thickness, ū the depth-averaged velocity, and a the surface mass balance (SMB).
The unknown is `excess`: the thickness above the minimum thickness, in each control volume.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fssa.physics.geometry import ROUND_OFF, IceGeometry
from fssa.runtime.kernels import compiled
from fssa.stepping.surface.change import SurfaceChange, unmet_melt
from fssa.stepping.surface.volumes import ControlVolumes
from fssa.stokes.algebra.obstacle import solve_above

# A flux carries at most this times the excess, so the minimum layer on bare rock stays in place.
_CARRIED_PER_EXCESS = 2.0
# The CFL number up to which an Euler step with the limited fluxes makes no new extremum is 1/1.5.
_INVERSE_CFL = 1.5
# In `apply`, a flux scales with at least this excess (km), which bounds the round-off.
_LEAST_GUESS = 1e-6


class Fluxes(NamedTuple):
    """The flow across each face of the control volumes."""

    upwind: np.ndarray
    """The control volume that the ice leaves."""
    downwind: np.ndarray
    """The one that it enters. One past the last stands for the outside."""
    discharge: np.ndarray
    """The volume per year."""
    speeds: np.ndarray
    """The discharge per unit of thickness."""
    boundary_inflow: np.ndarray
    """The volume per year from the outside, for each control volume."""


class Transport:
    """The fluxes of the thickness equation, and single explicit or implicit Euler steps."""

    def __init__(self, volumes: ControlVolumes, minimum: float) -> None:
        self.volumes, self.minimum = volumes, minimum
        self._bed, self._count = volumes.footprint.bed, len(volumes.sizes)
        self._outside = np.full(len(volumes.outlets), self._count)
        self._face_ends = [
            np.append(end, volumes.outlets) for end in (volumes.tails, volumes.heads)
        ]
        self._kernel = compiled("stepping/surface/transport_kernel.py")

    def excess(self, geometry: IceGeometry) -> np.ndarray:
        excess = self.volumes.gather(geometry.surface - (geometry.base + self.minimum))
        return np.where(np.abs(excess) > ROUND_OFF, excess, 0)

    def geometry(self, excess: np.ndarray) -> IceGeometry:
        """Return the geometry of ice that rests on the bed."""
        surface = self._bed + self.minimum + self.volumes.scatter(excess)
        return IceGeometry.grounded(self._bed, surface)

    def face_thickness(self, excess: np.ndarray) -> np.ndarray:
        tails, heads = self._face_ends
        return np.asarray((excess[tails] + excess[heads]) / 2 + self.minimum)

    def _carried(self, excess: np.ndarray) -> np.ndarray:
        return np.minimum(excess + self.minimum, _CARRIED_PER_EXCESS * excess)

    def fluxes(self, excess: np.ndarray, speeds: np.ndarray) -> Fluxes:
        volumes, edges = self.volumes, len(self.volumes.tails)
        carried = self._carried(excess)
        across = np.abs(speeds[:edges])
        is_forward: np.ndarray = speeds[:edges] > 0
        upwind = np.where(is_forward, volumes.tails, volumes.heads)
        downwind = np.where(is_forward, volumes.heads, volumes.tails)
        discharge = across * volumes.upwind_values(carried, speeds)
        inflow = np.zeros(self._count)
        if not len(volumes.outlets):
            return Fluxes(upwind, downwind, discharge, across, inflow)
        # Ice enters and leaves with the thickness that it has on the side.
        on_side, leaving = carried[volumes.outlets], np.maximum(speeds[edges:], 0)
        entering = leaving - speeds[edges:]
        np.add.at(inflow, volumes.outlets, volumes.lets_ice_in * on_side * entering)
        return Fluxes(
            np.append(upwind, volumes.outlets),
            np.append(downwind, self._outside),
            np.append(discharge, on_side * leaving),
            np.append(across, leaving),
            inflow,
        )

    def _sum_outgoing(self, fluxes: Fluxes, on_faces: np.ndarray) -> np.ndarray:
        return np.bincount(fluxes.upwind, on_faces, self._count)

    def rate(self, fluxes: Fluxes) -> np.ndarray:
        """Return the flux convergence −∇·(Hū)."""
        inflow = np.bincount(fluxes.downwind, fluxes.discharge, self._count + 1)[:-1]
        net = inflow + fluxes.boundary_inflow - self._sum_outgoing(fluxes, fluxes.discharge)
        return np.asarray(net / self.volumes.sizes)

    def cfl_rates(self, excess: np.ndarray, fluxes: Fluxes) -> np.ndarray:
        """Return 1/Δt for the longest Euler step that meets the CFL condition and keeps H ≥ 0."""
        rates = self._kernel.cfl_rates(excess, fluxes, self.volumes.sizes, _INVERSE_CFL, ROUND_OFF)
        return np.asarray(rates)

    def forward_euler(
        self, excess: np.ndarray, fluxes: Fluxes, smb: np.ndarray, dt: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the new excess, the ablation left over on bare ground, and the mass budget.

        The budget holds the volumes of the SMB, the applied SMB, the inflow and the outflow.
        """
        new, unmelted, budget = self._kernel.forward_euler(
            excess, fluxes, smb, self.volumes.sizes, dt
        )
        return new, unmelted, budget

    def backward_euler(
        self, start: np.ndarray, guess: np.ndarray, speeds: np.ndarray, smb: np.ndarray, dt: float
    ) -> SurfaceChange:
        """Step from the excess `start`, with each flux in proportion to the new upwind excess.

        The fluxes are exact if the new excess is `guess`. This is Patankar's linearisation. It
        gives an M-matrix, so there is a solution for any step.
        """
        guess = np.maximum(guess, ROUND_OFF)
        fluxes, gained = self.fluxes(guess, speeds), dt * self.volumes.sizes * smb
        excess, added, left = self._patankar(start, guess, fluxes, gained, dt)
        total, entered = gained.sum(), dt * fluxes.boundary_inflow.sum()
        unmet, net = unmet_melt(added, gained), entered - left
        return SurfaceChange(self.geometry(excess), total, total + unmet, net, unmet, entered)

    def _patankar(
        self, start: np.ndarray, guess: np.ndarray, fluxes: Fluxes, gained: np.ndarray, dt: float
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the new excess, the volumes that its bound added, and the volume that left."""
        sizes, weights = self.volumes.sizes, dt * fluxes.discharge / guess[fluxes.upwind]
        shape = (self._count + 1, self._count)
        inflow = sparse.csr_array((weights, (fluxes.downwind, fluxes.upwind)), shape=shape)
        matrix = sparse.diags_array(sizes + self._sum_outgoing(fluxes, weights)) - inflow[:-1]
        right = sizes * start + gained + dt * fluxes.boundary_inflow
        excess = solve_above(matrix.tocsr(), right, 0, guess=right)
        return excess, matrix @ excess - right, (inflow @ excess)[-1]

    # Implicit sub-steps take the discharge with a sign: positive from tail to head, or outwards.

    @cached_property
    def convergence(self) -> sparse.csr_array:
        """The matrix that takes the discharge across the faces to −∇·(Hū)."""
        volumes = self.volumes
        rows = np.concatenate([volumes.tails, volumes.outlets, volumes.heads])
        faces = np.append(np.arange(len(rows) - len(volumes.heads)), np.arange(len(volumes.heads)))
        signs = np.repeat([-1, 1], [len(rows) - len(volumes.heads), len(volumes.heads)])
        return sparse.csr_array((signs / volumes.sizes[rows], (rows, faces)))

    def _is_open(self, speeds: np.ndarray) -> np.ndarray:
        return np.asarray(self.volumes.lets_ice_in | (speeds[len(self.volumes.tails) :] > 0))

    def face_values(self, excess: np.ndarray, speeds: np.ndarray) -> np.ndarray:
        """Return the thickness that these speeds carry across each face."""
        volumes, carried = self.volumes, self._carried(excess)
        inner = volumes.upwind_values(carried, speeds)
        return np.append(inner, carried[volumes.outlets] * self._is_open(speeds))

    def face_derivative(self, excess: np.ndarray, speeds: np.ndarray) -> sparse.csr_array:
        """Return the derivative of `face_values` by the excess."""
        volumes, carried = self.volumes, self._carried(excess)
        inner = volumes.upwind_derivative(carried, speeds)
        places = np.arange(len(volumes.outlets)), volumes.outlets
        outer = sparse.csr_array(
            (1.0 * self._is_open(speeds), places), (len(places[0]), self._count)
        )
        slopes = np.where(carried < excess + self.minimum, _CARRIED_PER_EXCESS, 1)
        return sparse.vstack([inner, outer], "csr") @ sparse.diags_array(slopes)

    def apply(
        self,
        start: np.ndarray,
        guess: np.ndarray,
        discharge: np.ndarray,
        balances: np.ndarray,
        dt: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Step from `start` with this discharge, and the surface's and the base's `balances`.

        The result is `guess`, if that is where they lead. Otherwise the fluxes adapt as in
        `backward_euler`. Return the new excess and the mass budget: the volumes of the SMB, the
        applied SMB, the applied basal balance, the inflow and the outflow.
        """
        volumes, edges = self.volumes, len(self.volumes.tails)
        entering = volumes.lets_ice_in * np.maximum(-discharge[edges:], 0)
        # With a thickness of 1 everywhere, a flux's speed is its discharge.
        directed = self.fluxes(np.ones(self._count), discharge)
        inflow = np.bincount(volumes.outlets, entering, self._count)
        fluxes = directed._replace(discharge=directed.speeds, boundary_inflow=inflow)
        gained, guess = dt * volumes.sizes * balances, np.maximum(guess, _LEAST_GUESS)
        excess, added, left = self._patankar(start, guess, fluxes, gained.sum(axis=0), dt)
        # Where the ice has gone, both kinds of melt fall short by the same share.
        melt = np.maximum(-gained, 0)
        shortfall = np.clip(added / np.maximum(melt.sum(axis=0), 1e-300), 0, 1) * (excess == 0)
        applied = (gained + shortfall * melt).sum(axis=1)
        return excess, np.array([gained[0].sum(), *applied, dt * inflow.sum(), left])
