"""The series that a surface mass balance (SMB) may follow."""

from typing import Annotated

from fssa.config.fields import in_km
from fssa.config.quantities import Balance, Height
from fssa.config.series import Series

MAX_ELA_KM = 20
EquilibriumLine = Annotated[Height, in_km(MAX_ELA_KM)]


class HeightSeries(Series):
    """Equilibrium line altitude (km): a number, or a series."""

    values: list[EquilibriumLine] | None = None
    """One for each time."""


class BalanceSeries(Series):
    """SMB (km of ice per year), negative for ablation: a number, or a series."""

    values: list[Balance] | None = None
    """One for each time."""
