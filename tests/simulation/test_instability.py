"""The stability criteria, on made-up surfaces."""

from itertools import pairwise

import numpy as np
import pytest

from fssa import Case
from fssa.physics.state import State
from fssa.simulation.default_sea import footprint_of_case
from fssa.simulation.glacier import Glacier
from fssa.simulation.instability import Criterion, record_extrema


def verdict(criterion, bumps):
    """That on a steep slab 100 m thick, whose middle vertex takes these heights."""
    geometry = {"kind": "slab", "length": 1, "height": 0.1, "slope_degrees": 35}
    case = Case(
        geometry=geometry,
        mesh={"nx": 4, "nz": 1},
        time={"end": 0},
        stability={"criterion": criterion},
    )
    footprint = footprint_of_case(case)
    surfaces = [footprint.surface + bump * np.eye(5)[2] for bump in bumps]
    swings = None
    for old, new in pairwise(surfaces):
        swings = record_extrema(swings, old, new)
    geometries = tuple(map(footprint.geometry.with_surface, surfaces))
    state = State(tuple(range(len(surfaces))), geometries, extrema=swings)
    return Criterion(Glacier(case, footprint), State.at(0, footprint.geometry)).check(state)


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
    found = verdict(criterion, bumps)
    assert reason in found.reason
    assert found.vertex == 2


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
