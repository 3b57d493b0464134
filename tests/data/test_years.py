"""With no key that a user need know of, balances and projections are of the right months."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray

import fssa

MONTHS = pd.date_range("1979", "2020-12", freq="MS")
SLAB = {"geometry": {"kind": "slab", "length": 2, "height": 0.5}, "mesh": {"nx": 3, "nz": 2}}


def index_balance(path, **more):
    files = {"temperature": {"path": path}, "precipitation": {"path": path}}
    return {"kind": "temperature_index", "reference_height": 0, "lapse_rate": 0} | files | more


def weather(warmest_month):
    random = np.random.default_rng(0)
    seasons = 7 * np.cos(2 * np.pi * (MONTHS.month.to_numpy() - warmest_month) / 12)
    noise, wet = random.normal(size=len(MONTHS)), random.uniform(40, 200, len(MONTHS))
    return pd.DataFrame({"temp_degC": seasons - 3 + 1.5 * noise, "precip_mm": wet}, MONTHS)


def balances(climate, spans):
    """With a melt factor of 3.5 mm w.e./K/day, and a precipitation factor of 1.3."""
    air = climate["temp_degC"]
    snow = 1.3 * climate["precip_mm"] * np.clip((2 - air) / 2, 0, 1)
    net = snow - 3.5 * 365.25 / 12 * np.maximum(air + 1, 0)
    return [net[begin:end].sum() for begin, end in spans]


def years_from(month):
    begins = [pd.Timestamp(year - 1, month(year), 1) for year in range(1985, 2002)]
    return [(one, later - pd.Timedelta(days=1)) for one, later in pairwise(begins)]


def assert_finds_the_factors(balance, table, folder):
    pd.DataFrame({"year": range(1985, 2001)} | table).to_csv(folder / "b.csv", index=False)
    fit = ["mass_balance.melt_factor", "mass_balance.precipitation_factor"]
    calibration = {"fit": fit, "annual_balance": {"path": folder / "b.csv"}}
    case = SLAB | {"mass_balance": balance, "calibration": calibration}
    report = fssa.run(case | {"time": {"start": 2000, "end": 2000}}, folder).summary["calibration"]
    assert [report["parameters"][key]["value"] for key in fit] == pytest.approx(
        [3.5, 1.3], rel=0.003
    )
    return report["balance_year"]


def test_each_rows_own_dates_decide(tmp_path):
    climate, spans = weather(7), years_from(lambda year: 8 + year % 3)
    climate.to_csv(tmp_path / "c.csv", index_label="date")
    dates = {title: [span[k].date() for span in spans] for k, title in enumerate(["from", "to"])}
    balance = index_balance(tmp_path / "c.csv", location={"longitude": 0, "latitude": -20})
    table = dates | {"balance_mm_we": balances(climate, spans)}
    assert "own dates" in assert_finds_the_factors(balance, table, tmp_path)


def test_a_vague_or_mistaken_date_decides_nothing(tmp_path):
    climate, spans = weather(7), years_from(lambda _: 9)
    climate.to_csv(tmp_path / "c.csv", index_label="date")
    begins, ends = ([f"{span[k]:%Y-%m-%d}" for span in spans] for k in (0, 1))
    begins[0], begins[1] = "1984-07-02", "1958-09-01"
    table = {"begin_date": begins, "begin_date_unc": [182] + [0] * 15, "end_date": ends}
    table["balance_mm_we"] = balances(climate, spans)
    said = assert_finds_the_factors(index_balance(tmp_path / "c.csv"), table, tmp_path)
    assert said.startswith("September to August")


def test_then_the_latitude_of_the_climates_cell(tmp_path):
    climate = weather(7)
    where = {"time": MONTHS, "lat": ("lat", [-10.0], {"units": "degrees_north"})}
    where["lon"] = ("lon", [-77.0], {"units": "degrees_east"})
    variables = {
        name: (list(where), climate[column].to_numpy()[:, None, None], {"units": unit})
        for name, column, unit in (("tas", "temp_degC", "degC"), ("pr", "precip_mm", "mm"))
    }
    xarray.Dataset(variables, where).to_netcdf(tmp_path / "c.nc")
    table = {"balance_mm_we": balances(climate, years_from(lambda _: 4))}
    said = assert_finds_the_factors(index_balance(tmp_path / "c.nc"), table, tmp_path)
    assert said == "April to March, by the latitude"


@pytest.mark.parametrize(("warmest", "first"), [(1, 4), (7, 10)])
def test_then_the_warm_season(warmest, first, tmp_path):
    climate = weather(warmest)
    climate.to_csv(tmp_path / "c.csv", index_label="date")
    table = {"balance_mm_we": balances(climate, years_from(lambda _: first))}
    assert "warm season" in assert_finds_the_factors(
        index_balance(tmp_path / "c.csv"), table, tmp_path
    )


def projected_warmth(model, folder):
    """The mean temperatures of 2020 and 2021, from their melt. The air warms by 0.03 K a year."""

    def air(months):
        return 6 + 2 * np.cos(np.pi * months.month / 6) + 0.03 * (months.year - 2020)

    observed = pd.DataFrame({"temp_degC": air(MONTHS), "precip_mm": 100}, MONTHS)
    observed.to_csv(folder / "c.csv", index_label="date")
    months = pd.date_range("1950", "2050-12", freq="MS")
    pd.DataFrame({"temp_degC": air(months) - 4}, months).to_csv(
        folder / "m.csv", index_label="date"
    )
    balance = index_balance(folder / "c.csv", projection={"temperature": model})
    case = SLAB | {"mass_balance": balance, "time": {"start": 2020, "end": 2022}}
    annual = fssa.run(case | {"output": {"annual": True}}, folder / "out").annual
    return list(annual["melt_m_we"] / (5e-3 * 365.25) - 1)


def test_a_model_continues_a_record_that_begins_in_1979(tmp_path):
    found = projected_warmth({"path": tmp_path / "m.csv"}, tmp_path)
    assert found == pytest.approx([6, 6.03], abs=1e-3)


@pytest.mark.parametrize("times", [[1961, 2020, 2100], [2021, 2022, 2100]])
def test_a_table_of_anomalies_goes_on_from_the_last_observed_years(times, tmp_path):
    found = projected_warmth({"times": times, "values": ["0 K", "0 K", "3 K"]}, tmp_path)
    assert found == pytest.approx([6, 6], abs=0.15)
