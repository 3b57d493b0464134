"""Parses the cells of a text table, with one decimal mark for the whole table."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from fssa.config.dates import MONTH_NUMBERS, date_parts, is_date, to_date
from fssa.config.quantities import decimal_year
from fssa.data.table import Selection
from fssa.data.text import numbers
from fssa.errors import InputError

_COMPACT = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)?")


def to_iso_dates(cells: list[str], is_headed_date: bool) -> list[str]:
    """Rewrite as YYYY-MM-DD the dates that would be ambiguous in a single cell."""
    compact = [_COMPACT.fullmatch(cell) for cell in cells]
    # 200001 may be a year.
    if all(found and (found[3] or is_headed_date) for found in compact):
        return ["-".join(filter(None, found.groups())) for found in compact if found]
    spans = [re.fullmatch(r"(\d{4})[-/–](\d\d|\d{4})", cell) for cell in cells]
    if all(span and str(int(span[1]) + 1).endswith(span[2]) for span in spans):
        # A balance year is named after the year in which it ends.
        return [f"{int(cell[:4]) + 1}-01-01" for cell in cells]
    parts = list(map(date_parts, cells))
    days = [key for key in ("first", "second") if any(int(one.get(key, 0)) > 12 for one in parts)]
    if not days and len({one.get("year") for one in parts}) > 1:
        # Over several years, these are the first of each month, and not twelve days of January.
        seen = {key: {int(one.get(key, 0)) for one in parts} for key in ("first", "second")}
        if set(range(1, 13)) in seen.values():
            days = [key for key in seen if seen[key] == {1}]
    if len(days) != 1:
        return cells
    order = r"\3-\2-\1" if days == ["first"] else r"\3-\1-\2"
    return [re.sub(r"^(\d\d?)\D+(\d\d?)\D+(\d{4})", order, cell) for cell in cells]


@dataclass(frozen=True, eq=False)
class Cells:
    path: Path
    rows: list[list[str]]
    lines: list[int]
    delimiter: str

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in cell for row in self.rows for cell in row)

    @cached_property
    def _decimal_mark(self) -> str | None:
        if not self._has_commas:
            return "."
        return numbers.decimal_mark(cell for row in self.rows for cell in row)

    @cached_property
    def _shows_a_decimal_point(self) -> bool:
        return any(
            "." in cell
            and numbers.is_number(cell)
            and not is_date(cell)
            and not numbers.could_group_thousands(cell)
            for row in self.rows
            for cell in row
        )

    def _error(self, row: int, cell: str, cause: object) -> InputError:
        return InputError(f'{self.path}: line {self.lines[row]}: "{cell[:40]}" {cause}.')

    def _refuse_ambiguous_points(self, cells: list[str]) -> None:
        """Refuse 1.200 where it may mean 1200: beside 800, or in a European-style CSV."""
        if self._decimal_mark == "," or self._shows_a_decimal_point:
            return
        dotted = [row for row, cell in enumerate(cells) if numbers.could_group_thousands(cell)]
        whole = [cell.lstrip("+-") for cell in cells if cell.lstrip("+-").isdigit()]
        # With thousands separators, no integer would have four digits in a row.
        if not dotted or any(len(cell) > 3 for cell in whole):
            return
        is_padded = any(cells[row].endswith("0") for row in dotted)
        if self.delimiter in ";\t" or (whole and (is_padded or self.delimiter != ",")):
            cell = cells[dotted[0]]
            raise self._error(
                dotted[0],
                cell,
                "could have a decimal point or a thousands point. "
                f"Remove all thousands points from the file, or write {cell}0 for a decimal",
            )

    def texts(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def _converted(self, cells: list[str], convert: Callable[[str], float]) -> np.ndarray:
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = convert(cell)
            except ValueError as error:
                raise self._error(row, cell, error) from None
        return values

    def _number(self, cell: str) -> float:
        if self._decimal_mark is None and "," in cell:
            raise ValueError(
                "could have a decimal comma or a thousands comma. "
                f"Remove all thousands commas from the file, or write {cell}0 for a decimal"
            )
        return numbers.to_number(cell, self._decimal_mark or ".")

    def column(self, index: int, part: Selection) -> np.ndarray:
        cells = self.texts(index)
        self._refuse_ambiguous_points(cells)
        if not self._has_commas and not any("_" in cell for cell in cells):
            with contextlib.suppress(ValueError):
                return np.array(cells, dtype=float)
        return self._converted(cells, self._number)

    def months(self, index: int, part: Selection) -> np.ndarray:
        """Parse a column of months, which may be given by name."""

        def month(cell: str) -> float:
            number = MONTH_NUMBERS.get(cell.lower().rstrip(".")) or self._number(cell)
            if not 1 <= number < 13:  # 12.5 is the middle of December.
                raise ValueError("is no month. Count them from 1 to 12, or delete the row")
            return number

        return self._converted(self.texts(index), month)

    def years(self, index: int, is_headed_date: bool) -> np.ndarray | None:
        """Parse a column of dates as decimal years. None if it holds no dates."""

        def year(cell: str) -> float:
            return decimal_year(to_date(cell)) if is_date(cell) else self._number(cell)

        cells = to_iso_dates(self.texts(index), is_headed_date)
        if is_headed_date and all(re.fullmatch(r"[2-6]\d{4}", cell) for cell in cells):
            cause = "may count a spreadsheet's days. Write it as YYYY-MM-DD, or head it `year`"
            raise self._error(0, cells[0], cause)
        return self._converted(cells, year) if any(map(is_date, cells)) else None
