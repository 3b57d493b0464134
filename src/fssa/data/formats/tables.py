"""Text tables and spreadsheets: finds the delimiter, the header and the data among the notes."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import takewhile
from operator import not_
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fssa.config.dates import DATE_WITH_SPACES, is_date
from fssa.data.dataset import Dataset, Variable, lazy
from fssa.data.headings import KNOWN, read_heading
from fssa.data.quantities import is_unit_for
from fssa.data.text_cells import MISSING, Cells, decimal_mark, is_number, shows_a_decimal_point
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
    cells = text.split(delimiter)
    if '"' in text:
        with suppress(csv.Error):
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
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
    return sum(is_number(cell) or is_date(cell) for cell in row.cells)


def _delimiter(lines: list[str]) -> str:
    """Guess the delimiter: the one that gives the most numbers, in rows of equal width."""
    sample = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    sample = sample[:: len(sample) // 200 + 1]

    def score(delimiter: str) -> tuple[float, float]:
        rows = [row for row in _rows(sample, delimiter) if _count_numbers(row) >= 2]
        filled = sum(cell.lower() not in MISSING for row in rows for cell in row.cells)
        share = sum(map(_count_numbers, rows)) / max(filled, 1)
        # Aligning with runs of tabs makes rows uneven when each tab counts.
        even = max(Counter(len(row.cells) for row in rows).values(), default=0)
        return len(rows) * share, even

    return max(_DELIMITERS, key=score)


def _is_header(row: _Row) -> bool:
    names = [read_heading(cell)[0] for cell in row.cells]
    is_series = len(names) > 1 and names[0] == "year"
    return (is_series or sum(name in KNOWN for name in names) >= 2) and _count_numbers(row) < 2


def _is_footnote(row: _Row) -> bool:
    return not (any(map(is_number, row.cells)) or (is_date(row.cells[0]) and len(row.cells) > 1))


def _first_data_row(path: Path, rows: list[_Row]) -> int:
    """The index of the first row that looks like most others, allowing for one typing error.

    Having numbers is not enough, as title lines may have some too.
    """
    sample = [row for row in rows[:: len(rows) // 200 + 1] if not row.is_comment]
    shapes = Counter((_count_numbers(row), len(row.cells)) for row in sample)
    count, width = next((shape for shape, _ in shapes.most_common() if shape[0] >= 2), (0, 0))
    # Above a header, `Updated, Oct 2020` is a title.
    above = takewhile(lambda row: row.is_comment or _count_numbers(row) < count, rows)
    start = next((at for at, row in enumerate(above) if not row.is_comment and _is_header(row)), 0)
    for index, row in enumerate(rows[start:] if count else [], start):
        found = 0 if row.is_comment else _count_numbers(row)
        is_mistyped = found >= count - 1 and len(row.cells) == width
        is_full = is_number(row.cells[0]) and sum(map(bool, row.cells)) == width
        if found and (found >= count or is_mistyped or is_full):
            return index
    raise InputError(
        f"{path}: has no rows of numbers in two columns or more. "
        "Save it as CSV or plain text, with units in the header and not in the cells."
    )


def _aligned(row: _Row, count: int) -> _Row:
    """Split a header into `count` titles that may hold spaces, if there is a way."""
    phrases = row.cells[:1]
    for word in row.cells[1:]:
        joined = f"{phrases[-1]} {word}"
        is_one = read_heading(joined)[0] in KNOWN and not phrases[-1].endswith((")", "]"))
        phrases[-1:] = [joined] if is_one else [phrases[-1], word]
    gaps = r"\s*\t\s*", r"\s{2,}|\t", r"(?<=[)\]])\s+"
    splits = [row.cells, *(re.split(gap, row.text.strip()) for gap in gaps), phrases]
    return row._replace(cells=next((cells for cells in splits if len(cells) == count), row.cells))


def _has_units(row: _Row) -> bool:
    return any(
        is_unit_for(cell.strip("()[]"), quantity)
        for cell in filter(None, row.cells)
        for quantity in ("temperature", "mass_balance")
    )


def _preamble(rows: list[_Row], first: int) -> tuple[_Row | None, list[str], int]:
    """Find the header, the row of units under it, and the index of the first data row."""
    width, above = len(rows[first].cells), list(enumerate(rows[:first]))
    # A comment may mention bed and surface too, so prefer a row as wide as the data.
    ranks = {
        at: (len(row.cells) == width, not row.is_comment, at)
        for at, row in above
        if _is_header(row)
    }
    if not (headers := [at for at, rank in ranks.items() if any(rank[:2])]):
        full = [row for _, row in above if len(row.cells) == width and all(row.cells)]
        return next((row for row in full[::-1] if not row.is_comment), None), [], first
    at = max(headers, key=ranks.__getitem__)
    if at - 1 in headers and _has_units(rows[at]):
        at -= 1  # `yr, m` looks like a header too
    has_units = not _count_numbers(rows[at + 1]) and _has_units(rows[at + 1])
    # A mistyped first row must be refused, not taken for a title.
    start = next(
        index
        for index in range(at + 1 + has_units, first + 1)
        if not rows[index].is_comment and _count_numbers(rows[index])
    )
    return rows[at], rows[at + 1].cells if has_units else [], start


def _filled_width(row: _Row) -> int:
    return max(index for index, cell in enumerate(row.cells) if cell) + 1


def _width(path: Path, header: _Row | None, data: list[_Row], delimiter: str) -> int:
    """The number of columns. Refuses rows that have too few or too many cells."""
    usual = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    width = _filled_width(header) if header and _is_header(header) else usual
    for row in data:
        is_long = len(row.cells) > width and _filled_width(row) > width
        if is_long or len(row.cells) < min(width, usual):
            cure = (
                "If commas are decimal marks, separate columns with semicolons. "
                "Otherwise name every column."
                if is_long
                else "Complete the row, or delete it."
            )
            raise InputError(
                f"{path}: line {row.line}: has {len(row.cells)} values where {width} "
                f"are expected. {cure}"
            )
    if delimiter == " " and header and width > max(len(row.cells) for row in data):
        raise InputError(
            f"{path}: line {header.line}: has {width} names for {usual} columns. "
            "Put names with spaces in quotes, or separate the columns with commas."
        )
    return width


def column(title: str, cells: Cells, unit: str = "") -> Variable:
    """A variable whose cells are parsed only if it is used. `unit` is that of a row of units."""
    name, stated = read_heading(title)
    data = lazy({"row": len(cells.texts)}, lambda key: cells.numbers[key].copy())
    return Variable(cells.path, title, name, stated or unit.strip("()[]-") or None, data, cells)


def _table(path: Path, rows: list[_Row], delimiter: str) -> Dataset:
    first = _first_data_row(path, rows)
    if delimiter in " \t":
        rows[:first] = [_aligned(row, len(rows[first].cells)) for row in rows[:first]]
    header, units, first = _preamble(rows, first)
    titles = header.cells if header else []
    data = [row for row in rows[first:] if not row.is_comment and row.cells != titles]
    while len(data) > 1 and _is_footnote(data[-1]):
        data.pop()
    width, lines = _width(path, header, data, delimiter), np.array([row.line for row in data])
    everything = [cell for row in data for cell in row.cells]
    mark = decimal_mark(everything)
    doubted = None if mark == "," or shows_a_decimal_point(everything) else delimiter
    padded = [(cells + [""] * width)[:width] for cells in (titles, units, *(x.cells for x in data))]
    variables = [
        column(title, Cells(path, texts, lines, mark, doubted), unit)
        for title, unit, *texts in zip(*padded, strict=True)
    ]
    return Dataset(path, variables, lines=lines)


def open_delimited(path: Path, content: Path) -> Dataset:
    text = read_text(content).translate(_INVISIBLE)
    # Join the lines within a quoted cell, and add blank ones to keep the numbering. A carriage
    # return can stand for their breaks, as decoding has removed them all.
    rows = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\r"), text).split("\n")
    lines = [line for row in rows for line in (row.replace("\r", " "), *[""] * row.count("\r"))]
    delimiter = _delimiter(lines)
    return _table(path, _rows(lines, delimiter), delimiter)


def _sheet(path: Path, values: list[list[Any]]) -> Dataset:
    """The table may begin in any column."""
    # Exponent notation keeps a decimal point from being taken for a thousands separator.
    cells = [[f"{x:.17e}" if type(x) is float else str(x).strip() for x in row] for row in values]
    indent = min((len(list(takewhile(not_, row))) for row in cells if any(row)), default=0)
    rows = [
        _Row(number, row[indent:], bool(_COMMENT.match(row[indent])))
        for number, row in enumerate(cells, 1)
        if any(row)
    ]
    return _table(path, rows, ";")


def open_spreadsheet(path: Path, content: Path) -> Dataset:
    """Read the only sheet with data. Sheets with known headings take precedence."""
    from python_calamine import CalamineError, CalamineWorkbook

    tables, errors = {}, []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content.read_bytes()))
        sheets = {
            x: book.get_sheet_by_name(x).to_python(skip_empty_area=False) for x in book.sheet_names
        }
    except CalamineError as error:
        raise InputError(f"{path}: not a readable spreadsheet ({error}). Save it as CSV.") from None
    for name, values in sheets.items():
        try:
            tables[name] = _sheet(path, values)
        except InputError as error:
            errors.append(error)
    known = [name for name in tables if any(x.name in KNOWN for x in tables[name].variables)]
    if len(found := known or list(tables)) > 1:
        raise InputError(f"{path}: has data on the sheets {', '.join(found)}. Keep only one.")
    if not found:
        raise errors[0] if errors else InputError(f"{path}: has no sheets.")
    return tables[found[0]]
