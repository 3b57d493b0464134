"""Parsing of dates in their common spellings, for configs and data files."""

import datetime
import re

_MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_DATE_PARTS = {
    "year": r"\d{4}",
    "month": r"\d\d?",
    "name": "|".join(sorted(MONTH_NUMBERS, key=len, reverse=True)),
    "day": r"\d\d?",
    # In 03/04/1999, either of the first two numbers may be the day.
    "first": r"\d\d?",
    "second": r"\d\d?",
    "short_year": r"\d\d",
    "next_year": r"\d{4}",
    "am_pm": "am|pm",
    "clock": r"\d\d?(?::\d\d?){0,2}",
}
_CLOCK = r"(?:(?:t|,? ){clock}(?:\.\d+)? ?{am_pm}? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
_WITH_NAMES = (
    r"{day}(?:st|nd|rd|th|\.)?[-/ ]?{name}\.?,?[-/ ]?{year}",
    r"{name}\.?[-/ ]{day}(?:st|nd|rd|th)?(?:, ?|[-/ ]){year}",
    r"{name}\.?,?[-/ ]?{year}",
)
_DATE_FORMS = (
    *(form + _CLOCK for form in _WITH_NAMES),
    r"{year}[-/.]{month}[-/.]{day}" + _CLOCK,
    r"{first}[-/.] ?{second}[-/.] ?{year}" + _CLOCK,
    r"{year}[-/ ]{name}(?:[-/ ]{day})?",
    r"{year}[-/m]{month}",
    r"{month}[-/]{year}",
    r"{year}[-/–]{next_year}",
    r"(?:\d\d?[-/.]\d\d?[-/.]|(?:\d\d?[-/ ])?{name}[-/ ]){short_year}",
)
_NAMED_GROUPS = {part: f"(?P<{part}>{pattern})" for part, pattern in _DATE_PARTS.items()}
_PLAIN_GROUPS = {part: f"(?:{pattern})" for part, pattern in _DATE_PARTS.items()}
_DATE_PATTERNS = [re.compile(form.format_map(_NAMED_GROUPS)) for form in _DATE_FORMS]
_DATE = re.compile("|".join(_DATE_FORMS).format_map(_PLAIN_GROUPS), re.IGNORECASE)

DATE_WITH_SPACES = f"(?i:{'|'.join(_WITH_NAMES).format_map(_PLAIN_GROUPS)})"
"""Matches dates such as `1 Oct 1999`, which stay one cell in a space-delimited table."""


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def date_parts(text: str) -> dict[str, str]:
    """Split a date into the parts that `_DATE_PARTS` names. Empty if it is not a date."""
    for pattern in _DATE_PATTERNS:
        if found := pattern.fullmatch(text.lower()):
            return found.groupdict()
    return {}


def to_date(text: str) -> datetime.datetime:
    """Parse a date, or raise ValueError. A month without a day means its first day."""
    parts = {key: value for key, value in date_parts(text).items() if value}
    if "short_year" in parts:
        raise ValueError("does not tell its century. Write it as YYYY-MM-DD")
    if int(parts.get("first", 0)) != int(parts.get("second", 0)):
        raise ValueError("could have the day or the month first. Write it as YYYY-MM-DD")
    try:
        month = MONTH_NUMBERS.get(parts.get("name", "")) or int(
            parts.get("month") or parts["first"]
        )
        day = int(parts.get("day") or parts.get("first") or 1)
        hour, minute, *_ = map(int, (parts.get("clock", "0") + ":0").split(":"))
        if "am_pm" in parts:
            hour = hour % 12 + 12 * (parts["am_pm"] == "pm")
        return datetime.datetime(int(parts["year"]), month, day, hour, minute)
    except (ValueError, KeyError):
        raise ValueError("is not a date. Write it as YYYY-MM-DD") from None
