"""The months over which each observed balance was summed."""

import calendar
from typing import NamedTuple

import numpy as np

from fssa.case import Case
from fssa.config.climate import Climate
from fssa.data.balances import ObservedBalances
from fssa.forcing.climate import MonthlyClimate
from fssa.forcing.location import glacier_location
from fssa.mesh.footprint import Footprint

_FIRST_MONTH_IN_THE_NORTH, _FIRST_MONTH_IN_THE_SOUTH = 10, 4


class BalanceYear(NamedTuple):
    """When the observed years begin, and what that follows from."""

    start: float
    """Of the usual hydrological year 0, in years."""
    reason: str
    follows_dates: bool = True
    """Whether a row's own dates overrule that."""

    def periods(self, observed: ObservedBalances) -> np.ndarray:
        """The start and the end of each observation."""
        usual = observed.years[:, None] + self.start + np.array([0, 1])
        return np.where(self.follows_dates & ~np.isnan(observed.periods), observed.periods, usual)

    def __str__(self) -> str:
        first = round(12 * self.start)
        months = (calendar.month_name[month % 12 + 1] for month in (first, first - 1))
        return f"{' to '.join(months)}, {self.reason}"


def _from_month(month: int) -> float:
    """A hydrological year has the number of the calendar year in which it ends."""
    return (month - 1) / 12 - (month > 1)


def _is_southern(
    case: Case, footprint: Footprint, climate: MonthlyClimate | None
) -> tuple[bool, str]:
    law = case.mass_balance if isinstance(case.mass_balance, Climate) else None
    if place := glacier_location(law, footprint) or (climate.centre if climate else None):
        return place[1] < 0, "by the latitude"
    if not climate or len(climate.temperature) < 12:
        return False, "as nothing tells the hemisphere"
    months = (climate.first_month + np.arange(len(climate.temperature))) % 12
    january, july = (climate.temperature[np.isin(months, two)].mean() for two in ([0, 1], [6, 7]))
    return bool(january > july), "by the warm season"


def balance_year(
    case: Case, footprint: Footprint, climate: MonthlyClimate | None, tables: list[ObservedBalances]
) -> BalanceYear:
    """`first_month` decides, then the tables' own dates, and then the hemisphere."""
    assert case.calibration
    if month := case.calibration.annual_balance and case.calibration.annual_balance.first_month:
        return BalanceYear(_from_month(month), "by first_month", follows_dates=False)
    for table in tables:
        if not np.isnan(starts := table.periods[:, 0] - table.years).all():
            return BalanceYear(float(np.nanmedian(starts)), "or each row's own dates")
    is_southern, reason = _is_southern(case, footprint, climate)
    month = _FIRST_MONTH_IN_THE_SOUTH if is_southern else _FIRST_MONTH_IN_THE_NORTH
    return BalanceYear(_from_month(month), reason)
