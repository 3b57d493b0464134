"""The temperature-index balance and `annual.csv`, against exact solutions and monthly sums."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import dome, glacier_file, simulation
from marine_cases import SHEET

import fssa
from fssa.config.documents import merge
from fssa.simulation import checkpoint, evolve
from fssa.simulation.outputs import read_state
from fssa.simulation.stepper import Simulation

TO_ICE = 1000 / 900
# 100 m of ice at rest, with its surface at the reference height.
SLAB = {
    "geometry": {"kind": "slab", "length": 2, "height": 0.1, "minimum_thickness": 0.001},
    "mesh": {"nx": 2, "nz": 2},
    "physics": {"density": "900 kg/m3"},
    "mass_balance": {
        "kind": "temperature_index",
        "temperature": "-0.5 degC",
        "precipitation": 0,
        "reference_height": "100 m",
    },
    "output": {"annual": True},
}
WITH_SUBSTEPS = [{"coupling": "multirate"}, {"coupling": "fssa"}, {"coupling": "symmetric"}]
IN_ONE_STEP = [
    {"euler": "backward"},
    {"transport": "galerkin"},
    {"coupling": "implicit", "order": 1},
    {"coupling": "implicit", "order": 2},
    {"coupling": "implicit", "transport": "galerkin"},
]
GROUNDED_AT_SEA = {"ocean": {"sea_level": "-50 m"}}


def lowering(years):
    """In m: dz/dt = 5 mm/K/day · (0.5 K + 6.5 K/km · z), in ice."""
    return 0.5 / 6.5e-3 * np.expm1(TO_ICE * 5e-3 * 365.25 * 6.5e-3 * np.asarray(years))


def weather(path, years, mean=-6.0):
    """A monthly table from the year 2000 on, with warm and cold years."""
    random, month = np.random.default_rng(1), np.arange(12 * years)
    table = pd.DataFrame({"year": 2000 + month // 12, "month": month % 12 + 1})
    season = -8 * np.cos(2 * np.pi * month / 12) + np.repeat(random.normal(0, 1.5, years), 12)
    table["temperature_degC"] = (mean + season).round(2)
    table["precipitation (m/yr)"] = random.uniform(0.3, 2, len(month)).round(3)
    table.to_csv(path, index=False)
    return table, {"temperature": {"path": path}, "precipitation": {"path": path}}


def month_by_month(table, thickness):
    """The slab's thickness (m) after each year, and each year's snowfall (m w.e.)."""
    ends, snowfall = [], []
    for air, precipitation in table.to_numpy()[:, 2:]:
        snowfall.append(0)
        for _ in range(10):
            degrees = air - 6.5e-3 * (thickness - 100)
            snow = precipitation * np.clip((2 - degrees) / 2, 0, 1) / 120
            melt = 5e-3 * 365.25 * max(degrees + 1, 0) / 120
            thickness = max(thickness + TO_ICE * (snow - melt), 1)
            snowfall[-1] += snow
        ends.append(thickness)
    return np.array(ends[11::12]), np.reshape(snowfall, (-1, 12)).sum(axis=1)


@pytest.mark.parametrize(
    "keys", [*({"scheme": s} for s in WITH_SUBSTEPS + IN_ONE_STEP), GROUNDED_AT_SEA]
)
def test_melt_feeds_on_the_lowering_within_long_steps(keys, tmp_path):
    run = fssa.run(merge(SLAB, keys, {"time": {"end": 50, "dt": 25}}), tmp_path)
    assert 100 - 1000 * run.surface["surface_km"].to_numpy() == pytest.approx(lowering(50), 1e-3)
    annual = run.annual
    assert annual["year"].tolist() == list(range(50))
    if keys.get("scheme") not in IN_ONE_STEP:
        melt = np.diff(lowering(np.arange(51))) / TO_ICE
        assert annual["melt_m_we"].to_numpy() == pytest.approx(melt, 1e-3)
    assert annual["balance_m_we"].sum() == pytest.approx(-lowering(50) / TO_ICE, 1e-3)


@pytest.mark.parametrize("scheme", WITH_SUBSTEPS)
def test_the_exponential_needs_no_annual_output(scheme):
    model = simulation(SLAB, scheme=scheme, output={"annual": False}, time={"end": 50, "dt": 50})
    assert 100 - 1000 * model.advance(model.start, 50).surface == pytest.approx(lowering(50), 1e-3)


@pytest.mark.parametrize(
    "keys", [*({"scheme": s} for s in WITH_SUBSTEPS + IN_ONE_STEP), GROUNDED_AT_SEA]
)
def test_a_long_step_gives_the_years_of_a_monthly_sum(keys, tmp_path):
    table, climate = weather(tmp_path / "climate.csv", 20)
    time = {"start": 2000, "end": 2020, "dt": 10}
    annual = fssa.run(merge(SLAB, keys, {"mass_balance": climate, "time": time}), tmp_path).annual
    thickness, snowfall = month_by_month(table, 100.0)
    assert np.ptp(thickness) > 3
    assert 500 * annual["ice_volume"].to_numpy() == pytest.approx(thickness, abs=0.12)
    balance = np.diff(thickness, prepend=100) / TO_ICE
    assert annual["balance_m_we"].to_numpy() == pytest.approx(balance, abs=0.04)
    assert annual["accumulation_m_we"].to_numpy() == pytest.approx(snowfall, abs=0.005)


@pytest.mark.parametrize("keys", [{}, {"scheme": {"transport": "galerkin"}}, GROUNDED_AT_SEA])
def test_a_glacier_that_has_gone_leaves_only_the_autumn_s_snow(keys, tmp_path):
    table, climate = weather(tmp_path / "climate.csv", 30, mean=0)
    time = {"start": 2000, "end": 2030, "dt": 7}
    annual = fssa.run(merge(SLAB, keys, {"mass_balance": climate, "time": time}), tmp_path).annual
    last, snow = annual.iloc[-1], month_by_month(table, 100.0)[0][-1] - 1
    assert snow > 0.05
    assert 500 * last["ice_volume"] == pytest.approx(snow, abs=0.1)
    assert not annual["area"][-8:].any()
    assert np.isnan(last["balance_m_we"])


def test_the_sums_of_many_centuries_are_those_of_their_months(tmp_path):
    table, climate = weather(tmp_path / "climate.csv", 130, mean=-7)
    time = {"start": 2000, "end": 2130}
    balance = simulation(SLAB, mass_balance=climate, time=time).balance
    surface = np.array([0.1, 0.1, 0.1]) + np.array([-0.2, 0, 0.2])
    months = 2000 + np.arange(len(table)) / 12
    gains = np.array([balance.mean(surface, t, t + 1 / 12) / 12 for t in months])
    sums = np.cumsum(gains, axis=0)
    assert 130 * balance.mean(surface, 2000, 2130) == pytest.approx(sums[-1])
    late = balance.late_snow(surface, 2000, 2130)
    assert late.melt == pytest.approx(-np.minimum(sums.min(axis=0), 0))
    assert late.snow - late.melt == pytest.approx(sums[-1])
    # An LST search may go on beyond the climate, whose last year then repeats.
    assert balance.mean(surface, 2140, 2143) == pytest.approx(gains[-12:].sum(axis=0))


def test_rock_gets_the_year_s_net_melt_and_no_glacier(tmp_path):
    _, climate = weather(tmp_path / "climate.csv", 2)
    bare = glacier_file(tmp_path / "a.csv", 2, lambda x: x / 2 - 0.4, lambda x: 0 * x)
    case = merge(SLAB, {"mesh": {"nx": 10}, "mass_balance": climate}) | bare
    time = {"start": 2000, "end": 2002}
    snowy = simulation(case, time=time)
    rock = simulation(case, time=time, mass_balance={"snow_on_rock": False})
    surface = snowy.start.surface
    net = snowy.balance.mean(surface, 2001, 2002)
    assert net.min() < 0 < net.max()
    assert rock.balance.mean(surface, 2001, 2001.1) == pytest.approx(np.minimum(net, 0))


def test_the_water_of_a_slab_in_3d_adds_up(tmp_path):
    warm = {"temperature": "1 degC", "precipitation": "2 m/yr", "lapse_rate": 0}
    case = merge(SLAB, {"geometry": {"width": 3}, "mass_balance": warm, "time": {"end": 2}})
    melt, year = 2 * 5e-3 * 365.25, fssa.run(case, tmp_path).annual.iloc[-1]
    assert year.drop("length_km").to_dict() == pytest.approx(
        {
            "year": 1,
            "ice_volume": 6 * (0.1 + 2e-3 * TO_ICE * (1 - melt)),
            "area": 6,
            "balance_m_we": 1 - melt,
            "accumulation_m_we": 1,
            "melt_m_we": melt,
            "runoff_km3": 6e-3 * (melt + 1),
            "mass_change_gt": 6e-3 * (1 - melt),
            "sea_level_mm": 6e-3 * (melt - 1) / 362.5,
            "t_yr": 2,
        }
    )


def test_floating_ice_that_melts_raises_the_sea_only_as_fresh_water(tmp_path):
    shelf = {"geometry": {"width": 3, "bed_height": -1}, "ocean": {}, "time": {"end": 2}}
    case = merge(SLAB, shelf, {"mass_balance": {"lapse_rate": 0}})
    annual = fssa.run(case, tmp_path).annual
    assert annual["mass_change_gt"].to_numpy() == pytest.approx(-6e-3 * 0.5 * 5e-3 * 365.25)
    fresh_less_salt = -annual["mass_change_gt"].to_numpy() * (1 - 1000 / 1028)
    assert annual["sea_level_mm"].to_numpy() == pytest.approx(fresh_less_salt / 362.5)


def test_the_other_kinds_have_years_too(tmp_path):
    run = fssa.run(
        merge(SHEET, {"time": {"dt": 3, "end": 6}, "output": {"annual": True}}), tmp_path
    )
    assert run.annual["accumulation_m_we"].to_numpy() == pytest.approx([0.45] * 6)
    assert run.annual["balance_m_we"].to_numpy() == pytest.approx([0.45] * 6)
    assert run.annual["ice_volume"].to_numpy()[2::3] == pytest.approx(run.steps["ice_volume"])


@pytest.fixture
def valley(tmp_path):
    _, climate = weather(tmp_path / "climate.csv", 14, mean=-5)
    shape = glacier_file(
        tmp_path / "a.csv", 4, lambda x: 0.3 - 0.15 * x, lambda x: dome(x - 1.6, 1.4, 0.08)
    )
    time = {"start": "2000-10-01", "end": "2013-10-01", "dt": 2.4}
    keys = {"mesh": {"nx": 30}, "mass_balance": climate, "time": time, "scheme": WITH_SUBSTEPS[0]}
    return merge(SLAB, keys) | shape


def test_the_years_count_from_the_start_and_their_balance_closes(valley, tmp_path):
    run = fssa.run(merge(valley, {"mass_balance": {"snow_on_rock": False}}), tmp_path)
    annual = run.annual
    assert annual["year"].tolist() == list(range(2001, 2014))
    assert annual["t_yr"].to_numpy() % 1 == pytest.approx(0.75, abs=0.003)
    assert annual["area"].iloc[-1] < annual["area"].iloc[0]
    gained = TO_ICE * 1e-3 * annual["balance_m_we"] * annual["area"].shift()
    assert gained[1:].to_numpy() == pytest.approx(np.diff(annual["ice_volume"]), abs=1e-4)


@pytest.mark.parametrize("scheme", [{"coupling": "implicit"}, {"coupling": "multirate"}])
def test_a_steady_glacier_has_steady_years_within_long_steps(scheme, valley, tmp_path):
    climate = {"temperature": "0 degC", "precipitation": "1.5 m/yr", "reference_height": 2.75}
    shape = glacier_file(tmp_path / "b.csv", 4, lambda x: 3 - 0.3 * x, lambda x: dome(x, 2, 0.08))
    steady = merge(valley, {"mass_balance": climate, "scheme": scheme}) | shape
    annual = fssa.run(steady | {"time": {"end": 600, "dt": 40}}, tmp_path).annual[-40:]
    assert annual["melt_m_we"].min() > 0.5
    assert np.abs(annual["balance_m_we"]).max() < 0.002
    assert np.ptp(annual["ice_volume"]) < 1e-3 * annual["ice_volume"].mean()


def test_a_resumed_or_extended_run_has_the_same_years(valley, tmp_path, monkeypatch):
    whole = fssa.run(valley, tmp_path / "whole").annual
    monkeypatch.setattr(checkpoint, "_SHORTEST_INTERVAL", 0)
    with monkeypatch.context() as patch:
        save = checkpoint.Checkpoint.save

        def save_and_stop(self, progress):
            save(self, progress)
            if len(progress.rows) == 2:
                raise KeyboardInterrupt

        patch.setattr(evolve.Checkpoint, "save", save_and_stop)
        with pytest.raises(KeyboardInterrupt):
            fssa.run(valley, tmp_path / "broken")
    pd.testing.assert_frame_equal(fssa.run(valley, tmp_path / "broken").annual, whole, atol=1e-5)

    out = fssa.run(merge(valley, {"time": {"end": whole["t_yr"][4]}}), tmp_path / "short").folder
    extended = fssa.run(valley, out, out / "state.npz").annual
    pd.testing.assert_frame_equal(extended, whole, atol=0.05)
    assert not (fssa.run(valley | {"output": {}}, out).folder / "annual.csv").exists()


def test_the_snow_that_an_earlier_run_left_is_no_glacier(valley, tmp_path):
    winter = fssa.run(merge(valley, {"time": {"end": 2003}}), tmp_path / "winter")
    area, stored = winter.steps["area"].iloc[-1], winter.folder / "state.npz"
    assert winter.surface.eval("surface_km - bed_km").min() > 0.0012
    later = valley | {"time": {"start": 2003, "end": 2003.2, "dt": 0.1}}
    unbroken = fssa.run(merge(valley, {"time": {"end": 2003.1}}), tmp_path / "unbroken")
    areas = fssa.run(later, tmp_path / "on", stored).steps["area"]
    assert areas[0] == unbroken.steps["area"].iloc[-1] < 3.5

    stage = simulation(valley)
    start = replace(read_state(winter.folder)[1], times=(2001,))
    stage = Simulation(stage.case, stage.footprint, stage.comm, start)
    assert stage.footprint.vertex_areas @ stage.is_covered(stage.start.geometry, 2001) == area


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"melt_factor": 5}, "`5 mm w.e./K/day`"),
        ({"melt_factor": "5 mm ice/K/day"}, "measured in water"),
        ({"snow_threshold": "3 degC"}, "cannot be below snow_threshold"),
    ],
)
def test_a_slip_in_a_factor_is_refused(keys, said, tmp_path):
    with pytest.raises(fssa.InputError, match=said):
        fssa.run(merge(SLAB, {"mass_balance": keys, "time": {"end": 1}}), tmp_path)


def test_a_lapse_rate_with_the_other_sign_gets_a_warning():
    (warning,) = simulation(SLAB, mass_balance={"lapse_rate": -0.0065}).warnings
    assert "mass_balance.lapse_rate" in warning
    assert "`6.5 K/km`" in warning


def test_snow_is_no_glacier_without_a_minimum_thickness_either(tmp_path):
    _, climate = weather(tmp_path / "climate.csv", 30, mean=0)
    keys = {"mass_balance": climate, "time": {"start": 2000, "end": 2030, "dt": 10}}
    keys |= {"geometry": {"minimum_thickness": None}, "scheme": {"transport": "conservative"}}
    assert not fssa.run(merge(SLAB, keys), tmp_path).annual["area"][-8:].any()


def test_a_given_rise_of_the_sea_is_not_the_glacier_s(tmp_path):
    sea = {"ocean": {"sea_level": {"times": [0, 2], "values": ["10 m", "20 m"]}}}
    case = merge(SLAB, sea, {"geometry": {"width": 3}, "time": {"end": 2}}) | {
        "mass_balance": {"kind": "none"}
    }
    assert fssa.run(case, tmp_path).annual["sea_level_mm"].to_numpy() == pytest.approx([0, 0])


def test_a_sloping_periodic_slab_gets_a_warning():
    keys = {"geometry": {"slope_degrees": 1}, "boundary": {"sides": "periodic"}, "mesh": {"nx": 3}}
    (warning,) = simulation(SLAB, keys).warnings
    assert "the periodic sides differ by 35 m" in warning


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("year,precip_mm\n2000,-50\n2001,80\n2002,10\n2003,-20", "Give amounts, and not anomalies"),
        ("year,temperature (degC)\n2000,-5\n2001,8", "no column for precipitation"),
        (
            "year,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep\n"
            + "".join(f"{year}{',50' * 12}\n" for year in (2000, 2001)),
            "may be a hydrological year",
        ),
    ],
)
def test_a_precipitation_that_would_be_misread_is_refused(text, said, tmp_path):
    (path := tmp_path / "p.csv").write_text(text)
    with pytest.raises(fssa.InputError, match=said):
        simulation(
            SLAB,
            mass_balance={"precipitation": {"path": path, "unit": "mm"}},
            time={"start": 2000, "end": 2001},
        )
