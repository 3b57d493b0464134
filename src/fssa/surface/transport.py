"""Ice moves as fluxes between control volumes, so none is made or lost.

The unknown is the free ice: the thickness above the minimum.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fssa.algebra.obstacle import solve_m_matrix_above_zero
from fssa.ice.geometry import IceGeometry
from fssa.surface.moved import Moved, unmet_melt
from fssa.surface.volumes import ControlVolumes

# Thinner free ice (km) is round-off from subtracting heights.
TRACE = 1e-13
# Ice flows with its whole thickness from twice the minimum on, and fades out below that.
_FADE = 2.0


class Fluxes(NamedTuple):
    """Volumes per year."""

    donors: np.ndarray
    receivers: np.ndarray
    """One past the last control volume stands for the outside."""
    amounts: np.ndarray
    speeds: np.ndarray
    entering: np.ndarray
    """Into each control volume from the outside."""


class Transport:
    def __init__(self, volumes: ControlVolumes, minimum: float) -> None:
        self.volumes, self.minimum = volumes, minimum
        self._bed, self._count = volumes.footprint.bed, len(volumes.sizes)
        self._outside = np.full(len(volumes.outlets), self._count)

    def free_ice(self, geometry: IceGeometry) -> np.ndarray:
        free = self.volumes.gather(geometry.surface - (geometry.base + self.minimum))
        return np.where(np.abs(free) > TRACE, free, 0)

    def geometry(self, free: np.ndarray) -> IceGeometry:
        """Where ice of this thickness above the minimum lies: on the bed."""
        surface = self._bed + self.minimum + self.volumes.scatter(free)
        return IceGeometry.grounded(self._bed, surface)

    def face_thickness(self, free: np.ndarray) -> np.ndarray:
        volumes = self.volumes
        inner = (free[volumes.tails] + free[volumes.heads]) / 2
        return np.asarray(np.concatenate([inner, free[volumes.outlets]]) + self.minimum)

    def fluxes(self, free: np.ndarray, speeds: np.ndarray) -> Fluxes:
        volumes, edges = self.volumes, len(self.volumes.tails)
        carried = np.minimum(free + self.minimum, _FADE * free)
        across = np.abs(speeds[:edges])
        is_forward: np.ndarray = speeds[:edges] > 0
        donors = np.where(is_forward, volumes.tails, volumes.heads)
        receivers = np.where(is_forward, volumes.heads, volumes.tails)
        amounts = across * volumes.upwind_values(carried, is_forward)
        entering = np.zeros(self._count)
        if not len(volumes.outlets):
            return Fluxes(donors, receivers, amounts, across, entering)
        # Ice comes in as thick as it is on the rim.
        on_rim, leaving = carried[volumes.outlets], np.maximum(speeds[edges:], 0)
        np.add.at(
            entering, volumes.outlets, volumes.lets_ice_in * on_rim * (leaving - speeds[edges:])
        )
        return Fluxes(
            np.append(donors, volumes.outlets),
            np.append(receivers, self._outside),
            np.append(amounts, on_rim * leaving),
            np.append(across, leaving),
            entering,
        )

    def _given(self, fluxes: Fluxes, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(fluxes.donors, amounts, self._count)

    def rate(self, fluxes: Fluxes) -> np.ndarray:
        """The change of thickness per year."""
        received = np.bincount(fluxes.receivers, fluxes.amounts, self._count + 1)[:-1]
        net = received + fluxes.entering - self._given(fluxes, fluxes.amounts)
        return np.asarray(net / self.volumes.sizes)

    def drain_rates(self, free: np.ndarray, fluxes: Fluxes) -> np.ndarray:
        """Per year. An Euler step of their inverse makes no new peak and empties no volume."""
        is_iced = free > TRACE
        emptying = self._given(fluxes, fluxes.amounts) / np.where(is_iced, free, 1)
        courant = self._given(fluxes, fluxes.speeds)
        return np.asarray(is_iced * np.maximum(emptying, 1.5 * courant) / self.volumes.sizes)

    def euler(
        self, free: np.ndarray, fluxes: Fluxes, balance: np.ndarray, dt: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The new free ice, the melt that found none, and the volumes that came and went.

        These are the balance, the applied balance, the inflow and the outflow.
        No volume gives more than it has. Melt comes last, and takes only what is there.
        """
        sizes, amounts = self.volumes.sizes, dt * fluxes.amounts
        held, wanted = sizes * free, self._given(fluxes, amounts)
        if np.any(wanted > held):
            share = np.divide(held, wanted, out=np.ones_like(held), where=wanted > held)
            amounts = amounts * share[fluxes.donors]
        received = np.bincount(fluxes.receivers, amounts, self._count + 1)
        flowed = (np.maximum(held - wanted, 0) + received[:-1] + dt * fluxes.entering) / sizes
        applied = np.maximum(dt * balance, -flowed)
        volumes = [
            dt * (sizes @ balance),
            sizes @ applied,
            dt * fluxes.entering.sum(),
            received[-1],
        ]
        return flowed + applied, applied - dt * balance, np.array(volumes)

    def implicit(
        self, base: np.ndarray, at: np.ndarray, speeds: np.ndarray, balance: np.ndarray, dt: float
    ) -> Moved:
        """A step from the free ice `base`, whose fluxes scale with their donors' new ice.

        They are exact if that is `at`. This is Patankar's trick: its matrix is an M-matrix, so
        there is a solution for any step.
        """
        sizes, at = self.volumes.sizes, np.maximum(at, TRACE)
        fluxes = self.fluxes(at, speeds)
        weights = dt * fluxes.amounts / at[fluxes.donors]
        shape = (self._count + 1, self._count)
        passing = sparse.csr_array((weights, (fluxes.receivers, fluxes.donors)), shape=shape)
        matrix = sparse.diags_array(sizes + self._given(fluxes, weights)) - passing[:-1]
        gained = dt * sizes * balance
        right = sizes * base + gained + dt * fluxes.entering
        free = solve_m_matrix_above_zero(matrix.tocsr(), right)
        unmet = unmet_melt(matrix @ free - right, gained)
        total, inflow = gained.sum(), dt * fluxes.entering.sum()
        net = inflow - (passing @ free)[-1]
        return Moved(self.geometry(free), total, total + unmet, net, unmet, inflow)
