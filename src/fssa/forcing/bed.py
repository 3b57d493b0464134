"""What a sliding law takes from the footprint: its coefficient, and the effective pressure."""

import numpy as np

from fssa.case import Case
from fssa.laws.sliding import Frozen, SlidingLaw
from fssa.mesh.footprint import Footprint, refuse_other_exponent
from fssa.physics.geometry import IceGeometry
from fssa.physics.ocean import sea_pressure

_HOLD_ON_ROCK = 0.05
"""N under the minimum layer (MPa). That stands for bare rock, and must not slide off it."""
_NO_PRESSURE = 1e-6
"""The least N that a law is given (MPa), so that it may divide by it."""


def friction_coefficient(case: Case, footprint: Footprint) -> np.ndarray:
    """C at the footprint's vertices. It is 0 on a frozen bed."""
    law = case.sliding
    if isinstance(law, Frozen):
        return np.zeros(len(footprint.points))
    is_rectangle = len(getattr(case.geometry, "sides", ())) == 2
    along = footprint.points[:, : 2 if is_rectangle else 1]
    sines = np.sin(2 * np.pi * (along - along.min(axis=0)) / np.ptp(along, axis=0))
    wave = 1 + law.variation * sines.prod(axis=1)
    if law.column and footprint.survey:
        refuse_other_exponent(
            "sliding.column", footprint.survey.friction_exponent, law.speed_exponent
        )
    return np.asarray(wave * footprint.values("friction", law.coefficient))


def net_pressure(
    case: Case, thickness: np.ndarray, sea: np.ndarray | float, measured: np.ndarray | None
) -> np.ndarray:
    """N = ρgH − max(flotation · ρgH, the sea's pressure), unless the data gives it (MPa)."""
    law, overburden = case.sliding, case.physics.weight * thickness
    if not isinstance(law, SlidingLaw) or not law.uses("effective_pressure"):
        return overburden
    modelled = np.minimum((1 - law.flotation) * overburden, overburden - sea)
    # The hold fades above the minimum layer.
    layer = case.geometry.minimum_thickness
    hold = _HOLD_ON_ROCK * (2 - thickness / layer) if layer else 0
    least = law.least_pressure or np.maximum(hold, _NO_PRESSURE)
    return np.maximum(modelled if measured is None else measured, least)


def effective_pressure(case: Case, footprint: Footprint, geometry: IceGeometry) -> np.ndarray:
    """N at the footprint's vertices."""
    sea = sea_pressure(geometry, case.physics.weight) if geometry.sea else 0.0
    return net_pressure(case, geometry.thickness, sea, footprint.fields.get("effective_pressure"))


def checked_pressure(case: Case, footprint: Footprint, geometry: IceGeometry) -> np.ndarray:
    """N, once a user's law has shown a finite drag under it. A NaN in Stokes names no cause."""
    law, pressure = case.sliding, effective_pressure(case, footprint, geometry)
    if isinstance(law, SlidingLaw) and not law.is_shipped:
        law.basal_drag(law.critical_speed, friction_coefficient(case, footprint), pressure)
    return pressure
