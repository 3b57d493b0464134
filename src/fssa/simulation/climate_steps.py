"""How long a step may be if it is to follow a climate that varies."""

from itertools import pairwise

import numpy as np

from fssa.data.timeline import Timeline
from fssa.forcing.mass_balance import SurfaceMassBalance

_EVEN_SAMPLES, _MOST_SAMPLES = 8, 200


def _samples(times: np.ndarray) -> np.ndarray:
    """Return a selection of a series' times, plus evenly spaced ones that show a trend."""
    stride = 1 + len(times) // _MOST_SAMPLES
    return np.union1d(times[::stride], np.linspace(times[0], times[-1], _EVEN_SAMPLES + 1))


def _largest_anomaly(
    balance: SurfaceMassBalance, surface: np.ndarray, areas: np.ndarray, start: float, end: float
) -> tuple[float, float]:
    """Return the largest RMS gap between the cumulative SMB and that of its mean, and its time."""
    times = _samples(balance.times(start, end))
    gains = np.array([(b - a) * balance.mean(surface, a, b) for a, b in pairwise(times)])
    sums = np.cumsum(gains, axis=0)
    anomalies = sums - np.outer((times[1:] - start) / (end - start), sums[-1])
    # With no glacier, what counts is where one may form.
    weights = areas if areas.any() else np.any(gains > 0, axis=0)
    sizes = np.sqrt(anomalies**2 @ weights / (weights.sum() or 1))
    return float(sizes.max()), float(times[1 + sizes.argmax()])


def end_for_balance(
    balance: SurfaceMassBalance,
    surface: np.ndarray,
    areas: np.ndarray,
    span: tuple[float, float],
    allowed: float,
) -> float:
    """Cut the span at its largest SMB anomaly until that is `allowed` (km) over the ice `areas`."""
    start, end = span
    first, last = balance.year_around(start)
    if first < last:
        # The sub-steps resolve the seasonal cycle, so that is allowed on top.
        allowed += 2 * _largest_anomaly(balance, surface, areas, first, last)[0]
    while True:
        size, time = _largest_anomaly(balance, surface, areas, start, end)
        if size <= allowed or time == end:
            return end
        end = time


def end_for_temperature(series: Timeline, span: tuple[float, float], allowed: float) -> float:
    """Return the first time at which the annual mean has changed by more than is `allowed` (K)."""
    times = _samples(series.times(*span))
    annual = np.array([series.mean(*series.year_around(time)) for time in times])
    changed = times[np.sqrt(np.mean((annual - annual[0]) ** 2, axis=1)) > allowed]
    return float(changed.min(initial=span[1]))
