"""report.html, a page that needs no other file, and the provenance of what it shows."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from fssa.config.published import load_published
from fssa.report.comparison import Comparison, compare, comparison_table
from fssa.report.formats import as_typed, shown, shown_cell
from fssa.report.runs import Experiment
from fssa.report.tables import tables_of
from fssa.storage.files import replacing, write_json
from fssa.storage.provenance import provenance


def _verdicts(comparisons: Sequence[Comparison]) -> list[dict[str, Any]]:
    """One for each claim that the study has results for."""
    groups: dict[int, list[Comparison]] = {}
    for comparison in comparisons:
        if comparison.row is not None:
            groups.setdefault(id(comparison.claim), []).append(comparison)
    verdicts = []
    for group in groups.values():
        ratios = [item.ours / item.published for item in group if np.isfinite(item.ours)]
        span = (
            " to ".join(dict.fromkeys(f"{ratio:.3g}" for ratio in (min(ratios), max(ratios))))
            if ratios
            else "none"
        )
        agreed = sum(item.verdict == "reproduced" for item in group)
        verdicts.append(
            {"claim": group[0].claim, "agreed": agreed, "count": len(group), "ratios": span}
        )
    return verdicts


def _warnings(experiment: Experiment) -> list[tuple[str, list[str]]]:
    """Each sentence once, with the points that it is about unless that is all of them."""
    about: dict[str, list[str]] = {}
    for point in experiment.points:
        texts = {key: shown_cell(point.cells, key) for key in experiment.naming}
        name = ", ".join(f"{key} = {text}" for key, text in texts.items() if text)
        for sentence in dict.fromkeys(text for run in point.runs.values() for text in run.warnings):
            about.setdefault(sentence, []).append(name)
    count = len(experiment.points)
    return [(sentence, names if len(names) < count else []) for sentence, names in about.items()]


def _provenance(experiments: Sequence[Experiment]) -> dict[str, Any]:
    """Of this page and of each job, which may have run on earlier commits of the same solver."""
    runs = {
        run.folder.name: run
        for e in experiments
        for point in e.points
        for run in point.runs.values()
    }
    kept = (
        "git_commit",
        "git_modified",
        "status",
        "warnings",
        "cells",
        "ranks",
        "prediction_seconds",
        "search_seconds",
        "case",
    )
    jobs = {
        name: {key: run.summary[key] for key in kept if key in run.summary}
        for name, run in runs.items()
    }
    tables = [name for experiment in experiments for name in tables_of(experiment)]
    return {
        **provenance(),
        "experiments": [experiment.name for experiment in experiments],
        "tables": tables,
        "jobs": jobs,
    }


def write_report(
    path: Path,
    experiments: Sequence[Experiment],
    title: str,
    description: str,
    published: Sequence[str],
) -> None:
    comparisons = [item for file in published for item in compare(experiments, Path(file))]
    sections = [
        {
            "experiment": experiment,
            "tables": {name: as_typed(table) for name, table in tables_of(experiment).items()},
            "warnings": _warnings(experiment),
            "image": base64.b64encode(
                (path.parent / "figures" / f"{experiment.name}.png").read_bytes()
            ).decode(),
        }
        for experiment in experiments
    ]
    origin = _provenance(experiments)
    if published:
        origin["tables"].append("comparison")
    write_json(path.with_name("provenance.json"), origin)

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.filters["shown"] = shown
    page = environment.get_template("page.html").render(
        title=title,
        description=description,
        sources=[load_published(Path(file)).source for file in published],
        verdicts=_verdicts(comparisons),
        comparison=comparison_table(comparisons),
        sections=sections,
        origin=origin,
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
