"""What a study makes of its finished jobs. A manifest is `Plan.manifest`, stored as JSON."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from fssa import figures
from fssa.study.experiments import KINDS
from fssa.study.experiments.base import Experiment
from fssa.study.keys import load_published
from fssa.study.report.comparison import HEADINGS, compare, with_published
from fssa.study.report.formats import write_formats
from fssa.study.report.page import write_page
from fssa.study.report.printing import headings
from fssa.study.results import Results


def experiment_of(results: Results) -> Experiment:
    """Its keys were checked when it was planned, and those that only made its jobs are missing."""
    return KINDS[results.settings["kind"]].model_construct(**results.settings)


def tables_of(results: Results) -> dict[str, pd.DataFrame]:
    """An experiment's tables by name. The first has the experiment's own name."""
    return {
        results.name + suffix: table
        for suffix, table in experiment_of(results).tables(results).items()
    }


def _printed(results: Results, table: pd.DataFrame) -> dict[str, str]:
    return headings(table, results, experiment_of(results).printed)


def write_table(manifest: Path, csv: Path) -> None:
    """Write the experiment's table that has the file's name, as CSV, Markdown and LaTeX."""
    results = Results.load(manifest)
    table = tables_of(results)[csv.stem]
    write_formats(table, csv, _printed(results, table))


def write_figure(manifest: Path, png: Path, published: Path | None = None) -> None:
    """Write an experiment's figure as PNG and PDF."""
    results, claims = Results.load(manifest), load_published(published).claims if published else []
    table = with_published(tables_of(results)[results.name], results.name, claims)
    with figures.style.applied():
        figures.style.save(
            experiment_of(results).figure(results, table), png, png.with_suffix(".pdf")
        )


def write_comparison(manifests: Sequence[Path], published: Path, csv: Path) -> None:
    """Write the table of published values beside ours, in the three formats."""
    tables = {
        name: table
        for one in map(Results.load, manifests)
        for name, table in tables_of(one).items()
    }
    write_formats(compare(load_published(published).claims, tables), csv, HEADINGS)


def write_report(
    manifests: Sequence[Path], html: Path, title: str, description: str, published: Path | None
) -> None:
    """Write the page, and provenance.json beside it. The figures lie in figures/ beside it."""
    experiments = list(map(Results.load, manifests))
    tables = {
        one.name: {name: (table, _printed(one, table)) for name, table in tables_of(one).items()}
        for one in experiments
    }
    write_page(
        html,
        experiments,
        tables,
        published=load_published(published) if published else None,
        title=title,
        description=description,
    )
