"""A climate that changes in time: its means are exact, and it must cover the run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from commands import write_yaml
from geodata import (
    AREA,
    EAST,
    NORTH,
    bed,
    case,
    footprint_of,
    gridded,
    in_utm,
    raster,
    save_netcdf,
    thickness,
)
from hypothesis import given
from hypothesis import strategies as st

import fssa
from fssa.cli import main
from fssa.config.validation import validate
from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.mesh.footprint import Footprint

SURFACE = np.linspace(2.5, 3.8, 14)
LINE = Footprint(
    np.arange(14.0)[:, None],
    np.c_[0:13, 1:14],
    SURFACE - 0.1 * (np.arange(14) < 13),
    SURFACE,
    np.zeros(1),
)
SLAB = {"geometry": {"kind": "slab", "length": 13, "height": 0.1}, "mesh": {"nx": 13, "nz": 2}}
TIMES, HEIGHTS = [2000, 2013, 2014, 2060, 2100], [3.0, 3.25, 2.9, 2.9, 3.4]
LAW = {"kind": "elevation", "gradient": 0.008, "accumulation_gradient": 0.003, "cap": 0.001}
YEAR = 365.25 * 86400


def balance(keys, start=2000, end=2100):
    given = SLAB | {"mass_balance": keys, "time": {"start": start, "end": end}}
    return SurfaceMassBalance(validate(fssa.Case, given, str), LINE)


def law(line):
    above = SURFACE - np.reshape(line, (-1, 1))
    return np.minimum(np.where(above > 0, 0.003, 0.008) * above, 0.001).mean(axis=0)


@given(start=st.floats(1990, 2110), span=st.sampled_from([0, 1e-11, 0.3, 7, 60, 130]))
def test_the_mean_is_that_of_every_instant(start, span):
    climate = balance(LAW | {"equilibrium_line": {"times": TIMES, "values": HEIGHTS}})
    instants = start + span * (np.arange(20_000) + 0.5) / 20_000
    expected = law(np.interp(instants, TIMES, HEIGHTS))
    assert climate.mean(SURFACE, start, start + span) == pytest.approx(expected, abs=2e-9)


def test_a_fixed_line_and_snow_on_rock():
    fixed = balance(LAW | {"equilibrium_line": "3000 m"})
    assert fixed.mean(SURFACE, 2000, 2050) == pytest.approx(law(3.0))
    assert not fixed.varies
    for line in (3.0, {"times": [2000, 2100], "values": [3, 3]}):
        swept = balance(LAW | {"equilibrium_line": line, "snow_on_rock": False})
        assert swept.mean(SURFACE, 2000, 2050) == pytest.approx([*law(3.0)[:-1], 0])


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("year,ela_m\n2000,3000\n2050,3100\n2100,3400\n", {}),
        (
            "Scenario B\nYear;ELA (m a.s.l.);AAR\n2100;3400,0;0,1\n2000;3000;0,6\n2050;3100;0,5\n",
            {},
        ),
        ("DATE,LINE (M),Note\n2000/1/1,3000,ok\n2050/1/1,3100,\n2100/1/1,3400,\n", {}),
        ("2000 3.0\n2050 3.1\n2100 3.4\n", {"unit": "km"}),
        (
            "date,low_m,high_m\n2000-01-01,1,3000\n2050-01-01,1,3100\n2100-01-01,1,3400\n",
            {"column": "high"},
        ),
    ],
)
def test_a_line_from_a_table(text, keys, tmp_path):
    (tmp_path / "ela.csv").write_text(text)
    climate = balance(LAW | {"equilibrium_line": {"path": tmp_path / "ela.csv"} | keys})
    for year, height in ((2000, 3.0), (2025, 3.05), (2075, 3.25)):
        assert climate.mean(SURFACE, year, year) == pytest.approx(law(height))
    assert list(climate.times(2010, 2090)) == [2010, 2050, 2090]


def test_yearly_balances_in_steps(tmp_path):
    (tmp_path / "b.csv").write_text("year,balance (mm w.e.)\n2000,-999\n2001,455\n2002,-1820\n")
    climate = balance(
        {"kind": "constant", "rate": {"path": tmp_path / "b.csv", "interpolation": "step"}},
        end=2003,
    )
    assert 910e3 * climate.mean(SURFACE, 2001, 2001)[0] == pytest.approx(455, rel=1e-4)
    assert 910e3 * climate.mean(SURFACE, 2000.5, 2003)[0] == pytest.approx(
        (-499.5 + 455 - 1820) / 2.5, rel=1e-4
    )


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (
            {"times": [2000, 2090], "values": [3, 3]},
            "equilibrium_line: covers the years 2000 to 2090",
        ),
        ({"times": [2100, 2000], "values": [3, 3]}, "equilibrium_line.times: must rise"),
        ({"times": [2000, 2100], "values": [3]}, "has 1 values for 2 times"),
        ({"times": [2000, 2100], "values": [3000, 3300]}, "looks like metres"),
        ({"times": [2000, 2100], "values": [3, "3 s"]}, "equilibrium_line.values.1: is in"),
        ("year,ela_m\n2001,3000\n2100,3000\n", "ela.csv: covers the years 2001 to 2100"),
        ("date,ela_m\n01/10/1999,3000\n01/10/2100,3000\n", "day or the month first"),
        ("year,ela\n2000,3000\n2100,3000\n", "does not give its unit"),
        ("year,ela_m\n2000,3000\n2050,-999\n2100,3000\n", "line 3: no likely value for 2050"),
        ("year,ela_m\n2000,3000\n2050,\n2100,3000\n", "line 3: no likely value for 2050"),
        ("year,ela_m\n2000,3000\n2000,3100\n2100,3000\n", "times must rise"),
    ],
)
def test_a_bad_series_is_refused(series, message, tmp_path):
    if isinstance(series, str):
        (tmp_path / "ela.csv").write_text(series)
        series = {"path": tmp_path / "ela.csv"}
    with pytest.raises(fssa.InputError) as error:
        balance(LAW | {"equilibrium_line": series})
    assert message in str(error.value)


def pattern(x, y):
    return 1 + (x - EAST) / 2000 - (y - NORTH) / 3000


@pytest.fixture(scope="module")
def glacier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("glacier")
    files = {"bed": raster(folder, bed), "thickness": raster(folder, thickness)}
    return files, footprint_of(case(files))


def field(path, glacier, factors, unit, end=2003, **time):
    lon, lat, values = gridded(pattern, "EPSG:4326", 41)
    save_netcdf(
        path,
        lon=("x", lon, {"units": "degrees_east"}),
        lat=("y", lat, {"units": "degrees_north"}),
        b=("tyx" if time else "yx", np.multiply.outer(factors, values), {"units": unit}),
        **time,
    )
    balance = {"kind": "file", "path": path, "snow_on_rock": True}
    keys = {"mass_balance": balance, "physics": {"density": "900 kg/m3"}}
    climate = SurfaceMassBalance(
        case(glacier[0], time={"start": 2000, "end": end}, **keys), glacier[1]
    )
    return lambda *span: (
        1000 * climate.mean(glacier[1].surface, *span) / pattern(*in_utm(glacier[1]))
    )


def test_a_steady_field_in_degrees_and_kilograms(glacier, tmp_path):
    mean = field(tmp_path / "b.nc", glacier, 1800 / YEAR, "kg m-2 s-1")
    assert mean(2000, 2003) == pytest.approx(2, rel=2e-3)


@pytest.mark.parametrize(
    ("counts", "attributes"),
    [
        ([0, 366, 1096], {"units": "days since 2000-01-01"}),
        ([3600, 3960, 4680], {"units": "days since 1990-1-1 00:00:00", "calendar": "360_day"}),
        ([0, 12, 36], {"units": "months since 2000-01-01", "calendar": "noleap"}),
        ([2000, 2001, 2003], {"units": "year"}),
    ],
)
def test_cf_times(counts, attributes, glacier, tmp_path):
    time = {"time": ("t", counts, attributes)}
    mean = field(tmp_path / "b.nc", glacier, [0, 3, -3], "m/yr", **time)
    assert mean(2001, 2001) == pytest.approx(3, rel=2e-3)
    assert mean(2000, 2003) == pytest.approx(0.5, rel=2e-3)
    with pytest.raises(fssa.InputError, match="covers the years 2000 to 2003, but the run"):
        field(tmp_path / "b.nc", glacier, [0, 3, -3], "m/yr", end=2004, **time)


def test_sums_over_time_bounds(glacier, tmp_path):
    time = {
        "time": (
            "t",
            [182.5, 730],
            {"units": "days since 2000-01-01", "calendar": "noleap", "bounds": "ends"},
        ),
        "ends": ("tn", [[0, 365], [365, 1095]], {}),
    }
    mean = field(tmp_path / "b.nc", glacier, [900, -3600], "mm w.e.", **time)
    assert mean(2000, 2001) == pytest.approx(1, rel=2e-3)
    assert mean(2000, 2003) == pytest.approx(-1, rel=2e-3)


@pytest.mark.parametrize("kind", ["raster", "points", "column"])
def test_a_map_of_the_glacier_alone_brings_no_snow_to_the_buffer(kind, tmp_path):
    def on_the_ice(x, y):
        return np.where(thickness(x, y) > 0, -0.2 - (x - EAST) / 500, np.nan)

    files = {"bed": raster(tmp_path, bed), "thickness": raster(tmp_path, thickness), "buffer": 0.4}
    keys = {"kind": "file", "path": raster(tmp_path, on_the_ice), "unit": "m/yr"}
    if kind != "raster":
        x, y = (axis.ravel() for axis in np.meshgrid(*gridded(bed)[:2]))
        table = pd.DataFrame({"x_m": x, "y_m": y, "mass_balance (m/yr)": on_the_ice(x, y)})
        table.dropna().sample(300, random_state=0).to_csv(tmp_path / "b.csv", index=False)
        keys = {"kind": "file", "path": tmp_path / "b.csv"}
    if kind == "column":
        table.assign(bed_m=bed(x, y), thickness_m=thickness(x, y)).to_csv(
            tmp_path / "g.csv", index=False
        )
        files, keys = {"path": tmp_path / "g.csv", "buffer": 0.4}, {"kind": "column"}
    result = fssa.run(case(files, "200 m", mass_balance=keys, time={"end": 2}), tmp_path / "out")
    assert result.summary["warnings"] == []
    assert 500 * result.steps["applied_balance"].sum() / AREA == pytest.approx(-0.2, abs=0.06)
    assert result.steps["area"].iloc[-1] < 1.1 * AREA
    # Melt goes on below the front.
    assert result.steps["bound_added"].sum() > 0.002


def test_a_balance_along_the_ice_alone(tmp_path):
    has_ice = np.abs(LINE.points[:, 0] - 6) < 3.5
    line = replace(LINE, bed=SURFACE - 0.1 * has_ice)
    keys = {"mass_balance": {"kind": "file", "path": tmp_path / "b.csv"}, "time": {"end": 1}}
    for off_the_ice in ("", "0,\n2,\n10,\n13,\n"):
        (tmp_path / "b.csv").write_text(f"x_km,smb (m/yr)\n3,2\n9,-4\n{off_the_ice}")
        read = validate(fssa.Case, SLAB | keys, str)
        rates = 1000 * SurfaceMassBalance(read, line).mean(SURFACE, 0, 1)
        assert rates == pytest.approx([0, 0, 0, 2, 1, 0, -1, -2, -3, -4, -4, -4, -4, -4])
    (tmp_path / "b.csv").write_text("x_km,smb (m/yr)\n3,2\n7,-4\n")
    with pytest.raises(fssa.InputError, match="balance for the ice at x = 9 km"):
        SurfaceMassBalance(validate(fssa.Case, SLAB | keys, str), line)


def test_a_column_of_a_flowline_may_end_with_the_ice(tmp_path):
    rows = "x_km,bed_m,thickness_m,mass_balance (m/yr)\n"
    rows += "0,900,0,\n1,800,50,2\n2,700,50,{}\n3,600,50,-1\n4,500,0,\n"
    keys = {"mass_balance": {"kind": "column"}}
    (path := tmp_path / "g.csv").write_text(rows.format(1))
    balance = footprint_of(case({"path": path}, 4, **keys)).fields["mass_balance"]
    assert 1000 * balance == pytest.approx([0, 2, 1, -1, -1])
    path.write_text(rows.format(""))
    with pytest.raises(fssa.InputError, match="line 4: no mass"):
        footprint_of(case({"path": path}, 4, **keys))


def test_gaps_in_the_forcing_reach_the_summary_and_the_check(tmp_path, caplog):
    def western(x, y):
        return np.where(x < EAST + 600, -1.0, np.nan)

    years = [year for year in range(12) if year not in (5, 6)]
    (tmp_path / "air.csv").write_text("year,T_C\n" + "".join(f"{y},-{y + 1}\n" for y in years))
    files = {"bed": raster(tmp_path, bed), "thickness": raster(tmp_path, thickness), "buffer": 0.4}
    keys = {
        "mass_balance": {"kind": "file", "path": raster(tmp_path, western), "unit": "m/yr"},
        "temperature": {"kind": "given", "surface": {"path": tmp_path / "air.csv"}},
    }
    result = fssa.run(case(files, **keys), tmp_path / "out")
    in_space, in_time = result.summary["warnings"]
    assert "western.tif: has no mass balance for the ice at x = 680.9" in in_space
    assert "air.csv: values are missing from 5 until 7" in in_time
    caplog.clear()
    assert main(["check", str(write_yaml(tmp_path / "c.yaml", result.summary["case"]))]) == 0
    assert in_space in caplog.text
    assert in_time in caplog.text


def test_a_field_along_a_flowline(tmp_path):
    x = ("x", [0, 13], {"units": "km"})
    time = ("t", [2000, 2100], {"units": "a"})
    save_netcdf(
        tmp_path / "b.nc", x=x, time=time, smb=("tx", [[0, 13], [0, 39]], {"units": "m a-1"})
    )
    climate = balance({"kind": "file", "path": tmp_path / "b.nc"})
    assert 1000 * climate.mean(SURFACE, 2000, 2100) == pytest.approx(2 * np.arange(14))


@pytest.mark.parametrize("steps", [{"dt": 20}, {}], ids=["one step", "automatic"])
def test_a_long_step_feels_every_year(steps, tmp_path):
    rate = {"times": [2000, 2006, 2007, 2008, 2020], "values": [0, 0, "10 m/yr", 0, 0]}
    keys = {
        "mass_balance": {"kind": "constant", "rate": rate},
        "time": {"start": 2000, "end": 2020} | steps,
    }
    assert fssa.run(SLAB | keys, tmp_path).steps["volume"].iloc[-1] == pytest.approx(13 * 0.11)
