"""CF time coordinates as decimal years, in which 2000.5 is the middle of 2000."""

import re

import numpy as np

from fssa.config.units import follows_the_calendar, is_unit_of, size_of
from fssa.data.table import JULIAN_YEAR, TimeAxis

_SINCE = re.compile(r"\s*(\w+)\s+since\s+(-?\d+)(.*)", re.IGNORECASE)
_EQUAL_YEARS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
GREGORIAN = "proleptic_gregorian"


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


def time_axis(counts: np.ndarray, bounds: np.ndarray | None, unit: str, calendar: str) -> TimeAxis:
    """Convert the values and bounds of a CF time coordinate to years, or raise ValueError."""
    calendar, since = calendar.lower(), _SINCE.fullmatch(unit)
    step = since[1].lower() if since else unit or "yr"
    if not is_unit_of(step, "yr"):
        raise ValueError(f'"{unit}" is no unit of time')
    usual_year = _EQUAL_YEARS.get(calendar, JULIAN_YEAR)
    start = _day_of(int(since[2]), since[3], calendar) if since else 0.0
    if step.startswith("common_year"):
        step = "yr"
    if follows_the_calendar(step) or not since:
        first = _years(np.array(start), calendar) if since else 0
        size = size_of(step, "yr") * (1 if follows_the_calendar(step) else JULIAN_YEAR / usual_year)
        ends = None if bounds is None else first + bounds * size
        return TimeAxis(first + counts * size, ends, usual_year)
    seconds = size_of(step, "s")
    years = _years(start + counts * seconds / 86400, calendar)
    if bounds is None:
        return TimeAxis(years, None, usual_year, calendar)
    days = start + bounds.reshape(-1, 2) * seconds / 86400
    ends = _years(days, calendar)
    spans, lengths = np.ptp(ends, axis=1), np.full(len(days), float(usual_year))
    np.divide(np.ptp(days, axis=1), spans, lengths, where=spans > 0)
    return TimeAxis(years, ends, lengths, calendar)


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
