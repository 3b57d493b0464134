"""The series that a surface mass balance (SMB) may follow."""

from importlib import import_module
from typing import Annotated, Any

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


def __getattr__(name: str) -> Any:
    # Until their users import them from fssa.laws.balances.
    if name.endswith("Balance"):
        return getattr(import_module("fssa.laws.balances"), name)
    raise AttributeError(name)
