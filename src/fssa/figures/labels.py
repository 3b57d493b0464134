"""Values in words, for tables, titles and legends."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

AS_TYPED = "_as_typed"
"""The suffix of a column that repeats another's values as the user wrote them, with units."""
BAND = {"_p05": 0.05, "_p95": 0.95}
"""The suffixes of the columns with the ends of an ensemble's band, and their quantiles."""
COUNTS = ("nx", "nz")
"""The columns that grow as the cells shrink."""

_PHRASES = {
    "swept_order": "order {}",
    "theta": "θ = {}",
    "dt_yr": "Δt = {} yr",
    "end_yr": "to {} yr",
    "width_km": "W = {} km",
    "gls_size": "h by {}",
    "length_km": "L = {} km",
    "euler": "{} Euler",
}
_KEYWORDS = ("sides", "element", "gls_size")
"""In the values of these columns, underscores become spaces. Users' text is shown as typed."""
_PATHS = ("_path", "geometry_bed", "geometry_surface", "geometry_thickness", "geometry_outline")
_SERIES, _LONGEST_LIST = ("_values", "_times"), 5


def as_text(value: Any, digits: int = 4) -> str:
    """Write a table's cell for people: a rounded number, and nothing for a missing value."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"
    return " ".join(str(value).split())


def cell_text(row: Mapping[str, Any], column: str) -> str:
    """The cell as the user typed it, if that was with a unit."""
    return as_text(row.get(column + AS_TYPED)) or as_text(row.get(column))


def joined(*phrases: str, by: str = ", ") -> str:
    """Join the phrases that are not empty, each once."""
    return by.join(dict.fromkeys(filter(None, phrases)))


def short_text(row: Mapping[str, Any], column: str) -> str:
    """The cell's text, with only the end of a path, and only three items of a long series."""
    text = cell_text(row, column)
    if text and column.endswith(_PATHS):
        return str(Path(*Path(text).parts[-2:]))
    if column.endswith(_SERIES) and len(items := text.split(", ")) > _LONGEST_LIST:
        return " … ".join((items[0], items[len(items) // 2], items[-1]))
    return text


def _phrase(row: Mapping[str, Any], column: str) -> str:
    text, is_series = short_text(row, column), column.endswith(_SERIES)
    if column in _KEYWORDS:
        text = text.replace("_", " ")
    is_number = is_series or not isinstance(row[column], str) or as_text(row.get(column + AS_TYPED))
    name = re.sub("^(mass_balance|physics)_|_values$", "", column)
    if column in _PHRASES:
        return _PHRASES[column].format(text)
    return f"{name} = {text}" if is_number else text


def describe(row: Mapping[str, Any], columns: Sequence[str]) -> str:
    """Put these cells of a row into words, such as "θ = 1, forward Euler"."""
    phrases = [_phrase(row, column) for column in columns if cell_text(row, column)]
    # A legend leaves out a label that begins with an underscore.
    return re.sub("^_", "\u200b_", joined(*phrases))


def short_key(key: str) -> str:
    """A fitted key without the section that most of them have."""
    return re.sub(r"^(mass_balance|physics)\.", "", key)


def with_uncertainty(parameter: Mapping[str, Any]) -> str:
    """Write a fitted value to the second digit of its standard error."""
    value, error = parameter["value"], parameter["uncertainty"]
    if not error:
        return as_text(value) + (" (not fixed by the data)" if error is None else "")
    digits = max(0, 1 - math.floor(math.log10(error)))
    if digits > 6:
        return f"{value:.3g} ± {error:.2g}"
    return f"{value:.{digits}f} ± {error:.{digits}f}"
