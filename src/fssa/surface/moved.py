"""What any transport gives back."""

from typing import NamedTuple

import numpy as np

from fssa.forcing.mass_balance import LateSnow
from fssa.ice.geometry import IceGeometry


class Moved(NamedTuple):
    """A new geometry, and the volumes that came and went on the way."""

    geometry: IceGeometry
    mass_balance: float
    """Snow less melt, whether or not there was ice to melt."""
    applied_balance: float
    """Snow less the melt that found ice."""
    boundary_flux: float
    """What came in through the sides, less what left."""
    bound_added: float
    """What the minimum thickness held back or added."""
    boundary_inflow: float = 0.0
    """What came in through open sides."""


def lost_snow(late: LateSnow, free: np.ndarray) -> np.ndarray:
    """What a step under its mean balance lacks, if it left this much ice above the minimum.

    In the mean, melt that found no ice cancels the snow that fell after it.
    """
    return np.asarray(np.clip(late.snow - free, 0, late.melt * (late.snow > 0)))


def unmet_melt(held: np.ndarray, gained: np.ndarray) -> float:
    """How much of what a bound `held` at each vertex is only melt that found no ice."""
    return float(np.clip(held, 0, np.maximum(-gained, 0)).sum())
