"""The surface mass balance (SMB) of a case on its footprint, averaged over any span of time."""

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fssa.case import Case
from fssa.data.timeline import Timeline, mean_above_zero
from fssa.forcing.in_time import Formula, in_time
from fssa.forcing.series import timeline_of
from fssa.forcing.temperature_index import TemperatureIndex
from fssa.laws.balances import ColumnBalance, ElevationBalance, TemperatureIndexBalance
from fssa.mesh.footprint import Footprint

if TYPE_CHECKING:
    from fssa.forcing.climate import MonthlyClimate

# A longer span is worked through in parts of this many pieces, which bounds the memory.
_PIECES_AT_ONCE = 600
# `mean_between` follows the surface in up to this many parts, and corrects its path this often.
_PARTS_OF_A_STEP, _PATH_CORRECTIONS = 16, 3
_CLIMATE_YEARS = 30


def _source(
    case: Case, footprint: Footprint, climate: "MonthlyClimate | None"
) -> Timeline | Formula | TemperatureIndex:
    """Return the SMB in time, or the equilibrium line if that is a series."""
    if isinstance(law := case.mass_balance, TemperatureIndexBalance):
        from fssa.forcing.climate import monthly_climate  # The readers are slow to import.

        climate = climate or monthly_climate(law, footprint, (case.time.start, case.time.end))
        return TemperatureIndex(law, climate, case.ice_density())
    if not isinstance(law, ColumnBalance):
        return in_time(law, case, footprint)
    rate = footprint.fields["mass_balance"]
    # The readers convert a column in water equivalent without knowing the case's density.
    if assumed := footprint.survey and footprint.survey.balance_density:
        case.ice_density()
        rate = rate * (assumed / case.physics.density)
    return timeline_of(rate, case)


class LateSnow(NamedTuple):
    """The SMB summed over a time span (km), split at the moment when that sum is lowest."""

    melt: np.ndarray
    """The net ablation until then, which can remove only the ice that is there."""
    snow: np.ndarray
    """The net accumulation from then on, which stays even where all ice had melted."""


