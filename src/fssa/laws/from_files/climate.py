"""The monthly climate of a glacier: the observed one, continued by a projection."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fssa.config.climate import WETTEST, Climate, ClimateSeries
from fssa.config.data import DataSource
from fssa.config.series import coverage_error
from fssa.data.climate import gaps, projection
from fssa.data.climate.averaging import read_months, span_of
from fssa.data.climate.cells import Place
from fssa.data.climate.heights import own_height, read_height
from fssa.data.climate.months import (
    SLACK,
    Months,
    interpolated_means,
    month_name,
    months_between,
)
from fssa.errors import InputError
from fssa.laws.from_files.location import glacier_location
from fssa.mesh.footprint import Footprint

_QUANTITIES = ("temperature", "precipitation")
# Few glaciers are drier (km/yr), but daily rates that are taken for monthly sums are.
_DRIEST = 8e-5


@dataclass(frozen=True, eq=False)
class MonthlyClimate:
    """Means of consecutive months, each a twelfth of a year. One month stands for all times."""

    first_month: int
    """Counted from January of the year 0, so that it begins at the time first_month / 12."""
    temperature: np.ndarray
    """In K."""
    precipitation: np.ndarray
    """In km of water per year."""
    height: float
    """At which the temperature holds (km)."""
    observed_until: float = np.inf
    """The time from which on the projection gives the values."""
    centre: Place | None = None
    """Of the grid's cell."""
    description: str = ""
    """Where the values come from, for `fssa check`."""
    warnings: tuple[str, ...] = ()

    @property
    def span(self) -> tuple[float, float]:
        if len(self.temperature) == 1:
            return -np.inf, np.inf
        return self.first_month / 12, (self.first_month + len(self.temperature)) / 12


def _series(given: float | ClimateSeries, key: str, place: Place | None) -> Months:
    source, quantity = f"mass_balance.{key}", key.split(".")[-1]
    if not isinstance(given, ClimateSeries):
        series = Months(source, 0, np.array([given]))
    elif given.path:
        series = read_months(given.path, given, quantity, place, is_anomaly=key != quantity)
    else:
        times, values = np.array(given.times), np.array(given.values)
        months = months_between(source, *span_of(times, given.interpolation))
        if len(months) < 2:
            raise InputError(f"{source}: covers less than two months. Give just the number.")
        means = interpolated_means(times, values, given.interpolation, months)
        series = Months(source, int(months[0]), means)
    mean = np.nanmean(series.values)
    if quantity == "temperature" or mean == 0 or _DRIEST <= mean <= WETTEST:
        return series
    doubt = f"{series.source}: the mean precipitation is {1e6 * mean:,.6g} mm/yr. Check its `unit`."
    if mean > WETTEST:
        raise InputError(doubt)
    return replace(series, warnings=(*series.warnings, doubt))


def _height(
    given: Climate, centre: Place | None, glacier: Place | None
) -> tuple[float, tuple[str, ...]]:
    if isinstance(given.reference_height, DataSource):
        return read_height(given.reference_height, centre, glacier)
    if given.reference_height is not None:
        return given.reference_height, ()
    if isinstance(given.temperature, ClimateSeries) and given.temperature.path:
        return own_height(given.temperature.path, centre or glacier), ()
    raise InputError(
        "mass_balance.reference_height: missing. Give the height at which the temperature holds, "
        "as in `2500 m`."
    )


def _extent(
    observed: list[Months], modelled: list[Months], needed: tuple[float, float] | None
) -> tuple[float, float, float]:
    """The first month, the first that is not observed, and the first beyond the projection."""
    is_steady = all(one.is_steady for one in observed)
    earliest = modelled if is_steady else observed
    start, join = max(one.start for one in earliest), min(one.stop for one in observed)
    if join - start < 2:
        covers = ", and ".join(one.coverage for one in observed)
        raise InputError(f"{covers}. Give a temperature and a precipitation of the same years.")
    join = start if is_steady else join
    stop = max(join, min((one.stop for one in modelled), default=join))
    if not needed or not coverage_error(start / 12, stop / 12, *needed):
        return start, join, stop
    if 12 * needed[0] < start - SLACK:
        sources = [one.source for one in earliest if one.start == start]
        cause = f"begins in {month_name(start)}, but is needed from {needed[0]:.7g}"
        cure = f"Extend it, or set time.start to {np.ceil(start / 12):.0f} or later"
    else:
        sources = [one.source for one in (*observed, *modelled) if one.stop == stop]
        cause = f"ends with {month_name(stop - 1)}, but is needed until {needed[1]:.7g}"
        cure = "Extend the projection" if modelled else "Add mass_balance.projection"
        cure += f", or set time.end to {np.floor(stop / 0.12) / 100:.7g} or earlier"
    raise InputError(f"{' and '.join(dict.fromkeys(sources))}: the climate {cause}. {cure}.")


