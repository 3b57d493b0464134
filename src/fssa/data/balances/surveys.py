"""The dates on which each balance year began and ended, where a table of balances gives them."""

import calendar
import re

import numpy as np

from fssa.config.dates import date_parts, is_date, to_date
from fssa.data.balances.columns import Warn, numbers
from fssa.data.columns.headings import plain_name
from fssa.data.table import Column, Table
from fssa.data.text.cells import to_iso_dates
from fssa.errors import InputError

_BEGIN = r"(begin|start)(_?(date|period))?|date_?(begin|start|from|0)|from"
_END = r"end(_?(date|period))?|date_?(end|to|1)|to"
# Surveys are weeks early or late. Dates that are any other span apart (yr) are mistaken.
_SHORTEST, _LONGEST = 0.6, 1.4
# A date that is less certain than this (days) only stands for its year.
_LARGEST_UNCERTAINTY = 31


def _titled(table: Table, title: str) -> Column | None:
    return next((one for one in table.columns if re.fullmatch(title, plain_name(one.title))), None)


def _dates(table: Table, title: str, count: int) -> list[str]:
    if not (column := _titled(table, title)):
        return [""] * count
    # WGMS writes 19990930, and 99 for an unknown day or month.
    texts = [re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", x) for x in column.texts()]
    texts = [re.sub(r"^(\d{4}-99|9999)-.*|-99$", "", text) for text in texts]
    errors = _titled(table, f"({title})_unc")
    return np.where(numbers(errors) > _LARGEST_UNCERTAINTY if errors else False, "", texts).tolist()


def _time(text: str, is_end: bool) -> float:
    """In the model's years, whose months are twelfths. A month's last day stands for its end."""
    if re.fullmatch(r"[2-6]\d{4}", text):
        raise ValueError("may count a spreadsheet's days. Write it as YYYY-MM-DD")
    if not is_date(text):
        return np.nan
    date, has_day = to_date(text), bool(date_parts(text).keys() & {"day", "first"})
    days = calendar.monthrange(date.year, date.month)[1]
    share = (date.day - 1) / days if has_day and date.day < days else has_day or is_end
    return date.year + (date.month - 1 + share) / 12


def survey_periods(table: Table, lines: np.ndarray, warn: Warn) -> np.ndarray:
    """The start and the end of the year of each of these lines, or NaN without a usable date."""
    assert table.lines is not None
    count, times = len(table.lines), []
    # Either column may show whether the day or the month comes first.
    texts = to_iso_dates(_dates(table, _BEGIN, count) + _dates(table, _END, count), True)
    for at, text in enumerate(texts):
        try:
            times.append(_time(text, is_end=at >= count))
        except ValueError as error:
            line = table.lines[at % count]
            raise InputError(f'{table.path}: line {line}: "{text}" {error}.') from None
    begin, end = np.reshape(times, (2, count))[:, np.searchsorted(table.lines, lines)]
    begin, end = np.where(np.isnan(begin), end - 1, begin), np.where(np.isnan(end), begin + 1, end)
    if (is_odd := (end - begin < _SHORTEST) | (end - begin > _LONGEST)).any():
        warn(
            f"{table.path}: line {lines[is_odd][0]}: its dates are not about a year apart, so it "
            "counts for the usual balance year. Correct them, or delete the row."
        )
    return np.where(is_odd[:, None], np.nan, np.column_stack([begin, end]))
