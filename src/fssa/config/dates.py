"""Dates as people write them, in configs and in data files."""

import datetime
import re
from collections.abc import Sequence

_MONTHS = "january february march april may june july august september october november december"
_NAMES = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_DATE_PARTS = {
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
_DATE_FORMS = (
    *(form + _CLOCK for form in _WITH_NAMES),
    r"{year}[-/.]{month}[-/.]{day}" + _CLOCK,
    r"{one}[-/.] ?{other}[-/.] ?{year}" + _CLOCK,
    r"{year}[-/ ]{name}(?:[-/ ]{day})?",
    r"{year}[-/m]{month}",
    r"{month}[-/]{year}",
    r"{year}[-/–]{following}",
    r"(?:\d\d?[-/.]\d\d?[-/.]|(?:\d\d?[-/ ])?{name}[-/ ]){short}",
)
_GROUPS = {part: f"(?P<{part}>{pattern})" for part, pattern in _DATE_PARTS.items()}
_DATE_PATTERNS = [
    re.compile(re.sub(r"{([a-z]+)}", lambda p: _GROUPS[p[1]], form)) for form in _DATE_FORMS
]


def _any_of(forms: Sequence[str]) -> str:
    return re.sub(r"{([a-z]+)}", lambda part: f"(?:{_DATE_PARTS[part[1]]})", "|".join(forms))


DATE_WITH_SPACES = f"(?i:{_any_of(_WITH_NAMES)})"
"""The pattern of dates that stay one cell where spaces separate the columns."""
_DATE = re.compile(_any_of(_DATE_FORMS), re.IGNORECASE)


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def date_parts(text: str) -> dict[str, str]:
    return next(
        (m.groupdict() for form in _DATE_PATTERNS if (m := form.fullmatch(text.lower()))), {}
    )


def to_date(text: str) -> datetime.datetime:
    """A month without a day means its first. Raises ValueError."""
    parts = {key: value for key, value in date_parts(text).items() if value}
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
