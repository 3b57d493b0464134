"""Turns a file's records, whether hourly, monthly or annual, into means of calendar months."""

from dataclasses import replace

import numpy as np

from fssa.config.climate import ClimateSeries
from fssa.config.quantities import WATER_DENSITY
from fssa.config.temperature import COLDEST
from fssa.config.units import is_unit_of
from fssa.data.calendars import GREGORIAN, Times, first_days, months_of
from fssa.data.climate.months import Months, interpolated, means_by, month_name, months_between
from fssa.data.climate.precipitation import summed_over
from fssa.data.dataset import Variable, place_of
from fssa.data.formats import open_dataset
from fssa.data.place import Place
from fssa.data.quantities import Scale
from fssa.data.records import Records, read_records
from fssa.data.series import calendar_years, missing_spans
from fssa.errors import InputError
from fssa.physics.constants import ZERO_CELSIUS

_MOST_DAYS_MISSING = 0.2
"""A month that lacks a larger share of its days is a gap."""
_ROUND_OFF = 1e-3
"""Packing into integers makes negative values of up to this share of the largest value."""
_MOST_NEGATIVE = 0.15
"""Interpolation makes a few values negative. With a larger share, they are anomalies."""


class _Spacing:
    """The records that have data, in the order of time, and the month that each belongs to."""

    def __init__(self, records: Records, is_known: np.ndarray) -> None:
        variable, times, _, lines, _ = records
        years = times.years if times.bounds is None else times.bounds.mean(axis=1)
        self.rows = rows = np.flatnonzero(is_known)[np.argsort(years[is_known], kind="stable")]
        if len(rows) < 2:
            raise InputError(f"{variable.label} needs values at two times. Or give just a number.")
        self.years, self.bounds = years[rows], None if times.bounds is None else times.bounds[rows]
        self.calendar, self.year = times.calendar or GREGORIAN, float(np.mean(times.days_per_year))
        steps = np.diff(self.years)
        usual = np.quantile(steps, 0.5, method="lower")
        self.step = float(steps[np.abs(steps - usual) <= usual / 4].mean())
        """The usual time from one record to the next (yr)."""
        self.is_monthly, self.is_coarse = 0.8 < 12 * self.step < 1.2, 12 * self.step >= 1.2
        self.months = months_of(self.years, times.calendar if self.is_monthly else self.calendar)
        if len(
            again := np.flatnonzero(np.diff(self.months if self.is_monthly else self.years) == 0)
        ):
            raise InputError(
                f"{variable.path}: {place_of(lines, rows[again[0] + 1])}has a second value for one "
                f"time, in {month_name(self.months[again[0]])}. Keep only one. In a table, "
                "give the times as `date`, or as `year` and `month`."
            )

    def days_in(self, months: np.ndarray) -> np.ndarray:
        return np.asarray(first_days(months + 1, self.calendar) - first_days(months, self.calendar))

    def periods(self, days_per_year: np.ndarray | float) -> np.ndarray | float | None:
        """The time that each record stands for (yr). None if that is unknown."""
        if self.is_monthly:
            return 1 / 12
        if not self.is_coarse:
            # A calendar's years differ in length, but its hours do not.
            hours = 24 * self.step * self.year
            return (round(hours) if hours > 0.9 else hours) / 24 / days_per_year
        if self.bounds is not None and np.ptp(self.bounds, axis=1).all():
            return np.asarray(np.ptp(self.bounds, axis=1))
        return 1 if abs(self.step - 1) < 0.02 and np.diff(self.years).min() > 0.8 else None

    @property
    def looks_stamped_late(self) -> bool:
        """Whether whole years go from February to January, as CESM's do without their bounds."""
        is_shifted = self.months[0] % 12 == 1 and abs(self.years[-1] - round(self.years[-1])) < 1e-6
        return bool(self.is_monthly and self.bounds is None and is_shifted)


def _rates(variable: Variable, values: np.ndarray, spacing: _Spacing) -> np.ndarray:
    """Convert precipitation to km of water per year, so that each month keeps its total."""
    if (share := np.mean(values < -_ROUND_OFF * np.abs(values).max())) > _MOST_NEGATIVE:
        raise InputError(
            f"{variable.label} is negative in {share:.0%} of its values. Give amounts, and not "
            "anomalies: a projection takes their ratio to those of the reference years."
        )
    values = np.maximum(values, 0)
    year = spacing.year if spacing.is_coarse else 12 * spacing.days_in(spacing.months)
    periods = None
    if is_unit_of(variable.unit or "", "km", WATER_DENSITY):
        kind = summed_over(
            variable, values, days=spacing.years * spacing.year, step=spacing.step * spacing.year
        )
        periods = {"record": spacing.periods(year), "day": 1 / year, None: None}[kind]
    return values * variable.scale(WATER_DENSITY, year, periods).size


