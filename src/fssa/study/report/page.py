"""report.html, a page that needs no other file, and the provenance of what it shows."""

import base64
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from fssa.config.study import load_published
from fssa.runtime.files import replacing, write_json
from fssa.runtime.provenance import provenance
from fssa.study.report import calibration
from fssa.study.report.comparison import Comparison, compare, comparison_table
from fssa.study.report.formats import as_text, as_typed, cell_text
from fssa.study.report.runs import Experiment, Point, Run
from fssa.study.report.tables import tables_of


def _verdicts(comparisons: Sequence[Comparison]) -> Iterator[dict[str, Any]]:
    available = [item for item in comparisons if item.row is not None]
    for _, items in groupby(available, lambda item: id(item.claim)):
        group = list(items)
        ratios = sorted(item.ours / item.published for item in group if np.isfinite(item.ours))
        span = " to ".join(dict.fromkeys(f"{ratio:.3g}" for ratio in ratios[:1] + ratios[-1:]))
        agreed = sum(item.verdict == "reproduced" for item in group)
        yield {"claim": group[0].claim, "agreed": agreed, "count": len(group), "ratios": span}


def _name(point: Point, experiment: Experiment) -> str:
    texts = {key: cell_text(point.cells, key) for key in experiment.naming_keys()}
    return ", ".join(f"{key} = {text}" for key, text in texts.items() if text)


def _warnings(experiment: Experiment) -> list[tuple[str, list[str]]]:
    """List each warning once, with the points that it is about unless that is all of them."""
    about: dict[str, list[str]] = {}
    for point in experiment.points:
        warnings = [text for run in point.runs.values() for text in run.summary.get("warnings", [])]
        job = point.runs.get("calibration")
        for warning in dict.fromkeys(warnings):
            if not job or warning not in job.summary["calibration"]["warnings"]:
                about.setdefault(warning, []).append(_name(point, experiment))
    count = len(experiment.points)
    return [(warning, names if len(names) < count else []) for warning, names in about.items()]


def _calibrations(experiments: Sequence[Experiment]) -> list[dict[str, Any]]:
    """List each calibration once, with the experiments and points that use it."""
    users: dict[Run, dict[str, list[str]]] = {}
    for experiment in experiments:
        for job, points in experiment.calibrations.items():
            names = [_name(point, experiment) for point in points]
            is_all = len(points) == len(experiment.points)
            users.setdefault(job, {})[experiment.name] = [] if is_all else names
    return [calibration.overview(job) | {"users": names} for job, names in users.items()]


def _section(experiment: Experiment, figures: Path) -> dict[str, Any]:
    return {
        "settings": experiment.settings,
        "tables": {name: as_typed(table) for name, table in tables_of(experiment).items()},
        "warnings": _warnings(experiment),
        "image": base64.b64encode((figures / f"{experiment.name}.png").read_bytes()).decode(),
    }


def _job_records(experiments: Sequence[Experiment]) -> dict[str, Any]:
    """Return each job's provenance: it may have run on an earlier commit of the same solver."""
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
    return {
        run.folder.name: {key: run.summary[key] for key in kept if key in run.summary}
        for experiment in experiments
        for point in experiment.points
        for run in point.runs.values()
    }


def write_report(
    path: Path,
    experiments: Sequence[Experiment],
    title: str,
    description: str,
    published: Sequence[str],
) -> None:
    comparisons = [item for file in published for item in compare(experiments, Path(file))]
    sections = [_section(experiment, path.parent / "figures") for experiment in experiments]
    tables = [name for section in sections for name in section["tables"]]
    origin = provenance() | {
        "experiments": [experiment.name for experiment in experiments],
        "tables": [*tables, "comparison"] if published else tables,
        "jobs": _job_records(experiments),
    }
    write_json(path.with_name("provenance.json"), origin)

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.filters["as_text"] = as_text
    page = environment.get_template("page.html").render(
        title=title,
        description=description,
        sources=[load_published(Path(file)).source for file in published],
        verdicts=_verdicts(comparisons),
        comparison=comparison_table(comparisons),
        calibrations=_calibrations(experiments),
        sections=sections,
        origin=origin,
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
