"""Observed annual balances, glacier-wide or by height, from WGMS's files or a user's own table.

A table is long, with a row for each observation, or wide, with a row a year and a column a height.
"""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fssa.config.calibration import AnnualBalance, BalanceTable
from fssa.config.quantities import WATER_DENSITY
from fssa.config.units import kilometres
from fssa.data.balances import columns
from fssa.data.balances.surveys import survey_periods
from fssa.data.dataset import Dataset, Variable, Warn, named
from fssa.data.formats import open_dataset
from fssa.errors import InputError

type Entries = Any
"""A record array with the fields `line`, `year`, `value` and `height`."""

_WHOLE_GLACIER = 9999
"""WGMS gives the whole glacier these limits, in place of a band's."""
_LARGEST_OF_A_GLACIER, _LARGEST_OF_A_BAND = 0.01, 0.025
"""In km w.e. A table must reach a thousandth of them, so that none is likely both in m and mm."""
_MOST_OUTLIERS = 0.1
"""If a larger share of the balances is too large, it is their unit that is wrong."""
_SMOOTH_AS_A_SUM = 0.2
"""The variance of the changes from year to year, over that of the values, is 2 for white noise."""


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


def _entries(lines: Any, years: Any, values: Any, heights: Any) -> Entries:
    return np.rec.fromarrays(
        np.broadcast_arrays(lines, years, values, heights), names="line,year,value,height"
    ).ravel()


def _open(given: BalanceTable) -> Dataset:
    table = open_dataset(given.path)
    if table.lines is None or named(table.variables, "balance_code"):
        raise InputError(
            f"{given.path}: is no table, or has the balances of single stakes. Give glacier-wide "
            "balances, or those of elevation bands, as CSV or a spreadsheet."
        )
    return table


def _in_km_of_water(variable: Variable, entries: Entries, warn: Warn) -> Entries:
    """Convert the values, and drop the entries that have no data."""
    if re.search(r"(\b|m|_)(ice|i\.? ?eq?)(\b|_)", variable.unit or "", re.IGNORECASE):
        raise InputError(f'{variable.label} is in "{variable.unit}". Convert it from ice to w.e.')
    balances = variable.converted(entries.value, variable.scale(WATER_DENSITY))
    if len(marked := entries[np.isnan(balances) & ~np.isnan(entries.value)]):
        warn(
            f"line {marked.line[0]}: {marked.value[0]:g} is taken for no data. "
            f"Such values are left out: {len(marked)} in all."
        )
    # −999 mm is a likely balance. A long table in mm has a few by chance.
    doubtful = entries[np.isin(entries.value, (-999, -999.9, -999.99)) & ~np.isnan(balances)]
    if len(doubtful) > len(entries) // 300:
        warn(
            f"line {doubtful.line[0]}: {doubtful.value[0]:g} is taken for a balance. "
            "If it means no data, leave such cells empty."
        )
    entries.value = balances
    if np.isnan(balances).all():
        raise InputError(
            f"{variable.path}: has no balance of this glacier. Give one that has some."
        )
    return entries[~np.isnan(balances)]


def _by_year(table: Dataset, entries: Entries, warn: Warn) -> Entries:
    """Sort the entries by whole years and by height, with one for each."""
    # Thousands points would make 1953 the year 1.953.
    is_grouped = (entries.year % 1 != 0) & (np.abs(entries.year) < 3)
    if len(unknown := entries[~(np.abs(entries.year) < 9999) | is_grouped]):
        raise InputError(
            f"{table.path}: line {unknown.line[0]}: has no year. "
            "Give one without a thousands point, or delete the row."
        )
    dated = entries[entries.year % 1 != 0]
    if len(dated) and "end" not in columns.year_column(table).title.lower():
        warn(
            f"line {dated.line[0]}: has a date, which is taken for the end of a balance year, "
            f"{dated.year[0] // 1:.0f}. Give whole years to be sure."
        )
    entries.year = np.floor(entries.year)
    entries = entries[np.lexsort((entries.height, entries.year))]
    repeats = (np.diff(entries.year) == 0) & (np.diff(entries.height) == 0)
    if len(at := np.flatnonzero(repeats & (np.diff(entries.value) != 0))):
        raise InputError(
            f"{table.path}: lines {entries.line[at[0]]} and {entries.line[at[0] + 1]} give "
            f"different balances for {entries.year[at[0]]:.0f}. Keep one for each year and height."
        )
    return entries[np.append(True, ~repeats)]


