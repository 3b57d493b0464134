"""Time series from tables and NetCDF files, and the gaps in them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fssa.config.series import Series
from fssa.config.units import UnitError, size_of
from fssa.data.columns.lookup import as_quantity, find_by_name, find_by_title
from fssa.data.columns.suffixes import ERAS, unit_in_title
from fssa.data.formats import read_table
from fssa.data.gridded.calendars import GREGORIAN
from fssa.data.table import JULIAN_YEAR, Column, Selection, Table, TimeAxis
from fssa.errors import InputError

ROUNDING = 0.004
"""Years by which interval bounds that should coincide may differ through rounding."""
_CADENCES = (1, 1 / 12, 1 / JULIAN_YEAR)


class Records(NamedTuple):
    """The values of a series, sorted by time and in the column's own unit."""

    column: Column
    axis: TimeAxis
    values: np.ndarray
    lines: np.ndarray | None


def _holds_numbers(column: Column) -> bool:
    """False for a column of remarks. A column whose heading has a unit always counts."""
    try:
        return bool(column.heading.unit) or not np.isnan(column.read(Selection())).all()
    except InputError:
        return False


def _time_column(table: Table) -> Column | None:
    """The column of years or dates, if any. None for NetCDF, which has a time coordinate."""
    if table.lines is None:
        return None
    columns = table.columns
    if not columns[0].title and (len(columns) == 2 or not columns[1].title):
        return columns[0]
    # T may be the temperature.
    named = sorted(find_by_name(columns, "year", "year"), key=lambda column: column.title == "T")
    return next(iter(named), None) or next((c for c in columns if c.dates() is not None), None)


def _years(table: Table, column: Column) -> np.ndarray:
    if (years := column.dates()) is not None:
        return years
    unit = unit_in_title(column.title, "year", column.heading.unit) or "yr"
    is_calendar_year = unit.lower() in (*ERAS, "yyyy", "-")
    try:
        size = 1 if is_calendar_year else size_of(unit, "yr")
    except UnitError as error:
        raise InputError(
            f"{table.path}: the time {error}. Give calendar years, which rise towards the present, "
            "in a column headed `year`."
        ) from None
    years = column.read(Selection()) * size
    for part, size in (("month", 1 / 12), ("day", 1 / JULIAN_YEAR)):
        counts = [column for column in table.columns if column.heading.name == part]
        if counts and len(np.unique(years)) < len(years):
            years = years + (counts[0].read(Selection()) - 1) * size
    return years


def _values_column(table: Table, series: Series, quantity: str, time: Column | None) -> Column:
    others = [c for c in table.columns if c is not time and c.heading.name not in ("month", "day")]
    if series.column:
        others = [find_by_title(table, series.column, quantity)]
    others = find_by_name(others, quantity, quantity) or others
    if len(others) > 1 and table.lines is not None:
        others = list(filter(_holds_numbers, others))
    has = f"(it has: {table.titles})"
    if table.coordinates:
        noun = {"mass_balance": "a balance", "melt": "melt"}.get(quantity)
        cure = f"For {noun}, use `kind: file`. Otherwise save" if noun else "Save"
        raise InputError(f"{table.path}: is a map. {cure} the series of one place.")
    if not others or not (time or any(column.times() for column in others)):
        raise InputError(
            f"{table.path}: should have a column `year` and one of values {has}. "
            "Head the times `year` or `date`."
        )
    if len(others) > 1:
        raise InputError(
            f"{table.path}: has several columns of values {has}. "
            'Name one in `column`, or give its number there, such as "2".'
        )
    # The config's name for the column may be the only one with a unit.
    column = as_quantity(table, others[0], quantity, series.unit)
    if not column.heading.unit and series.column:
        return as_quantity(table, column, quantity, unit_in_title(series.column, quantity))
    return column


def read_records(path: Path, series: Series, quantity: str) -> Records:
    return records_in(read_table(path), series, quantity)


def records_in(table: Table, series: Series, quantity: str) -> Records:
    path, time = table.path, _time_column(table)
    column = _values_column(table, series, quantity, time)
    if time is None or table.lines is None:
        axis = column.times() or TimeAxis(np.empty(0))
        each = [column.read(Selection(time=at)) for at in range(len(axis.years))]
        return Records(column, axis, np.concatenate([[], *each]), None)
    years = _years(table, time)
    if (unknown := ~np.isfinite(years)).any():
        raise InputError(
            f"{path}: line {table.lines[unknown][0]}: has no year. Give one, or delete the row."
        )
    order = np.argsort(years, kind="stable")
    values = column.read(Selection())
    axis = TimeAxis(years[order], calendar=None if time.dates() is None else GREGORIAN)
    return Records(column, axis, values[order], table.lines[order])


def cadence(years: np.ndarray) -> float | None:
    """The usual time step of a regular series (yr). None if the times are irregular."""
    steps = np.diff(years)
    for step in _CADENCES:
        # Months differ by three days, and surveys by some weeks.
        count = np.count_nonzero(np.abs(steps / step - 1) < 0.12)
        if count > max(1, len(steps) / 2) or count >= max(5, len(steps) / 3):
            return step
    if len(steps) and (step := float(np.median(steps))) > 0:
        count = np.count_nonzero(np.abs(steps / step - 1) < 0.12)
        return step if count >= max(8, 0.75 * len(steps)) else None
    return None


def calendar_years(years: np.ndarray) -> np.ndarray | None:
    """The years that the values of a yearly series stand for, or None for any other series.

    Each may be dated at the start, the middle or the end of its year.
    """
    whole = np.floor(years + 1e-6)
    off_centre = np.abs(years - whole - 0.5)
    is_yearly = len(years) > 1 and np.median(np.diff(whole)) == 1 and np.all(np.diff(whole) > 0)
    return whole if is_yearly and np.all((off_centre < 0.05) | (off_centre > 0.45)) else None


def missing_spans(axis: TimeAxis) -> np.ndarray:
    """The start and end of each gap in a series, with shape (gaps, 2)."""
    if axis.bounds is not None:
        begins, ends = np.sort(axis.bounds.reshape(-1, 2), axis=1).T
        return np.column_stack([ends[:-1], begins[1:]])[begins[1:] - ends[:-1] > ROUNDING]
    if (step := cadence(axis.years)) is None:
        return np.empty((0, 2))
    spans = np.column_stack([axis.years[:-1] + step, axis.years[1:]])
    return spans[np.diff(axis.years) > 1.5 * step]
