"""The largest stable fixed step, by bisection."""

import math
from collections.abc import Callable
from typing import NamedTuple


class Bracket(NamedTuple):
    stable: float | None
    """The LST: the largest step found stable. None if even the smallest step was not."""
    unstable: float | None
    """The smallest step found unstable. None if even the largest step was stable."""


def bisect(
    is_stable: Callable[[float], bool],
    first: float,
    limits: tuple[float, float],
    tolerance: float,
    stride: float = 2.0,
) -> Bracket:
    """Walk from `first` by the factor `stride` until the verdict changes, then halve the gap."""
    smallest, largest = limits
    stable = unstable = None
    dt = min(max(first, smallest), largest)
    while stable != largest and unstable != smallest:
        if is_stable(dt):
            stable = dt
        else:
            unstable = dt
        if stable is None or unstable is None:
            dt = min(dt * stride, largest) if stable else max(dt / stride, smallest)
        elif unstable > stable * (1 + tolerance):
            dt = math.sqrt(stable * unstable)
        else:
            break
    return Bracket(stable, unstable)
