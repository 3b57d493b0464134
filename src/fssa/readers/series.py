"""A table's column of values in time, and the times that it lacks."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fssa.config.climate import Series
from fssa.config.units import UnitError, size_of
from fssa.errors import InputError
from fssa.readers.columns.lookup import called, renamed, titled, titles
from fssa.readers.columns.suffixes import ERAS, unit_in
from fssa.readers.formats import read_table
from fssa.readers.table import JULIAN_YEAR, Column, Selection, Table, TimeAxis

ROUNDING = 0.004
"""Of a year: days and months that should meet may be rounded this far apart."""
_CADENCES = (1, 1 / 12, 1 / JULIAN_YEAR)


class Records(NamedTuple):
    """In the order of their times, and in the column's own unit."""

    column: Column
    axis: TimeAxis
    values: np.ndarray
    lines: np.ndarray | None


def _holds_numbers(column: Column) -> bool:
    """As a column of remarks does not. One with a heading that states a unit always counts."""
    try:
        return bool(column.heading.unit) or not np.isnan(column.read(Selection())).all()
    except InputError:
        return False


def _time_column(table: Table) -> Column | None:
    """None also where the times are a CF coordinate."""
    if table.lines is None:
        return None
    columns = table.columns
    if not columns[0].title and (len(columns) == 2 or not columns[1].title):
        return columns[0]
    # T may be the temperature.
    named = sorted(called(columns, "year", "year"), key=lambda column: column.title == "T")
    return next(iter(named), None) or next((c for c in columns if c.dates() is not None), None)


def _years(table: Table, column: Column) -> np.ndarray:
    if (years := column.dates()) is not None:
        return years
    unit = unit_in(column.title, "year", column.heading.unit) or "yr"
    try:
        size = (
            1 if re.fullmatch("|".join((*ERAS, "yyyy", "-")), unit, re.I) else size_of(unit, "yr")
        )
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
        others = [titled(table, series.column, quantity)]
    others = called(others, quantity, quantity) or others
    if len(others) > 1 and table.lines is not None:
        others = list(filter(_holds_numbers, others))
    has = f"(it has: {titles(table.columns)})"
    if table.coordinates:
        cure = "For a balance, use `kind: file`. Otherwise save" * (quantity == "mass_balance")
        raise InputError(f"{table.path}: is a map. {cure or 'Save'} the series of one place.")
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
    column = renamed(table, others[0], quantity, series.unit)
    if not column.heading.unit and series.column:
        return renamed(table, column, quantity, unit_in(series.column, quantity))
    return column


def read_records(path: Path, series: Series, quantity: str) -> Records:
    table = read_table(path)
    time = _time_column(table)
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
    return Records(column, TimeAxis(years[order]), values[order], table.lines[order])


def cadence(years: np.ndarray) -> float | None:
    """The usual step of a regular record. A scenario of a few uneven knots has none."""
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


def missing_spans(axis: TimeAxis) -> np.ndarray:
    """(gaps, 2): from where a record is due to where the next one begins."""
    if axis.bounds is not None:
        begins, ends = np.sort(axis.bounds.reshape(-1, 2), axis=1).T
        return np.column_stack([ends[:-1], begins[1:]])[begins[1:] - ends[:-1] > ROUNDING]
    if (step := cadence(axis.years)) is None:
        return np.empty((0, 2))
    spans = np.column_stack([axis.years[:-1] + step, axis.years[1:]])
    return spans[np.diff(axis.years) > 1.5 * step]
