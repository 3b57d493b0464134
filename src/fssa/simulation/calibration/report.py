"""A whole calibration: its fits, and what it reports of them."""

from mpi4py import MPI

import logging
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fssa.config.calibration import PARAMETERS, is_of_the_balance, value_of, with_values
from fssa.config.case import Case
from fssa.config.first_surface import calibration_case
from fssa.config.quantities import WATER_DENSITY
from fssa.config.units import size_of
from fssa.mesh.footprint import Footprint
from fssa.simulation.calibration.balances import Balances
from fssa.simulation.calibration.least_squares import Fit, fit
from fssa.simulation.calibration.speeds import Speeds

logger = logging.getLogger(__name__)

# A fit is poor if it misses by more than this many standard errors, as a root mean square.
_POOR_FIT = 4


class Calibrated(NamedTuple):
    report: dict[str, Any]
    """As in `summary.json`."""
    tables: dict[str, pd.DataFrame]


def observations(case: Case, footprint: Footprint, comm: MPI.Intracomm) -> list[Balances | Speeds]:
    """Read them, or raise `InputError`."""
    case, found = calibration_case(case), list[Balances | Speeds]()
    assert case.calibration
    if case.calibration.has_balances:
        found.append(Balances(case, footprint))
    if case.calibration.surface_speed:
        found.append(Speeds(case, footprint, comm))
    return found


def calibrate(case: Case, footprint: Footprint, comm: MPI.Intracomm) -> Calibrated:
    """Balances and speeds depend on different keys, so each has a fit of its own."""
    assert case.calibration
    parts: dict[str, Any] = {"values": {}, "parameters": {}, "correlations": {}, "misfits": {}}
    tables, warnings = dict[str, pd.DataFrame](), list[str]()
    for observed in observations(case, footprint, comm):
        is_balance = isinstance(observed, Balances)
        keys = [key for key in case.calibration.fit if is_of_the_balance(key) == is_balance]
        guesses = {key: value_of(case, key) for key in keys}
        found = fit(observed.residuals, guesses, observed.count, observed.accuracy)
        misfits, compared = observed.compare(found.values)
        parts["values"] |= found.values
        parts["parameters"] |= {key: _readable(case, key, found) for key in keys}
        parts["correlations"] |= found.correlations
        parts["misfits"] |= misfits
        tables |= compared
        if isinstance(observed, Balances) and compared:
            parts["balance_year"] = str(observed.year)
        warnings += observed.warnings + found.warnings
        if keys and (size := np.sqrt(found.squares / observed.count)) > _POOR_FIT:
            noun = "balances" if is_balance else "speeds"
            warnings.append(
                f"calibration: the fit misses the observed {noun} "
                f"by {size:.2g} times their uncertainty. Check their unit, or fit other keys."
            )
    for warning in with_values(case, parts["values"]).warnings:
        if warning not in case.warnings:  # Its advice on units is for values that were typed.
            warnings.append(f"calibration: the fitted {warning.split('. ')[0]}.")
    for line in _lines(parts):
        logger.info("%s", line)
    return Calibrated(parts | {"warnings": warnings}, tables)


def _readable(case: Case, key: str, found: Fit) -> dict[str, Any]:
    n, m = case.physics.glen_exponent, getattr(case.sliding, "exponent", 1)
    parameter, error = PARAMETERS[key], found.errors[key]
    bare, unit = (text.format(n=f"{n:g}", m=f"{m:g}") for text in parameter.units)
    unit = unit.replace("(yr/m)^(1/1)", "yr/m")
    size = size_of(unit, bare, WATER_DENSITY) if unit != bare else 1
    return {
        "value": float(f"{found.values[key] / size:.6g}"),
        "uncertainty": error and float(f"{error / size:.3g}"),
        "first_guess": float(f"{value_of(case, key) / size:.6g}"),
        "unit": unit,
    }


def _lines(report: dict[str, Any]) -> Iterator[str]:
    if "balance_year" in report:
        yield f"Balance years are {report['balance_year']}."
    for key, one in report["parameters"].items():
        error = "?" if one["uncertainty"] is None else f"{one['uncertainty']:.2g}"
        yield f"Fitted {key}: {one['value']:.4g} ± {error} {one['unit']}".rstrip()
    for name, one in report["misfits"].items():
        yield (
            f"Misfit of {name} ({one['count']} values): RMSE {one['rmse']:.3g}, "
            f"bias {one['bias']:+.3g}, largest {one['largest']:.3g} {one['unit']}"
        )
