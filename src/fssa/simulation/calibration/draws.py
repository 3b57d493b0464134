"""An ensemble member's values of the fitted keys, drawn from the fit's covariance."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from fssa.case import Case
from fssa.config.calibration import parameter_of, shown_unit
from fssa.errors import InputError
from fssa.simulation.calibration.result import Calibrated


def drawn(calibrated: Calibrated, case: Case, quantiles: Mapping[str, float]) -> Calibrated:
    """Each key lies at its quantile, given the keys before it. Factors are log-normal."""
    report, keys = calibrated.report, sorted(quantiles)
    if loose := [key for key in keys if report["parameters"][key]["uncertainty"] is None]:
        raise InputError(
            f"ensemble: the observations do not fix {' and '.join(loose)}, so no member can be "
            "drawn. Move a key from calibration.fit to ensemble.vary, or add observations."
        )
    # Balances and speeds are fitted apart, so their keys do not correlate.
    correlations = [[report["correlations"][a].get(b, 0) for b in keys] for a in keys]
    deviates = np.linalg.cholesky(correlations) @ [NormalDist().inv_cdf(quantiles[k]) for k in keys]
    values, parameters = {}, {}
    for key, deviate in zip(keys, deviates, strict=True):
        best, one, parameter = (
            report["values"][key],
            report["parameters"][key],
            parameter_of(case, key),
        )
        size = shown_unit(case, key)[0]
        change = deviate * size * one["uncertainty"]
        value = best + change if parameter.scale else best * np.exp(change / best)
        values[key] = float(f"{np.clip(value, parameter.least, parameter.most):.6g}")
        parameters[key] = one | {"value": float(f"{values[key] / size:.6g}")}
    return calibrated._replace(report=report | {"values": values, "parameters": parameters})
