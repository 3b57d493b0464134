"""Turns a file's records, whether hourly, monthly or annual, into means of calendar months."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fssa.config.climate import ClimateSeries
from fssa.config.series import end_of_steps
from fssa.data.climate import units
from fssa.data.climate.cells import Place
from fssa.data.climate.months import Months, interpolated_means, months_between
from fssa.data.climate.records import read_climate_records
from fssa.data.climate.spacing import Spacing
from fssa.data.series import calendar_years, missing_spans
from fssa.data.table import TimeAxis
from fssa.errors import InputError

# A month that lacks a larger share of its days is a gap.
_MOST_DAYS_MISSING = 0.2
# Packing into integers makes negative values of up to this share of the largest value.
_ROUND_OFF = 1e-3
# Interpolation makes a few values negative. With a larger share, they are anomalies.
_MOST_NEGATIVE = 0.15


def span_of(times: np.ndarray, interpolation: str | None) -> tuple[float, float]:
    """The years that a series covers. One value for each year covers these years in full."""
    if interpolation == "step":
        return times[0], end_of_steps(times.tolist())
    if abs(np.median(np.diff(times)) - 1) < 0.02:
        return np.floor(times[0] + 1e-6), np.floor(times[-1] + 1e-6) + 1
    return times[0], times[-1]


def _from_coarse(
    path: Path,
    quantity: str,
    values: np.ndarray,
    spacing: Spacing,
    interpolation: str | None,
    empty: np.ndarray,
) -> Months:
    """`empty` holds the times of the records that have no data."""
    if spacing.bounds is None:
        times, span = spacing.years, span_of(spacing.years, interpolation)
        # A year's precipitation is a sum, and no value at an instant.
        is_sum = not interpolation and quantity == "precipitation"
        if is_sum and (years := calendar_years(times)) is not None:
            times, interpolation = years, "step"
    else:
        times, interpolation = spacing.bounds[:, 0], "step"
        span = times[0], spacing.bounds[-1, 1]
    months = months_between(str(path), *span)
    gaps = [*missing_spans(TimeAxis(spacing.years, spacing.bounds))]
    gaps += [(year, year + min(spacing.step, 1)) for year in empty if spacing.bounds is None]
    bridged = np.concatenate([months[:0], *(months_between(str(path), *gap) for gap in gaps)])
    bridged = np.intersect1d(bridged, months)
    mended = {f"the {quantity} is missing in {{}}, where the gap is bridged.": bridged}
    means = interpolated_means(times, values, interpolation, months)
    return Months(str(path), int(months[0]), means, mended)


def _from_fine(path: Path, name: str, values: np.ndarray, spacing: Spacing) -> Months:
    months = np.arange(spacing.months[0], spacing.months[-1] + 1)
    counts = np.bincount(spacing.months - months[0])
    means = np.bincount(spacing.months - months[0], values) / np.where(counts, counts, np.nan)
    if spacing.is_monthly:
        return Months(str(path), int(months[0]), means)
    days, step = spacing.days_in(months), spacing.step_in_days
    missing = days - counts * step
    is_partial = missing > 0.9 * max(step, 1)
    means[is_partial & (missing > _MOST_DAYS_MISSING * days)] = np.nan
    if np.count_nonzero(~is_partial) < 2:
        raise InputError(
            f"{path}: {name} has a value every {step:.2g} days, but no two complete months. "
            "Give a longer series, or monthly means."
        )
    # Only the first and the last month are dropped for lacking a few days.
    has_mean = ~np.isnan(means)
    has_mean[[0, -1]] &= ~is_partial[[0, -1]]
    kept = slice(has_mean.argmax(), len(months) - has_mean[::-1].argmax())
    warning = f"{name} lacks some days of {{}}, which count as the mean of the others."
    mended = {warning: months[is_partial & has_mean]}
    return Months(str(path), int(months[kept][0]), means[kept], mended)


def _looks_stamped_late(spacing: Spacing) -> bool:
    """Whether whole years go from February to January, as CESM's do without their bounds."""
    is_shifted = spacing.months[0] % 12 == 1 and spacing.months[-1] % 12 == 0
    is_at_start = abs(spacing.years[-1] - round(spacing.years[-1])) < 1e-6
    return bool(spacing.is_monthly and spacing.bounds is None and is_shifted and is_at_start)


def read_months(
    path: Path, series: ClimateSeries, quantity: str, place: Place | None, is_anomaly: bool
) -> Months:
    """Read the `temperature` or the `precipitation`. Missing months are NaN."""
    records, cell = read_climate_records(path, series, quantity, place)
    name, warnings = f"the {quantity}", cell.warnings
    if quantity == "temperature":
        values = units.in_kelvin(path, records, is_anomaly)
    else:
        values = units.masked_precipitation(records.values)
    spacing, rows = Spacing.of(path, records.axis, np.isfinite(values), records.lines)
    values, mended = values[rows], {}
    if quantity == "precipitation":
        negative = np.unique(spacing.months[values < -_ROUND_OFF * values.max()])
        if (share := np.mean(values < -_ROUND_OFF * np.abs(values).max())) > _MOST_NEGATIVE:
            raise InputError(
                f"{path}: {name} is negative in {share:.0%} of its values. Give amounts, and not "
                "anomalies: a projection takes their ratio to those of the reference years."
            )
        mended[f"{name} is negative in {{}}, and is set to 0 there."] = negative
        values = units.as_rates(path, records.column, np.maximum(values, 0), spacing)
    elif spacing.step > 0.9 and not is_anomaly:
        warnings += (
            f"{path}: {name} has no seasons, so the melt will be wrong. Give monthly means.",
        )
    if records.lines is None and _looks_stamped_late(spacing):
        warnings += (
            f"{path}: goes from 1 February to 1 January. If these times mark the end of the month "
            "before, the seasons are a month late. Give the file its time bounds.",
        )
    if spacing.is_coarse:
        empty = np.delete(records.axis.years, rows)
        months = _from_coarse(path, quantity, values, spacing, series.interpolation, empty)
    else:
        months = _from_fine(path, name, values, spacing)
    return replace(months, mended=mended | months.mended, warnings=warnings, centre=cell.centre)
