"""Dates as people and spreadsheets write them. A month without a day means its first."""

import datetime
import re
from collections.abc import Sequence

_MONTHS = "january february march april may june july august september october november december"
_NAMES = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_PARTS = {
    "year": r"\d{4}",
    "month": r"\d\d?",
    "name": "|".join(sorted(_NAMES, key=len, reverse=True)),
    "day": r"\d\d?",
    "one": r"\d\d?",
    "other": r"\d\d?",
    "short": r"\d\d",
    "following": r"\d{4}",
    "half": "am|pm",
    "clock": r"\d\d?(?::\d\d?){0,2}",
}
_CLOCK = r"(?:(?:t|,? ){clock}(?:\.\d+)? ?{half}? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
_WITH_NAMES = (
    r"{day}(?:st|nd|rd|th|\.)?[-/ ]?{name}\.?,?[-/ ]?{year}",
    r"{name}\.?[-/ ]{day}(?:st|nd|rd|th)?(?:, ?|[-/ ]){year}",
    r"{name}\.?,?[-/ ]?{year}",
)
_FORMS = (
    *(form + _CLOCK for form in _WITH_NAMES),
    r"{year}[-/.]{month}[-/.]{day}" + _CLOCK,
    r"{one}[-/.] ?{other}[-/.] ?{year}" + _CLOCK,
    r"{year}[-/ ]{name}(?:[-/ ]{day})?",
    r"{year}[-/m]{month}",
    r"{month}[-/]{year}",
    r"{year}[-/–]{following}",
    r"(?:\d\d?[-/.]\d\d?[-/.]|(?:\d\d?[-/ ])?{name}[-/ ]){short}",
)
_GROUPS = {part: f"(?P<{part}>{pattern})" for part, pattern in _PARTS.items()}
_PATTERNS = [re.compile(re.sub(r"{([a-z]+)}", lambda p: _GROUPS[p[1]], form)) for form in _FORMS]


def _any_of(forms: Sequence[str]) -> str:
    return re.sub(r"{([a-z]+)}", lambda part: f"(?:{_PARTS[part[1]]})", "|".join(forms))


WITH_SPACES = f"(?i:{_any_of(_WITH_NAMES)})"
"""The pattern of dates that stay one cell where spaces separate the columns."""
_ANY = re.compile(_any_of(_FORMS), re.IGNORECASE)
_COMPACT = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)?")


def is_date(text: str) -> bool:
    return bool(_ANY.fullmatch(text))


def _parts(text: str) -> dict[str, str]:
    return next((m.groupdict() for form in _PATTERNS if (m := form.fullmatch(text.lower()))), {})


def spelled_out(cells: list[str], is_headed_date: bool) -> list[str]:
    """With what only the whole column tells: that 13/10/1999 has the day first, for example."""
    compact = [_COMPACT.fullmatch(cell) for cell in cells]
    # 200001 may be a year.
    if all(found and (found[3] or is_headed_date) for found in compact):
        return ["-".join(filter(None, found.groups())) for found in compact if found]
    spans = [re.fullmatch(r"(\d{4})[-/–](\d\d|\d{4})", cell) for cell in cells]
    if all(span and str(int(span[1]) + 1).endswith(span[2]) for span in spans):
        # A balance year is named after the year in which it ends.
        return [f"{int(cell[:4]) + 1}-01-01" for cell in cells]
    parts = list(map(_parts, cells))
    days = [key for key in ("one", "other") if any(int(one.get(key, 0)) > 12 for one in parts)]
    if len(days) != 1:
        return cells
    order = r"\3-\2-\1" if days == ["one"] else r"\3-\1-\2"
    return [re.sub(r"^(\d\d?)\D+(\d\d?)\D+(\d{4})", order, cell) for cell in cells]


def to_date(text: str) -> datetime.datetime:
    """Raises ValueError."""
    parts = {key: value for key, value in _parts(text).items() if value}
    if "short" in parts:
        raise ValueError("does not tell its century. Write it as YYYY-MM-DD")
    if int(parts.get("one", 0)) != int(parts.get("other", 0)):
        raise ValueError("could have the day or the month first. Write it as YYYY-MM-DD")
    try:
        month = _NAMES.get(parts.get("name", "")) or int(parts.get("month") or parts["one"])
        day = int(parts.get("day") or parts.get("one") or 1)
        hour, minute, *_ = map(int, (parts.get("clock", "0") + ":0").split(":"))
        if "half" in parts:
            hour = hour % 12 + 12 * (parts["half"] == "pm")
        return datetime.datetime(int(parts["year"]), month, day, hour, minute)
    except (ValueError, KeyError):
        raise ValueError("is not a date. Write it as YYYY-MM-DD") from None