def _likely(variable: Variable, entries: Entries, by_height: bool, warn: Warn) -> Entries:
    """Drop a few outliers. Refuse a table whose values do not fit their unit."""
    largest, values = _LARGEST_OF_A_BAND if by_height else _LARGEST_OF_A_GLACIER, entries.value
    is_smooth = len(values) > 4 and np.var(np.diff(values)) < _SMOOTH_AS_A_SUM * np.var(values)
    if may_be_cumulative := is_smooth and not by_height:
        warn("the balances change so smoothly that they may be cumulative. Give each year's own.")
    if len(outliers := entries[np.abs(values) > largest]):
        cause = (
            f"line {outliers.line[0]}: has a balance of {1e3 * outliers.value[0]:g} m w.e., "
            f"if read in {variable.unit}, which is too large for one year."
        )
        if may_be_cumulative or len(outliers) > _MOST_OUTLIERS * len(values):
            raise InputError(
                f"{variable.path}: {cause} Correct the value, or the unit in the header or in "
                "`unit`. Balances must not be cumulative."
            )
        warn(f"{cause} Such values are left out: {len(outliers)} in all.")
    entries = entries[np.abs(values) <= largest]
    if (most := np.abs(entries.value).max()) <= largest / 1000:
        raise InputError(
            f"{variable.path}: has at most {1e3 * most:g} m w.e., if read in {variable.unit}, "
            "which is too small for a glacier. Correct the unit in the header or in `unit`."
        )
    return entries


def _observed(
    table: Dataset, given: BalanceTable, variable: Variable, entries: Entries, by_height: bool
) -> ObservedBalances:
    said: list[str] = []
    if not variable.unit:
        variable = replace(
            variable, unit=given.unit or columns.wgms_unit(table, variable, said.append)
        )
    variable = variable.as_quantity("observed_balance", given.unit)
    entries = _by_year(table, _in_km_of_water(variable, entries, said.append), said.append)
    entries = _likely(variable, entries, by_height, said.append)
    periods = survey_periods(table, entries.line, said.append)
    return ObservedBalances(
        years=entries.year.astype(int),
        balances=entries.value.copy(),
        heights=entries.height.copy() if by_height else None,
        warnings=tuple(f"{given.path}: {text}" for text in said),
        periods=periods,
    )


def read_annual_balances(given: AnnualBalance) -> ObservedBalances:
    """The glacier-wide balances of all the file's years."""
    table = _open(given)
    variable, chosen = columns.balance_column(table, given), columns.rows_of_glacier(table, given)
    entries = _entries(
        table.lines, columns.years_in(columns.year_column(table)), variable.data, 0.0
    )
    # In a user's table, the limits may be those of a confidence interval.
    limits = columns.band_limits(table)
    if limits and np.any(limits[0].data.values > entries.value):
        chosen &= ~(limits[0].data.values < _WHOLE_GLACIER)
        if not chosen.any():
            raise InputError(
                f"{given.path}: has only balances of elevation bands, which suit "
                "`balance_profile`. Give the table of glacier-wide balances here."
            )
    return _observed(table, given, variable, entries[chosen], by_height=False)


def read_balance_profile(given: BalanceTable) -> ObservedBalances:
    """The balances by year and height. A band counts at its middle."""
    table = _open(given)
    assert table.lines is not None
    time, *bands = (one for one in table.variables if one.title or any(one.texts))
    if header := columns.heights_in_header(table, time, bands):
        # A header of bare numbers passes for the first row.
        (heights, unit), start = header, 0 if bands[0].title else 1
        years, variable = columns.years_in(time, start), replace(bands[0], title="", unit=None)
        values = np.column_stack([band.data for band in bands])[start:]
        entries = _entries(table.lines[start:, None], years[:, None], values, heights)
    elif limits := columns.band_limits(table) or named(table.variables, "z", "height", "elev")[:1]:
        variable, unit = columns.balance_column(table, given), limits[0].unit
        years = columns.years_in(columns.year_column(table))
        heights = np.mean([limit.data for limit in limits], axis=0)
        entries = _entries(table.lines, years, variable.data, heights)[
            columns.rows_of_glacier(table, given)
        ]
    else:
        raise InputError(
            f"{given.path}: has no heights {table.contents}. Give the columns "
            "`year, height_m, balance_m_we`, or head a column of balances with each height."
        )
    # Rows without a height are those of the whole glacier.
    entries = entries[~np.isnan(entries.height) & (entries.height != _WHOLE_GLACIER)]
    # No glacier lies wholly between 9 m and sea level, so bare numbers tell their unit.
    size = kilometres(unit or ("m" if np.any(entries.height > 9) else "km")) or np.nan
    if len(odd := entries.height[~((entries.height * size > -0.1) & (entries.height * size < 9))]):
        raise InputError(
            f"{given.path}: has the height {odd[0]:g} {unit or 'm'}, which no glacier has. "
            "Give heights in m above sea level."
        )
    entries.height *= size
    return _observed(table, given, variable, entries, by_height=True)
