"""No ice is made or lost, and steady states do not depend on the step."""

from dataclasses import replace

import numpy as np
import pytest
from cases import BOUNDED, MULTIRATE, THIN, TIGHT, dome, flowline, simulation, square, states
from hypothesis import given, settings
from hypothesis import strategies as st

SCHEMES = [
    {"theta": 0},
    {},
    {"euler": "backward"},
    {"coupling": "symmetric"},
    {"coupling": "implicit"},
    {"coupling": "implicit", "order": 2},
    {"coupling": "multirate"},
]


def rough_ground(random, is_3d):
    def waves(size):
        numbers, phases = random.uniform(-9, 9, (4, 2)), random.uniform(0, 7, 4)
        return lambda x, y=0: (
            size
            * sum(
                np.sin(k * x + m * y + phase) for (k, m), phase in zip(numbers, phases, strict=True)
            )
        )

    bed, lumps, balance = waves(0.012), waves(0.025), waves(1e-3)
    if is_3d:
        ground = square(0.2, bed, lambda x, y: bed(x, y) + np.maximum(0.02 + lumps(x, y), 0.001))
    else:
        ground = flowline(lambda x: bed(x) - 0.1 * x, lambda x: 0.02 + lumps(x), cells=16)
    return replace(ground, fields={"mass_balance": balance(*ground.points.T)})


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
@settings(max_examples=5)
@given(
    seed=st.integers(0, 10**6),
    is_3d=st.booleans(),
    sides=st.sampled_from(["no_slip", "stress_free"]),
    dts=st.lists(st.floats(0.05, 3), min_size=4, max_size=4),
)
def test_no_ice_is_made_on_random_ground(scheme, seed, is_3d, sides, dts):
    ground = rough_ground(np.random.default_rng(seed), is_3d)
    model = simulation(
        geometry={"kind": "file", "path": __file__},
        mesh={"nx": 1, "nz": 2},
        mass_balance={"kind": "column"},
        boundary={"sides": sides},
        solver={"tolerance": 1e-4},
        scheme=scheme,
        footprint=ground,
    )
    state, melt = model.start, ground.vertex_areas @ np.minimum(ground.fields["mass_balance"], 0)
    for dt in dts:
        state = model.advance(state, dt)
        budget = state.budget
        assert abs(budget.ice_made) < 1e-10 * budget.volume
        assert (state.surface - ground.bed).min() > 0.001 - 1e-15
        # What was applied is all the snow, and no more than the melt.
        assert -1e-12 < budget.applied_balance - budget.mass_balance < -dt * melt + 1e-12
        assert sides == "stress_free" or budget.boundary_flux == 0


CLIFF = flowline(lambda x: 0.2 * (x < 0.8), lambda x: dome(x, 1.5, 0.1), cells=20)


@pytest.mark.parametrize("scheme", SCHEMES[1:], ids=str)
def test_a_cliff_keeps_its_volume(scheme):
    model = simulation(BOUNDED, scheme=scheme, footprint=CLIFF)
    run = states(model, 1, 20)
    assert np.abs(run[-1].surface - CLIFF.surface).max() > 0.03
    assert CLIFF.mean(run[-1].surface) == pytest.approx(CLIFF.mean(CLIFF.surface), rel=1e-12)


def test_the_galerkin_equation_shows_the_ice_that_it_makes():
    scheme = {"coupling": "symmetric", "transport": "galerkin"}
    run = states(simulation(BOUNDED, scheme=scheme, footprint=CLIFF), 1, 20)
    gained = CLIFF.vertex_areas @ (run[-1].surface - CLIFF.surface)
    assert sum(state.budget.ice_made for state in run[1:]) == pytest.approx(gained)
    assert gained > 0.001 * run[-1].budget.volume


