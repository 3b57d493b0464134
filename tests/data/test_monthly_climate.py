"""The monthly climate: its span, its gaps, its projection, and where the glacier is."""

from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from climate_files import ALPS, SEASONS, UNPLACED, both, climate, monthly_sums, station, table
from pytest import approx

from fssa.errors import InputError
from fssa.forcing.location import glacier_location
from fssa.mesh.footprint import Footprint, Survey


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_numbers_are_steady():
    found = climate((-1e6, 1e6))
    assert found.span == (-np.inf, np.inf) and found.description == "steady, at 2000 m"
    assert [*found.temperature, *found.precipitation, found.height] == approx([268.15, 1e-3, 2])
    with pytest.raises(InputError, match=r"mass_balance\.reference_height: missing"):
        climate(reference_height=None)


def test_a_series_is_averaged_exactly():
    series = {"times": [2000, 2000.125, 2000.25], "values": [260, 266, 266]}
    assert climate(temperature=series).temperature == approx([262, 265.5, 266])
    stepped = climate(temperature=series | {"interpolation": "step"})
    assert stepped.temperature == approx([260, 263, 266, 266, 266])


def test_implausible_precipitation():
    (warning,) = climate(precipitation="1 mm/yr").warnings
    assert "the mean precipitation is 1 mm/yr" in warning
    with pytest.raises(InputError, match="50,000 mm/yr"):
        climate(precipitation="50 m/yr")
    with pytest.raises(ValueError, match="the unit of a bare number"):
        climate(precipitation=1.2)


def test_series_of_different_years():
    temperature = {"path": station(2001, 2004, "t.csv")}
    found = climate(temperature=temperature, precipitation={"path": station(2003, 2009)})
    assert found.span == (2003, 2005)
    with pytest.raises(InputError, match=r"t\.csv covers 2001-01 to 2004-12, and climate\.csv"):
        climate(temperature=temperature, precipitation={"path": station(2005, 2009)})


@pytest.mark.parametrize("needed", [(2001, 2005), (2000.996, 2005.004), (2005, 2005), (2001, 2001)])
def test_runs_that_are_covered(needed):
    assert climate(needed, **both(station())).span == (2001, 2005)


@pytest.mark.parametrize(
    ("needed", "message"),
    [
        ((2001, 2005.1), r"ends with 2004-12.*2005\.1\. Add mass_balance\.projection.*time\.end"),
        ((0, 0), r"begins in 2001-01.*time\.start to 2001"),
    ],
)
def test_runs_that_are_not(needed, message):
    with pytest.raises(InputError, match=rf"^climate\.csv: the climate {message}"):
        climate(needed, **both(station()))


def test_negative_precipitation():
    path = station(changed={(2002, 3): (-7, -20), (2002, 7): (6, -1), (2003, 1): (-10, -1e-9)})
    found = climate(**both(path))
    assert list(np.flatnonzero(found.precipitation == 0)) == [14, 18, 24]
    assert found.warnings == (
        "climate.csv: the precipitation is negative in 2 months (2002-03, 2002-07), "
        "and is set to 0 there.",
    )
    assert climate((2003, 2005), **both(path)).warnings == ()


@pytest.mark.parametrize("mark", [-99, -99.9, -999, -9999, 9999, "NaN", "", None])
def test_a_short_gap_is_filled(mark):
    path = station(changed={(2002, 7): None if mark is None else (mark, mark)})
    found = climate((2001, 2005), **both(path))
    assert found.temperature[18] == approx(279.15) and monthly_sums(found) == approx(100)
    assert ["missing in 2002-07" in warning for warning in found.warnings] == [True, True]


def test_a_long_gap_is_refused_or_left_out():
    keys = both(station(changed={(2002, month): None for month in range(1, 13)}))
    with pytest.raises(InputError, match=r"missing in 12 months \(2002-01 to 2002-12\)"):
        climate((2001, 2003), **keys)
    assert climate((2001, 2002), **keys).span == (2001, 2002)
    assert climate((2003, 2004), **keys).span == (2003, 2005)
    assert "2002-01 to 2002-12" in climate(None, **keys).warnings[0]


def model(first=2001, changed=None):
    """From 2005 on it is 2 K warmer and 50 % wetter. Its August is dry before that."""
    cells = {
        (year, m + 1): (m + 2 * (year > 2004), 60 if year > 2004 else 40 * (m != 7))
        for year in range(first, 2008)
        for m in range(12)
    }
    return both(station(first, 2007, "model.csv", cells | (changed or {})))


