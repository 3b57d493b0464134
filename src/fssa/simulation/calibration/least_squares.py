"""The fit of some keys to one set of observations, and how well those fix them."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from fssa.config.calibration import Parameter
from fssa.errors import SolverError

# The unknowns are the logarithms of factors, and other keys in units of their `scale`.
# A key whose standard error is larger than this counts as not fixed by the data.
_LARGEST_ERROR = 0.5
_LARGEST_CORRELATION = 0.995
_MOST_ITERATIONS = 100


class Fit(NamedTuple):
    """The best values of the keys, and how well the observations fix them."""

    values: dict[str, float]
    errors: dict[str, float | None]
    """Standard errors. None if the data do not fix the key."""
    correlations: dict[str, dict[str, float]]
    squares: float
    """The sum of the squared residuals."""
    warnings: list[str]


def _unknown(parameter: Parameter, value: float) -> float:
    if parameter.scale:
        return value / parameter.scale
    return float(np.log(value)) if value > 0 else -np.inf


def _value(parameter: Parameter, unknown: float) -> float:
    return float(parameter.scale * unknown if parameter.scale else np.exp(unknown))


def fit(
    residuals: Callable[[Mapping[str, float]], np.ndarray],
    parameters: Mapping[str, Parameter],
    guesses: Mapping[str, float],
    count: float,
    accuracy: float,
) -> Fit:
    """`residuals` are modelled minus observed values, over their standard errors.

    `count` observations are independent, and `accuracy` is the residuals' relative one.
    """
    keys = list(parameters)
    if not keys:
        return Fit({}, {}, {}, 0, [])
    least, first, most = np.transpose(
        [
            [_unknown(one, value) for value in (one.least, guesses[key], one.most)]
            for key, one in parameters.items()
        ]
    )
    first = np.clip(first, least + 0.01, most - 0.01)

    def values(changes: np.ndarray) -> dict[str, float]:
        return dict(zip(keys, map(_value, parameters.values(), first + changes), strict=True))

    @cache
    def trial(*changes: float) -> np.ndarray:
        return residuals(values(np.array(changes)))

    def derivatives(changes: np.ndarray) -> np.ndarray:
        found = approx_fprime(changes, lambda x: trial(*x), np.sqrt(accuracy))
        if not np.isfinite(found).all():
            raise SolverError(f"calibration: the model fails near {values(changes)}.")
        return np.reshape(found, (-1, len(keys)))

    result = least_squares(
        lambda x: trial(*x),
        np.zeros(len(keys)),
        derivatives,
        bounds=(least - first, most - first),
        ftol=accuracy,
        xtol=100 * accuracy,
        max_nfev=_MOST_ITERATIONS,
    )
    if not result.success:
        raise SolverError(
            f"calibration: the fit of {' and '.join(keys)} did not converge. "
            "Give better first guesses, or fit fewer keys."
        )
    # Where the model misses by more than the observations' errors, those are raised to match.
    variance = max(1, 2 * result.cost / (count - len(keys))) if count > len(keys) else 1
    information = result.jac.T @ result.jac / variance
    covariance = np.linalg.inv(information + 1e-6 * np.eye(len(keys)))
    errors = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(errors, errors)
    # Rounded, so that a resumed run finds the same values.
    fitted = {key: float(f"{value:.6g}") for key, value in values(result.x).items()}
    at_limit = np.minimum(first + result.x - least, most - first - result.x) < 1e-3
    return Fit(
        fitted,
        {
            key: float(error * (parameters[key].scale or fitted[key]))
            if error <= _LARGEST_ERROR
            else None
            for key, error in zip(keys, errors, strict=True)
        },
        {
            key: dict(zip(keys, row.round(8).tolist(), strict=True))
            for key, row in zip(keys, correlations, strict=True)
        },
        2 * result.cost,
        list(_warnings(keys, np.diag(information), errors, correlations, at_limit)),
    )


def _warnings(
    keys: list[str],
    information: np.ndarray,
    errors: np.ndarray,
    correlations: np.ndarray,
    at_limit: np.ndarray,
) -> Iterator[str]:
    is_fixed_alone = information > _LARGEST_ERROR**-2
    closest = np.abs(correlations - np.eye(len(keys))).max(axis=1)
    is_loose = (errors > _LARGEST_ERROR) | (closest > _LARGEST_CORRELATION)
    # Keys that the data could fix one at a time, but not together, and their partners.
    is_tied = np.any(np.abs(correlations[is_loose & is_fixed_alone]) > 0.7, axis=0)
    if np.count_nonzero(is_tied) > 1:
        yield (
            f"calibration: the data cannot separate {' and '.join(np.array(keys)[is_tied])} "
            f"(correlation {closest[is_tied].max():.3f}), so other values fit about as well. "
            "Fit fewer keys, or add other observations."
        )
        is_loose &= ~is_tied
    for key in np.array(keys)[is_loose]:
        yield f"calibration: the data hardly depend on {key}, so its fitted value means little."
    for key in np.array(keys)[at_limit]:
        yield (
            f"calibration: {key} ended at the limit of its plausible range. "
            "Check the units of the observations, and the keys that are not fitted."
        )
