"""The dates on which each balance year began and ended, where a table of balances gives them."""

import calendar
import re
from functools import partial

import numpy as np

from fssa.config.dates import date_parts, is_date, to_date
from fssa.data.balances.columns import matching
from fssa.data.dataset import Dataset, Warn
from fssa.data.text_cells import Cells, to_iso_dates

_BEGIN = r"(begin|start)(_?(date|period))?|date_?(begin|start|from|0)|from"
_END = r"end(_?(date|period))?|date_?(end|to|1)|to"
_SHORTEST, _LONGEST = 0.6, 1.4
"""Surveys are weeks early or late. Dates that are any other span apart (yr) are mistaken."""
_LARGEST_UNCERTAINTY = 31
"""A date that is less certain than this (days) only stands for its year."""


def _dates(table: Dataset, title: str) -> list[str]:
    found, errors = (matching(table.variables, f"^({title}){end}$") for end in ("", "_unc"))
    texts = found[0].texts if found else [""] * table.variables[0].data.size
    # WGMS writes 19990930, and 99 for an unknown day or month.
    texts = [re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", text) for text in texts]
    texts = [re.sub(r"^(\d{4}-99|9999)-.*|-99$", "", text) for text in texts]
    is_vague = errors[0].data.values > _LARGEST_UNCERTAINTY if errors else False
    return list(np.where(is_vague, "", texts))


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


def survey_periods(table: Dataset, lines: np.ndarray, warn: Warn) -> np.ndarray:
    """The start and the end of the year of each of these lines, or NaN without a usable date."""
    assert table.lines is not None
    # Either column may show whether the day or the month comes first.
    texts = to_iso_dates(_dates(table, _BEGIN) + _dates(table, _END), True)
    count, rows = len(table.lines), np.searchsorted(table.lines, lines)
    begin, end = (
        Cells(table.path, part, table.lines).converted(partial(_time, is_end=is_end), part)[rows]
        for part, is_end in ((texts[:count], False), (texts[count:], True))
    )
    begin, end = np.where(np.isnan(begin), end - 1, begin), np.where(np.isnan(end), begin + 1, end)
    if (is_odd := (end - begin < _SHORTEST) | (end - begin > _LONGEST)).any():
        warn(
            f"line {lines[is_odd][0]}: its dates are not about a year apart, so it counts for the "
            "usual balance year. Correct them, or delete the row."
        )
    return np.where(is_odd[:, None], np.nan, np.column_stack([begin, end]))
