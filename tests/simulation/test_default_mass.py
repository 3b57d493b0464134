"""With no key that a user need know of, a glacier gains and loses the right mass."""

import numpy as np
import pandas as pd
import pytest
from cases import dome

import fssa
from fssa.config.documents import merge

ANNUAL = {"output": {"annual": True}}
SLAB = {"geometry": {"kind": "slab", "length": 2, "height": 0.3}, "mesh": {"nx": 3, "nz": 2}}
TO_WATER = 0.91


@pytest.fixture
def cirque(tmp_path):
    """A thin glacier among higher rock, and its volume."""
    x, y = (
        axis.ravel() for axis in np.meshgrid(np.arange(-1, 3, 0.04), np.arange(-1.2, 1.2, 0.04))
    )
    thickness = dome(np.hypot((x - 1) / 2, y), 0.45, 0.025)
    columns = {"x_km": x, "y_km": y, "bed_km": 3 - 0.2 * x + 0.4 * y**2, "thickness_km": thickness}
    pd.DataFrame(columns).to_csv(tmp_path / "g.csv", index=False)
    case = {
        "geometry": {"kind": "file", "path": tmp_path / "g.csv"},
        "mesh": {"size": 0.1, "nz": 2},
    }
    return case | ANNUAL, thickness.sum() * 0.04**2


def by_height(line, **more):
    balance = {"kind": "elevation", "equilibrium_line": line, "gradient": 0.008} | more
    return {"mass_balance": balance, "time": {"end": 12}}


def mass_change(case, folder, buffer):
    result = fssa.run(merge(case, {"geometry": {"buffer": buffer}}), folder / "out")
    return result.annual["mass_change_gt"].sum()


def test_a_buffer_grows_no_glacier(cirque, tmp_path):
    changes = [mass_change(cirque[0] | by_height(2.95), tmp_path, wide) for wide in (0, 0.3, 0.6)]
    assert changes[0] < 0 and changes[1:] == pytest.approx([changes[0]] * 2, rel=0.03)
    assert mass_change(cirque[0] | by_height(2.95, snow_on_rock=True), tmp_path, 0.6) > 0


def test_ground_that_melted_at_the_start_takes_later_snow(cirque, tmp_path):
    cooling = {"times": [0, 1, 12], "values": [4, 2.5, 2.5]}
    default, everywhere, nowhere = (
        mass_change(cirque[0] | by_height(cooling, snow_on_rock=choice), tmp_path, 0.3)
        for choice in (None, True, False)
    )
    assert default == pytest.approx(everywhere) and default > 1.5 * nowhere


def test_data_with_no_ice_grows_some(cirque, tmp_path):
    case = merge(cirque[0], by_height(2.95), {"geometry": {"thickness": 0}, "mesh": {"size": 0.4}})
    assert mass_change(case, tmp_path, 0) > 0


@pytest.mark.parametrize("scheme", [{}, {"euler": "backward"}])
def test_a_glacier_that_melts_away_gives_all_its_ice(scheme, cirque, tmp_path):
    case, volume = cirque
    melt = {"mass_balance": {"kind": "constant", "rate": "-3 m/yr"}, "scheme": scheme}
    result = fssa.run(case | melt | {"time": {"dt": 2.5, "end": 12}}, tmp_path / "out")
    totals, water = result.annual.sum(), TO_WATER * volume
    assert -totals["mass_change_gt"] == pytest.approx(water, rel=0.01)
    assert [totals["runoff_km3"], 362.5 * totals["sea_level_mm"]] == pytest.approx(
        [water] * 2, rel=0.01
    )
    assert result.steps["ice_volume"].iloc[-1] == 0


def test_the_lowest_metre_melts_once_also_across_a_restart(tmp_path):
    rate = {"times": [0, 4, 8, 12], "values": ["-1 m/yr", "1 m/yr", "-2 m/yr", 0]}
    balance = {"kind": "constant", "rate": rate | {"interpolation": "step"}}
    case = merge(SLAB, {"geometry": {"height": "3.5 m", "minimum_thickness": "1 m"}}, ANNUAL)
    case |= {"mass_balance": balance}
    first = fssa.run(case | {"time": {"end": 6}}, tmp_path).annual
    later = fssa.run(case | {"time": {"end": 12}}, tmp_path / "on", tmp_path / "state.npz").annual
    metres = 500 * pd.concat([first, later])["ice_volume"]
    assert list(metres) == pytest.approx([2.5, 1.5, 0.5, 0, 1, 2, 3, 4, 2, 0, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("header", "times", "parts"),
    [
        ("year,smb (m w.e.)", [1990, 1991, 1992], 1),
        ("year,smb (m w.e./yr)", [1990.5, 1991.5, 1992.5], 1),
        ("date,smb (m w.e.)", [f"{year}-12-31" for year in (1990, 1991, 1992)], 1),
        ("date,smb (m w.e./month)", pd.date_range("1990", periods=36, freq="MS").date, 12),
    ],
)
def test_a_tables_sums_hold_for_their_periods(header, times, parts, tmp_path):
    sums = np.array([-1.5, 0.8, -0.4])
    rows = (
        f"{time},{value}" for time, value in zip(times, (sums / parts).repeat(parts), strict=True)
    )
    (tmp_path / "b.csv").write_text("\n".join([header, *rows]))
    balance = {"mass_balance": {"kind": "constant", "rate": {"path": tmp_path / "b.csv"}}}
    case = SLAB | ANNUAL | balance | {"time": {"start": 1990, "end": 1993}}
    assert list(fssa.run(case, tmp_path / "out").annual["balance_m_we"]) == pytest.approx(sums)


def test_so_do_yearly_sums_of_precipitation(tmp_path):
    (tmp_path / "p.csv").write_text("year,precip_mm\n1990,500\n1991,2000\n1992,800\n")
    balance = {"kind": "temperature_index", "temperature": "-20 degC", "reference_height": 0}
    balance["precipitation"] = {"path": tmp_path / "p.csv"}
    case = SLAB | ANNUAL | {"mass_balance": balance, "time": {"start": 1990, "end": 1993}}
    found = fssa.run(case, tmp_path / "out").annual["balance_m_we"]
    assert list(found) == pytest.approx([0.5, 2, 0.8], rel=1e-3)


def test_too_many_years_are_refused(tmp_path):
    with pytest.raises(fssa.InputError, match=r"output\.annual: .* the limit is 1,000,000"):
        fssa.run(SLAB | ANNUAL | {"time": {"end": 1e9}}, tmp_path)


@pytest.mark.parametrize(("typed", "is_asked"), [(2, True), ("2", True), ("2 km", False)])
def test_only_a_bare_number_is_asked_about_its_unit(typed, is_asked):
    (warning,) = fssa.Case(**SLAB, time={"end": 1, "tolerance": typed}).warnings
    assert ("did you mean `2 m`" in warning) == is_asked
