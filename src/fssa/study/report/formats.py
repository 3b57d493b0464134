"""Writing a table as CSV, Markdown and LaTeX, with users' text escaped in each."""

import re
from pathlib import Path
from typing import Any
from unicodedata import normalize

import pandas as pd
from pylatexenc.latexencode import unicode_to_latex
from tabulate import tabulate

from fssa.figures.labels import AS_TYPED, as_text, cell_text
from fssa.runtime.files import replacing

_NEEDS_A_PACKAGE = re.compile("[^ -~¡-ňŊ-žΑ-ω–-…‰⁰-₎€→←∂∇−√∝∞∼≈≠≤≥]")
"""All but Latin, Greek and common signs. These appear as code points, so that a table compiles."""


def as_rows(table: pd.DataFrame) -> list[list[str]]:
    """The heading and the rows as people read them, with values as the user typed them."""
    typed = [name + AS_TYPED for name in table.columns]
    names = [name for name in table.columns if name not in typed]
    rows = [[cell_text(row, name) for name in names] for row in table.to_dict("records")]
    return [list(map(as_text, names)), *rows]


def _escape_csv(value: Any) -> Any:
    # Spreadsheets run text that begins like a formula.
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value


def _markdown(rows: list[list[str]]) -> str:
    # An underscore inside a word is no emphasis, and column names are full of them.
    markup = re.compile(r"([\\`*|<>\[\]&$~]|(?<![^\W_])_|_(?![^\W_]))")
    cells = [[markup.sub(r"\\\1", cell) for cell in row] for row in rows]
    return str(tabulate(cells, "firstrow", "github", disable_numparse=True))


def _escape_latex(text: str) -> str:
    known = _NEEDS_A_PACKAGE.sub(lambda found: f"[U+{ord(found[0]):04X}]", normalize("NFC", text))
    escaped = unicode_to_latex(known, unknown_char_policy="unihex", unknown_char_warning=False)
    # Two hyphens would join, and a bracket or a star after a line break would be its argument.
    escaped = re.sub(r"^(?=[\[*])|(?<=-)(?=-)", "{}", escaped)
    # LaTeX's default encoding lacks these letters and marks.
    needs_t1 = re.search(r"\||\\(dh|th|dj|ng|k|guil\w+|quote\w+base)\b", escaped, re.IGNORECASE)
    return rf"{{\fontencoding{{T1}}\selectfont {escaped}}}" if needs_t1 else escaped


def _latex(rows: list[list[str]]) -> str:
    cells = [[_escape_latex(cell) for cell in row] for row in rows]
    lines = tabulate(cells, "firstrow", "latex_raw", disable_numparse=True).split("\n")
    rules = iter(["\\toprule", "\\midrule", "\\bottomrule"])
    return "\n".join(next(rules) if line == "\\hline" else line for line in lines)


def write_formats(table: pd.DataFrame, csv: Path) -> None:
    """Write the CSV file, and beside it the .md and the .tex."""
    with replacing(csv) as scratch:
        safe = table.map(_escape_csv).rename(columns=_escape_csv)
        safe.to_csv(scratch, index=False, float_format="%.7g")
    for suffix, formatted in ((".md", _markdown), (".tex", _latex)):
        with replacing(csv.with_suffix(suffix)) as scratch:
            scratch.write_text(formatted(as_rows(table)) + "\n", encoding="utf-8")
