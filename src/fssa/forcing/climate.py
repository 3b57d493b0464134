"""The monthly climate of a glacier: the observed one, continued by a projection."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fssa.config.climate import WETTEST, Climate, ClimateSeries, Projection
from fssa.config.data import DataSource
from fssa.config.series import coverage_error
from fssa.data.climate import projection
from fssa.data.climate.months import SLACK, Months, interpolated, month_name
from fssa.data.place import Place
from fssa.data.quantities import CLIMATE
from fssa.errors import InputError
from fssa.forcing.location import glacier_location
from fssa.mesh.footprint import Footprint

type Span = tuple[float, float] | None

_DRIEST = 8e-5
"""Few glaciers are drier (km/yr), but daily rates that are taken for monthly sums are."""
_LONGEST_FILLED = 6
"""Months in a row that may be missing. More would take a season's weather out of a year."""
_SAME_CELL = 1
"""Centres of cells that are further apart (km) belong to different grids."""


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
        from fssa.data.climate.averaging import read_months  # xarray is slow to import.

        series = read_months(given, quantity, place, is_anomaly=key != quantity)
    else:
        series = interpolated(
            source, np.array(given.times), np.array(given.values), given.interpolation == "step"
        )
    mean = np.nanmean(series.values)
    if quantity == "temperature" or mean == 0 or _DRIEST <= mean <= WETTEST:
        return series
    doubt = f"{series.source}: the mean precipitation is {1e6 * mean:,.6g} mm/yr. Check its `unit`."
    if mean > WETTEST:
        raise InputError(doubt)
    return replace(series, warnings=(*series.warnings, doubt))


def end_of_observations(given: Climate) -> float:
    """The time up to which no projection is used, or −∞ if only the glacier's place would tell."""
    from fssa.data.nearest_cell import middle_of  # xarray is slow to import.

    stops = []
    try:
        for key in CLIMATE:
            path = getattr(series := getattr(given, key), "path", None)
            months = _series(series, key, middle_of(path) if path else None)
            stops += [] if months.is_steady else [months.stop / 12]
    except InputError:
        return -np.inf
    return float(min(stops, default=-np.inf))


def _height(
    given: Climate, centre: Place | None, glacier: Place | None
) -> tuple[float, tuple[str, ...]]:
    """The height (km) of the temperature, whose cell has this `centre`, and warnings."""
    stated, own = given.reference_height, getattr(given.temperature, "path", None)
    if isinstance(stated, float):
        return stated, ()
    file = stated or (DataSource(path=own) if own else None)
    if not file:
        raise InputError(
            "mass_balance.reference_height: missing. Give the height at which the temperature "
            "holds, as in `2500 m`."
        )
    from fssa.data.nearest_cell import read_height  # xarray is slow to import.

    height, cell = read_height(file, centre or glacier)
    if stated and centre and cell.centre and centre.distance(*cell.centre) > _SAME_CELL:
        return height, (
            f"{stated.path}: its cell at {cell.centre} is not that of the temperature, at "
            f"{centre}, so their heights may differ. Give those of the temperature's own grid.",
        )
    return height, cell.warnings


def _extent(
    observed: list[Months], modelled: list[Months], needed: Span
) -> tuple[float, float, float]:
    """The first month, the first that is not observed, and the first beyond the projection."""
    is_steady = all(one.is_steady for one in observed)
    earliest = modelled if is_steady else observed
    start, join = max(one.start for one in earliest), min(one.stop for one in observed)
    if join - start < 2:
        raise InputError(
            f"{', and '.join(one.coverage for one in observed)}. "
            "Give a temperature and a precipitation of the same years."
        )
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


def _observed_and_projected(
    observed: list[Months], modelled: list[Months], model: Projection | None, needed: Span
) -> tuple[int, np.ndarray, float, list[str]]:
    """Return the first month, both series as rows, the first projected month, and warnings."""
    references = [model.reference] * 2 if model and model.reference else []
    if model and not references:
        references, modelled = projection.default_references(observed, modelled)
    for index, years in enumerate(references):
        projection.require_reference(observed, modelled[: index + 1], years)
    start, join, stop = map(int, _extent(observed, modelled, needed))
    since, until = needed or (-np.inf, np.inf)
    first = int(np.clip(np.floor(12 * since + SLACK), start, stop - 1))
    last = int(np.clip(np.ceil(12 * until - SLACK), first + 1, stop))

    def filled(series: list[Months], begin: int, end: int) -> list[Months]:
        used = np.concatenate(
            [np.arange(begin, end), *map(projection.reference_months, references)]
        )
        longest = _LONGEST_FILLED if needed else np.inf
        return [one.filled(name, used, longest) for one, name in zip(series, CLIMATE, strict=False)]

    observed, modelled = (
        filled(observed, first, min(last, join)),
        filled(modelled, max(first, join), last),
    )
    warnings = [warning for one in (*observed, *modelled) for warning in one.warnings]
    values = np.array([one.at(np.arange(start, join)) for one in observed])
    if stop > join:
        later = projection.projected(observed, modelled, references, np.arange(join, stop))
        values = np.hstack([values, later])
    if last > join:
        warnings += projection.jump_warnings(observed, modelled, references, join)
    # Keep the months between the unfilled gaps before and after the run.
    unfilled = start + np.flatnonzero(np.isnan(values).any(axis=0))
    begin = int(max(unfilled[unfilled < first], default=start - 1)) + 1
    end = min(unfilled[unfilled >= first], default=stop)
    return begin, values[:, begin - start : end - start], join if stop > join else np.inf, warnings


def monthly_climate(given: Climate, footprint: Footprint, needed: Span) -> MonthlyClimate:
    """Return all months that the sources have. Raise `InputError` if any `needed` is missing.

    A long gap outside `needed` ends the series. Without `needed`, it is filled like a short one.
    """
    place, model = glacier_location(given, footprint), given.projection
    observed = [_series(getattr(given, key), key, place) for key in CLIMATE]
    modelled = [
        _series(series, f"projection.{key}", place)
        for key in CLIMATE
        if (series := getattr(model, key, None))
    ]
    centre, is_steady = observed[0].centre, all(one.is_steady for one in observed)
    height, doubts = _height(given, centre, place)
    text = f"{f'the cell at {centre} and' if centre else 'at'} {1000 * height:.0f} m"
    if is_steady and not model:
        return MonthlyClimate(
            first_month=0,
            temperature=observed[0].values,
            precipitation=observed[1].values,
            height=height,
            description=f"steady, {text}",
            warnings=doubts + observed[1].warnings,
        )
    first, (temperature, precipitation), join, warnings = _observed_and_projected(
        observed, modelled, model, needed
    )
    text += f", {month_name(first)} to {month_name(first + len(temperature) - 1)}"
    if join < first + len(temperature):
        text += (
            f", projected from {month_name(max(first, join))} by {Path(modelled[0].source).name}"
        )
    return MonthlyClimate(
        first,
        temperature,
        precipitation,
        height,
        observed_until=-np.inf if is_steady else join / 12,
        centre=centre,
        description=text,
        warnings=tuple(dict.fromkeys([*doubts, *warnings])),
    )
