"""Tables of balances are long, with a row for each observation, or wide, with a row a year."""

from typing import NamedTuple

import numpy as np

from fssa.config.calibration import AnnualBalance, BalanceTable
from fssa.data.balances import columns, surveys, values
from fssa.data.balances.columns import numbers
from fssa.data.formats import read_table
from fssa.data.table import Column, Table
from fssa.errors import InputError

# WGMS gives the whole glacier these limits, in place of a band's.
_WHOLE_GLACIER = 9999


class ObservedBalances(NamedTuple):
    """One entry for each observation, sorted by year and then by height."""

    years: np.ndarray
    """Each hydrological year is named after the year in which it ends."""
    balances: np.ndarray
    """In km w.e."""
    heights: np.ndarray | None
    """In km. None for glacier-wide balances."""
    warnings: tuple[str, ...]
    periods: np.ndarray
    """(entries, 2): the times of the two surveys, or NaN where the table gives none."""


class _Entries(NamedTuple):
    """The observations as the file has them."""

    lines: np.ndarray
    years: np.ndarray
    values: np.ndarray
    heights: np.ndarray

    def where(self, chosen: np.ndarray) -> "_Entries":
        return _Entries(*(array[chosen] for array in self))


def _open(given: BalanceTable) -> Table:
    table = read_table(given.path)
    if table.lines is None:
        raise InputError(f"{given.path}: is no table. Save the balances as CSV or a spreadsheet.")
    if columns.titled(table, "balance_code"):
        raise InputError(
            f"{given.path}: has the balances of single stakes. "
            "Give WGMS's table of glacier-wide balances, or that of elevation bands."
        )
    return table


def _long(table: Table, column: Column, heights: np.ndarray | float) -> _Entries:
    assert table.lines is not None
    years = columns.years_in(table, columns.year_column(table))
    return _Entries(table.lines, years, numbers(column), np.broadcast_to(heights, years.shape))


def _wide(table: Table) -> tuple[_Entries, str | None] | None:
    """The entries and the unit of their heights, if heights head all columns but the first."""
    assert table.lines is not None
    time, *bands = (column for column in table.columns if column.title or any(column.texts()))
    if len(bands) < 2 or not (header := columns.heights_in_header(table, bands)):
        return None
    heights, unit = header
    if np.median(np.abs(np.diff(heights))) == 1 and heights.min() > 9:
        raise InputError(
            f"{table.path}: seems to have a column for each year. "
            "Transpose it, to a row for each year and a column for each height."
        )
    start = 0 if bands[0].title else 1
    years = columns.years_in(table, time, start)
    cells = np.column_stack([numbers(column)[start:] for column in bands])
    grids = np.broadcast_arrays(table.lines[start:, None], years[:, None], cells, heights)
    return _Entries(*(grid.ravel() for grid in grids)), unit


def _without_repeats(table: Table, entries: _Entries, by_height: bool) -> _Entries:
    entries = entries.where(np.lexsort((entries.heights, entries.years)))
    repeats = (np.diff(entries.years) == 0) & (np.diff(entries.heights) == 0)
    if len(differing := np.flatnonzero(repeats & (np.diff(entries.values) != 0))):
        at = differing[0]
        where = f" at {1e3 * entries.heights[at]:g} m" if by_height else ""
        raise InputError(
            f"{table.path}: lines {entries.lines[at]} and {entries.lines[at + 1]} give different "
            f"balances for {entries.years[at]}{where}. Keep one for each year."
        )
    return entries.where(np.append(True, ~repeats))


def _observed(
    table: Table, given: BalanceTable, column: Column | None, entries: _Entries, by_height: bool
) -> ObservedBalances:
    warnings: list[str] = []
    path, warn, stated = given.path, warnings.append, column.heading.unit if column else None
    assumed = None if given.unit or stated else values.wgms_unit(table, column, warn)
    unit, size = values.unit_size(given, stated, assumed)
    balances = values.without_no_data(path, entries.values, size, entries.lines, warn)
    entries = entries._replace(values=balances).where(~np.isnan(balances))
    if not len(entries.values):
        raise InputError(f"{path}: has no annual balance of this glacier. Give one that has some.")
    largest = values.LARGEST_OF_A_BAND if by_height else values.LARGEST_OF_A_GLACIER
    values.refuse_implausible(path, entries.values, entries.lines, unit, largest)
    years = columns.whole_years(table, entries.years, entries.lines, warn)
    entries = _without_repeats(table, entries._replace(years=years), by_height)
    if not by_height:
        values.warn_if_cumulative(path, entries.values, warn)
    heights = entries.heights if by_height else None
    periods = surveys.survey_periods(table, entries.lines, warn)
    return ObservedBalances(entries.years, entries.values, heights, tuple(warnings), periods)


def read_annual_balances(given: AnnualBalance) -> ObservedBalances:
    """The glacier-wide balances of all the file's years."""
    table = _open(given)
    column, chosen = columns.balance_column(table, given), columns.rows_of_glacier(table, given)
    entries = _long(table, column, 0.0)
    # In a user's table, the limits may be those of a confidence interval.
    limits = columns.band_limits(table)
    if limits and np.any((lower := numbers(limits[0])) > entries.values):
        chosen &= ~(lower < _WHOLE_GLACIER)
        if not chosen.any():
            raise InputError(
                f"{given.path}: has only balances of elevation bands, which suit "
                "`balance_profile`. Give the table of glacier-wide balances here."
            )
    return _observed(table, given, column, entries.where(chosen), by_height=False)


def read_balance_profile(given: BalanceTable) -> ObservedBalances:
    """The balances by year and height. A band counts at its middle."""
    table, column = _open(given), None
    if wide := _wide(table):
        entries, unit = wide
    else:
        limits = columns.band_limits(table) or columns.titled(table, "z", "height", "elev")[:1]
        if not limits:
            raise InputError(
                f"{given.path}: has no heights (it has: {table.titles}). Give the columns "
                "`year, height_m, balance_m_we`, or head a column of balances with each height."
            )
        column, unit = columns.balance_column(table, given), limits[0].heading.unit
        entries = _long(table, column, np.mean([numbers(limit) for limit in limits], axis=0))
        entries = entries.where(columns.rows_of_glacier(table, given))
    # Rows without a height are those of the whole glacier.
    entries = entries.where(~np.isnan(entries.heights) & (entries.heights != _WHOLE_GLACIER))
    if not len(entries.heights):
        raise InputError(f"{given.path}: has no balances by height of this glacier. Leave it out.")
    entries = entries._replace(heights=columns.heights_in_km(table, entries.heights, unit))
    return _observed(table, given, column, entries, by_height=True)
