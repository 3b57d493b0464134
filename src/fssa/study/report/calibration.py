"""A calibration's fitted values and misfits, as columns of a table and for the report's page."""

import math
import re
from itertools import combinations
from typing import Any

import pandas as pd

from fssa.study.report.formats import as_text
from fssa.study.report.runs import Run

_OBSERVATIONS = {
    "annual_balance": "Annual balances",
    "annual_balance_test": "Annual balances of the test years",
    "geodetic_balance": "Geodetic balance",
    "balance_profile": "Balances by height, which are not fitted",
    "surface_speed": "Surface speeds",
}


def _column(name: str, unit: str) -> str:
    """Join a name and its unit, as in `melt_factor_mm_we_per_k_per_day`."""
    unit = re.sub(r"/(?=[a-z])", " per ", unit.lower().replace("w.e.", "we"))
    return re.sub(r"[^a-z\d-]+", "_", f"{name} {unit}").strip("_")


def _short(key: str) -> str:
    return re.sub(r"^(mass_balance|physics)\.", "", key)


def columns(job: Run) -> dict[str, float]:
    report = job.summary["calibration"]
    fitted, misfits = report["parameters"].items(), report["misfits"].items()
    row = {_column(f"fitted_{_short(key)}", one["unit"]): one["value"] for key, one in fitted}
    for key, measure in (("rmse", "rmse"), ("largest", "largest_error")):
        row |= {_column(f"{name}_{measure}", one["unit"]): one[key] for name, one in misfits}
    return row


def with_uncertainty(parameter: dict[str, Any]) -> str:
    """Write a value to the second digit of its standard error."""
    value, error = parameter["value"], parameter["uncertainty"]
    if not error:
        return as_text(value) + (" (not fixed by the data)" if error is None else "")
    digits = 1 - math.floor(math.log10(error))
    if digits > 6:
        return f"{value:.3g} ± {error:.2g}"
    return f"{value:.{max(digits, 0)}f} ± {error:.{max(digits, 0)}f}"


def fitted_values(job: Run) -> list[str]:
    return [
        f"{_short(key)} = {with_uncertainty(one)} {one['unit']}".rstrip()
        for key, one in job.summary["calibration"]["parameters"].items()
    ]


def overview(job: Run) -> dict[str, Any]:
    report = job.summary["calibration"]
    parameters = [
        (key, with_uncertainty(one), one["first_guess"], one["unit"])
        for key, one in report["parameters"].items()
    ]
    misfits = [
        (_OBSERVATIONS[name], *(one[key] for key in ("count", "rmse", "bias", "largest", "unit")))
        for name, one in report["misfits"].items()
    ]
    correlations = report["correlations"]
    return {
        "job": job.folder.name,
        "warnings": report["warnings"],
        "parameters": pd.DataFrame(parameters, columns=["key", "fitted", "first guess", "unit"]),
        "misfits": pd.DataFrame(
            misfits, columns=["observations", "count", "RMSE", "bias", "largest error", "unit"]
        ),
        "correlations": [
            f"The errors of {_short(a)} and {_short(b)} correlate at {correlations[a][b]:.3f}."
            for a, b in combinations(correlations, 2)
            if b in correlations[a]
        ],
    }
