"""Delimited text files: finds the delimiter, the header and the data among titles and comments."""

import csv
import re
from collections import Counter
from functools import cache, partial
from itertools import takewhile
from operator import not_
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fssa.config.dates import DATE_WITH_SPACES, is_date
from fssa.data.columns.headings import Heading, aligned_titles, kilometres, read_heading
from fssa.data.columns.suffixes import is_unit_for
from fssa.data.table import Column, Table
from fssa.data.text import numbers
from fssa.data.text.cells import Cells
from fssa.errors import InputError
from fssa.runtime.files import read_text

_DELIMITERS = (";", "\t", "|", " ", ",")
# A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"
_COMMENT = re.compile(rf'\s*"?({_HASH}|%|!|//)+')
_TRAILING_COMMENT = re.compile(rf"\s+({_HASH}|//).*")
# `bed (m)` is one heading.
_WORD = re.compile(
    rf'"[^"]*"(?!\S)|{DATE_WITH_SPACES}(?!\S)|[^ \t]+(?:[ \t]+[(\[][^)\]]*[)\]]| °[CKF])?'
)
# A comment, or a cell in quotes. A quote that ends its line is a ditto mark.
_QUOTED = re.compile(r'^ *[#%!].*|(?<![^,;| \t\n])"(?!\n)(?:[^"]|"")*+"(?![^,;| \t\n])', re.M)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


