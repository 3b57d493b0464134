"""A glacier's length follows its valley, on any mesh."""

import numpy as np
import pytest
from cases import flowline, square

from fssa.mesh.length import glacier_length


@pytest.fixture(scope="module")
def ground():
    return square(0.02, lambda x, y: 0 * x, lambda x, y: 0 * x)


def bent_valley(ground, turn):
    """Ice 100 m wide on a circle of 300 m, which descends over this angle."""
    x, y = (ground.points - 0.5).T
    angle, off_centre = np.arctan2(y, x) + np.pi, (np.hypot(x, y) - 0.3) / 0.05
    ends = np.clip(np.minimum(angle - 0.3, 0.3 + turn - angle) / 0.2, 0, 1)
    return 3 - 0.1 * angle, 0.05 * ends * np.maximum(1 - off_centre**2, 0)


@pytest.mark.parametrize("turn", [1, 3, 5])
def test_the_way_follows_a_bend(turn, ground):
    # The shortest way hugs the inner side.
    assert 0.25 * turn < glacier_length(ground, *bent_valley(ground, turn)) < 0.31 * turn + 0.02


@pytest.mark.parametrize("degrees", [0, 20, 45, 100])
def test_a_straight_tongue_in_any_direction(degrees, ground):
    turned = (ground.points - 0.5) @ [1, 1j] * np.exp(-1j * np.radians(degrees))
    ice = 0.1 * np.maximum(1 - (turned.real / 0.45) ** 2 - (turned.imag / 0.12) ** 2, 0)
    assert glacier_length(ground, ice - turned.real, ice) == pytest.approx(0.9, abs=0.02)


def test_two_heads_do_not_add_up(ground):
    x, y = ground.points.T
    ice = 0.1 * np.maximum(1 - (np.abs(y - 0.1 - 2.4 * np.abs(x - 0.5)) / 0.12) ** 2, 0)
    assert glacier_length(ground, y, ice) == pytest.approx(np.hypot(1, 0.42), rel=0.05)


def test_a_flowline_retreats_gradually_and_leaves_dead_ice_behind():
    mesh = flowline(lambda x: 3 - 0.2 * x, lambda x: 0 * x)
    x, ends = mesh.points[:, 0], np.linspace(1.2, 1, 41)
    dead = 0.02 * (x > 1.6)
    lengths = [
        glacier_length(mesh, mesh.bed, np.clip(0.3 * (end - x), 0, 0.1) + dead) for end in ends
    ]
    assert lengths == pytest.approx(ends, abs=0.035)
    assert np.all(np.diff(lengths) < 0)
    assert glacier_length(mesh, mesh.bed, 0 * x) == 0
    assert glacier_length(mesh, mesh.bed, 0.1 + 0 * x) == pytest.approx(2)
