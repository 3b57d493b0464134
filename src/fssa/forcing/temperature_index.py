"""A temperature-index balance under its monthly climate."""

from typing import TYPE_CHECKING

import numpy as np

from fssa.config.quantities import WATER_DENSITY
from fssa.forcing.in_time import monthly_times
from fssa.laws.balances import TemperatureIndexBalance

if TYPE_CHECKING:
    from fssa.forcing.climate import MonthlyClimate


class TemperatureIndex:
    """Months are counted from January of the year 0, and each is a twelfth of a year."""

    def __init__(
        self, law: TemperatureIndexBalance, climate: "MonthlyClimate", ice_density: float
    ) -> None:
        self._law, self.climate, self._to_ice = law, climate, WATER_DENSITY / ice_density
        self.varies = bool(np.ptp(climate.temperature) or np.ptp(climate.precipitation))
        self.warnings, self.span = climate.warnings, climate.span

    def times(self, start: float, end: float) -> np.ndarray:
        """Return `start`, the turns of the month in between, and `end`."""
        return monthly_times(start, end) if self.varies else np.array([start, end], dtype=float)

    def year_around(self, time: float) -> tuple[float, float]:
        """Return the year over which to average out the seasons, or (time, time) without any."""
        return (time - 0.5, time + 0.5) if self.varies else (time, time)

    def months(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each month's fraction of the span, and the months."""
        cuts = self.times(start, end)
        shares = np.diff(cuts) / (end - start) if end > start else np.ones(1)
        return shares, np.floor(6 * (cuts[:-1] + cuts[1:])).astype(int)

    def rates(self, surface: np.ndarray, months: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return snowfall, rain and melt, as (months, vertices) in km of ice per year."""
        climate, at = self.climate, self._records(months)[:, None]
        return self._law.monthly(
            climate.temperature[at],
            climate.precipitation[at],
            surface - climate.height,
            self._to_ice,
        )

    def balances(self, surface: np.ndarray, months: np.ndarray, is_rock: np.ndarray) -> np.ndarray:
        """Return snowfall minus melt. On rock it is the calendar year's mean.

        So the seasonal snow around a glacier stays out of its mass. And where rock takes no snow,
        ice that advances onto it still has its winter's gain against its summer's melt.
        """
        if not is_rock.any():
            snowfall, _, melt = self.rates(surface, months)
            return np.asarray(snowfall - melt)
        first = months[0] // 12 * 12
        snowfall, _, melt = self.rates(surface, np.arange(first, months[-1] // 12 * 12 + 12))
        by_year = (snowfall - melt).reshape(-1, 12, len(surface))
        by_year = np.where(is_rock, by_year.mean(axis=1, keepdims=True), by_year)
        return by_year.reshape(-1, len(surface))[months - first]

    def _records(self, months: np.ndarray) -> np.ndarray:
        """An LST search has no end, so beyond the climate's ends its first and last year repeat."""
        at, count = months - self.climate.first_month, len(self.climate.temperature)
        at = np.where(at >= count, count - 12 + (at - count) % 12, np.where(at < 0, at % 12, at))
        return np.asarray(at % count)
