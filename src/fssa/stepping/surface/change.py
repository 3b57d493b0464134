"""The result of one step of the surface, and its terms of the mass budget."""

from typing import NamedTuple

import numpy as np

from fssa.laws.mass_balance import LateSnow
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import YearEnd


class MassBudget(NamedTuple):
    """The volumes of ice gained during a step, named as the columns of `steps.csv`."""

    mass_balance: float = 0.0
    applied_balance: float = 0.0
    boundary_flux: float = 0.0
    bound_added: float = 0.0
    boundary_inflow: float = 0.0
    basal_balance: float = 0.0
    calving: float = 0.0


class SurfaceChange(NamedTuple):
    """The new geometry, and the volumes of ice that were gained during the step."""

    geometry: IceGeometry
    mass_balance: float
    """Accumulation minus ablation, whether or not there was ice to melt."""
    applied_balance: float
    """Accumulation minus the ablation of ice that was there."""
    boundary_flux: float
    """The net inflow through the sides."""
    bound_added: float
    """The ice added to keep the minimum thickness."""
    boundary_inflow: float = 0.0
    """The inflow alone."""
    basal_balance: float = 0.0
    """Freezing minus the melt of floating ice that was there."""
    calving: float = 0.0
    """Minus the ice that calved inside the mesh, with the icebergs."""
    year_ends: tuple[YearEnd, ...] = ()

    @property
    def budget(self) -> MassBudget:
        return MassBudget(*self[1:-1])


def lost_snow(late: LateSnow, excess: np.ndarray) -> np.ndarray:
    """Return the thickness to add after a step with the mean SMB, which left this `excess`.

    In the mean, ablation on bare ground wrongly cancels the accumulation that follows it.
    """
    return np.asarray(np.clip(late.snow - excess, 0, late.melt * (late.snow > 0)))


def unmet_melt(added: np.ndarray, smb: np.ndarray) -> float:
    """Return how much of the volume `added` by the bound only cancels ablation on bare ground."""
    return float(np.clip(added, 0, np.maximum(-smb, 0)).sum())