def test_a_projection_adds_and_multiplies_anomalies():
    keys = both(station(changed={(2004, 12): None}))
    found = climate((2001, 2008), **keys, projection=model() | {"reference": [2001, 2003]})
    assert found.span == (2001, 2008) and found.observed_until == approx(2004 + 11 / 12)
    assert found.temperature - 273.15 == approx([*np.tile(SEASONS, 4), *np.tile(SEASONS + 2, 3)])
    assert monthly_sums(found)[-12:] == approx([150] * 7 + [100] + [150] * 4)
    assert found.description.endswith("2001-01 to 2007-12, projected from 2004-12 by model.csv")


def test_a_scenario_must_cover_the_reference_years():
    message = r"cover 1995 to 2004.*model\.csv covers 2003-01 to 2007-12.*within \[2003, 2004\]"
    with pytest.raises(InputError, match=message):
        climate(**both(station()), projection=model(2003))


def test_gaps_in_the_reference_years_matter():
    keys = both(station(changed={(2001, 5): None, (2003, 5): None}))
    found = climate((2006, 2007), **keys, projection=model() | {"reference": [2001, 2002]})
    assert "missing in 2001-05, and" in found.warnings[0]
    gap = {(2006, month): None for month in range(1, 13)}
    with pytest.raises(InputError, match=r"model\.csv: the temperature is missing"):
        climate((2006, 2007), **keys, projection=model(changed=gap) | {"reference": [2001, 2002]})


def test_a_projection_of_numbers():
    warming = {"times": [1961, 2020, 2100], "values": ["0 degC", "0 degC", "4 degC"]}
    found = climate((2000, 2100), projection={"temperature": warming})
    assert found.span[1] == 2100 and found.observed_until == -np.inf
    assert found.temperature[[0, -1]] == approx([268.15, 272.15 - 4 / 80 / 24])
    assert found.precipitation == approx(1e-3)
    with pytest.raises(InputError, match=r"projection\.temperature: the climate ends with 2099-12"):
        climate((2000, 2101), projection={"temperature": warming})


def test_a_table_of_anomalies_that_jumps():
    path = table("year,dT_K", [(year, 1.5 * (year > 1990)) for year in range(1961, 2031)], "dT.csv")
    projection = {"temperature": {"path": path, "interpolation": "step"}, "reference": [1961, 1990]}
    keys = both(station(1961, 2010)) | {"projection": projection}
    found = climate((2000, 2031), **keys)
    assert found.temperature[-12:] == approx(SEASONS + 274.65)
    (warning,) = found.warnings
    assert "1.5 K warmer" in warning and "2011-01" in warning
    assert climate((2000, 2011), **keys).warnings == ()


def test_the_glaciers_location():
    assert glacier_location(None, UNPLACED) is None
    # In UTM zone 32, x = 500 km is the meridian 9° E.
    survey = Survey(crs="EPSG:32632", centreline=[[499.5, 0], [500.5, 0]])
    assert glacier_location(None, replace(UNPLACED, survey=survey)) == approx((9, 0), abs=1e-9)
    points, cells = np.array([[0.0, 0], [90, 0], [0, 90]]), np.array([[0, 1, 2]])
    ice = np.array([0.1, 1e-3, 1e-3])
    footprint = Footprint(points, cells, np.zeros(3), ice, np.array([500, 0]), survey=survey)
    assert glacier_location(None, footprint) == approx((9, 0), abs=1e-9)


def test_histalp_and_ccsm4(test_data):
    folder = test_data / "data/hintereisferner"
    tas, pr = (folder / f"{name}_mon_CCSM4_rcp26_r1i1p1_g025.nc" for name in ("tas", "pr"))
    keys = both(folder / "HISTALP_oetztal.nc") | {"location": ALPS, "reference_height": None}
    projection = {"temperature": {"path": tas}, "precipitation": {"path": pr}}
    found = climate((2003, 2100), **keys, projection=projection)
    assert (found.span, found.observed_until) == ((1801.75, 2101), 2014.75)
    assert found.height == approx(3.16)
    (warning,) = found.warnings
    assert "negative in 2011-11" in warning
    with netCDF4.Dataset(folder / "HISTALP_oetztal.nc") as histalp, netCDF4.Dataset(tas) as ccsm:
        celsius, sums = (histalp[name][:, 3, 3].filled() for name in ("temp", "prcp"))
        julys, modelled = celsius[9::12], ccsm["tas"][6::12, 0, 0].filled().astype(float)
    assert monthly_sums(found)[: len(sums)] == approx(np.maximum(sums, 0))
    normal = julys[1984 - 1802 : 2014 - 1802].mean()
    change = modelled[-1] - modelled[1984 - 1870 : 2014 - 1870].mean()
    assert found.temperature[-6] == approx(273.15 + normal + change)
