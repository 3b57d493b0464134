"""The two LST algorithms on dh/dt = −h/τ, whose LST is 2τ, and the criteria on made-up surfaces."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fssa.config.case import Case
from fssa.config.study import Tracking
from fssa.errors import SolverError
from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.mesh.shapes import make_footprint
from fssa.physics.state import State
from fssa.simulation.instability import Criterion, record_extrema
from fssa.study.stability.backtracking import backtrack, smallest_peak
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


@pytest.mark.parametrize("first", [0.1, 500])
def test_backtracking_finds_the_smallest_lst_over_time(first):
    decay = Decay(lambda t: 1 + ((t - 500) / 300) ** 2)
    steps = list(
        backtrack(decay.advance, lambda state: state.growth <= 1, Point(), first, 1000, Tracking())
    )
    peak = steps[smallest_peak([step.dt for step in steps], [step.halvings for step in steps])]
    assert 2 / 1.05 <= peak.dt <= 2.01
    assert steps[-1].state.time == pytest.approx(1000)


def test_a_loose_solve_is_no_verdict():
    class Careless:
        def advance(self, state, dt, tolerance=None):
            return Point(state.time + dt, 99 if tolerance else 0)

    steps = backtrack(
        Careless().advance, lambda state: state.growth <= 1, Point(), 1, 10, Tracking()
    )
    assert not any(step.halvings for step in steps)


def test_a_solver_failure_is_no_verdict():
    def fail(*_, **__):
        raise SolverError("no convergence")

    with pytest.raises(SolverError):
        bisect(fail, 1, (0.1, 10), 0.01)
    with pytest.raises(SolverError):
        list(backtrack(Decay(fail).advance, lambda state: True, Point(), 1, 10, Tracking()))


def bumpy(criterion, bumps):
    """A steep slab 100 m thick, whose middle vertex takes these heights, and its criterion."""
    geometry = {"kind": "slab", "length": 1, "height": 0.1, "slope_degrees": 35}
    case = Case(
        geometry=geometry,
        mesh={"nx": 4, "nz": 1},
        time={"end": 0},
        stability={"criterion": criterion},
    )
    footprint = make_footprint(case.geometry, case.mesh, {})
    surfaces = [footprint.surface + bump * np.eye(5)[2] for bump in bumps]
    swings = None
    for old, new in pairwise(surfaces):
        swings = record_extrema(swings, old, new)
    criterion = Criterion(
        case, footprint, SurfaceMassBalance(case, footprint), 0, footprint.geometry
    )
    geometries = tuple(map(footprint.geometry.with_surface, surfaces))
    return criterion, State(tuple(range(len(surfaces))), geometries, extrema=swings)


def verdict(criterion, bumps):
    criterion, state = bumpy(criterion, bumps)
    return criterion.check(state)


@pytest.mark.parametrize(
    ("criterion", "bumps", "reason"),
    [
        ("thickness", [-0.11], "thickness"),
        ("slope", [0.01], "slope"),
        ("spread", [1], "standard deviation"),
        ("oscillation", [0.002, -0.003, 0.004, -0.005, 0.006], "up and down"),
        ("oscillation", [0.002, -0.002, 0.002, -0.002, 0.002], "up and down"),
        ("oscillation", [0.3], "three times"),
        ("oscillation", 0.004 * np.exp(np.arange(42) / 40) * np.sin(np.arange(42) / 2), "wave"),
    ],
)
def test_unstable_surfaces(criterion, bumps, reason):
    criterion, state = bumpy(criterion, bumps)
    assert reason in criterion.check(state)
    assert criterion.worst_vertex(state) == 2


@pytest.mark.parametrize(
    "bumps",
    [
        [0.016, -0.008, 0.004, -0.002, 0.001],
        [0, 0.02, 0.05, 0.04, 0.03],
        [1e-4, -1e-4] * 3,
        [0, 3e-4, 0, 0.04, 0.039],
        0.02 * np.exp(-np.arange(40) / 40) * np.sin(np.arange(40) / 2),
    ],
)
def test_settling_a_passing_wave_and_noise_are_no_oscillation(bumps):
    assert verdict("oscillation", bumps) is None