class SurfaceMassBalance:
    """The SMB at the vertices, in km of ice per year. Rock may shed its snow."""

    def __init__(
        self, case: Case, footprint: Footprint, climate: "MonthlyClimate | None" = None
    ) -> None:
        """Raise `InputError` if the case's files do not cover its footprint and its years.

        `climate` is that of a temperature-index balance, if it has been read already.
        """
        self._law, self._footprint = case.mass_balance, footprint
        self.first_snow: tuple[float, np.ndarray | float] = case.time.start, 0.0
        """The time at which the run starts, and the seasonal snow that lies then (km)."""
        self._source = source = _source(case, footprint, climate)
        self.temperature_index = source if isinstance(source, TemperatureIndex) else None
        """The temperature-index model, if the case has that kind."""
        self.varies, self.warnings = source.varies, source.warnings
        self.span = source.span if self.varies else (-np.inf, np.inf)
        """The years that the SMB is known for."""
        self.times, self.year_around = source.times, source.year_around
        """As a `Timeline`'s: where the SMB may kink or jump, and a year to average seasons over."""
        everywhere = np.ones(len(footprint.points), bool)
        self._is_rock, self._gets_snow = footprint.fields.get("is_rock", ~everywhere), everywhere
        if self._law.snow_on_rock is not None:
            self._is_rock = ~footprint.has_ice(case.geometry) & (not self._law.snow_on_rock)
            self._gets_snow = ~self._is_rock
        elif self._is_rock.any():
            self._gets_snow = ~(self._is_rock & self._gains_at(case.time.start))

    def _gains_at(self, start: float) -> np.ndarray:
        """Where the balance is positive at the start, or was so in the climate that led up to it.

        Rock that is bare there sheds its snow, by avalanches and wind.
        """
        surface, (first, last) = self._footprint.surface, self.year_around(start)
        earliest = min(max(self.span[0], start - _CLIMATE_YEARS), first)
        return (self.mean(surface, first, last) > 0) | (self.mean(surface, earliest, last) > 0)

    def jumps(self, start: float, end: float) -> np.ndarray:
        """Those `times` that sub-steps land on. Each month would be much work for the same mean."""
        is_monthly = not isinstance(self._source, Timeline)
        return np.array([start, end], dtype=float) if is_monthly else self.times(start, end)

    def annual(self, surface: np.ndarray, time: float) -> np.ndarray:
        """Return the SMB at this time, with any seasons averaged out."""
        return self.mean(surface, *self.year_around(time))

    def mean(self, surface: np.ndarray, start: float, end: float) -> np.ndarray:
        """Return the mean SMB on this surface from `start` to `end`, which may be equal."""
        if isinstance(self._source, Formula) and not self.varies:
            rate = self._source.at(start, surface)
            return np.asarray(rate * (self._gets_snow | (rate < 0)))
        if parts := self._parts(start, end):
            total = sum((b - a) * self.mean(surface, a, b) for a, b in parts)
            return np.asarray(total / (end - start))
        shares, accumulation, ablation, _ = self._rates(surface, start, end)
        return np.full_like(surface, self._gets_snow * (shares @ accumulation) - shares @ ablation)

    def mean_between(
        self, first: np.ndarray, last: np.ndarray, start: float, end: float
    ) -> np.ndarray:
        """Return the mean SMB on a surface that goes from `first` to `last`.

        The flow's part of that change is taken to be even, and the SMB's part feeds on itself.
        """
        count = int(np.clip(np.ceil(end - start), 1, _PARTS_OF_A_STEP))
        times, shares = np.linspace(start, end, count + 1), np.linspace(0, 1, count + 1)[:, None]
        gained = np.zeros((count + 1, len(first)))
        for _ in range(1 + _PATH_CORRECTIONS * (count > 1)):
            path = first + gained + shares * (last - first - gained[-1])
            parts = zip((path[:-1] + path[1:]) / 2, pairwise(times), strict=True)
            rates = np.array([self.mean(surface, *span) for surface, span in parts])
            gained[1:] = np.cumsum(rates, axis=0) * (end - start) / count
        return np.asarray(rates.mean(axis=0))

    def snowfall_and_rain(
        self, surface: np.ndarray, start: float, end: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return their means. The other kinds than `temperature_index` have only a net SMB."""
        if self.temperature_index:
            shares, months = self.temperature_index.months(start, end)
            snowfall, rain, _ = self.temperature_index.rates(surface, months)
            return shares @ snowfall, shares @ rain
        shares, accumulation, _, _ = self._rates(surface, start, end)
        snowfall = np.full_like(surface, self._gets_snow * (shares @ accumulation))
        return snowfall, np.zeros_like(surface)

    def late_snow(self, surface: np.ndarray, start: float, end: float) -> LateSnow:
        """Sum the SMB over the span, as melt and then the snow that outlasts it."""
        if not self.varies:
            total = (end - start) * self.mean(surface, start, end)
            return LateSnow(np.maximum(-total, 0), np.maximum(total, 0))
        if parts := self._parts(start, end):
            melt = snow = np.zeros_like(surface)
            for part in parts:
                later = self.late_snow(surface, *part)
                left = snow - later.melt
                melt, snow = melt - np.minimum(left, 0), later.snow + np.maximum(left, 0)
            return LateSnow(melt, snow)
        shares, accumulation, ablation, is_rising = self._rates(surface, start, end)
        durations = (end - start) * shares[:, None]
        snow, melt = self._gets_snow * (durations * accumulation), durations * ablation
        # The net gain from the start of each piece to the end of the span.
        remaining = np.cumsum((snow - melt)[::-1], axis=0)[::-1]
        late = np.max(remaining + is_rising * melt, axis=0, initial=0)
        return LateSnow(late - remaining[0], late)

    def seasonal_snow(self, surface: np.ndarray, time: float) -> np.ndarray | float:
        """Return the snow since the surface was lowest in the past year (km), where any melts."""
        first, last = self.year_around(time)
        if first == last:
            return 0.0
        shares, _, ablation, _ = self._rates(surface, first, last)
        start, lying = self.first_snow
        late = self.late_snow(surface, min(max(start, time - 1), time), time)
        fallen = late.snow + (time - 1 < start) * np.maximum(lying - late.melt, 0)
        return np.asarray(fallen * (shares @ ablation > 0))

    def _parts(self, start: float, end: float) -> list[tuple[float, float]]:
        """Cut up a span that has too many pieces. The list is empty for any other."""
        times = self.times(start, end)
        is_long = len(times) > _PIECES_AT_ONCE + 1
        return list(pairwise([*times[:-1:_PIECES_AT_ONCE], end])) if is_long else []

    def _rates(self, surface: np.ndarray, start: float, end: float) -> tuple[np.ndarray, ...]:
        """Average exactly: the sign and the cap apply at each instant, before the mean is taken.

        For each linear piece of the span, return its share, its accumulation and its ablation, and
        whether the SMB rises, so that the ablation comes first.
        """
        if isinstance(source := self._source, Timeline):
            shares, first, last = source.pieces(start, end)
            if isinstance(self._law, ElevationBalance):
                first, last = surface - first, surface - last
                return shares, *self._law.means(first, last), last > first
            gain, loss = mean_above_zero(first, last), mean_above_zero(-first, -last)
            return shares, gain, loss, last > first
        if isinstance(source, Formula):
            shares, net = source.samples(start, end, surface)
        else:
            shares, months = source.months(start, end)
            net = source.balances(surface, months, self._is_rock)
        return shares, np.maximum(net, 0), np.maximum(-net, 0), np.zeros(1, bool)
