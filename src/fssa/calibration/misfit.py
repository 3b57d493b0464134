"""How far the model lies from one kind of observation."""

from typing import Any

import numpy as np


def misfit(errors: np.ndarray, unit: str, weights: np.ndarray | None = None) -> dict[str, Any]:
    """`errors` are modelled minus observed values, in km/yr. They are reported in m/yr."""
    return {
        "count": len(errors),
        "rmse": 1000 * float(np.sqrt(np.average(errors**2, weights=weights))),
        "bias": 1000 * float(np.average(errors, weights=weights)),
        "largest": 1000 * float(np.abs(errors).max()),
        "unit": unit,
    }
