"""Continues an observed series with a climate model's anomalies, month by month."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fssa.data.climate.months import Months, month_name
from fssa.errors import InputError

# A model's month that has less than this share of its mean precipitation gives no ratio.
_DRY = 1e-3
# The reference period, and the shortest. An observed climate with no dates stands for the WMO's.
_NORMAL_YEARS, _FEWEST_YEARS, _STANDARD_NORMAL = 30, 10, (1961, 1990)
# Monthly means that differ by less (K) have no seasons.
_LEAST_SEASONS = 0.5
_LARGEST_JUMP = 1.0
"""In K. A decade's natural variability is smaller."""


def reference_months(reference: tuple[int, int]) -> np.ndarray:
    """All months from the first year to the last."""
    return np.arange(12 * reference[0], 12 * (reference[1] + 1))


def _whole_years(series: list[Months]) -> tuple[int, int]:
    """The first and the last year that all of them cover."""
    first, stop = max(one.start for one in series), min(one.stop for one in series)
    return int(np.ceil(first / 12)), int(stop // 12) - 1


def default_references(
    observed: list[Months], modelled: list[Months]
) -> tuple[list[tuple[int, int]], list[Months]]:
    """Return the years for the temperature and for the precipitation, and the model's series.

    A climate model has its own weather, so it needs a long normal. A table of anomalies has none,
    and goes on from the last observed years. Its first value also holds before it begins.
    """
    dated, (model, *rain) = [one for one in observed if not one.is_steady], modelled
    latest = None
    if not model.centre and np.ptp(model.calendar_means) < _LEAST_SEASONS:
        first, last = _whole_years(dated) if dated else (-np.inf, int(model.first // 12) - 1)
        latest = int(max(first, last + 1 - _FEWEST_YEARS)), last
        before = max(0, model.first - 12 * min(latest[0], last + 1 - _NORMAL_YEARS))
        values = np.pad(model.values, (before, 0), "edge")
        model = replace(model, first=model.first - before, values=values)
    normal = latest if latest and not rain else _STANDARD_NORMAL
    if dated:
        first, last = _whole_years([*dated, model, *rain])
        fewest = _FEWEST_YEARS if rain or not latest else 1
        normal = min(max(first, last + 1 - _NORMAL_YEARS), last + 1 - fewest), last
    return [latest or normal, normal], [model, *rain]


def require_reference(
    observed: list[Months], modelled: list[Months], reference: tuple[int, int]
) -> None:
    """Refuse unless all series cover the reference years."""
    series = [one for one in (*observed, *modelled) if not one.is_steady]
    first, last = _whole_years(series)
    if first <= reference[0] and reference[1] <= last:
        return
    cure = f"Choose years within [{first}, {last}]" if first <= last else "Extend them"
    if any(one.start > 12 * reference[0] and one.centre for one in modelled):
        cure += (
            ", or join the scenario to the model's historical run, "
            "as with `cdo mergetime historical.nc scenario.nc joined.nc`"
        )
    raise InputError(
        f"mass_balance.projection.reference: all series must cover {reference[0]} to "
        f"{reference[1]}, but {', and '.join(dict.fromkeys(one.coverage for one in series))}. "
        f"{cure}."
    )


def _normals(series: Months, reference: tuple[int, int]) -> np.ndarray:
    """The mean of each calendar month over the reference years."""
    return np.asarray(series.at(reference_months(reference)).reshape(-1, 12).mean(axis=0))


def projected(
    observed: list[Months], modelled: list[Months], years: list[tuple[int, int]], months: np.ndarray
) -> np.ndarray:
    """Return the temperature and the precipitation, as rows, given each one's reference years.

    T = observed normal + (model − model's normal)
    P = observed normal · model / model's normal
    """
    bias = _normals(modelled[0], years[0]) - _normals(observed[0], years[0])
    ratios, month = np.ones(len(months)), months % 12
    for model in modelled[1:]:
        normals = _normals(model, years[1])
        is_wet = normals > _DRY * normals.mean()
        np.divide(model.at(months), normals[month], ratios, where=is_wet[month])
    wet = _normals(observed[1], years[1])[month] * ratios
    return np.array([modelled[0].at(months) - bias[month], wet])


def jump_warnings(
    observed: list[Months], modelled: list[Months], years: list[tuple[int, int]], join: int
) -> Iterator[str]:
    """Compare the last observed decade with the projection of that same decade."""
    decade, air, model = np.arange(join - 120, join), observed[0], modelled[0]
    if air.is_steady or decade[0] < max(air.start, model.start):
        return
    jump = np.mean(projected(observed, [model], years, decade)[0] - air.at(decade))
    if abs(jump) > _LARGEST_JUMP:
        yield (
            f"{model.source}: the projection is {abs(jump):.1f} K "
            f"{'warmer' if jump > 0 else 'colder'} than the last ten observed years, so the "
            f"climate jumps in {month_name(join)}. Later years in "
            "mass_balance.projection.reference make the jump smaller."
        )
