"""The records of temperature or precipitation in a table, or in one cell of a NetCDF file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fssa.config.climate import ClimateSeries
from fssa.config.dates import MONTH_NUMBERS
from fssa.data.climate.cells import Cell, Place, nearest_cell, read_cell
from fssa.data.climate.names import named_column, refuse_the_other
from fssa.data.columns.lookup import as_quantity, find_by_title
from fssa.data.formats import is_netcdf, read_table
from fssa.data.gridded.calendars import GREGORIAN, years_of
from fssa.data.gridded.netcdf import NetcdfFile
from fssa.data.series import Records, records_in
from fssa.data.table import JULIAN_YEAR, Column, Table, TimeAxis
from fssa.data.unpacking import unpacked
from fssa.errors import InputError

_TEXTS = ("standard_name", "GRIB_shortName", "cell_methods")


def _in_calendar_years(table: Table) -> Table:
    """Drop a column of hydrological years, with which October would come after September."""
    years = [column for column in table.columns if column.heading.name == "year"]
    others = [c for c in years if re.search("hyd|hyear|water|balance", c.title.lower())]
    if others and others == years:
        raise InputError(
            f"{table.path}: gives months of a {others[0].title}. "
            "Give calendar years and months, in columns `year` and `month`."
        )
    return replace(table, columns=[column for column in table.columns if column not in others])


def _from_twelve_columns(table: Table, series: ClimateSeries, quantity: str) -> Records:
    """Read a table with a row for each year and a column for each month."""
    each = {
        MONTH_NUMBERS[c.heading.name]: records_in(table, _choosing(series, c.title), quantity)
        for c in table.columns
        if c.heading.name in MONTH_NUMBERS
    }
    if list(each) != sorted(each):
        raise InputError(
            f"{table.path}: its months do not go from January to December, so a row may be a "
            "hydrological year. Give a calendar year in each row, with the months in that order."
        )
    years = np.concatenate([one.axis.years + (month - 1) / 12 for month, one in each.items()])
    values = np.concatenate([one.values for one in each.values()])
    lines = np.tile(np.asarray(each[1].lines), 12)
    return Records(replace(each[1].column, title=""), TimeAxis(years), values, lines)


def _choosing(series: ClimateSeries, title: str | None) -> ClimateSeries:
    return series.model_copy(update={"column": title})


def _from_table(path: Path, series: ClimateSeries, quantity: str) -> Records:
    table, title = read_table(path), series.variable or series.column
    names = {column.heading.name for column in table.columns}
    has_twelve = len({MONTH_NUMBERS[name] for name in names if name in MONTH_NUMBERS}) == 12
    if has_twelve or "month" in names:
        table = _in_calendar_years(table)
    if has_twelve and not title:
        return _from_twelve_columns(table, series, quantity)
    if not title and (column := named_column(table, quantity)):
        title = column.title
    records = records_in(table, _choosing(series, title), quantity)
    if not title:
        # The record's own column has been renamed after the quantity.
        column = next(one for one in table.columns if one.title == records.column.title)
        refuse_the_other(path, column, quantity)
    if records.axis.calendar or not {"month", "day"} <= names:
        return records
    # These times count each month as a twelfth of a year, so their days are unevenly spaced.
    months = np.floor(12 * records.axis.years + 1e-6).astype(int)
    years = years_of(months, (records.axis.years - months / 12) * JULIAN_YEAR, GREGORIAN)
    return records._replace(axis=TimeAxis(years, calendar=GREGORIAN))


def _variable(file: NetcdfFile, series: ClimateSeries, quantity: str) -> Column:
    bounds = {variable.text("bounds") for variable in file.variables.values()}
    columns = [
        Column(name, v.heading, lambda _: np.empty(0), descriptions=tuple(map(v.text, _TEXTS)))
        for name, v in file.variables.items()
        if (time := file.time_of(v)) and time.varying and name not in (time.name, "expver", *bounds)
    ]
    if not columns:
        raise InputError(
            f"{file.path}: has no series in time (it has: {', '.join(file.variables)}). "
            f"Give one with a CF time axis, or the {quantity} as a number."
        )
    table = Table(file.path, columns)
    if title := series.variable or series.column:
        column = find_by_title(table, title, quantity)
    elif named := named_column(table, quantity):
        column = named
    elif len(columns) == 1:
        column = columns[0]
        refuse_the_other(file.path, column, quantity)
    else:
        raise InputError(
            f"{file.path}: no variable is known to be the {quantity} (it has: {table.titles}). "
            "Name it in `variable`."
        )
    return as_quantity(table, column, quantity, series.unit)


def _from_netcdf(
    file: NetcdfFile, series: ClimateSeries, quantity: str, place: Place | None
) -> tuple[Records, Cell]:
    column = _variable(file, series, quantity)
    variable = file.variables[column.title]
    cell, axis = nearest_cell(file, variable, place), file.times(variable)
    assert axis is not None
    if axis.calendar is None and axis.years.min() > 1e7:
        # Some of ERA5's monthly files have dates such as 19500101 for times.
        dates = axis.years.astype(int)
        months = 12 * (dates // 10_000) + dates // 100 % 100 - 1
        axis = TimeAxis(years_of(months, dates % 100 - 1, GREGORIAN), calendar=GREGORIAN)
    return Records(column, axis, read_cell(file, variable, cell), None), cell


def read_climate_records(
    path: Path, series: ClimateSeries, quantity: str, place: Place | None
) -> tuple[Records, Cell]:
    """Read the `temperature` or the `precipitation`, in the file's unit and at its times."""
    if is_netcdf(content := unpacked(path)):
        records, cell = _from_netcdf(NetcdfFile(path, content), series, quantity, place)
    else:
        records, cell = _from_table(path, series, quantity), Cell({})
    if np.isnan(records.values).all():
        raise InputError(f"{path}: {records.column.title} is empty. Give the {quantity} there.")
    return records, cell
