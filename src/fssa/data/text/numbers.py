"""Parsing of numbers with decimal commas, thousands separators and Fortran exponents."""

import re
from collections.abc import Iterable

import numpy as np

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nodata", "-", "--"}
_NUMBER = re.compile(r"[+-]?([\d.,]*\d\.?)(e[+-]?\d+)?|[+-]?inf", re.ASCII)
_NO_NUMBER = "is not a number. Write a plain one, or delete the row"
_GROUP_SPACE = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(\D|$))")


def _normalise(text: str) -> str:
    text = text.strip().lower().replace("−", "-")
    return re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", _GROUP_SPACE.sub("", text))


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(_normalise(text)))


def is_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def _groups_thousands(text: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d*)?", text))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of these cells. None if their commas could also separate thousands."""
    numbers = [
        _normalise(cell) for cell in cells if ("," in cell or "." in cell) and is_number(cell)
    ]
    if not any("," in number for number in numbers):
        return "."
    for number in numbers:
        if "," in number and "." in number:
            return max(",.", key=number.rfind)
    for mark in ",.":
        if any(mark in number and not _groups_thousands(number, mark) for number in numbers):
            return mark
    return None


def could_group_thousands(text: str) -> bool:
    """Whether the point could be a thousands separator, as that of 1.200 is in much of Europe."""
    return _groups_thousands(_normalise(text), ".") and "," not in text


def to_number(text: str, mark: str) -> float:
    """Parse a cell with the decimal mark `mark`, or raise ValueError. No data gives NaN."""
    if is_missing(text):
        return np.nan
    number, other = _normalise(text), "," if mark == "." else "."
    if not _NUMBER.fullmatch(number):
        raise ValueError(_NO_NUMBER)
    if other in number and not _groups_thousands(number, other):
        raise ValueError(f'has another decimal mark than the "{mark}" elsewhere. Use only one')
    try:
        return float(number.replace(other, "").replace(",", "."))
    except ValueError:
        raise ValueError(_NO_NUMBER) from None
