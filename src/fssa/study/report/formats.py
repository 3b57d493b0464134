"""Writing a table as CSV, Markdown and LaTeX, with users' text escaped in each."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tabulate import tabulate

from fssa.runtime.files import replacing
from fssa.study.report.latex import latex_table

AS_TYPED = "_as_typed"
"""The suffix of a column that repeats another's values as the user wrote them, with units."""


def as_typed(table: pd.DataFrame) -> pd.DataFrame:
    """Replace bare numbers by the user's own text, for tables that people read."""
    table = table.copy()
    for name in table.columns:
        if f"{name}{AS_TYPED}" in table:
            typed = table.pop(f"{name}{AS_TYPED}")
            table[name] = typed.astype(object).where(typed.notna(), table[name])
    return table


def as_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
    return " ".join(str(value).split())


def cell_text(row: Mapping[str, Any], name: str) -> str:
    return as_text(row.get(name + AS_TYPED)) or as_text(row.get(name))


def _escape_csv(value: Any) -> Any:
    # Spreadsheets run text that begins like a formula.
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value


def _escape_markdown(text: str) -> str:
    # An underscore inside a word is no emphasis, and column names are full of them.
    return re.sub(r"([\\`*|<>\[\]&$~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def write_table(table: pd.DataFrame, csv: Path) -> None:
    with replacing(csv) as scratch:
        safe = table.map(_escape_csv).rename(columns=_escape_csv)
        safe.to_csv(scratch, index=False, float_format="%.7g")
    table = as_typed(table)
    rows = [[as_text(name) for name in table.columns]]
    rows += [[as_text(value) for value in row] for row in table.itertuples(index=False)]
    escaped = [[_escape_markdown(cell) for cell in row] for row in rows]
    markdown = tabulate(escaped, "firstrow", "github", disable_numparse=True)
    for suffix, text in ((".md", markdown), (".tex", latex_table(rows))):
        with replacing(csv.with_suffix(suffix)) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")
