"""The largest stable step over time: Algorithm 2 of the paper."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from fssa.config.study import Tracking
from fssa.errors import SolverError
from fssa.physics.state import State

_MAX_HALVINGS = 20


class Accepted(NamedTuple):
    state: State
    dt: float
    """The step that passed the test. The last step of a run may have been cut shorter."""
    halvings: int
    """The number of failed tests before it."""


def backtrack(
    advance: Callable[..., State],
    is_stable: Callable[[State], bool],
    state: State,
    dt: float,
    end: float,
    settings: Tracking,
) -> Iterator[Accepted]:
    """Accept a step if several of its length are stable, and then lengthen it. Else halve it."""

    def stays_stable(probe: State, tolerance: float | None) -> bool:
        for _ in range(settings.test_steps - 1):
            probe = advance(probe, dt, tolerance=tolerance)
            if not is_stable(probe):
                return False
        return True

    def first_of_stable_steps() -> State | None:
        first = advance(state, dt)
        # Loose solves save time, but only converged ones may call a step unstable.
        passes = is_stable(first) and (
            stays_stable(first, settings.test_tolerance) or stays_stable(first, None)
        )
        return first if passes else None

    while state.time < end * (1 - 1e-12):
        halvings = 0
        while (first := first_of_stable_steps()) is None:
            dt, halvings = dt / 2, halvings + 1
            if halvings > _MAX_HALVINGS:
                raise SolverError(
                    f"no step passes the stability criterion at t = {state.time:g} yr."
                )
        state = first if first.time <= end else advance(state, end - state.time)
        yield Accepted(state, dt, halvings)
        dt *= settings.growth


def smallest_peak(dts: Sequence[float], halvings: Sequence[float]) -> int | None:
    """Return the index of the LST: the smallest of the accepted steps that a halving followed."""
    peaks = [index for index in range(len(dts) - 1) if halvings[index + 1]]
    return min(peaks, key=dts.__getitem__, default=None)
