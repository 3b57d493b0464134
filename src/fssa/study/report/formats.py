"""Writing a table as CSV, Markdown and LaTeX, with users' text escaped in each."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from unicodedata import normalize

import pandas as pd
from pylatexenc.latexencode import unicode_to_latex
from tabulate import tabulate

from fssa.figures.labels import as_text
from fssa.runtime.files import replacing, write_text
from fssa.study.report.printing import as_rows, heading_lines

_NEEDS_A_PACKAGE = re.compile("[^ -~¡-ňŊ-žΑ-ω–-…‰⁰-₎€→←∂∇−√∝∞∼≈≠≤≥]")
"""All but Latin, Greek and common signs. These appear as code points, so that a table compiles."""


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


def _latex_heading(heading: str, side: str) -> str:
    lines = list(map(_escape_latex, heading_lines(heading)))
    stacked = r"\\".join(lines)
    return stacked if len(lines) < 2 else rf"\shortstack[{side[0]}]{{{stacked}}}"


def _latex(rows: list[list[str]], headings: list[str], sides: list[str]) -> str:
    lines = tabulate(
        [[_escape_latex(cell) for cell in row] for row in rows],
        headers=list(map(_latex_heading, headings, sides)),
        tablefmt="latex_raw",
        disable_numparse=True,
        colalign=sides,
    ).split("\n")
    rules = iter(["\\toprule", "\\midrule", "\\bottomrule"])
    return "\n".join(next(rules) if line == "\\hline" else line for line in lines)


def write_formats(table: pd.DataFrame, csv: Path, headings: Mapping[str, str]) -> None:
    """Write the CSV file, and beside it the .md and the .tex, with the columns of `headings`."""
    with replacing(csv) as scratch:
        safe = table.map(_escape_csv).rename(columns=_escape_csv)
        safe.to_csv(scratch, index=False, float_format="%.7g")
    rows = as_rows(table, [*headings])
    sides = ["right" if table[name].dtype.kind in "if" else "left" for name in headings]
    write_text(csv.with_suffix(".md"), _markdown([[*map(as_text, headings)], *rows]) + "\n")
    write_text(csv.with_suffix(".tex"), _latex(rows, [*headings.values()], sides) + "\n")
