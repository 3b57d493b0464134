"""The times and values of one quantity, in a table or in one cell of a NetCDF file."""

import re
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from fssa.config.dates import MONTH_NUMBERS
from fssa.config.units import JULIAN_YEAR
from fssa.data.calendars import GREGORIAN, Times, years_of
from fssa.data.dataset import Dataset, Variable, named, place_of, recognised
from fssa.data.formats.netcdf import time_of, times_of
from fssa.data.nearest_cell import Cell, read_cell
from fssa.data.place import Place
from fssa.data.quantities import CLIMATE, is_unit_for
from fssa.errors import InputError

_HYDROLOGICAL = re.compile("hyd|hyear|water|balance", re.IGNORECASE)


class Records(NamedTuple):
    variable: Variable
    times: Times
    values: np.ndarray
    """In the variable's own unit."""
    lines: np.ndarray | None
    cell: Cell = Cell({})


def _candidates(variables: list[Variable], quantity: str) -> list[Variable]:
    """Those that may hold a series. The temperature never stands in for the precipitation."""
    rivals = [name for name in CLIMATE if quantity in CLIMATE and name != quantity]
    others = [one for name in rivals for one in recognised(variables, name)]
    usable = [one for one in variables if one not in others and one.name not in ("month", "day")]
    return [one for one in usable if one.title == quantity] or usable


def _time_column(dataset: Dataset) -> Variable:
    columns = dataset.variables
    if not columns[0].title and (len(columns) == 2 or not columns[1].title):
        return columns[0]
    has_months = bool(named(columns, "month", "jan", "january"))
    # T may be the temperature. With a hydrological year, October would come after September.
    years = sorted(
        recognised(columns, "year"),
        key=lambda one: (
            one.title != "year",
            one.title == "T",
            has_months and bool(_HYDROLOGICAL.search(one.title)),
        ),
    )
    dated = (one for one in columns if one.cells and one.cells.dates(one.title) is not None)
    return dataset.one_of(
        years[:1] or list(islice(dated, 1)), "the time", "Head the times `year` or `date`"
    )


def _times(dataset: Dataset, time: Variable, is_wide: bool, is_climate: bool) -> Times:
    """The time of each row. A climate's days are the calendar's own, so that they are even."""
    assert time.cells
    if (years := time.cells.dates(time.title)) is not None:
        return Times(years, calendar=None if is_wide else GREGORIAN)
    if (time := time.as_quantity("year")).unit and not is_unit_for(time.unit or "", "year"):
        raise InputError(
            f'{time.label} is in "{time.unit}". Give calendar years, which rise towards the '
            "present, in a column headed `year`."
        )
    years = time.data.values * time.scale().size
    months, days = named(dataset.variables, "month"), named(dataset.variables, "day")
    has_months = months and len(np.unique(years)) < len(years)
    if (has_months or is_wide or (months and is_climate)) and _HYDROLOGICAL.search(time.title):
        raise InputError(
            f"{dataset.path}: gives months of a {time.title}. "
            "Give calendar years and months, in columns `year` and `month`."
        )
    if has_months and months[0].cells:
        years = years + (months[0].cells.months() - 1) * (1 / 12)
    if not days or len(np.unique(years)) == len(years):
        return Times(years)
    if is_climate and months and np.isfinite(years).all():
        whole = np.floor(12 * years + 1e-6).astype(int)
        return Times(years_of(whole, days[0].data.values - 1, GREGORIAN), calendar=GREGORIAN)
    return Times(years + (days[0].data.values - 1) * (1 / JULIAN_YEAR))


def _from_table(dataset: Dataset, quantity: str, title: str | None, unit: str | None) -> Records:
    """A table has a row for each time, or a row for each year and a column for each month."""
    assert dataset.lines is not None
    time, months = _time_column(dataset), named(dataset.variables, *MONTH_NUMBERS)
    numbers = [MONTH_NUMBERS[month.name] for month in months]
    is_wide = len(set(numbers)) == 12 and not title
    times, lines = _times(dataset, time, is_wide, quantity in CLIMATE), dataset.lines
    if (unknown := ~np.isfinite(times.years)).any():
        raise InputError(
            f"{dataset.path}: {place_of(lines, unknown.argmax())}has no year. "
            "Give one, or delete the row."
        )
    if not is_wide:
        others = [x for x in dataset.variables if x is not time]
        variable = dataset.find(quantity, title, unit, _candidates(others, quantity))
        years, values = times.years, variable.data.values
    elif numbers == [*range(1, 13)]:
        variable, lines = replace(months[0].as_quantity(quantity, unit), title=""), lines.repeat(12)
        years = np.add.outer(times.years, np.arange(12) / 12).ravel()
        values = np.column_stack([month.data for month in months]).ravel()
    else:
        raise InputError(
            f"{dataset.path}: its months do not go from January to December, so a row may be a "
            "hydrological year. Give a calendar year in each row, with the months in that order."
        )
    order = np.argsort(years, kind="stable")
    return Records(variable, times._replace(years=years[order]), values[order], lines[order])


def read_records(
    dataset: Dataset, quantity: str, title: str | None, unit: str | None, place: Place | None = None
) -> Records:
    """Read a series. A grid of the climate gives that of the cell nearest to the `place`."""
    if dataset.lines is not None:
        return _from_table(dataset, quantity, title, unit)
    if dataset.is_from_gis or (dataset.axes and quantity not in CLIMATE):
        raise InputError(
            f"{dataset.path}: is a map. For a balance or melt, use `kind: file`. "
            "Otherwise save the series of one place."
        )
    series = [one for one in dataset.variables[dataset.axes :] if time_of(dataset, one)]
    variable = (
        dataset.find(quantity, title, unit, _candidates(series, quantity)) if series else None
    )
    if not variable or not (times := times_of(dataset, variable)):
        raise InputError(
            f"{dataset.path}: has no series in time {dataset.contents}. "
            "Give one with a CF time axis, or just a number."
        )
    values, cell = read_cell(dataset, variable, place)
    return Records(variable, times, values, None, cell)