def _from_coarse(
    variable: Variable, values: np.ndarray, spacing: _Spacing, how: str | None, empty: np.ndarray
) -> Months:
    """`how` is the config's interpolation, and `empty` the times of the records with no data."""
    source, years, bounds = str(variable.path), spacing.years, spacing.bounds
    gaps = [*missing_spans(Times(years, bounds))]
    if bounds is not None:
        series = interpolated(source, bounds[:, 0], values, True, (bounds[0, 0], bounds[-1, 1]))
    else:
        gaps += [(year, year + min(spacing.step, 1)) for year in empty]
        # A year's precipitation is a sum, and no value at an instant.
        whole = calendar_years(years) if variable.quantity.is_flux and not how else None
        if whole is None:
            series = interpolated(source, years, values, how == "step")
        else:
            series = interpolated(source, whole, values, True, (whole[0], whole[-1] + 1))
    bridged = np.unique([month for gap in gaps for month in months_between(source, *gap)])
    return replace(series, mended={"is missing in {}, where the gap is bridged": bridged})


def _from_fine(variable: Variable, values: np.ndarray, spacing: _Spacing) -> Months:
    source, index = str(variable.path), spacing.months - spacing.months[0]
    months = months_between(source, spacing.months[0] / 12, (spacing.months[-1] + 1) / 12)
    means = means_by(index, values)
    if spacing.is_monthly:
        return Months(source, int(months[0]), means)
    days, step = spacing.days_in(months), spacing.step * spacing.year
    missing = days - np.bincount(index) * step
    is_partial = missing > 0.9 * max(step, 1)
    means[is_partial & (missing > _MOST_DAYS_MISSING * days)] = np.nan
    if np.count_nonzero(~is_partial) < 2:
        raise InputError(
            f"{variable.label} has a value every {step:.2g} days, but no two complete months. "
            "Give a longer series, or monthly means over all hours of the day."
        )
    # Only the first and the last month are dropped for lacking a few days.
    has_mean = ~np.isnan(means)
    has_mean[[0, -1]] &= ~is_partial[[0, -1]]
    kept = slice(has_mean.argmax(), len(months) - has_mean[::-1].argmax())
    return Months(
        source,
        int(months[kept][0]),
        means[kept],
        mended={
            "lacks some days of {}, which count as the mean of the others": months[
                is_partial & has_mean
            ]
        },
    )


def read_months(
    given: ClimateSeries, quantity: str, place: Place | None, is_anomaly: bool
) -> Months:
    """Read the `temperature` or the `precipitation` of a file. Missing months are NaN."""
    assert given.path
    records = read_records(
        open_dataset(given.path), quantity, given.variable or given.column, given.unit, place
    )
    variable, times, raw, lines, cell = records
    scale, warnings, mended = Scale(1), list(cell.warnings), {}
    if quantity == "temperature":
        scale = variable.scale()
        # Where only anomalies count, the scale's zero may be any.
        if (
            is_anomaly
            and np.ma.median(np.ma.masked_invalid(raw)) * scale.size + scale.zero < COLDEST
        ):
            scale = Scale(scale.size, scale.zero + ZERO_CELSIUS)
    values = variable.converted(raw, scale, lines)
    spacing = _Spacing(records, np.isfinite(values))
    values = values[spacing.rows]
    if quantity == "precipitation":
        is_negative = values < -_ROUND_OFF * values.max()
        mended["is negative in {}, and is set to 0 there"] = spacing.months[is_negative]
        values = _rates(variable, values, spacing)
    elif spacing.step > 0.9 and not is_anomaly:
        warnings.append(
            f"{variable.label} has no seasons, so the melt will be wrong. Give monthly means."
        )
    if lines is None and spacing.looks_stamped_late:
        warnings.append(
            f"{given.path}: goes from 1 February to 1 January. If these times mark the end of the "
            "month before, the seasons are a month late. Give the file its time bounds."
        )
    if spacing.is_coarse:
        series = _from_coarse(
            variable,
            values,
            spacing,
            given.interpolation,
            empty=np.delete(times.years, spacing.rows),
        )
    else:
        series = _from_fine(variable, values, spacing)
    return replace(series, mended=mended | series.mended, warnings=(*warnings,), centre=cell.centre)
