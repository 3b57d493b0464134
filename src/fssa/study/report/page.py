"""report.html, a page that needs no other file, and the provenance of what it shows."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from fssa.figures.labels import as_text, short_key, with_uncertainty
from fssa.figures.runs import Run
from fssa.runtime.files import write_json, write_text
from fssa.runtime.provenance import provenance
from fssa.study.keys import Claim, Published
from fssa.study.report.comparison import HEADINGS, compare
from fssa.study.report.printing import as_rows
from fssa.study.results import Results

_OBSERVATIONS = {
    "annual_balance": "Annual balances",
    "annual_balance_test": "Annual balances of the test years",
    "geodetic_balance": "Geodetic balance",
    "balance_profile": "Balances by height, which are not fitted",
    "surface_speed": "Surface speeds",
    "surface_speed_test": "Surface speeds that are kept out",
    "surface_speed_test_grounded": "Of those, on grounded ice",
    "surface_speed_test_floating": "Of those, on floating ice",
}
_JOB_RECORD = (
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
"""Each job has its own provenance: it may have run on an earlier commit of the same solver."""


def _verdicts(
    claims: Sequence[Claim], tables: Mapping[str, pd.DataFrame]
) -> Iterator[dict[str, Any]]:
    for claim in claims:
        if len(rows := compare([claim], tables).query("verdict != 'not run'")):
            ends = rows["ratio"].agg(["min", "max"]).dropna()
            yield {
                "claim": claim,
                "agreed": (rows["verdict"] == "reproduced").sum(),
                "count": len(rows),
                "ratios": " to ".join(dict.fromkeys(f"{ratio:.3g}" for ratio in ends)),
            }


def _shown(table: pd.DataFrame, headings: dict[str, str]) -> dict[str, Any]:
    return {"headings": headings, "rows": as_rows(table, [*headings])}


def _names(results: Results, rows: Sequence[int]) -> list[str]:
    """Name these points, unless they are all of them."""
    names = results.names(results.naming_keys())
    return [names[row] for row in rows] if len(rows) < len(names) else []


def _warnings(results: Results) -> dict[str, list[str]]:
    """Each warning once, with the points that it is about. A calibration shows its own."""
    about: dict[str, list[int]] = {}
    for row, point in enumerate(results.points):
        warnings = [text for run in point.runs.values() for text in run.summary.get("warnings", [])]
        job = point.runs.get("calibration")
        for warning in dict.fromkeys(warnings):
            if not job or warning not in job.summary["calibration"]["warnings"]:
                about.setdefault(warning, []).append(row)
    return {warning: _names(results, rows) for warning, rows in about.items()}


def _calibration(job: Run, experiments: Sequence[Results]) -> dict[str, Any]:
    report = job.summary["calibration"]
    correlations = report["correlations"]
    return {
        "job": job.folder.name,
        "users": {
            one.name: _names(one, one.calibrations[job])
            for one in experiments
            if job in one.calibrations
        },
        "warnings": report["warnings"],
        "parameters": [
            (key, with_uncertainty(one), one["first_guess"], one["unit"])
            for key, one in report["parameters"].items()
        ],
        "misfits": [
            (
                _OBSERVATIONS[name],
                one["count"],
                one["rmse"],
                one["bias"],
                one["largest"],
                one["unit"],
            )
            for name, one in report["misfits"].items()
        ],
        "correlations": [
            f"The errors of {short_key(a)} and {short_key(b)} "
            f"correlate at {correlations[a][b]:.3f}."
            for a, b in combinations(correlations, 2)
            if b in correlations[a]
        ],
    }


def write_page(
    path: Path,
    experiments: Sequence[Results],
    tables: Mapping[str, Mapping[str, tuple[pd.DataFrame, dict[str, str]]]],
    published: Published | None,
    **heading: str,
) -> None:
    """Write the page, and provenance.json.

    `tables` are by experiment and then by name, each with the headings of its printed columns.
    """
    all_tables = {name: table for own in tables.values() for name, (table, _) in own.items()}
    runs = [run for one in experiments for point in one.points for run in point.runs.values()]
    origin = provenance() | {
        "experiments": [one.name for one in experiments],
        "tables": [*all_tables, *(["comparison"] if published else [])],
        "jobs": {
            run.folder.name: {key: run.summary[key] for key in _JOB_RECORD if key in run.summary}
            for run in runs
        },
    }
    write_json(path.with_name("provenance.json"), origin)
    claims = published.claims if published else []
    fits = dict.fromkeys(job for one in experiments for job in one.calibrations)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.filters["as_text"] = as_text
    page = environment.get_template("page.html").render(
        **heading,
        published=published,
        verdicts=_verdicts(claims, all_tables),
        comparison=_shown(compare(claims, all_tables), HEADINGS),
        calibrations=[_calibration(job, experiments) for job in fits],
        sections=[
            {
                "name": one.name,
                "settings": one.settings,
                "tables": {name: _shown(*table) for name, table in tables[one.name].items()},
                "warnings": _warnings(one),
                "image": base64.b64encode(
                    (path.parent / f"figures/{one.name}.png").read_bytes()
                ).decode(),
            }
            for one in experiments
        ],
        origin=origin,
    )
    write_text(path, page)
