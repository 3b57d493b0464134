"""Converts records of temperature to K, and of precipitation to km of water per year."""

from pathlib import Path

import numpy as np

from fssa.config.quantities import WATER_DENSITY, ZERO_CELSIUS
from fssa.config.temperature import COLDEST, WARMEST
from fssa.config.units import UnitError, follows_the_calendar, is_unit_of, size_of
from fssa.data.climate.spacing import Spacing
from fssa.data.columns import conversion
from fssa.data.columns.headings import plain_name
from fssa.data.columns.no_data import mask_no_data
from fssa.data.series import Records
from fssa.data.table import JULIAN_YEAR, Column
from fssa.errors import InputError

# ERA5's wettest cells have less than this (km/yr). More means that its metres are misread.
_WETTEST_IN_ERA5 = 0.012


def in_kelvin(path: Path, records: Records, is_anomaly: bool) -> np.ndarray:
    """No data becomes NaN. Where only anomalies count, the scale's zero may be any."""
    column, axis, values, lines = records
    name, unit = column.title or "the temperature", column.heading.unit
    kelvin = conversion.temperatures(path, name, values, unit)
    if is_anomaly and not np.any(kelvin >= COLDEST):
        kelvin = kelvin + ZERO_CELSIUS
    is_unlikely = (kelvin < COLDEST) | (kelvin > WARMEST)
    if not is_unlikely.any():
        return kelvin
    row = int(is_unlikely.argmax())
    if np.array_equal(is_unlikely, ~np.isnan(kelvin)):
        stated = f'is said to be in "{unit}"' if unit else "has no unit"
        raise InputError(
            f"{path}: {name} {stated}, and has values such as {values[row]:g}. "
            f"Set `unit: {'degC' if kelvin[row] < COLDEST else 'K'}` if that is what they are in."
        )
    place = f"in {np.floor(axis.years[row]):.0f}" if lines is None else f"line {lines[row]}"
    raise InputError(
        f"{path}: {place}: {values[row]:g} {unit or 'K'} is no air temperature. "
        "Correct it or its unit, or mark it as no data with NaN."
    )


def masked_precipitation(values: np.ndarray) -> np.ndarray:
    def plausible(least: float, most: float) -> tuple[float, float]:
        return min(least, 0), 2 * most

    return mask_no_data(values, plausible, certain=(999.9, 9999, 99999), suspects=(-9.9,))


def _per_day(spacing: Spacing) -> np.ndarray | float:
    """The factor from a rate per day to one per year, with which each month keeps its total."""
    return spacing.days_per_year if spacing.is_coarse else 12 * spacing.days_in(spacing.months)


def _per_record(spacing: Spacing) -> np.ndarray | float | None:
    """The factor from a sum over each record's period to a rate. None if the period is unknown."""
    if spacing.is_monthly:
        return 12
    if not spacing.is_coarse:
        # A calendar's years differ in length, but its hours do not.
        hours = 24 * spacing.step_in_days
        return _per_day(spacing) * 24 / (round(hours) if hours > 0.9 else hours)
    if spacing.bounds is not None and np.ptp(spacing.bounds, axis=1).all():
        return np.asarray(1 / np.ptp(spacing.bounds, axis=1))
    return 1 if spacing.is_annual else None


def _is_running_total(values: np.ndarray, spacing: Spacing) -> bool:
    """Whether hourly values fall only at one hour of the day, as ERA5-Land's do."""
    falls = spacing.years[1:][np.diff(values) < -1e-3 * values.max()]
    days = np.diff(falls) * spacing.days_per_year
    is_daily = np.abs(days - np.round(days)) < 0.03
    rises = np.count_nonzero(np.diff(values) > 0)
    return bool(len(days) > 3 and rises > 2 * len(falls) and is_daily.mean() > 0.9)


def _is_from_era5(column: Column) -> bool:
    """Whether it is ERA5's `tp`, and has not been summed over time since."""
    is_summed = any("time: sum" in text for text in column.descriptions)
    return "tp" in (plain_name(column.title).split("_")[0], *column.descriptions) and not is_summed


def _from_metres(path: Path, column: Column, km: np.ndarray, spacing: Spacing) -> np.ndarray | None:
    """ERA5's `m` is per day in monthly means, and per hour in hourly files. None if in doubt."""
    is_era5, days = _is_from_era5(column), spacing.step_in_days
    if is_era5 and days < 0.9 and _is_running_total(km, spacing):
        raise InputError(
            f"{path}: {column.title} adds up through each day, as in ERA5-Land's hourly files. "
            "Download the monthly means, or save the sum of each day with the unit mm."
        )
    if is_era5 and not 0.9 < days < 1.1:
        rates = km * _per_day(spacing) * (24 if days < 1 else 1)
        return rates if rates.mean() < _WETTEST_IN_ERA5 else None
    if (factor := _per_record(spacing)) is None:
        return None
    # A sum is certain only if it would be too much as a mean of the days, or of a day's hours.
    other = 0 if days < 0.9 else JULIAN_YEAR * (24 if days < 1.1 else 1)
    return None if 0 < km.mean() * other < _WETTEST_IN_ERA5 else km * factor


def as_rates(path: Path, column: Column, values: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Convert precipitation. A depth or a mass is the sum over its record's period."""
    name, unit = column.title or "the precipitation", column.heading.unit
    if not unit:
        raise InputError(f"{path}: {name} has no unit. Set `unit`, to one such as mm/month.")
    if not is_unit_of(unit, "km", WATER_DENSITY):
        try:
            rates = values * size_of(unit, "km/yr", WATER_DENSITY)
        except UnitError as error:
            raise InputError(
                f"{path}: {name} {error}. Set `unit`, to one such as mm/month or kg m-2 s-1."
            ) from None
        return rates if follows_the_calendar(unit) else rates * _per_day(spacing) / JULIAN_YEAR
    size, factor = size_of(unit, "km", WATER_DENSITY), _per_record(spacing)
    if np.isclose(size, 1e-3):
        found = _from_metres(path, column, values * size, spacing)
    else:
        found = None if factor is None else values * size * factor
    if found is None:
        periods = ("hour", "day") if spacing.step_in_days < 2 else ("day", "month", "yr")
        choices = " or ".join(f"`{unit}/{period}`" for period in periods)
        raise InputError(
            f'{path}: {name} is in "{unit}", but does not say over what time. Its mean is '
            f"{values.mean():.3g}. Set `unit` to {choices}."
        )
    return found
