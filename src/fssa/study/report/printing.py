"""Which columns of a table are printed, and their headings. The CSV file has them all."""

import re
import textwrap
from collections.abc import Sequence
from itertools import accumulate

import pandas as pd

from fssa.figures.labels import AS_TYPED, BAND, as_text, short_text
from fssa.study.results import Results

_PAGE_CHARACTERS = 92
"""The digits of 10 points that fit into 17 cm. Some other characters are narrower."""
_FEW_COLUMNS = 3
_HEADING_CHARACTERS = 11
_USUAL = {"status": "completed", "stable": True, "lower_bound": False, "unstable_members": 0}
"""These columns are printed if any row has another value."""
_WORDS = {
    "theta": "θ",
    "dt": "Δt",
    "lst": "LST",
    "rmse": "RMSE",
    "max": "largest",
    "euler": "Euler",
}
_UNITS = {"percent": "%", "per": "/", "we": " w.e.", "km3": "km³", "k": "K", "gt": "Gt"}
_UNIT = re.compile(r"(_(km3?|mm?|yr|k|gt|we|per|day|percent|pa-\d|s-1))+$")
_SIZES = {"volume": ("km²", "km³"), "area": ("km", "km²")}
"""The units of columns that state none, on a flowline and in 3D."""


def as_rows(table: pd.DataFrame, names: Sequence[str]) -> list[list[str]]:
    """These columns as people read them: values as typed, and an ensemble's with their band."""

    def cell(row: dict[str, object], name: str) -> str:
        low, high = (as_text(row.get(name + end), 3) for end in BAND)
        return (
            f"{as_text(row[name], 3)} ({low} to {high})" if low != high else short_text(row, name)
        )

    return [[cell(row, name) for name in names] for row in table.to_dict("records")]


def heading_lines(heading: str) -> list[str]:
    """A heading takes several lines, to be hardly wider than its numbers."""
    return textwrap.wrap(
        heading, _HEADING_CHARACTERS, break_long_words=False, break_on_hyphens=False
    )


def _heading(name: str, results: Results) -> str:
    """Words and a unit, as in `Predicted LST (yr)`. A label is the user's own."""
    if name in (*results.labels, "nx", "nz"):
        return name
    stem = _UNIT.sub("", name)
    unit = "".join(
        _UNITS.get(part, part.replace("pa", "Pa").replace("s-", " s-"))
        for part in name[len(stem) :].split("_")
    )
    if not unit and (size := re.search("volume|area", stem)):
        kinds = {not point.main.is_flowline for point in results.points}
        unit = " or ".join(_SIZES[size[0]][is_3d] for is_3d in sorted(kinds))
    words = re.sub("^(mass_balance|physics)_|_(values|path)$", "", stem).split("_")
    text = " ".join(
        _WORDS.get(word, word.capitalize() if not k else word) for k, word in enumerate(words)
    )
    return re.sub("^largest", "Largest", text) + f" ({unit})" * bool(unit)


def _width(heading: str, cells: Sequence[str]) -> float:
    """Of a column with the space beside it, in digits."""
    texts = [*heading_lines(heading), *cells]
    return 2.5 + max(len(text) - 0.35 * len(re.findall("[-.,() ilt]", text)) for text in texts)


def _own_columns(table: pd.DataFrame, results: Results) -> list[str]:
    """The labels and the swept keys, or if those are many, enough to tell the rows apart."""
    keys = [k for k in results.identities if k in results.varying() or k not in ("theta", "euler")]
    if len(keys) > _FEW_COLUMNS:
        keys = []
    elif results.labels:  # They say in the user's words what the other words say.
        words = {k for one in results.points for k in keys if isinstance(one.columns[k], str)}
        keys = [key for key in keys if key not in words]
    keys += [*results.labels, "stage", *results.naming_keys("dt_yr", but=["stage"])]
    return [name for key, name in zip(results.identities, table, strict=False) if key in keys]


def headings(table: pd.DataFrame, results: Results, patterns: Sequence[str]) -> dict[str, str]:
    """The columns to print, with their headings. `patterns` match the measured ones, best first.

    As many are taken as fit across a page. Those that say nothing are left out.
    """
    own, measured = _own_columns(table, results), table.iloc[:, results.identities.shape[1] :]
    flags = [
        key for key, usual in _USUAL.items() if key in measured and (table[key] != usual).any()
    ]
    flags += ["t_yr"] * ("status" in flags)
    flags += [name for name in measured if name + AS_TYPED in measured]  # A member's draws.
    wanted = [
        name
        for pattern in patterns
        for name in measured.dropna(axis=1, how="all")
        if re.fullmatch(pattern, name) and not name.endswith((*BAND, AS_TYPED))
        if not re.search("change|grounded", name) or table[name].round(9).any()
        if name != "order_in" or len({*table[name]} - {""}) > 1
    ]
    names, always = own + flags + wanted, len(own + flags)
    columns = zip(names, *as_rows(table, names), strict=True)
    widths = (_width(_heading(name, results), cells) for name, *cells in columns)
    fitting = sum(total <= _PAGE_CHARACTERS for total in accumulate(widths))
    chosen = names[: max(always + 2, fitting)]
    return {name: _heading(name, results) for name in table if name in chosen}
