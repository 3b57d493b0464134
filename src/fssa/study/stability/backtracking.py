"""The largest stable step over time: Algorithm 2 of the paper."""

from collections.abc import Callable, Mapping, Sequence

from fssa.config.searches import Tracking
from fssa.errors import SolverError
from fssa.physics.state import State

_MAX_HALVINGS = 20


class Backtracking:
    """Accepts a step if several of its length are stable, and then lengthens it. Else halves it."""

    def __init__(
        self,
        advance: Callable[..., State],
        is_unstable: Callable[[State], object],
        settings: Tracking,
        end: float,
        dt: float,
    ) -> None:
        self._advance, self._is_unstable = advance, is_unstable
        self._settings, self._end, self._dt = settings, end, dt
        self.last_test: dict[str, float] = {}
        """The step that passed, as `tested_dt_yr`, and the number of `halvings` before it."""

    def step(self, state: State) -> State:
        """Take the next accepted step, or a shorter one if that would pass the end."""
        for halvings in range(_MAX_HALVINGS + 1):
            first, tolerance = self._advance(state, self._dt), self._settings.test_tolerance
            # Loose solves save time, but only converged ones may call a step unstable.
            if self._stays_stable(first, tolerance) or self._stays_stable(first, None):
                self.last_test = {"tested_dt_yr": self._dt, "halvings": halvings}
                self._dt *= self._settings.growth
                is_in_time = first.time <= self._end
                return first if is_in_time else self._advance(state, self._end - state.time)
            self._dt /= 2
        raise SolverError(f"no step passes the stability criterion at t = {state.time:g} yr.")

    def _stays_stable(self, state: State, tolerance: float | None) -> bool:
        for _ in range(self._settings.test_steps - 1):
            if self._is_unstable(state):
                return False
            state = self._advance(state, self._dt, tolerance=tolerance)
        return not self._is_unstable(state)


def smallest_peak(tests: Sequence[Mapping[str, float]]) -> int | None:
    """Return the index of the LST: the smallest of the accepted steps that a halving followed."""
    peaks = [index for index in range(len(tests) - 1) if tests[index + 1]["halvings"]]
    return min(peaks, key=lambda index: tests[index]["tested_dt_yr"], default=None)
