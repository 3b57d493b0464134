"""What the sliding laws need at the footprint's vertices."""

import numpy as np

from fssa.config.case import Case
from fssa.config.physics import CoulombSliding, Frozen
from fssa.ice.geometry import IceGeometry
from fssa.mesh.footprint import Footprint


def friction_coefficient(case: Case, footprint: Footprint) -> np.ndarray:
    """0 on a frozen bed, which has none."""
    if isinstance(case.sliding, Frozen):
        return np.zeros(len(footprint.points))
    along = footprint.points[:, : 2 if getattr(case.geometry, "width", None) else 1]
    sines = np.sin(2 * np.pi * (along - along.min(axis=0)) / np.ptp(along, axis=0))
    wave = 1 + case.sliding.variation * sines.prod(axis=1)
    exponent = getattr(case.sliding, "exponent", 1)
    return np.asarray(wave * (case.sliding.coefficient or footprint.friction(exponent)))


def largest_drag(
    law: CoulombSliding, weight: float, footprint: Footprint, geometry: IceGeometry
) -> np.ndarray:
    """Iken's bound f N (MPa)."""
    if law.pressure_column:
        pressure = footprint.fields["effective_pressure"]
    else:
        pressure = (1 - law.flotation) * weight * geometry.thickness
    return np.asarray(law.max_friction * np.maximum(pressure, law.least_pressure))
