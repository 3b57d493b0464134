"""What the shallow-ice approximation (SIA) makes of observed speeds, before any solve."""

from pathlib import Path

import numpy as np

from fssa.errors import InputError
from fssa.forcing.bed import effective_pressure
from fssa.forcing.initial_sea import floated
from fssa.laws.sliding import SlidingLaw
from fssa.mesh.observed_speed import ObservedSpeeds
from fssa.simulation.calibration.smoothing import smoother
from fssa.simulation.glacier import Glacier

_LEAST_SLIDING = 0.1
"""As a share of the observed speed."""
_LEAST_STRESS = 1e-3
"""A divide has no driving stress (MPa), but its bed has friction."""
_MOST_EXCESS = 20
"""The SIA overestimates, but if by more than this factor on most of the ice, a unit is wrong."""
_FACTORS = np.geomspace(1e-4, 1e4, 161)
"""Of the case's friction coefficient, among which the guess is chosen."""


class ShallowIce:
    """The driving stress, the observed speed and the shear of the first grounded ice, smoothed."""

    def __init__(self, glacier: Glacier, observed: ObservedSpeeds, is_used: np.ndarray) -> None:
        self._case, self._footprint = case, footprint = glacier.case, glacier.footprint
        self._ice = ice = floated(case, footprint)
        self._smooth, physics = smoother(glacier.columns, 0.5), case.physics
        is_grounded = footprint.has_ice(case.geometry) & ~ice.is_floating
        inside = footprint.cell_sizes * is_grounded[footprint.cells].all(axis=1)
        loads = physics.weight * ice.thickness[footprint.cells].mean(axis=1) * inside
        stresses = map(footprint.around, loads * footprint.gradients(ice.surface).T)
        self._driving = np.linalg.norm(
            [self._mean(one, footprint.around(inside)) for one in stresses], axis=0
        )
        sums, counts = is_grounded * ([is_used * observed.speeds, is_used] @ observed.from_vertices)
        self._speed, self._is_observed = self._mean(sums, counts), counts > 0

        if profiles := glacier.profiles:
            softness = profiles.rate_factors(ice, profiles.linear(ice, case.time.start))[:, 0]
        else:
            softness = footprint.values("rate_factor", physics.rate_factor)
        n = physics.glen_exponent
        self._shear = 2 * softness / (n + 1) * self._driving**n * ice.thickness

    def _mean(self, total: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Far from any weight, the mean of all the ice takes over."""
        densities = np.array([total, weights]) / self._footprint.vertex_areas
        total, weights = (
            np.abs(self._smooth @ one) + 1e-6 * np.abs(one).mean() for one in densities
        )
        return np.asarray(total / np.maximum(weights, 1e-300))

    def refuse_other_unit(self, path: Path) -> None:
        """Refuse speeds that are far below what the ice's own deformation would give."""
        excess = (self._shear / np.maximum(self._speed, 1e-30))[self._is_observed]
        if len(excess) and (typical := np.median(excess)) > _MOST_EXCESS:
            raise InputError(
                f"calibration.surface_speed: the ice would deform {typical:.0f} times as fast as "
                f"{path} has it move. Check the file's unit, such as m/d, or lower the rate factor."
            )

    def friction(self, law: SlidingLaw, scale: float) -> np.ndarray:
        """The coefficient with which the bed bears the driving stress, or most of what it can."""
        if not self._is_observed.any():
            return np.full_like(self._speed, scale)
        least = _LEAST_SLIDING * self._speed + law.critical_speed
        pressure = effective_pressure(self._case, self._footprint, self._ice)
        sliding = np.maximum(self._speed - self._shear, least)
        drags = law.basal_drag(sliding, scale * _FACTORS[:, None], pressure)
        wanted = np.clip(self._driving, _LEAST_STRESS, 0.9 * drags.max(axis=0))
        return scale * np.array(
            [np.interp(one, its, _FACTORS) for one, its in zip(wanted, drags.T, strict=True)]
        )
