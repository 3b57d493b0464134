"""A whole calibration: its fits, and what it reports of them."""

from mpi4py import MPI

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fssa.case import Case
from fssa.config.calibration import (
    is_of_the_balance,
    parameter_of,
    shown_unit,
    value_of,
    with_values,
)
from fssa.config.documents import merge
from fssa.mesh.footprint import Footprint
from fssa.simulation.calibration.balances import Balances
from fssa.simulation.calibration.first_surface import calibration_case
from fssa.simulation.calibration.least_squares import Fit, fit
from fssa.simulation.calibration.observed_flow import fit_maps
from fssa.simulation.calibration.result import Calibrated, misfit_summary
from fssa.simulation.calibration.speeds import Speeds
from fssa.simulation.following import follower_of

logger = logging.getLogger(__name__)

_POOR_FIT = 4
"""A fit is poor if it misses by more than this many standard errors, as a root mean square."""


def calibrate(
    case: Case, footprint: Footprint, comm: MPI.Intracomm, folder: Callable[[], Path]
) -> Calibrated:
    """Fit numbers and maps. The latter keep their progress in the folder that `folder` makes.

    Balances and speeds depend on different keys, so each has a fit of its own.
    """
    assert case.calibration
    reduced, parts = calibration_case(case), []
    if case.calibration.has_balances:
        parts.append(_fit_numbers(case, Balances(reduced, footprint)))
    if keys := case.calibration.fit_maps:
        follower = follower_of(reduced, footprint, comm)
        mesh = follower.footprint if follower else footprint
        parts.append(fit_maps(reduced, keys, mesh, comm, folder))
    elif speed := case.calibration.surface_speed:
        parts.append(_fit_numbers(case, Speeds(reduced, speed, footprint, comm)))

    report = merge(
        {"values": {}, "parameters": {}, "correlations": {}}, *(part.report for part in parts)
    )
    report["warnings"] = [warning for part in parts for warning in part.report["warnings"]]
    for warning in with_values(case, report["values"]).warnings:
        if warning not in case.warnings:  # Its advice on units is for values that were typed.
            report["warnings"].append(f"calibration: the fitted {warning.split('. ')[0]}.")
    _log(report)
    tables = {name: table for part in parts for name, table in part.tables.items()}
    return Calibrated(report, tables, parts[-1].fitted)


def _fit_numbers(case: Case, observed: Balances | Speeds) -> Calibrated:
    """Fit those keys of `calibration.fit` that these observations depend on."""
    parameters = {
        key: parameter_of(case, key)
        for key in value_of(case, "calibration.fit")
        if is_of_the_balance(key) == isinstance(observed, Balances)
    }
    guesses = {key: value_of(case, key) for key in parameters}
    found = fit(observed.residuals, parameters, guesses, observed.count, observed.accuracy)
    errors, tables = observed.compare(found.values)
    report: dict[str, Any] = {
        "values": found.values,
        "parameters": {key: _readable(case, key, found) for key in parameters},
        "correlations": found.correlations,
        "misfits": {name: misfit_summary(one, observed.unit) for name, one in errors.items()},
        "warnings": observed.warnings + found.warnings,
    }
    if isinstance(observed, Balances) and tables:
        report["balance_year"] = str(observed.year)
    if parameters and (size := np.sqrt(found.squares / observed.count)) > _POOR_FIT:
        report["warnings"].append(
            f"calibration: the fit misses the observed {observed.noun} "
            f"by {size:.2g} times their uncertainty. Check their unit, or fit other keys."
        )
    return Calibrated(report, tables)


def _readable(case: Case, key: str, found: Fit) -> dict[str, Any]:
    (size, unit), error = shown_unit(case, key), found.errors[key]
    return {
        "value": float(f"{found.values[key] / size:.6g}"),
        "uncertainty": error and float(f"{error / size:.3g}"),
        "first_guess": float(f"{value_of(case, key) / size:.6g}"),
        "unit": unit,
    }


def _log(report: dict[str, Any]) -> None:
    if "balance_year" in report:
        logger.info("Balance years are %s.", report["balance_year"])
    for key, one in report["parameters"].items():
        error = "?" if one["uncertainty"] is None else f"{one['uncertainty']:.2g}"
        logger.info("Fitted %s: %.4g ± %s", key, one["value"], f"{error} {one['unit']}".rstrip())
    for name, one in report["misfits"].items():
        logger.info(
            "Misfit of %(name)s (%(count)d values): RMSE %(rmse).3g, bias %(bias)+.3g, "
            "largest %(largest).3g %(unit)s",
            one | {"name": name},
        )
