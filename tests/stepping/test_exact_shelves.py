"""Floating ice against exact solutions."""

import numpy as np
import pytest
from cases import flowline, order, simulation, states
from hypothesis import given
from hypothesis import strategies as st
from marine_cases import SEA, SHELF

from fssa.config.documents import merge
from fssa.physics.geometry import IceGeometry, Sea
from fssa.physics.grounding import grounded_shares
from fssa.physics.ocean import front_pressure

UNSTABILISED = {"scheme": {"theta": 0}}
LONG = merge(SHELF, {"geometry": {"length": 200}})
BOTH_WAYS = merge(
    LONG, {"geometry": {"width": 100}, "mesh": {"nx": 4}, "boundary": {"north": "outflow"}}
)
CLOSED = SHELF | {"boundary": {"sides": "free_slip"}}
ELEMENTS = ["taylor_hood", "gls"]


def stretching(model, thickness):
    """Weertman's strain rate on a flowline."""
    ice = model.case.physics
    return ice.rate_factor * (0.1 * ice.weight * thickness / 4) ** 3


def thinned(model, years):
    rate = stretching(model, 0.5) * (1 if model.footprint.dimension == 1 else 16 / 9)
    return 0.5 * (1 + 3 * rate * years) ** (-1 / 3)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("slab", [LONG, BOTH_WAYS], ids=["flowline", "both ways"])
def test_a_slab_thins_as_weertman_found(slab, element):
    model = simulation(slab, mesh={"element": element})
    last = states(model, 100, 2)[-1]
    assert last.geometry.thickness == pytest.approx(thinned(model, 200), rel=2e-3)
    assert last.geometry.base == pytest.approx(-0.9 * last.geometry.thickness)
    assert abs(last.budget.ice_made) < 1e-13 * last.budget.volume


@pytest.mark.parametrize("theta", [0, 1])
def test_steps_of_one_solve_thin_it_to_first_order(theta):
    model, steps = simulation(LONG, scheme={"theta": theta}), np.array([10, 20, 40])
    errors = [
        states(model, 100 / n, n)[-1].geometry.thickness.mean() - thinned(model, 100) for n in steps
    ]
    assert order(100 / steps, np.abs(errors)) == pytest.approx(1, abs=0.1)


def test_snow_balances_the_stretching():
    model = simulation(LONG, mass_balance={"kind": "constant", "rate": "0.3 m/yr"})
    steady = (3e-4 / stretching(model, 1)) ** (1 / 4)
    assert states(model, 2000, 3)[-1].geometry.thickness == pytest.approx(steady, rel=1e-3)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("east", ["outflow", "free_slip"])
def test_a_rough_shelf_with_a_front_has_the_shallow_shelf_speed(element, east):
    def thickness(x):
        return 0.4 * (1 + 0.1 * np.sin(2 * np.pi * x / 5)) * (x <= 30)

    shelf = flowline(lambda x: 0 * x - 1, thickness, cells=120, length=60)
    model = simulation(SHELF, footprint=shelf, mesh={"element": element}, boundary={"east": east})
    speed = model.velocity(model.with_own_flow(model.start))[60, -1, 0]
    x = np.linspace(0, 30, 6001)
    exact = np.trapezoid(
        stretching(model, np.interp(x, shelf.points[:, 0], shelf.geometry.thickness)), x
    )
    assert speed == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_shelf_between_walls_stays_at_rest(element):
    model = simulation(CLOSED, geometry={"width": 10}, mesh={"element": element})
    assert np.abs(model.velocity(model.with_own_flow(model.start))).max() < 1e-10


def test_the_base_rises_as_the_shelf_stretches_and_the_sea_rises():
    rising = {"times": [-100, 100], "values": ["-20 m", "20 m"]}
    model = simulation(LONG, ocean={"sea_level": rising})
    upward = model.velocity(model.with_own_flow(model.start))[2, [0, -1], -1]
    assert upward == pytest.approx(
        2e-4 + np.array([0.45, -0.05]) * stretching(model, 0.5), rel=5e-3
    )


