"""Where an adaptive step must end, so that it does not jump over a change of the climate.

The error estimates look at the two ends of a step, and cannot see what came and went between.
"""

from itertools import pairwise

import numpy as np

from fssa.forcing.mass_balance import SurfaceBalance
from fssa.forcing.timeline import Timeline

_EVEN_SAMPLES, _MOST_SAMPLES = 8, 200


def _samples(times: np.ndarray) -> np.ndarray:
    """Of a series' times, and even ones for a trend between them."""
    stride = 1 + len(times) // _MOST_SAMPLES
    return np.union1d(times[::stride], np.linspace(times[0], times[-1], _EVEN_SAMPLES + 1))


def _largest_anomaly(
    balance: SurfaceBalance, surface: np.ndarray, areas: np.ndarray, start: float, end: float
) -> tuple[float, float]:
    """How far the cumulative balance strays from that of its mean, over the ice (km), and when."""
    times = _samples(balance.times(start, end))
    gains = np.array([(b - a) * balance.mean(surface, a, b) for a, b in pairwise(times)])
    sums = np.cumsum(gains, axis=0)
    anomalies = sums - np.outer((times[1:] - start) / (end - start), sums[-1])
    # With no glacier, what counts is where one may form.
    weights = areas if areas.any() else np.any(gains > 0, axis=0)
    sizes = np.sqrt(anomalies**2 @ weights / (weights.sum() or 1))
    return float(sizes.max()), float(times[1 + sizes.argmax()])


def end_for_balance(
    balance: SurfaceBalance,
    surface: np.ndarray,
    areas: np.ndarray,
    span: tuple[float, float],
    allowed: float,
) -> float:
    """The span is cut at its largest anomaly until that is `allowed`. `areas` are of the ice."""
    start, end = span
    first, last = balance.year_around(start)
    if first < last:
        # The seasons come and go, and the sub-steps see to them.
        allowed += 2 * _largest_anomaly(balance, surface, areas, first, last)[0]
    while balance.varies:
        size, time = _largest_anomaly(balance, surface, areas, start, end)
        if size <= allowed or time == end:
            break
        end = time
    return end


def end_for_temperature(series: Timeline, span: tuple[float, float], allowed: float) -> float:
    """The first time at which the annual mean has changed by more than is `allowed` (K)."""
    times = _samples(series.times(*span))
    annual = np.ravel([series.mean(*series.year_around(time)) for time in times])
    changed = times[np.abs(annual - annual[0]) > allowed]
    return float(changed.min(initial=span[1]))
