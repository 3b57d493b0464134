"""Calving, icebergs, open water, and where the sea reaches."""

import numpy as np
import pytest
from cases import flowline, simulation, states
from commands import write_yaml
from marine_cases import SHEET, SHELF

from fssa.errors import InputError
from fssa.simulation.step_size import step_size
from fssa.study.checking import check

SNOW = {"mass_balance": {"kind": "constant", "rate": "0.5 m/yr"}}
MELT = {"melt": {"kind": "constant", "rate": "5 m/yr"}}
SLIDING = {"sliding": SHEET["sliding"]}


def deep(x):
    return 0 * x - 1


def total(found, column):
    return sum(state.step_columns[column] for state in found[1:])


def assert_budget_closes(model, found):
    columns = ("applied_balance", "boundary_flux", "basal_balance", "calving")
    change = model.footprint.vertex_areas @ found[-1].geometry.thickening_since(found[0].geometry)
    assert sum(total(found, column) for column in columns) == pytest.approx(change, abs=1e-10)


@pytest.mark.parametrize("dt", [2, 50])
def test_a_thick_front_advances_whatever_the_step(dt):
    shelf = flowline(deep, lambda x: 0.5 * (x <= 30), cells=60, length=60)
    model = simulation(SHELF, footprint=shelf, ocean={"calving": {"thinner_than": "100 m"}})
    found = states(model, dt, 50 // dt)
    thickness = found[-1].geometry.thickness
    # The ice is conserved while it thins.
    front = 30.5 * 0.5 / thickness[10]
    assert np.count_nonzero(thickness > thickness[10] / 2) - 0.5 == pytest.approx(front, abs=1.2)
    assert front > 35
    assert_budget_closes(model, found)


def test_the_front_stands_where_the_shelf_gets_too_thin():
    shelf = flowline(lambda x: -0.3 - 0.02 * x, lambda x: 0.7 - 0.01 * x, cells=60, length=60)
    melting = {"melt": {"kind": "constant", "rate": "1 m/yr"}, "calving": {"thinner_than": 0.45}}
    model = simulation(SHELF, SLIDING, SNOW, footprint=shelf, ocean=melting)
    found = states(model, 20, 3)
    last = found[-1].geometry
    floating = last.thickness[last.is_floating]
    # The last cell may be one that the front is filling.
    assert 0.45 <= floating[floating > 0.002][:-1].min() < 0.47
    assert last.thickness[-5:] == pytest.approx(0.001)  # and no snow lies on the water
    assert total(found, "calving") < -1
    assert_budget_closes(model, found)


def test_ice_beyond_a_neck_that_melts_through_calves():
    shelf = flowline(deep, lambda x: 0.4 - 0.35 * np.exp(-(((x - 20) / 3) ** 2)), length=40)
    model = simulation(SHELF, footprint=shelf, ocean=MELT)
    found = states(model, 10, 2)
    assert found[-1].geometry.thickness[25:] == pytest.approx(0.001)
    assert found[-1].geometry.thickness[:10].min() > 0.25
    assert total(found, "calving") < -0.25 * 15
    assert_budget_closes(model, found)


def test_an_iceberg_at_the_start_calves_with_a_warning():
    shelf = flowline(deep, lambda x: 0.4 * ((x <= 10) | (abs(x - 30) <= 2)), length=40)
    model = simulation(SHELF, footprint=shelf)
    assert "Nothing holds 5 km of ice, such as at x = 28 km" in model.warnings[0]
    assert model.advance(model.start, 0.1).marine_budget.calving == pytest.approx(-5 * 0.399)


@pytest.mark.parametrize(
    "keys",
    [
        {"boundary": {"west": "outflow"}},
        {"boundary": {"west": "outflow"}, "geometry": {"width": 10}},
        {"boundary": {"sides": "periodic", "east": None}},
    ],
)
def test_ice_that_nothing_holds_is_refused(keys):
    with pytest.raises(InputError, match="ocean: all the ice floats, and nothing holds it"):
        simulation(SHELF, keys)


def hollow(sill):
    """A hollow at x = 10 km, behind a sill at 20 km, under ice that is 200 m thick."""
    bed = [0.1, -0.4, sill, -0.4, -0.4]
    return flowline(lambda x: np.interp(x, [0, 10, 20, 30, 40], bed), lambda x: 0.2, length=40)


def test_the_sea_does_not_reach_a_hollow_behind_land():
    model = simulation(SHELF, SLIDING, footprint=hollow(0.05), ocean=MELT)
    assert "is thin enough to float, but stays grounded" in model.warnings[0]
    last = model.advance(model.start, 1).geometry
    assert last.base[10] == last.bed[10]
    assert last.thickness[10] > 0.2
    assert last.thickness[35] == pytest.approx(0.195, abs=1e-3)


def test_a_shelf_behind_a_pinning_point_floats_but_does_not_melt():
    model = simulation(SHELF, SLIDING, footprint=hollow(-0.1), ocean=MELT)
    last = model.advance(model.start, 1).geometry
    assert last.is_floating[[10, 20, 35]].tolist() == [True, False, True]
    assert last.thickness[[10, 35]] == pytest.approx([0.2, 0.195], abs=1e-3)


def test_a_rising_sea_floods_the_hollow():
    rise = {"times": [0, 1], "values": [0, "100 m"]}
    model = simulation(
        SHELF, SLIDING, footprint=hollow(0.05), ocean={"sea_level": rise}, time={"end": 1}
    )
    last = model.advance(model.start, 1).geometry
    assert last.base[10] == pytest.approx(0.1 - 0.9 * last.thickness[10])


@pytest.mark.parametrize("sill", [0.05, 0.0625], ids=["within a step", "at its end"])
def test_a_falling_sea_leaves_water_in_the_hollow(sill):
    fall = {"times": [0, 1], "values": ["125 m", "0 m"]}
    model = simulation(
        SHELF, SLIDING, footprint=hollow(sill), ocean={"sea_level": fall} | MELT, time={"end": 1}
    )
    last = states(model, 0.5, 2)[-1].geometry
    assert last.base[[10, 35]] == pytest.approx([sill, 0] - 0.9 * last.thickness[[10, 35]])


def test_only_cells_that_float_whole_melt():
    model = simulation(SHEET, ocean=MELT)
    x, start = model.footprint.points[:, 0], model.start.geometry
    melted = model.advance(model.start, 0.01).marine_budget.basal_balance
    assert melted == pytest.approx(-5e-5 * np.ptp(x[start.is_floating]))


@pytest.mark.parametrize("scheme", [{}, {"theta": 0}], ids=["multirate", "unstabilised"])
@pytest.mark.parametrize("west", ["free_slip", "outflow"])
def test_automatic_steps_go_on_when_all_the_ice_has_gone(west, scheme):
    """Without a wall, only a shoal holds the shelf, until that thins and floats off."""
    shoal = 0.66 * (west == "outflow")
    shelf = flowline(
        lambda x: -1 + shoal * np.exp(-(((x - 20) / 4) ** 2)), lambda x: 0.4, length=40
    )
    keys = {"ocean": {"melt": {"kind": "constant", "rate": "30 m/yr"}}, "boundary": {"west": west}}
    model = simulation(SHELF | {"time": {"end": 60}}, SLIDING, keys, footprint=shelf, scheme=scheme)
    found, steps = [model.start], step_size(model)
    while found[-1].time < 60:
        found.append(steps.advance(found[-1], 60))
    assert found[-1].budget.ice_volume == pytest.approx(0, abs=1e-9)
    assert_budget_closes(model, found)


def test_a_periodic_slope_cannot_meet_the_sea():
    slope = {"geometry": {"slope_degrees": 0.5, "bed_height": -0.3}}
    with pytest.raises(InputError, match="periodic joins ends whose beds differ"):
        simulation(SHELF | {"boundary": {"sides": "periodic"}}, slope)


def test_check_refuses_ice_that_nothing_holds(tmp_path):
    file = write_yaml(tmp_path / "case.yaml", SHELF | {"boundary": {"sides": "outflow"}})
    with pytest.raises(InputError, match=r"case\.yaml: ocean: all the ice floats"):
        check(file)
