"""Numbers and dates in the cells of a text table, which has one decimal mark throughout."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from fssa.config.dates import MONTH_NUMBERS, date_parts, is_date, to_date
from fssa.config.quantities import decimal_year
from fssa.errors import InputError

MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nodata", "-", "--"}
_NUMBER = re.compile(r"[+-]?([\d.,]*\d\.?)(e[+-]?\d+)?|[+-]?inf", re.ASCII)
_GROUP_SPACE = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(\D|$))")
_COMPACT_DATE = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)?")


def _normalise(text: str) -> str:
    """Remove spaces between thousands, and replace a typeset minus and Fortran's exponent."""
    text = text.strip().lower().replace("−", "-")
    return re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", _GROUP_SPACE.sub("", text))


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(_normalise(text)))


def _groups_thousands(text: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d*)?", text))


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of these cells. None if their commas could also separate thousands."""
    if not any("," in cell and is_number(cell) for cell in cells):
        return "."
    numbers = [_normalise(cell) for cell in cells if is_number(cell)]
    if mixed := [number for number in numbers if "," in number and "." in number]:
        return max(",.", key=mixed[0].rfind)
    for mark in ",.":
        if any(mark in number and not _groups_thousands(number, mark) for number in numbers):
            return mark
    return None


def shows_a_decimal_point(cells: Iterable[str]) -> bool:
    """Whether any point cannot separate thousands, as that of 1.200 does in much of Europe."""
    dotted = (_normalise(x) for x in cells if "." in x and is_number(x) and not is_date(x))
    return any("," in number or not _groups_thousands(number, ".") for number in dotted)


def to_number(text: str, mark: str | None) -> float:
    """Parse a cell with the decimal mark `mark`, or raise ValueError. No data gives NaN."""
    number, other = _normalise(text), "." if mark == "," else ","
    if number in MISSING:
        return np.nan
    if _NUMBER.fullmatch(number):
        if mark is None and "," in number:
            raise ValueError(
                "could have a decimal comma or a thousands comma. "
                f"Remove all thousands commas from the file, or write {text}0 for a decimal"
            )
        if other in number and not _groups_thousands(number, other):
            raise ValueError(f'has another decimal mark than the "{mark}" elsewhere. Use only one')
        with suppress(ValueError):
            return float(number.replace(other, "").replace(",", "."))
    raise ValueError("is not a number. Write a plain one or NaN, or delete the row")


def to_iso_dates(cells: list[str], is_headed_date: bool) -> list[str]:
    """Rewrite as YYYY-MM-DD the dates that would be ambiguous in a single cell."""
    compact = [_COMPACT_DATE.fullmatch(cell) for cell in cells]
    # 200001 may be a year.
    if all(found and (found[3] or is_headed_date) for found in compact):
        return ["-".join(filter(None, found.groups())) for found in compact if found]
    spans = [re.fullmatch(r"(\d{4})[-/–](\d\d|\d{4})", cell) for cell in cells]
    if all(span and str(int(span[1]) + 1).endswith(span[2]) for span in spans):
        # A balance year is named after the year in which it ends.
        return [f"{int(cell[:4]) + 1}-01-01" for cell in cells]
    parts = list(map(date_parts, cells))
    seen = {key: {int(one.get(key, 0)) for one in parts} for key in ("first", "second")}
    days = [key for key in seen if max(seen[key]) > 12]
    is_years_long = len({one.get("year") for one in parts}) > 1
    if not days and is_years_long and set(range(1, 13)) in seen.values():
        # These are the first of each month, and not twelve days of January.
        days = [key for key in seen if seen[key] == {1}]
    if len(days) != 1:
        return cells
    order = r"\3-\2-\1" if days == ["first"] else r"\3-\1-\2"
    return [re.sub(r"^(\d\d?)\D+(\d\d?)\D+(\d{4})", order, cell) for cell in cells]


@dataclass(frozen=True, eq=False)
class Cells:
    """One column, as it is written."""

    path: Path
    texts: list[str]
    lines: Sequence[int] | np.ndarray
    mark: str | None = "."
    delimiter: str | None = None
    """That of a table whose points may separate thousands. None if they cannot."""

    def _error(self, row: int, cause: object) -> InputError:
        return InputError(f'{self.path}: line {self.lines[row]}: "{self.texts[row][:40]}" {cause}.')

    def converted(self, convert: Callable[[str], float], texts: list[str]) -> np.ndarray:
        """Convert a text for each cell. A ValueError is reported with the cell and its line."""
        values = np.empty(len(texts))
        for row, text in enumerate(texts):
            try:
                values[row] = convert(text)
            except ValueError as error:
                raise self._error(row, error) from None
        return values

    def _refuse_ambiguous_points(self, delimiter: str) -> None:
        """Refuse 1.200 where it may mean 1200: beside 800, or in a European-style CSV."""
        dotted = [cell for cell in self.texts if _groups_thousands(_normalise(cell), ".")]
        whole = [cell.lstrip("+-") for cell in self.texts if cell.lstrip("+-").isdigit()]
        is_padded = any(cell.endswith("0") for cell in dotted)
        is_odd = delimiter in ";\t" or (whole and (is_padded or delimiter != ","))
        # With thousands separators, no integer would have four digits in a row.
        if dotted and is_odd and all(len(cell) <= 3 for cell in whole):
            raise self._error(
                self.texts.index(dotted[0]),
                "could have a decimal point or a thousands point. "
                f"Remove all thousands points from the file, or write {dotted[0]}0 for a decimal",
            )

    @cached_property
    def numbers(self) -> np.ndarray:
        if self.delimiter:
            self._refuse_ambiguous_points(self.delimiter)
        if self.mark != "," and "_" not in "".join(self.texts):
            with suppress(ValueError):
                return np.array(self.texts, dtype=float)
        return self.converted(lambda text: to_number(text, self.mark), self.texts)

    def months(self) -> np.ndarray:
        """Parse months, which may be given by name."""

        def month(cell: str) -> float:
            number = MONTH_NUMBERS.get(cell.lower().rstrip(".")) or to_number(cell, self.mark)
            if not 1 <= number < 13:  # 12.5 is the middle of December.
                raise ValueError("is no month. Count them from 1 to 12, or delete the row")
            return number

        return self.converted(month, self.texts)

    def dates(self, title: str) -> np.ndarray | None:
        """Parse dates as decimal years. None if there are none."""

        def year(cell: str) -> float:
            return decimal_year(to_date(cell)) if is_date(cell) else to_number(cell, self.mark)

        is_headed_date = bool(re.search("date|^month$|year.month", title.lower()))
        cells = to_iso_dates(self.texts, is_headed_date)
        if is_headed_date and all(re.fullmatch(r"[2-6]\d{4}", cell) for cell in cells):
            cause = "may count a spreadsheet's days. Write it as YYYY-MM-DD, or head it `year`"
            raise self._error(0, cause)
        return self.converted(year, cells) if any(map(is_date, cells)) else None
