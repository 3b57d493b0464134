"""What a study makes of its finished jobs. A manifest is `Plan.manifest`, stored as JSON."""

from collections.abc import Sequence
from pathlib import Path

from fssa import figures
from fssa.study.report import formats, page
from fssa.study.report.comparison import compare, comparison_table
from fssa.study.report.runs import Experiment
from fssa.study.report.tables import tables_of


def write_tables(manifest: Path, folder: Path) -> None:
    """Write NAME.csv, NAME.md and NAME.tex for each table of an experiment."""
    for name, table in tables_of(Experiment.load(manifest)).items():
        formats.write_table(table, folder / f"{name}.csv")


def write_figure(manifest: Path, png: Path, published: Path | None = None) -> None:
    """Write an experiment's figure as PNG and PDF."""
    experiment = Experiment.load(manifest)
    figures.save_figure(experiment, compare([experiment], published) if published else [], png)


def write_comparison(manifests: Sequence[Path], published: Path, csv: Path) -> None:
    """Write the table of published values beside ours, in the three formats."""
    experiments = list(map(Experiment.load, manifests))
    formats.write_table(comparison_table(compare(experiments, published)), csv)


def write_report(
    manifests: Sequence[Path], html: Path, title: str, description: str, published: Path | None
) -> None:
    """Write the page, and provenance.json beside it. The figures lie in figures/ beside it."""
    experiments = list(map(Experiment.load, manifests))
    page.write_report(html, experiments, title, description, [str(published)] if published else [])
