"""Correctly rounded functions, whose last digit is the same on every machine.

NumPy's depends on the processor and on the C library.
"""

from decimal import Context, Decimal, localcontext
from functools import cache, partial

import numpy as np

_EXACT = Context(prec=60)


@cache
def _taylor_series(angle: float, is_sine: bool) -> float:
    """The sine or the cosine of an angle up to 2π, by Horner's scheme."""
    with localcontext(_EXACT):
        x, total = Decimal(angle), Decimal(1)
        for n in range(80 + is_sine, 1, -2):
            total = 1 - total * x * x / (n * (n - 1))
        return float(total * x if is_sine else total)


cos = np.vectorize(partial(_taylor_series, is_sine=False))
sin = np.vectorize(partial(_taylor_series, is_sine=True))


@np.vectorize
def power(base: float, exponent: float) -> float:
    return float(_EXACT.power(Decimal(float(base)), Decimal(float(exponent))))


def log10(value: float) -> float:
    return float(_EXACT.log10(Decimal(value)))
