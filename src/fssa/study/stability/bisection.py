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
    while True:
        if is_stable(dt):
            stable = dt
        else:
            unstable = dt
        if stable is not None and unstable is not None:
            if unstable <= stable * (1 + tolerance):
                return Bracket(stable, unstable)
            dt = math.sqrt(stable * unstable)
        elif stable == largest or unstable == smallest:
            return Bracket(stable, unstable)
        else:
            dt = min(dt * stride, largest) if stable else max(dt / stride, smallest)
