"""Times as decimal years, in which 2000.5 is the middle of 2000, in any CF calendar."""

import re
from typing import NamedTuple

import numpy as np

from fssa.config.units import JULIAN_YEAR, follows_the_calendar, size_of

GREGORIAN = "proleptic_gregorian"
_SINCE = re.compile(r"\s*(\w+)\s+since\s+(-?\d+)(.*)", re.IGNORECASE)
_EQUAL_YEARS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


class Times(NamedTuple):
    years: np.ndarray
    bounds: np.ndarray | None = None
    """The start and end of each value's interval, with shape (times, 2)."""
    days_per_year: np.ndarray | float = JULIAN_YEAR
    """The length of a year in the file's calendar, per interval or on average."""
    calendar: str | None = None
    """The CF calendar, if the times were dates or counted days. Else they were years or months."""


def _new_years_day(year: np.ndarray, calendar: str) -> np.ndarray:
    """Days from the year 0 to 1 January. cftime would overflow after 292,000 years."""
    if calendar in _EQUAL_YEARS:
        return year * _EQUAL_YEARS[calendar]
    julian = 365 * year + (year + 3) // 4
    gregorian = julian - (year + 99) // 100 + (year + 399) // 400 + 2
    reform = {"julian": np.inf, GREGORIAN: -np.inf}.get(calendar, 1582)
    return np.where(year > reform, gregorian, julian)


def _day_of(year: int, rest: str, calendar: str) -> float:
    """Days from the year 0 to a date. `rest` is the date's text after the year."""
    import cftime

    # Every calendar repeats after 400 years.
    alike = year if 0 < year < 10_000 else year % 400 + (400 if year <= 0 else 2000)
    date = cftime.num2date(0, f"days since {alike}{rest or '-01-01'}", calendar)
    into_the_year = date - cftime.datetime(alike, 1, 1, calendar=calendar)
    return float(_new_years_day(np.array(year), calendar) + into_the_year.total_seconds() / 86400)


def _years(days: np.ndarray, calendar: str) -> np.ndarray:
    year = np.floor(days / _EQUAL_YEARS.get(calendar, JULIAN_YEAR))
    # The guess may be some years off. Each pass takes the length of a closer year.
    for _ in range(3):
        first, following = (_new_years_day(np.floor(year) + k, calendar) for k in (0, 1))
        year = np.floor(year) + (days - first) / (following - first)
    return np.asarray(year)


def decode_times(counts: np.ndarray, bounds: np.ndarray | None, unit: str, calendar: str) -> Times:
    """Convert the values and bounds of a CF time coordinate, or raise ValueError.

    xarray's own decoding refuses `months since` and `years since`.
    """
    since, usual_year = _SINCE.fullmatch(unit), _EQUAL_YEARS.get(calendar, JULIAN_YEAR)
    step = re.sub("common_years?", "yr", since[1].lower() if since else unit or "yr")
    start = _day_of(int(since[2]), since[3], calendar) if since else 0.0
    if follows_the_calendar(step) or not since:
        first = _years(np.array(start), calendar) if since else 0
        size = size_of(step, "yr") * (1 if follows_the_calendar(step) else JULIAN_YEAR / usual_year)
        ends = None if bounds is None else first + bounds * size
        return Times(first + counts * size, ends, usual_year)
    seconds = size_of(step, "s")
    years = _years(start + counts * seconds / 86400, calendar)
    if bounds is None:
        return Times(years, None, usual_year, calendar)
    days = start + bounds * seconds / 86400
    ends = _years(days, calendar)
    spans, lengths = np.ptp(ends, axis=1), np.full(len(days), float(usual_year))
    np.divide(np.ptp(days, axis=1), spans, lengths, where=spans > 0)
    return Times(years, ends, lengths, calendar)


def first_days(months: np.ndarray, calendar: str) -> np.ndarray:
    """Days from the year 0 to the start of months, which are counted from January of that year."""
    if calendar == "360_day":
        return 30 * months
    year, month = np.divmod(months, 12)
    first, following = _new_years_day(year, calendar), _new_years_day(year + 1, calendar)
    return np.asarray(first + _DAYS_BEFORE[month] + (month > 1) * (following - first == 366))


def years_of(months: np.ndarray, days: np.ndarray | float, calendar: str) -> np.ndarray:
    """The decimal years of the times that are so many days into these months."""
    return _years(first_days(months, calendar) + days, calendar)


def months_of(years: np.ndarray, calendar: str | None) -> np.ndarray:
    """The month of each time. Without a calendar, they are monthly and may be rounded."""
    if calendar is None:
        # They may mark each month's start or its middle.
        offset = np.angle(np.exp(2j * np.pi * 12 * years).mean()) / (2 * np.pi)
        return np.asarray(np.round(12 * years - ((offset + 0.2) % 1 - 0.2)).astype(int))
    # Rounding may put a time that is at midnight just before it.
    nearest = np.round(12 * years).astype(int)
    return np.asarray(nearest - (years + 1e-6 < years_of(nearest, 0, calendar)))