@pytest.mark.parametrize("scheme", [{}, UNSTABILISED], ids=["multirate", "unstabilised"])
@pytest.mark.parametrize(
    ("melt", "after_50_years"),
    [
        ({"kind": "constant", "rate": "2 m/yr"}, 0.4),
        ({"kind": "constant", "rate": "-1 m/yr"}, 0.55),
        ({"kind": "constant", "rate": "20 m/yr"}, 0.001),
        ({"kind": "constant", "rate": {"times": [0, 20, 50], "values": [0, "4 m/yr", 0]}}, 0.4),
        ({"kind": "depth", "depths": [0, 1], "rates": [0, "10 m/yr"]}, 0.5 * np.exp(-0.45)),
        ({"kind": "mismip_plus", "gradient": 0.02}, (0.1 + 0.35 * np.exp(-0.9)) / 0.9),
    ],
)
def test_melt_thins_a_shelf_at_rest(melt, after_50_years, scheme):
    model = simulation(CLOSED, scheme, ocean={"melt": melt})
    last = model.advance(model.start, 50)
    assert last.geometry.thickness == pytest.approx(after_50_years, rel=3e-3)
    melted = last.marine_budget.basal_balance + last.marine_budget.calving
    assert melted == pytest.approx(last.budget.volume - 10, abs=1e-12)


def test_heat_in_a_shelf_that_melts_as_much_as_it_snows():
    """With a constant downward velocity, the steady temperature is an exponential."""
    model = simulation(
        CLOSED,
        mesh={"nx": 3, "nz": 16},
        ocean={"melt": {"kind": "constant", "rate": "0.2 m/yr"}},
        mass_balance={"kind": "constant", "rate": "0.2 m/yr"},
        temperature={"kind": "evolving", "surface": "250 K"},
    )
    heat, last = model.case.temperature, states(model, 20_000, 3)[-1]
    peclet = 2e-4 * 0.5 * model.case.physics.density * heat.heat_capacity / heat.conductivity
    base = 273.15 - 0.5 * heat.melting_gradient
    shape = np.expm1(-peclet * np.linspace(0, 1, 17)) / np.expm1(-peclet)
    assert last.temperature[1] == pytest.approx(base + (250 - base) * shape, abs=0.02)


@given(st.lists(st.floats(-1, 1).map(lambda height: round(height, 3)), min_size=2, max_size=3))
def test_grounded_shares_are_the_integrals_of_the_hat_functions(heights):
    samples = np.random.default_rng(0).dirichlet(np.ones(len(heights)), 100_000)
    counted = (samples @ heights >= 0) @ samples / samples.sum(axis=0)
    assert grounded_shares(np.array([heights]))[0] == pytest.approx(counted, abs=0.01)


@pytest.mark.parametrize("layers", [1, 3, 10])
def test_the_force_of_the_water_on_a_front_is_exact(layers):
    bed, depths = np.array([-2, -0.3, 0.1]), np.array([0.45, 0.3, 0])
    front = IceGeometry.afloat(bed, np.full(3, 0.5), Sea(0, 0.9), np.zeros(3, bool))
    force = np.trapezoid(front_pressure(front, layers, 9), dx=0.5 / layers)
    assert force == pytest.approx(10 * depths**2 / 2, abs=1e-12)


def test_an_ocean_far_below_leaves_the_flow_as_it_is():
    dome = {
        "geometry": {"kind": "sinusoid", "length": 50, "height": 1},
        "mesh": {"nx": 10, "nz": 3},
    }
    dome |= {"sliding": {"kind": "weertman", "coefficient": 0.5}, "physics": SEA["physics"]}
    dry, wet = (simulation(dome, **sea) for sea in ({}, {"ocean": {"sea_level": -1}}))
    flows = [model.with_own_flow(model.start).flow for model in (dry, wet)]
    assert flows[1] == pytest.approx(flows[0], rel=1e-5, abs=1e-9)
