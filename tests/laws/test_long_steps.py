"""The forcing's limits act on every instant, however long the step."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray
from cases import dome, glacier_file, simulation
from commands import write_yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import fssa
from fssa.cli import main

AT_REST = {
    "geometry": {"kind": "slab", "length": 2, "height": 0.04, "minimum_thickness": 0.002},
    "mesh": {"nx": 2, "nz": 2},
}
WITH_SUBSTEPS = [{"coupling": "multirate"}, {"coupling": "fssa"}, {"coupling": "symmetric"}]
IN_ONE_STEP = [
    {"euler": "backward"},
    {"coupling": "implicit"},
    {"transport": "galerkin"},
    {"coupling": "symmetric", "transport": "galerkin"},
]
END = 120


@st.composite
def series(draw, least, most):
    """Times are any hundredths of a year, so the intervals differ greatly in length."""
    inner = draw(st.lists(st.integers(1, 100 * END - 1), min_size=1, max_size=8, unique=True))
    times = [0, *(time / 100 for time in sorted(inner)), END]
    values = draw(st.lists(st.integers(least, most), min_size=len(times), max_size=len(times)))
    interpolation = draw(st.sampled_from(["step", "linear"]))
    return {"times": times, "values": [v / 1000 for v in values], "interpolation": interpolation}


STEP_ENDS = st.lists(st.integers(1, 7 * END - 1), max_size=4, unique=True).map(
    lambda ends: [0, *(end / 7 for end in sorted(ends)), END]
)


def instants(forcing, count):
    """The length of each of many short spans, and the value in its middle."""
    times = np.union1d(np.linspace(0, END, count), forcing["times"])
    middles = (times[1:] + times[:-1]) / 2
    if forcing["interpolation"] == "linear":
        return np.diff(times), np.interp(middles, forcing["times"], forcing["values"])
    before = np.searchsorted(forcing["times"], middles) - 1
    return np.diff(times), np.array(forcing["values"])[before]


def thickness_after(ends, scheme, balance):
    model = simulation(AT_REST, scheme=scheme, mass_balance=balance, time={"end": END, "dt": END})
    state = model.start
    for start, end in pairwise(ends):
        state = model.advance(state, end - start)
        assert abs(state.budget.ice_made) < 1e-10
        assert abs(state.budget.budget_remainder) < 1e-10
    return state.surface


@pytest.mark.parametrize("scheme", WITH_SUBSTEPS + IN_ONE_STEP, ids=str)
@settings(max_examples=6)
@given(rate=series(-6, 4), ends=STEP_ENDS)
def test_ice_at_rest_follows_any_balance_at_any_step(scheme, rate, ends):
    spans, rates = instants(rate, 200_000)
    total = np.append(0, np.cumsum(spans * rates))
    truth = 0.002 + total[-1] + max(0.038, -total.min())
    for steps in (ends, [0, END]):
        thickness = thickness_after(steps, scheme, {"kind": "constant", "rate": rate})
        assert thickness == pytest.approx(truth, abs=1e-8)


@pytest.mark.parametrize("scheme", WITH_SUBSTEPS, ids=str)
@settings(max_examples=3)
@given(line=series(-300, 600), ends=STEP_ENDS)
def test_ice_at_rest_follows_any_equilibrium_line_at_any_step(scheme, line, ends):
    truth = 0.04
    for span, height in zip(*instants(line, 20_000), strict=True):
        above = truth - height
        truth = max(0.002, truth + span * min(0.001, (0.004 if above > 0 else 0.009) * above))
    law = {"kind": "elevation", "gradient": 0.009, "accumulation_gradient": 0.004, "cap": 0.001}
    for steps in (ends, [0, END]):
        thickness = thickness_after(steps, scheme, law | {"equilibrium_line": line})
        assert thickness == pytest.approx(truth, abs=5e-5)


@pytest.mark.parametrize("transport", ["conservative", "galerkin"])
@pytest.mark.parametrize("ends", [[0, 20, 40, 60, 80, 120], [0, 10, 50, 70, 120]], ids=str)
def test_bdf2_repeats_no_melt_that_found_no_ice(transport, ends):
    rate = {"times": [0, 40, 60, END], "values": [-0.003, 0.002, 0, 0], "interpolation": "step"}
    scheme = {"coupling": "implicit", "order": 2, "transport": transport}
    thickness = thickness_after(ends, scheme, {"kind": "constant", "rate": rate})
    assert thickness == pytest.approx(0.042, abs=1e-8)


def test_a_sharp_ramp_does_not_shorten_every_substep():
    rate = {"times": [0, 50, 50.00001, END], "values": [0, 0, 0.001, 0.001]}
    thickness = thickness_after([0, END], WITH_SUBSTEPS[0], {"kind": "constant", "rate": rate})
    assert thickness == pytest.approx(0.11, abs=1e-7)


@pytest.mark.parametrize(
    "line",
    [
        {"times": [0, 700, 730, 760, 900], "values": [2.95, 3.2, 2.8, 2.95, 2.95]}
        | {"interpolation": "step"},
        {"times": [0, 690, 720, 750, 780, 900], "values": [2.95, 2.95, 3.25, 2.7, 2.95, 2.95]},
    ],
    ids=["jumps", "ramps"],
)
def test_automatic_steps_follow_an_excursion_of_the_climate(line, tmp_path):
    case = glacier_file(tmp_path / "g.csv", 7, lambda x: 3.1 - 0.1 * x, lambda x: dome(x, 5, 0.13))
    balance = {"kind": "elevation", "equilibrium_line": line, "gradient": 0.007}
    case |= {"mesh": {"nx": 20, "nz": 2}, "mass_balance": balance}
    automatic = fssa.run(case | {"time": {"end": 900}}, tmp_path / "automatic").steps
    fixed = {"time": {"end": 900, "dt": 5}, "scheme": {"coupling": "multirate"}}
    short = fssa.run(case | fixed, tmp_path / "short").steps
    late, truth = (steps[steps["t_yr"] > 600]["ice_volume"] for steps in (automatic, short))
    assert truth.min() < 0.8 * truth.iloc[0]
    assert late.min() == pytest.approx(truth.min(), rel=0.02)
    assert late.iloc[-1] == pytest.approx(truth.iloc[-1], rel=0.01)
    assert len(automatic) < len(short) / 3


def monthly(years, mean, amplitude):
    times = np.arange(12 * years + 1) / 12
    return {"times": list(times), "values": list(mean + amplitude * np.cos(2 * np.pi * times))}


def test_automatic_steps_span_the_seasons(tmp_path):
    balance = {"kind": "constant", "rate": monthly(30, -0.0005, 0.006)}
    steps = fssa.run(AT_REST | {"mass_balance": balance, "time": {"end": 30}}, tmp_path).steps
    assert len(steps) < 8
    assert steps["ice_volume"].iloc[-1] == pytest.approx(2 * (0.04 - 0.015))


COLUMN = {"geometry": {"kind": "slab", "length": 1, "height": 0.02}, "mesh": {"nx": 1, "nz": 8}}


def stored(result, name="temperature"):
    with np.load(result.folder / "state.npz") as arrays:
        return arrays[name]


def temperatures(folder, time, surface):
    keys = {"kind": "evolving", "geothermal_flux": 0, "surface": surface}
    return fssa.run(COLUMN | {"temperature": keys, "time": time}, folder)


@pytest.mark.parametrize("dt", [0.5, 1, 7, 21])
def test_summers_are_capped_before_they_are_averaged(dt, tmp_path):
    air = monthly(21, 270.15, 9)
    capped = np.minimum(np.interp(np.arange(12_000) / 12_000, *air.values()), 273.15)
    run = temperatures(tmp_path, {"end": 21, "dt": dt}, surface=air)
    assert stored(run)[0, 0] == pytest.approx(capped.mean(), abs=0.04)


@pytest.mark.parametrize(("kind", "end"), [("given", 2), ("evolving", 0)])
def test_a_column_is_given_the_annual_mean_and_not_that_of_one_summer(kind, end, tmp_path):
    keys = {"temperature": {"kind": kind, "surface": monthly(2, 260, 9)}}
    result = fssa.run(COLUMN | keys | {"time": {"end": end, "dt": 1}}, tmp_path)
    assert stored(result) == pytest.approx(260)


def test_a_cold_spell_within_a_step_reaches_the_bed(tmp_path):
    air = {"times": [0, 390, 396, 400], "values": [265, 250, 265, 265], "interpolation": "step"}
    truth, long, automatic = (
        temperatures(tmp_path / str(k), time | {"end": 400}, surface=air)
        for k, time in enumerate([{"start": 389, "dt": 0.1}, {"dt": 400}, {}])
    )
    assert stored(truth)[0, 0] < 262
    for run in (long, automatic):
        assert stored(run) == pytest.approx(stored(truth), abs=0.2)
    assert 390 in set(automatic.steps["t_yr"])


@pytest.mark.parametrize("jump", [1, 10])
def test_automatic_steps_land_on_the_jumps_of_a_given_temperature(jump, tmp_path):
    air = {"times": [0, 70 / 3, 41, 90], "values": [260, 260 + jump, 260, 260]}
    keys = {"temperature": {"kind": "given", "surface": air | {"interpolation": "step"}}}
    steps = fssa.run(COLUMN | keys | {"time": {"end": 90}}, tmp_path).steps
    assert (
        np.abs(np.subtract.outer([70 / 3, 41], steps["t_yr"].to_numpy())).min(axis=1).max() < 1e-12
    )
    assert not steps["rejected"].any()


@pytest.fixture
def cap(tmp_path):
    shape = glacier_file(
        tmp_path / "cap.csv", 4, lambda x: 3 - 0.05 * x, lambda x: dome(x - 2, 1, 0.05)
    )
    return shape | {"mesh": {"nx": 20, "nz": 2}, "output": {"netcdf": True}}


def test_winter_snow_is_no_glacier(cap, tmp_path, capsys):
    times = [0, 0.4, 0.7, 1.4, 1.7, 2.4]
    rate = {"times": times, "values": [0.003, -0.01] * 3, "interpolation": "step"}
    cap |= {"mass_balance": {"kind": "constant", "rate": rate}, "time": {"end": 2.3, "dt": 0.1}}
    result = fssa.run(cap | {"output": {"netcdf": True, "times": [0.3, 1.3]}}, tmp_path / "out")
    assert list(result.steps["area"]) == pytest.approx([1.8] * 23, abs=0.41)
    assert stored(result, "ice_mask").sum() == round(result.steps["area"].iloc[-1] / 0.2)
    with xarray.open_dataset(result.folder / "fields.nc") as fields:
        lengths = (fields.ice_mask * fields.cell_length).sum("x").values[1:] / 1000
    assert lengths == pytest.approx(result.steps["area"][[2, 12, 22]])

    cap["geometry"]["path"] = str(cap["geometry"]["path"])
    assert main(["check", str(write_yaml(tmp_path / "cap.yaml", cap))]) == 0
    assert '"-0.9 m/yr of ice over this glacier' in capsys.readouterr().out


def test_snow_after_a_long_melt_is_not_taken_for_ice_that_flowed(cap, tmp_path):
    rate = {"times": [0, 30, 40], "values": [-0.003, 0.002, 0], "interpolation": "step"}
    cap |= {"mass_balance": {"kind": "constant", "rate": rate}, "time": {"end": 40, "dt": 40}}
    result = fssa.run(cap, tmp_path / "out")
    assert result.summary["warnings"] == []
    assert result.steps["ice_volume"].iloc[-1] == pytest.approx(4 * 0.02, rel=1e-4)


def test_a_glacier_that_has_melted_has_no_ice_left(cap, tmp_path):
    cap |= {"mass_balance": {"kind": "constant", "rate": "-4 m/yr"}, "time": {"end": 20}}
    result = fssa.run(cap, tmp_path / "out")
    steps, first = result.steps, stored(result, "first_ice_mask")
    assert list(steps.iloc[-1][["volume", "ice_volume", "area"]]) == [pytest.approx(0.004), 0, 0]
    assert np.diff(steps["volume"]) == pytest.approx(steps["applied_balance"][1:])
    with xarray.open_dataset(result.folder / "fields.nc") as fields:
        assert fields.ice_mask.sum("x").values.tolist() == [first.sum(), 0]
    assert first.any()


@pytest.mark.parametrize("kind", ["constant", "series", "eismint", "vialov", "column", "file"])
def test_every_balance_can_spare_the_rock(kind, cap, tmp_path):
    table = pd.read_csv(cap["geometry"]["path"]).assign(**{"mass_balance (m/yr)": 0.5})
    table.to_csv(cap["geometry"]["path"], index=False)
    balance = {
        "constant": {"rate": 0.0005},
        "series": {"kind": "constant", "rate": {"times": [0, 2], "values": [0, 0.001]}},
        "file": {"path": cap["geometry"]["path"]},
    }.get(kind, {})
    for snow_on_rock, length in ((True, 4), (False, 1.8)):
        keys = {"kind": kind, "snow_on_rock": snow_on_rock} | balance
        model = simulation(cap, mass_balance=keys, time={"end": 2})
        budget = model.advance(model.start, 2).budget
        assert budget.applied_balance == pytest.approx(0.001 * length)
