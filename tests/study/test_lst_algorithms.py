"""The two LST algorithms on dh/dt = −h/τ, whose LST is 2τ."""

from typing import NamedTuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fssa.config.searches import Tracking
from fssa.errors import SolverError
from fssa.study.stability.backtracking import Backtracking, smallest_peak
from fssa.study.stability.bisection import bisect


class Point(NamedTuple):
    time: float = 0.0
    growth: float = 0.0
    """|h| after the last step, over |h| before it."""


class Decay:
    def __init__(self, tau):
        self.tau = tau

    def advance(self, state, dt, tolerance=None):
        return Point(state.time + dt, abs(1 - dt / self.tau(state.time)))


@given(tau=st.floats(1e-2, 1e2), first=st.floats(1e-3, 1e3))
def test_bisection_finds_twice_the_decay_time(tau, first):
    bracket = bisect(
        lambda dt: Decay(lambda t: tau).advance(Point(), dt).growth <= 1, first, (1e-3, 1e3), 0.005
    )
    assert bracket.stable <= 2 * tau * (1 + 1e-12)
    assert 2 * tau <= bracket.unstable <= 1.005 * bracket.stable


def test_bisection_says_when_it_meets_a_limit():
    assert bisect(lambda dt: True, 1, (0.1, 10), 0.01) == (10, None)
    assert bisect(lambda dt: False, 1, (0.1, 10), 0.01) == (None, 0.1)


def tracked(advance, first, end):
    """The test that each step passed, and the last time."""
    steps = Backtracking(advance, lambda state: state.growth > 1, Tracking(), end, first)
    state, tests = Point(), []
    while state.time < end * (1 - 1e-12):
        state = steps.step(state)
        tests.append(steps.last_test)
    return tests, state.time


@pytest.mark.parametrize("first", [0.1, 500])
def test_backtracking_finds_the_smallest_lst_over_time(first):
    tests, time = tracked(Decay(lambda t: 1 + ((t - 500) / 300) ** 2).advance, first, 1000)
    assert 2 / 1.05 <= tests[smallest_peak(tests)]["tested_dt_yr"] <= 2.01
    assert time == pytest.approx(1000)


def test_a_loose_solve_is_no_verdict():
    def careless(state, dt, tolerance=None):
        return Point(state.time + dt, 99 if tolerance else 0)

    assert not any(test["halvings"] for test in tracked(careless, 1, 10)[0])


def test_a_solver_failure_is_no_verdict():
    def fail(*_, **__):
        raise SolverError("no convergence")

    with pytest.raises(SolverError, match="no convergence"):
        bisect(fail, 1, (0.1, 10), 0.01)
    with pytest.raises(SolverError, match="no convergence"):
        tracked(fail, 1, 10)


def test_halving_ends():
    with pytest.raises(SolverError, match="no step passes"):
        tracked(lambda state, dt, tolerance=None: Point(state.time + dt, 2), 1, 10)
