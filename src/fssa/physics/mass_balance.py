"""The surface mass balance a, in km of ice per year, at the footprint's vertices."""

import numpy as np

from fssa.config import physics as kinds
from fssa.mesh.footprint import Footprint


def mass_balance(
    balance: kinds.MassBalance, footprint: Footprint, surface: np.ndarray
) -> np.ndarray:
    match balance:
        case kinds.NoBalance():
            return np.zeros_like(surface)
        case kinds.ConstantBalance():
            return np.full_like(surface, balance.rate)
        case kinds.ColumnBalance():
            return footprint.fields["mass_balance"]
        case kinds.ElevationBalance():
            return np.clip(
                balance.gradient * (surface - balance.equilibrium_line), None, balance.cap
            )
        case kinds.EismintBalance():
            return np.clip(balance.gradient * (balance.radius - footprint.radii), 0, balance.cap)
        case kinds.VialovBalance():
            return np.clip(balance.gradient * (balance.radius - footprint.radii), None, balance.cap)
