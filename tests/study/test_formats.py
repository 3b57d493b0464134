"""Users' text stays text in each format of a table."""

import shutil

import pandas as pd
import pytest
from commands import call

from fssa.study.report.formats import write_formats

LABELS = {
    "θ = 1, Δt ≤ 5": r"\theta",
    "Storglaciären": r"Storglaci\"",
    "Breiðá": r"\fontencoding{T1}",
    "[a]--b_c": r"{}[a]-{}-b\_c",
    "*5% & #1": r"{}*5\% \& \#1",
    r"\input{x}": r"input\{x\}",
    "冰 Ж": "U+0416",
}


def write(table, csv):
    write_formats(table, csv, {name: name for name in table})


def test_formulas_and_markup_are_inert(tmp_path):
    table = pd.DataFrame({"site": ["=1+1", r"[a]|<i>_b_ \input 5%"], "value": [-1.5, 2]})
    write(table, tmp_path / "t.csv")
    assert "'=1+1,-1.5" in (tmp_path / "t.csv").read_text()
    assert r"\[a\]\|\<i\>\_b\_ \\input" in (tmp_path / "t.md").read_text()
    assert r"{\textbackslash}input 5\%" in (tmp_path / "t.tex").read_text()


def test_latex_is_plain_ascii(tmp_path):
    write(pd.DataFrame({"label": list(LABELS)}), tmp_path / "t.csv")
    rows = (tmp_path / "t.tex").read_text(encoding="ascii").splitlines()[4:-2]
    for row, expected in zip(rows, LABELS.values(), strict=True):
        assert expected in row


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_pdflatex_compiles_any_text(tmp_path):
    codes = [*range(1, 0x530), *range(0x1E00, 0x2300), 0x1F9CA]
    lines = ["".join(map(chr, codes[k : k + 40])) for k in range(0, len(codes), 40)]
    write(pd.DataFrame({"θ_label": [*LABELS, *lines]}), tmp_path / "table.csv")
    (tmp_path / "page.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    call("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex", cwd=tmp_path)
    assert (tmp_path / "page.pdf").stat().st_size > 1000