def _use(start: float, stop: float, reference: np.ndarray) -> gaps.Use:
    return lambda months: ((months >= start) & (months < stop)) | np.isin(months, reference)


def _without_gaps(climate: MonthlyClimate, month: float) -> MonthlyClimate:
    """Keep the months between the unfilled gaps before and after this one."""
    unfilled = np.flatnonzero(np.isnan(climate.temperature + climate.precipitation))
    is_before = climate.first_month + unfilled < month
    kept = slice(max(unfilled[is_before], default=-1) + 1, min(unfilled[~is_before], default=None))
    return replace(
        climate,
        first_month=climate.first_month + int(kept.start),
        temperature=climate.temperature[kept],
        precipitation=climate.precipitation[kept],
    )


def _description(observed: Months, modelled: list[Months], climate: MonthlyClimate) -> str:
    text = f"at {1000 * climate.height:.0f} m"
    if observed.centre:
        text = f"the cell at {observed.centre} and {1000 * climate.height:.0f} m"
    if len(climate.temperature) == 1:
        return f"steady, {text}"
    start, stop = (round(12 * time) for time in climate.span)
    text += f", {month_name(start)} to {month_name(stop - 1)}"
    if climate.observed_until < stop / 12:
        join = month_name(max(start, np.round(12 * climate.observed_until)))
        text += f", projected from {join} by {Path(modelled[0].source).name}"
    return text


def monthly_climate(
    given: Climate, footprint: Footprint, needed: tuple[float, float] | None
) -> MonthlyClimate:
    """Return all months that the sources have. Raise `InputError` if any `needed` is missing.

    A long gap outside `needed` ends the series. Without `needed`, it is filled like a short one.
    """
    place, model = glacier_location(given, footprint), given.projection
    observed = [_series(getattr(given, key), key, place) for key in _QUANTITIES]
    modelled = [
        _series(series, f"projection.{key}", place)
        for key in _QUANTITIES
        if (series := getattr(model, key, None))
    ]
    height, warnings = _height(given, observed[0].centre, place)
    is_steady = all(one.is_steady for one in observed)
    if is_steady and not model:
        warnings += observed[1].warnings
        climate = MonthlyClimate(
            0, observed[0].values, observed[1].values, height, warnings=warnings
        )
        return replace(climate, description=_description(observed[0], [], climate))

    references: list[tuple[int, int]] = []
    if model and model.reference:
        references = [model.reference] * 2
    elif model:
        references, modelled = projection.default_references(observed, modelled)
    for index, years in enumerate(references):
        projection.require_reference(observed, modelled[: index + 1], years)
    start, join, stop = map(int, _extent(observed, modelled, needed))
    first, last = start, stop
    if needed:
        first = int(np.clip(np.floor(12 * needed[0] + SLACK), start, stop - 1))
        last = int(np.clip(np.ceil(12 * needed[1] - SLACK), first + 1, stop))
    reference = np.concatenate([[], *map(projection.reference_months, references)])
    longest = gaps.LONGEST_FILLED if needed else np.inf
    for group, begin, end in (observed, first, min(last, join)), (modelled, max(first, join), last):
        is_used = _use(begin, end, reference)
        for index, quantity in enumerate(_QUANTITIES[: len(group)]):
            group[index] = gaps.filled(group[index], quantity, is_used, longest)
            warnings += tuple(gaps.warnings_of(group[index], is_used))

    temperature, precipitation = (one.at(np.arange(start, join)) for one in observed)
    if model and stop > join:
        years, later = references[0], np.arange(join, stop)
        wet = modelled[1] if model.precipitation else None
        warmed = projection.projected_temperature(observed[0], modelled[0], years, later)
        scaled = projection.projected_precipitation(observed[1], wet, references[1], later)
        temperature, precipitation = (
            np.append(temperature, warmed),
            np.append(precipitation, scaled),
        )
        if last > join:
            warnings += tuple(projection.jump_warnings(observed[0], modelled[0], years, join))
    until = -np.inf if is_steady else join / 12 if stop > join else np.inf
    climate = MonthlyClimate(start, temperature, precipitation, height, until, observed[0].centre)
    climate = _without_gaps(climate, first)
    description = _description(observed[0], modelled, climate)
    return replace(climate, description=description, warnings=tuple(dict.fromkeys(warnings)))
