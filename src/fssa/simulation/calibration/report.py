"""A whole calibration: its fits, and what it reports of them."""

from mpi4py import MPI

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fssa.case import Case
from fssa.config.calibration import (
    MAPS,
    is_of_the_balance,
    parameter_of,
    shown_unit,
    value_of,
    with_values,
)
from fssa.mesh.footprint import Footprint
from fssa.simulation.calibration.balances import Balances
from fssa.simulation.calibration.first_surface import calibration_case
from fssa.simulation.calibration.least_squares import Fit, fit
from fssa.simulation.calibration.observed_flow import fit_maps
from fssa.simulation.calibration.result import Calibrated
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
    reduced, observations = calibration_case(case), list[Balances | Speeds]()
    if case.calibration.has_balances:
        observations.append(Balances(reduced, footprint))
    if case.calibration.surface_speed and not case.calibration.fit_maps:
        observations.append(Speeds(reduced, footprint, comm))
    report: dict[str, Any] = {"values": {}, "parameters": {}, "correlations": {}, "misfits": {}}
    tables, warnings = dict[str, Any](), list[str]()
    for observed in observations:
        is_balance = isinstance(observed, Balances)
        keys = [key for key in case.calibration.fit if is_of_the_balance(key) == is_balance]
        guesses = {key: value_of(case, key) for key in keys}
        parameters = {key: parameter_of(case, key) for key in keys}
        found = fit(observed.residuals, parameters, guesses, observed.count, observed.accuracy)
        errors, compared = observed.compare(found.values)
        report["values"] |= found.values
        report["parameters"] |= {key: _readable(case, key, found) for key in keys}
        report["correlations"] |= found.correlations
        report["misfits"] |= {name: _misfit(one, observed.unit) for name, one in errors.items()}
        tables |= compared
        if isinstance(observed, Balances) and compared:
            report["balance_year"] = str(observed.year)
        warnings += observed.warnings + found.warnings
        if keys and (size := np.sqrt(found.squares / observed.count)) > _POOR_FIT:
            warnings.append(
                f"calibration: the fit misses the observed {observed.noun} "
                f"by {size:.2g} times their uncertainty. Check their unit, or fit other keys."
            )
    fitted = None
    if keys := case.calibration.fit_maps:
        follower = follower_of(reduced, footprint, comm)
        fitted, errors, compared, said = fit_maps(
            reduced, follower.footprint if follower else footprint, comm, folder
        )
        report["misfits"] |= {name: _misfit(one, Speeds.unit) for name, one in errors.items()}
        report["maps"] = {
            MAPS[key]: dict(zip(("size", "unit"), shown_unit(case, key), strict=True))
            for key in keys
        }
        tables, warnings = tables | compared, warnings + said
    for warning in with_values(case, report["values"]).warnings:
        if warning not in case.warnings:  # Its advice on units is for values that were typed.
            warnings.append(f"calibration: the fitted {warning.split('. ')[0]}.")
    _log(report)
    return Calibrated(report | {"warnings": warnings}, tables, fitted)


def _misfit(errors: np.ndarray, unit: str) -> dict[str, Any]:
    """`errors` are modelled minus observed values, in km/yr. They are reported in m/yr."""
    return {
        "count": len(errors),
        "rmse": 1000 * float(np.sqrt(np.mean(errors**2))),
        "bias": 1000 * float(np.mean(errors)),
        "largest": 1000 * float(np.abs(errors).max()),
        "unit": unit,
    }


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
