"""The surface mass balance a, in km of ice per year, at the footprint's vertices."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fssa.config import climate as kinds
from fssa.config.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.config.quantities import in_kg_per_m3
from fssa.errors import InputError
from fssa.forcing import elevation
from fssa.forcing.timeline import Timeline, mean_above_zero
from fssa.mesh.footprint import Footprint

# Several parts of a simulation ask for its balance, and its files are read once.
_read: WeakKeyDictionary[Footprint, tuple[Case, Timeline]] = WeakKeyDictionary()


def _timeline(case: Case, footprint: Footprint) -> Timeline | None:
    varying = kinds.series_of(case.mass_balance)
    if isinstance(case.mass_balance, kinds.FileBalance) or (varying and varying[1].path):
        if footprint not in _read or _read[footprint][0] is not case:
            # The readers' libraries are slow to import, and most cases need none of them.
            from fssa.forcing.recorded import read_timeline

            _read[footprint] = case, read_timeline(case, footprint)
        return _read[footprint][1]
    if varying:
        series = varying[1]
        return Timeline.through(
            np.array(series.times), np.array(series.values), series.interpolation
        )
    return None


class _Rates(NamedTuple):
    """The means over each piece of a span of time, as (pieces, vertices) or (pieces, 1)."""

    shares: np.ndarray
    """Of the span."""
    snow: np.ndarray
    melt: np.ndarray
    is_rising: np.ndarray
    """Whether the melt comes before the snow."""


class LateSnow(NamedTuple):
    """The balance of a span of time, split at the moment when its running sum is lowest (km)."""

    melt: np.ndarray
    """The net loss until then. It takes only the ice that there is."""
    snow: np.ndarray
    """The net gain from then on, which even bare ground keeps."""


class SurfaceBalance:
    def __init__(self, case: Case, footprint: Footprint) -> None:
        """Raises `InputError` if the case's files do not cover its footprint and its years."""
        self._balance, self._footprint, self._start = case.mass_balance, footprint, case.time.start
        self._timeline = timeline = _timeline(case, footprint)
        self.varies = bool(timeline and timeline.varies)
        self.warnings = timeline.warnings if timeline else ()
        is_bare = footprint.geometry.thickness <= thinnest_ice(case.geometry.minimum_thickness)
        self._gets_snow = np.True_ if case.mass_balance.snow_on_rock else ~is_bare
        converted_with = footprint.survey and footprint.survey.balance_density
        self._to_this_ice = converted_with / case.physics.density if converted_with else 1.0
        if converted_with and not in_kg_per_m3(case.physics.density):
            raise InputError(
                "physics.density: must be that of ice, to turn water into ice. "
                "Write `917 kg/m3`, and gravity as `9.81 m/s2`."
            )

    def times(self, start: float, end: float) -> np.ndarray:
        """These two, and the times between them at which the series has a kink or a jump."""
        return self._timeline.times(start, end) if self._timeline else np.array([start, end])

    def year_around(self, time: float) -> tuple[float, float]:
        return self._timeline.year_around(time) if self._timeline else (time, time)

    def annual(self, surface: np.ndarray, time: float) -> np.ndarray:
        """At this time, with any seasons averaged out."""
        return self.mean(surface, *self.year_around(time))

    def mean(self, surface: np.ndarray, start: float, end: float) -> np.ndarray:
        """On this surface, averaged from the time `start` to `end`, which may be equal."""
        if not self._timeline:
            rate = self._steady(surface)
            return np.asarray(rate * (self._gets_snow | (rate < 0)))
        shares, snow, melt, _ = self._rates(surface, start, end)
        return np.full_like(surface, self._gets_snow * (shares @ snow) - shares @ melt)

    def late_snow(self, surface: np.ndarray, start: float, end: float) -> LateSnow:
        if not self.varies:
            total = (end - start) * self.mean(surface, start, end)
            return LateSnow(np.maximum(-total, 0), np.maximum(total, 0))
        shares, snow, melt, is_rising = self._rates(surface, start, end)
        snow, melt = ((end - start) * shares[:, None] * rate for rate in (snow, melt))
        snow = self._gets_snow * snow
        # From the start of each piece to the end of the span.
        remaining = np.cumsum((snow - melt)[::-1], axis=0)[::-1]
        late = np.max(remaining + is_rising * melt, axis=0, initial=0)
        return LateSnow(late - remaining[0], late)

    def seasonal_snow(self, surface: np.ndarray, time: float) -> np.ndarray | float:
        """What has fallen since the last melt, as far as a year's melt will take it again (km)."""
        first, last = self.year_around(time)
        if first == last:
            return 0.0
        shares, _, melt, _ = self._rates(surface, first, last)
        fallen = self.late_snow(surface, max(self._start, time - 1), time).snow
        return np.asarray(np.minimum(fallen, (last - first) * shares @ melt))

    def _rates(self, surface: np.ndarray, start: float, end: float) -> _Rates:
        """Exact: each limit acts on every instant, before the mean is taken."""
        assert self._timeline
        shares, first, last = self._timeline.pieces(start, end)
        if isinstance(law := self._balance, kinds.ElevationBalance):
            first, last = surface - first, surface - last
            snow = elevation.mean_snow(law, first, last)
            melt = law.gradient * mean_above_zero(-first, -last)
        else:
            snow, melt = mean_above_zero(first, last), mean_above_zero(-first, -last)
        return _Rates(shares, snow, melt, last > first)

    def _steady(self, surface: np.ndarray) -> np.ndarray:
        footprint = self._footprint
        match balance := self._balance:
            case kinds.ElevationBalance(equilibrium_line=float(line)):
                return elevation.balance_at(balance, surface - line)
            case kinds.ConstantBalance():
                return np.full_like(surface, balance.rate)
            case kinds.ColumnBalance():
                return footprint.fields["mass_balance"] * self._to_this_ice
            case kinds.EismintBalance() | kinds.VialovBalance():
                least = 0 if balance.kind == "eismint" else None
                rate = balance.gradient * (balance.radius - footprint.radii)
                return np.clip(rate, least, balance.cap)
        return np.zeros_like(surface)