class _Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool
    text: str = ""


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [word.strip('"') for word in _WORD.findall(text)]
    cells = (
        next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        if '"' in text
        else text.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _rows(lines: list[str], delimiter: str) -> list[_Row]:
    rows = []
    for number, line in enumerate(lines, 1):
        comment = _COMMENT.match(line)
        text = line[comment.end() :] if comment else _TRAILING_COMMENT.sub("", line)
        if any(cells := _split(text, delimiter)):
            rows.append(_Row(number, cells, bool(comment), text))
    return rows


def _count_numbers(row: _Row) -> int:
    return sum(numbers.is_number(cell) or is_date(cell) for cell in row.cells)


def _delimiter(lines: list[str]) -> str:
    """Guess the delimiter: the one that gives the most numbers, in rows of equal width."""
    sample = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    sample = sample[:: len(sample) // 200 + 1]

    def score(delimiter: str) -> tuple[float, float]:
        rows = [row for row in _rows(sample, delimiter) if _count_numbers(row) >= 2]
        filled = sum(not numbers.is_missing(cell) for row in rows for cell in row.cells)
        share = sum(map(_count_numbers, rows)) / max(filled, 1)
        # Aligning with runs of tabs makes rows uneven when each tab counts.
        even = max(Counter(len(row.cells) for row in rows).values(), default=0)
        return len(rows) * share, even

    return max(_DELIMITERS, key=score)


def _is_header(row: _Row) -> bool:
    headings = [read_heading(cell) for cell in row.cells]
    is_series = len(headings) > 1 and headings[0].name == "year"
    return (is_series or sum(h.is_known for h in headings) >= 2) and _count_numbers(row) < 2


def _is_footnote(row: _Row) -> bool:
    has_numbers = any(map(numbers.is_number, row.cells))
    return not (has_numbers or (is_date(row.cells[0]) and len(row.cells) > 1))


def _first_data_row(rows: list[_Row]) -> int | None:
    """The index of the first row that looks like most others, allowing for one typing error.

    Having numbers is not enough, as title lines may have some too.
    """
    sample = [row for row in rows[:: len(rows) // 200 + 1] if not row.is_comment]
    shapes = Counter((_count_numbers(row), len(row.cells)) for row in sample)
    usual = [shape for shape, _ in shapes.most_common() if shape[0] >= 2]
    if not usual:
        return None
    count, width = usual[0]
    # Above a header, `Updated, Oct 2020` is a title.
    above = takewhile(lambda row: row.is_comment or _count_numbers(row) < count, rows)
    headers = (at for at, row in enumerate(above) if not row.is_comment and _is_header(row))
    start = next(headers, 0)
    for index, row in enumerate(rows[start:], start):
        found = 0 if row.is_comment else _count_numbers(row)
        if found >= count or (found and found >= count - 1 and len(row.cells) == width):
            return index
        if found and numbers.is_number(row.cells[0]) and sum(map(bool, row.cells)) == width:
            return index
    return None


def _lines(text: str) -> list[str]:
    """Split into lines, joining those within a quoted cell. Blank lines keep the numbering."""
    if '"' not in text:
        return text.split("\n")
    # A carriage return can serve as a placeholder, as decoding has removed them all.
    rows = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\r"), text).split("\n")
    return [line for row in rows for line in (row.replace("\r", " "), *[""] * row.count("\r"))]


def read_delimited(path: Path, content: Path) -> Table:
    lines = _lines(read_text(content).translate(_INVISIBLE))
    try:
        delimiter = _delimiter(lines)
        return _table(path, _rows(lines, delimiter), delimiter)
    except csv.Error:
        return _table(path, [], "")


def read_rows(path: Path, cells: list[list[str]]) -> Table:
    """Make a table from a spreadsheet's cells. It may begin in any column."""
    indent = min((len(list(takewhile(not_, row))) for row in cells if any(row)), default=0)
    rows = [
        _Row(number, row[indent:], bool(_COMMENT.match(row[indent])))
        for number, row in enumerate(cells, 1)
        if any(row)
    ]
    return _table(path, rows, ";")


def _table(path: Path, rows: list[_Row], delimiter: str) -> Table:
    first = _first_data_row(rows)
    if first is None:
        raise InputError(
            f"{path}: has no rows of numbers in two columns or more. "
            "Save it as CSV or plain text, with units in the header and not in the cells."
        )
    if delimiter in " \t":
        width = len(rows[first].cells)
        rows[:first] = [
            row._replace(cells=aligned_titles(row.cells, row.text, width)) for row in rows[:first]
        ]
    header, units, first = _preamble(rows, first)
    data = [
        row
        for row in rows[first:]
        if not row.is_comment and (not header or row.cells != header.cells)
    ]
    while len(data) > 1 and _is_footnote(data[-1]):
        data.pop()

    width = _width(path, header, data)
    if delimiter == " " and header and width > max(len(row.cells) for row in data):
        raise InputError(
            f"{path}: line {header.line}: has {width} names for {len(data[0].cells)} columns. "
            "Put names with spaces in quotes, or separate the columns with commas."
        )
    titles = header.cells + [""] * width if header else [""] * width
    cells = Cells(path, [row.cells for row in data], [row.line for row in data], delimiter)
    columns = []
    for index, title in enumerate(titles[:width]):
        name, unit = read_heading(title)
        if not unit and index < len(units):
            unit = units[index].strip("-") or None
        is_headed_date = bool(re.search("date|^month$|year.month", title.lower()))
        dates = cache(partial(cells.years, index, is_headed_date))
        read = partial(cells.months if name == "month" else cells.column, index)
        texts = partial(cells.texts, index)
        columns.append(Column(title, Heading(name, unit), read, dates=dates, texts=texts))
    return Table(path, columns, lines=np.array([row.line for row in data]))


def _is_unit(text: str) -> bool:
    return (
        bool(kilometres(text))
        or is_unit_for(text, "temperature")
        or is_unit_for(text, "mass_balance")
    )


def _preamble(rows: list[_Row], first: int) -> tuple[_Row | None, list[str], int]:
    """Find the header, the row of units under it, and the index of the first data row."""
    width = len(rows[first].cells)
    fitting = [
        index
        for index, row in enumerate(rows[:first])
        if len(row.cells) == width or (_is_header(row) and not row.is_comment)
    ]
    named = [index for index in fitting if _is_header(rows[index])]
    # A comment may mention bed and surface too, so prefer a row as wide as the data.
    named.sort(key=lambda index: (len(rows[index].cells) == width, not rows[index].is_comment))
    unnamed = [index for index in fitting if not rows[index].is_comment and all(rows[index].cells)]
    if not named:
        return (rows[unnamed[-1]] if unnamed else None), [], first
    at = named[-1]
    if at - 1 in named and any(map(_is_unit, rows[at].cells)):
        at -= 1  # `yr, m` looks like a header too
    units = [cell.strip("()[]") for cell in rows[at + 1].cells]
    has_units = not _count_numbers(rows[at + 1]) and any(map(_is_unit, units))
    # A mistyped first row must be refused, not taken for a title.
    start = next(
        index
        for index in range(at + 1 + has_units, first + 1)
        if not rows[index].is_comment and _count_numbers(rows[index])
    )
    return rows[at], units if has_units else [], start


def _filled_width(row: _Row) -> int:
    return max(index for index, cell in enumerate(row.cells) if cell) + 1


def _width(path: Path, header: _Row | None, data: list[_Row]) -> int:
    """The number of columns. Refuses rows that have too few or too many cells."""
    usual = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    width = _filled_width(header) if header and _is_header(header) else usual
    for row in data:
        if len(row.cells) < min(width, usual) or (
            len(row.cells) > width and _filled_width(row) > width
        ):
            hint = (
                " If commas are decimal marks, separate columns with semicolons. "
                "Otherwise name every column."
                if len(row.cells) > width
                else " Complete the row, or delete it."
            )
            raise InputError(
                f"{path}: line {row.line}: has {len(row.cells)} values where {width} "
                f"are expected.{hint}"
            )
    return width
