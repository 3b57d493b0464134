"""Oscillations of the surface at each vertex, over any number of steps.

A record has four rows: the elevation of the last extremum in time, and then the last three
peak-to-trough amplitudes, oldest first.
"""

import numpy as np

# An amplitude counts as growing if it is this many times the one a period before.
_GROWTH = 1.1


def record_extrema(record: np.ndarray | None, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return the record after a step from the surface `old` to `new`."""
    if record is None:
        return np.vstack([old, np.zeros((3, len(old)))])
    since_extremum = old - record[0]
    if_reversed = np.vstack([old, record[2:], np.abs(since_extremum)])
    return np.where(since_extremum * (new - old) < 0, if_reversed, record)


def is_growing(record: np.ndarray, surface: np.ndarray, smallest: float) -> bool:
    """Whether a vertex went up and down twice, by more than `smallest`, and further each time."""
    sizes = np.vstack([record[1:], np.abs(surface - record[0])])
    return bool(np.any(np.all((sizes[:2] > smallest) & (sizes[2:] > _GROWTH * sizes[:2]), axis=0)))
