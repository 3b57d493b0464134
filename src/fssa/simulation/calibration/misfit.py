"""How far the model lies from one kind of observation."""

from typing import Any

import numpy as np


def misfit(errors: np.ndarray, unit: str) -> dict[str, Any]:
    """`errors` are modelled minus observed values, in km/yr. They are reported in m/yr."""
    return {
        "count": len(errors),
        "rmse": 1000 * float(np.sqrt(np.mean(errors**2))),
        "bias": 1000 * float(np.mean(errors)),
        "largest": 1000 * float(np.abs(errors).max()),
        "unit": unit,
    }
