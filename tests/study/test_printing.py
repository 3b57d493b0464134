"""Markdown, LaTeX and the report have the columns that matter, and the CSV file has all."""

import shutil

import pandas as pd
import pytest
from cases import THIN
from commands import call
from studies import finished, plan

from fssa.study.keys import Claim
from fssa.study.outputs import write_table
from fssa.study.report.comparison import compare


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lst")
    sweep = [
        {"label.domain": name, "geometry.length": length, "mesh": {"nx": 8, "nz": 2}}
        | {"scheme.theta": [0, 1]}
        for name, length in (("short", 50), ("long", 100))
    ]
    search = {"max_dt": 3000, "steps": 4, "tolerance": 0.5}
    finished(folder, plan(THIN, "lst_search", search=search, sweep=sweep))
    write_table(folder / "plans" / "e" / "plan.json", folder / "e.csv")
    return folder


def test_an_lst_table_is_printed_with_few_of_its_columns(written):
    assert pd.read_csv(written / "e.csv").shape[1] > 20
    names = (written / "e.md").read_text().splitlines()[0].replace("|", " ").split()
    assert names[:4] == ["domain", "theta", "lst_yr", "gain"]
    assert len(names) <= 7
    assert "LST (yr)" in (written / "e.tex").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_it_fits_across_a_page(written):
    (written / "page.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\textwidth=17cm"
        r"\begin{document}\noindent\input{e}\end{document}"
    )
    assert "Overfull" not in call("pdflatex", "-interaction=nonstopmode", "page.tex", cwd=written)


def test_a_skipped_stage_was_not_run_and_an_unstable_one_differs():
    table = pd.DataFrame(
        {"stage": [1, 2, 3], "status": ["completed", "unstable", "skipped"], "area": [1, 5, None]}
    )
    values = [[stage, 1] for stage in (1, 2, 3)]
    claim = Claim(
        title="", table="e", quantity="area", within=(0.9, 1.1), keys=["stage"], values=values
    )
    assert list(compare([claim], {"e": table})["verdict"]) == ["reproduced", "differs", "not run"]
