"""The thickness equation ∂H/∂t + ∇·(Hū) = a in finite volumes, which conserve mass.

H is the thickness, ū the depth-averaged velocity, and a the mass balance. The unknown is the
thickness above the minimum thickness, in each control volume. A face's discharge is the volume that
crosses it per year, with the sign of its speed.
"""

import numpy as np
from scipy import sparse

from fssa.physics.geometry import ROUND_OFF, IceGeometry
from fssa.runtime.kernels import compiled
from fssa.stepping.surface.change import MassBudget
from fssa.stepping.surface.volumes import ControlVolumes
from fssa.stokes.algebra.obstacle import solve_above

_MAX_MOBILE_RATIO = 2.0
"""A flux carries at most this times the thickness above the minimum, so that the minimum layer on
bare rock stays in place. Doubled: under 0.02 m on average."""
_SMOOTH_RISE = 0.05
"""The limiter would flatten smooth crests, so it is off where neighbours differ by less than this
share. Doubled: 0.07 and 0.82 m."""
_INVERSE_CFL = 1.5
"""Up to a CFL number of 1/1.5, an Euler step with the limited fluxes makes no new extremum."""


class Transport:
    """The fluxes of the thickness equation, and single explicit or implicit Euler steps."""

    def __init__(self, volumes: ControlVolumes, minimum: float) -> None:
        self.volumes, self.minimum = volumes, minimum
        self._kernel = compiled("stepping/surface/transport_kernel.py")
        first = self._mobile(self.above_minimum(volumes.footprint.geometry))
        self._entering = first[volumes.heads[volumes.inlets]]

    def above_minimum(self, geometry: IceGeometry) -> np.ndarray:
        """Return the unknown for this geometry. It is exactly 0 on bare ground."""
        values = self.volumes.gather(geometry.surface - (geometry.base + self.minimum))
        return np.where(values > ROUND_OFF, values, 0)

    def grounded(self, above_minimum: np.ndarray) -> IceGeometry:
        """Return the geometry of ice that rests on the bed."""
        bed = self.volumes.footprint.bed
        return IceGeometry.grounded(bed, bed + self.minimum + self.volumes.scatter(above_minimum))

    def mean_thickness(self, above_minimum: np.ndarray) -> np.ndarray:
        """Return the mean thickness of the two sides of each face."""
        tail, head = above_minimum[self.volumes.tails], above_minimum[self.volumes.heads]
        return np.asarray((tail + head) / 2 + self.minimum)

    def upwind_thickness(self, above_minimum: np.ndarray, speeds: np.ndarray) -> np.ndarray:
        """Return the thickness that these speeds carry across each face."""
        return self._muscl(speeds, self._stencil(above_minimum))

    def discharge(self, above_minimum: np.ndarray, speeds: np.ndarray) -> np.ndarray:
        """Return the volume per year that these speeds carry across each face."""
        return np.asarray(speeds * self.upwind_thickness(above_minimum, speeds))

    def upwind_derivative(self, above_minimum: np.ndarray, speeds: np.ndarray) -> sparse.csr_array:
        """Return the Jacobian of `upwind_thickness` at fixed speeds, by finite differences."""
        stencil = self._stencil(above_minimum)
        step = 1e-7 * (np.where(speeds > 0, stencil[0], stencil[1]) + 1e-6)
        perturbed = [self._muscl(speeds, stencil + np.outer(row, step)) for row in np.eye(4)]
        slopes = (perturbed - self._muscl(speeds, stencil)) / step
        of_stencil = sparse.diags_array(
            slopes, offsets=len(speeds) * np.arange(4), shape=(len(speeds), stencil.size)
        )
        is_thin = _MAX_MOBILE_RATIO * above_minimum < above_minimum + self.minimum
        of_mobile = sparse.diags_array(np.where(is_thin, _MAX_MOBILE_RATIO, 1))
        return of_stencil.tocsr() @ self.volumes.stencil @ of_mobile

    def _mobile(self, above_minimum: np.ndarray) -> np.ndarray:
        return np.asarray(
            np.minimum(above_minimum + self.minimum, _MAX_MOBILE_RATIO * above_minimum)
        )

    def _stencil(self, above_minimum: np.ndarray) -> np.ndarray:
        """Return `ControlVolumes.stencil` of the thickness that can move, as four rows."""
        stencil = np.reshape(self.volumes.stencil @ self._mobile(above_minimum), (4, -1))
        stencil[1, self.volumes.inlets] = self._entering
        return stencil

    def _muscl(self, speeds: np.ndarray, stencil: np.ndarray) -> np.ndarray:
        values = self._kernel.upwind_values(speeds, *stencil, _SMOOTH_RISE)
        inlets = self.volumes.inlets
        values[inlets] = np.where(speeds[inlets] > 0, *stencil[:2, inlets])
        return np.asarray(values * self.volumes.is_open(speeds))

    def cfl_rates(
        self, above_minimum: np.ndarray, speeds: np.ndarray, discharge: np.ndarray
    ) -> np.ndarray:
        """Return 1/Δt for the longest Euler step that meets the CFL condition and keeps H ≥ 0."""
        emptying = self.volumes.outgoing(discharge) / np.maximum(above_minimum, ROUND_OFF)
        rates = np.maximum(_INVERSE_CFL * self.volumes.outgoing(speeds), emptying)
        return np.asarray(rates * (above_minimum > ROUND_OFF) / self.volumes.sizes)

    def forward_euler(
        self, start: np.ndarray, discharge: np.ndarray, smb: np.ndarray, dt: float
    ) -> tuple[np.ndarray, np.ndarray, MassBudget]:
        """Return the new unknown, the ablation that found no ice (km), and the mass budget."""
        volumes, gained = self.volumes, dt * smb
        new, unmet_melt, inflow, outflow = self._kernel.forward_euler(
            start, dt * discharge, gained, volumes.tails, volumes.receivers, volumes.sizes
        )
        budget = _budget(volumes.sizes @ gained, volumes.sizes @ unmet_melt, inflow, outflow)
        return new, unmet_melt, budget

    def backward_euler(
        self,
        start: np.ndarray,
        guess: np.ndarray,
        discharge: np.ndarray,
        balances: np.ndarray,
        dt: float,
    ) -> tuple[np.ndarray, MassBudget]:
        """Return the new unknown and the mass budget. `balances` has the surface's and the base's.

        Each flux is in proportion to the new unknown upwind, and is `discharge` if that is `guess`.
        This is Patankar's linearisation. It gives an M-matrix, so any step has a solution.
        """
        volumes, count = self.volumes, len(start)
        ends = np.array([volumes.tails, volumes.receivers])
        upwind, downwind = np.where(discharge > 0, ends, ends[::-1])
        moved = dt * np.abs(discharge) * volumes.is_open(discharge)
        entered = np.bincount(downwind, moved * (upwind == count), count + 1)[:count]
        weights = moved / np.append(guess, np.inf)[upwind]
        inflow = sparse.csr_array((weights, (downwind, upwind)), shape=(count + 1,) * 2)[:, :count]
        matrix = (sparse.diags_array(volumes.sizes + inflow.sum(axis=0)) - inflow[:count]).tocsr()
        gained = dt * volumes.sizes * balances
        right = volumes.sizes * start + gained.sum(axis=0) + entered
        new = solve_above(matrix, right, 0, guess=right)

        # Where the ice has gone, both kinds of melt fall short by the same share.
        melt, added = np.maximum(-gained, 0), (matrix @ new - right) * (new == 0)
        unmet = melt @ (np.clip(added, 0, melt.sum(axis=0)) / np.maximum(melt.sum(axis=0), 1e-300))
        budget = _budget(gained[0].sum(), unmet[0], entered.sum(), (inflow @ new)[count])
        return new, budget._replace(basal_balance=gained[1].sum() + unmet[1])


def _budget(smb: float, unmet_melt: float, inflow: float, outflow: float) -> MassBudget:
    """In finite volumes, the minimum thickness does no more than cancel melt on bare ground."""
    return MassBudget(
        mass_balance=smb,
        applied_balance=smb + unmet_melt,
        boundary_flux=inflow - outflow,
        bound_added=unmet_melt,
        boundary_inflow=inflow,
    )
