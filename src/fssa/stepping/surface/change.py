"""The result of one step of the surface, and its mass budget."""

from typing import NamedTuple

from fssa.physics.geometry import IceGeometry
from fssa.physics.state import YearEnd


class MassBudget(NamedTuple):
    """The volumes of ice gained during a step, named as the columns of `steps.csv`."""

    mass_balance: float = 0.0
    """Accumulation minus ablation, whether or not there was ice to melt."""
    applied_balance: float = 0.0
    """Accumulation minus the ablation of ice that was there."""
    boundary_flux: float = 0.0
    """The net inflow through the sides."""
    bound_added: float = 0.0
    """The ice added to keep the minimum thickness."""
    boundary_inflow: float = 0.0
    """The inflow alone."""
    basal_balance: float = 0.0
    """Freezing minus the melt of floating ice that was there."""
    calving: float = 0.0
    """Minus the ice that calved inside the mesh, with the icebergs."""
    snow_on_sea: float = 0.0
    """The snowfall beyond a front, which is in no other term."""

    def plus(self, other: "MassBudget", weight: float = 1.0) -> "MassBudget":
        """Return this budget plus `weight` times the other, term by term."""
        return MassBudget(*(a + weight * b for a, b in zip(self, other, strict=True)))

    def with_unmet_melt(self, volume: float) -> "MassBudget":
        """Return the budget if this much more of its ablation found no ice to melt."""
        return self.plus(MassBudget(applied_balance=volume, bound_added=volume))


class SurfaceChange(NamedTuple):
    """The ice at the end of a step, and what it gained."""

    geometry: IceGeometry
    budget: MassBudget
    year_ends: tuple[YearEnd, ...] = ()