def test_the_galerkin_bound_is_a_variational_inequality_and_no_clamp():
    """With a consistent mass matrix, holding one vertex up moves its free neighbours."""
    ramp = flowline(lambda x: 0 * x, lambda x: 0.002 + 0.01 * (x > 1), cells=8)
    model = simulation(BOUNDED, scheme={"transport": "galerkin"}, footprint=ramp)
    ice, still, melt = ramp.geometry, model.stokes.flow_at_rest(), np.full(9, -0.005)
    new = model.coupling.surface_update.euler_step(ice, ice, still, melt, 1).geometry
    change = new.surface - ramp.surface
    mass = (np.diag([2] + [4] * 7 + [2]) + np.eye(9, k=1) + np.eye(9, k=-1)) / 6
    push = mass @ (change - melt)
    assert change[:5] == pytest.approx(-0.001)
    assert (push[:5] > 0).all()
    assert push[5:] == pytest.approx(0, abs=1e-13)


def test_the_upwind_thickness_has_its_own_derivative():
    random = np.random.default_rng(0)
    sides = {"sides": "stress_free", "east": "outflow"}
    model = simulation(BOUNDED, boundary=sides, footprint=rough_ground(random, is_3d=True))
    transport = model.coupling.surface_update.transport
    speeds = random.standard_normal(len(transport.volumes.tails))
    # The limiter has a kink where two neighbours are equal.
    ice = transport.above_minimum(model.start.geometry)
    ice += random.uniform(2e-4, 8e-4, len(ice))
    step = 1e-9 * random.standard_normal(len(ice))
    ahead, behind = (transport.upwind_thickness(ice + sign * step, speeds) for sign in (1, -1))
    change = transport.upwind_derivative(ice, speeds) @ step
    assert np.linalg.norm(change - (ahead - behind) / 2) < 1e-3 * np.linalg.norm(change)


def test_both_transports_converge_to_one_surface():
    errors = []
    for nx in (15, 30, 60):
        galerkin, conservative = (
            states(simulation(THIN, TIGHT, mesh={"nx": nx}, scheme={"transport": name}), 50, 10)
            for name in ("galerkin", "conservative")
        )
        errors.append(np.abs(galerkin[-1].surface - conservative[-1].surface).mean())
    assert errors[0] > 2.5 * errors[1] > 2.5**2 * errors[2]


SLOPE = flowline(lambda x: 3 - 0.1 * x, lambda x: dome(x, 3, 0.1), cells=20, length=6)
CLIMATE = {"mass_balance": {"kind": "elevation", "equilibrium_line": 2.92, "gradient": 0.01}}


@pytest.fixture(scope="module")
def steady():
    return states(simulation(BOUNDED, CLIMATE, MULTIRATE, footprint=SLOPE), 60, 60)[-1]


@pytest.mark.parametrize("scheme", SCHEMES[1:], ids=str)
@pytest.mark.parametrize("dt", [1, 10])
def test_a_steady_state_is_one_for_every_step(scheme, dt, steady):
    model = simulation(BOUNDED, CLIMATE, scheme=scheme, footprint=SLOPE)
    state = steady
    for _ in range(10):
        state = model.advance(state, dt)
    assert 0 < steady.budget.area < 5
    assert np.abs(state.surface - steady.surface).max() < 1e-5


@pytest.mark.parametrize(("scheme", "dt"), [({}, 4), ({"coupling": "multirate"}, 20)], ids=str)
def test_snow_builds_no_rim_on_a_no_slip_wall(scheme, dt):
    slab = square(0.17, lambda x, y: 1 - 0.2 * x, lambda x, y: 1.04 - 0.2 * x)
    balance = {"kind": "elevation", "equilibrium_line": 0.97, "gradient": 0.02, "cap": 0.001}
    model = simulation(BOUNDED, mass_balance=balance, scheme=scheme, footprint=slab)
    thickness = states(model, dt, 120 // dt)[-1].surface - slab.bed
    on_wall = np.any((slab.points < 1e-9) | (slab.points > 1 - 1e-9), axis=1)
    assert thickness[on_wall].max() < 1.1 * thickness[~on_wall].max()
