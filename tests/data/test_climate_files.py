"""Temperature and precipitation from tables, and from NetCDF as ERA5 and CMIP lay it out."""

import sys
import zipfile

import numpy as np
import pytest
from climate_files import (
    ALPS,
    DAYS,
    SEASONS,
    both,
    climate,
    monthly_sums,
    netcdf,
    station,
    table,
    times,
)
from pytest import approx

from fssa.errors import InputError

pytestmark = pytest.mark.usefixtures("in_a_folder")

KELVIN = np.tile(SEASONS, 2) + 273.15
TWO_YEARS = np.tile(DAYS, 2)
MONTHS = np.arange("2001-01", "2003-01", dtype="datetime64[M]")
LONGITUDES, LATITUDES = np.array([0, 0.25, 359.5, 359.75]), np.array([43.0, 42.75, 42.5])
MONTHLY_MEANS = {"units": "m", "GRIB_stepType": "avgad"}
SUMS = {"units": "m", "cell_methods": "time: sum"}
PYRENEES = {"longitude": -0.2, "latitude": 42.7}
# It is 0 in the cell that is nearest to the Pyrenees.
OFFSETS = np.arange(12).reshape(3, 4) - 7
GRID = {
    "latitude": (("latitude",), LATITUDES, "degrees_north"),
    "longitude": (("longitude",), LONGITUDES, "degrees_east"),
}


def point(path="point.nc", time=None, **variables):
    series = {name: (("time",), *rest) for name, rest in variables.items()}
    return {"path": netcdf(path, time=time or times(24), **series)}


def era5(name="valid_time", **changed):
    axes, zeros = (name, *GRID), np.zeros((24, 3, 4))
    variables = {
        name: times(24, name=name),
        "number": ((), 0, {}),
        "expver": ((name,), ["0001"] * 24, {}),
        "t2m": (axes, KELVIN[:, None, None] + OFFSETS, "K"),
        "d2m": (axes, zeros + 250, "K"),
        "tp": (axes, zeros + 0.003 + 1e-4 * OFFSETS, MONTHLY_MEANS),
        "z": (axes, zeros + 9.80665 * (2000 + 100 * OFFSETS), "m**2 s**-2"),
    }
    kept = {key: value for key, value in (GRID | variables | changed).items() if value}
    return both(netcdf("era5.nc", **kept)) | {"location": PYRENEES, "reference_height": None}


def test_era5_monthly_means():
    found = climate(**era5())
    assert found.span == (2001, 2003) and found.warnings == ()
    assert found.temperature == approx(KELVIN)
    assert monthly_sums(found) == approx(3 * TWO_YEARS)
    assert found.height == approx(2)
    assert found.description == "the cell at 42.75° N, 0.25° W and 2000 m, 2001-01 to 2002-12"


def test_era5_packed_in_two_versions_and_another_order():
    def packed(values, unit, scale, offset):
        versions = np.full((4, 2, 24, 3), np.nan)
        versions[:, 0, :21], versions[:, 1, 21:] = values[:21, None], values[21:, None]
        attributes = {"units": unit, "scale_factor": scale, "add_offset": offset}
        return ("longitude", "expver", "time", "latitude"), versions, attributes

    t2m, tp = packed(KELVIN, "K", 0.01, 273.15), packed(np.full(24, 0.003), "m", 1e-6, 0.0)
    keys = era5("time", expver=(("expver",), [1, 5], {}), t2m=t2m, tp=tp)
    found = climate(**keys | {"precipitation": {"path": "era5.nc", "unit": "m/day"}})
    assert found.temperature == approx(KELVIN)
    assert monthly_sums(found) == approx(3 * TWO_YEARS)


def test_era5_with_dates_as_integers():
    dates = [int(str(month).replace("-", "") + "01") for month in MONTHS]
    found = climate(**era5("date", date=(("date",), dates, {})))
    assert found.span == (2001, 2003) and found.temperature == approx(KELVIN)


def test_a_file_of_heights_is_read_at_the_temperatures_cell():
    keys = era5(z=None)
    with pytest.raises(InputError, match=r"era5\.nc: has no .*mass_balance\.reference_height"):
        climate(**keys)
    axes = {"lon": (("lon",), [-0.25, -0.2], {}), "lat": (("lat",), [42.7, 42.75], {})}
    netcdf("orog.nc", **axes, orog=(("lat", "lon"), [[1, 2], [1500, 4]], "m"))
    found = climate(**keys | {"reference_height": {"path": "orog.nc"}})
    assert found.height == approx(1.5) and found.warnings == ()
    netcdf("other.nc", lon=((), 0.5, {}), lat=((), 42, {}), orog=((), 900, "m"))
    (warning,) = climate(**keys | {"reference_height": {"path": "other.nc"}}).warnings
    assert "is not that of the temperature" in warning


def test_the_thermometers_height_is_not_the_grids():
    height = (), 2, {"units": "m", "standard_name": "height", "axis": "Z"}
    netcdf("tas.nc", time=times(24), tas=(("time",), KELVIN, "K"), height=height)
    with pytest.raises(InputError, match="reference_height"):
        climate(temperature={"path": "tas.nc"}, reference_height=None)


@pytest.mark.parametrize(
    ("location", "message"),
    [
        (None, "no place on Earth.*mass_balance.location"),
        (ALPS, r"nearest cell.* is 9\d\d km from"),
    ],
)
def test_a_glacier_that_is_not_on_the_grid(location, message):
    with pytest.raises(InputError, match=message):
        climate(**era5() | {"location": location})


def test_a_masked_cell():
    masked = KELVIN[:, None, None] + np.where(OFFSETS, 0, np.nan)
    with pytest.raises(InputError, match=r"t2m has no data in the nearest cell, at 42\.75° N"):
        climate(**era5(t2m=(("valid_time", *GRID), masked, "K")))


def test_a_curvilinear_grid():
    east, north = np.meshgrid(LONGITUDES, LATITUDES)
    netcdf(
        "rotated.nc",
        time=times(24),
        rlon=(("rlon",), range(4), {"units": "degrees", "standard_name": "grid_longitude"}),
        lon=(("rlat", "rlon"), east + north / 1000, "degrees_east"),
        lat=(("rlat", "rlon"), north, "degrees_north"),
        tas=(("time", "rlat", "rlon"), KELVIN[:, None, None] + OFFSETS, "K"),
    )
    assert climate(temperature={"path": "rotated.nc"}, location=PYRENEES).temperature == approx(
        KELVIN
    )


def test_an_ensemble_is_refused():
    members = ("number", "valid_time", *GRID), np.full((2, 24, 3, 4), 270), "K"
    with pytest.raises(InputError, match="t2m also varies along number"):
        climate(**era5(number=None, t2m=members))


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day", "julian", "all_leap"])
@pytest.mark.parametrize("day", [1, 16, 28])
def test_calendars_and_time_stamps(calendar, day):
    days = np.diff(times(25, calendar, year=1899)[1])
    time = times(24, calendar, day, year=1899)
    file = point(time=time, tas=(KELVIN, "K"), pr=(np.full(24, 3 / 86400), "kg m-2 s-1"))
    found = climate(temperature=file, precipitation=file)
    assert found.span == (1899, 1901) and found.temperature == approx(KELVIN)
    assert monthly_sums(found) == approx(3 * days)


def test_cesm_stamps_the_next_month():
    axes, edges, attributes = times(25, "noleap")
    variables = {"time": (axes, edges[1:], attributes | {"bounds": "time_bnds"})}
    variables["TREFHT"] = axes, KELVIN, "K"
    bounds = ("time", "nb"), np.column_stack([edges[:-1], edges[1:]]), {}
    found = climate(temperature={"path": netcdf("cesm.nc", **variables, time_bnds=bounds)})
    assert found.span == (2001, 2003) and found.temperature == approx(KELVIN)
    (warning,) = climate(temperature={"path": netcdf("cut.nc", **variables)}).warnings
    assert "a month late" in warning


def hours(step, count=24 * 100):
    return ("time",), np.arange(0, count, step), "hours since 2000-12-20"


@pytest.mark.parametrize(
    ("step", "name", "value", "unit"),
    [(1, "tp", 1e-4, "m"), (3, "tp", 3e-4, SUMS), (6, "pr", 0.6, "mm"), (24, "tp", 0.0024, "m")],
)
def test_hours_and_days_make_whole_months(step, name, value, unit):
    file = point(time=hours(step), **{name: (np.full(2400 // step, value), unit)})
    found = climate(precipitation=file)
    assert found.first_month == 12 * 2001 and found.warnings == ()
    assert monthly_sums(found) == approx(2.4 * DAYS[:2])


def test_era5_lands_running_totals_are_refused():
    file = point(time=hours(1), tp=(1e-4 * ((np.arange(2400) - 1) % 24 + 1), "m"))
    with pytest.raises(InputError, match="adds up through each day"):
        climate(precipitation=file)


@pytest.mark.parametrize(
    ("name", "value", "attributes", "unit", "sums"),
    [
        ("tp", 0.03, {}, "m/month", 30),
        ("tp", 0.03, {"GRIB_stepType": "accum"}, "m/month", 30),
        ("prcp", 0.003, {}, "m/day", 3 * TWO_YEARS),
        # ERA5's means for one hour of the day
        ("tp", 1e-4, {"GRIB_stepType": "avgas"}, "m/hour", 2.4 * TWO_YEARS),
        ("tp", 3, {"GRIB_stepType": "avgad", "units": "mm"}, "mm/day", 3 * TWO_YEARS),
        ("rr", 3, {"cell_methods": "time: mean", "units": "mm"}, "mm/day", 3 * TWO_YEARS),
    ],
)
def test_a_period_that_the_file_leaves_open_needs_a_unit(name, value, attributes, unit, sums):
    file = point(**{name: (np.full(24, value), {"units": "m"} | attributes)})
    with pytest.raises(InputError, match=rf"point\.nc: {name} .* over what time.*`unit`.*`{unit}`"):
        climate(precipitation=file)
    assert monthly_sums(climate(precipitation=file | {"unit": unit})) == approx(sums)


@pytest.mark.parametrize(("value", "attributes"), [(0.03, SUMS), (0.1, "m")])
def test_monthly_sums_that_are_stated_or_too_wet_for_a_day(value, attributes):
    file = point(tp=(np.full(24, value), attributes))
    assert monthly_sums(climate(precipitation=file)) == approx(1000 * value)


@pytest.mark.parametrize(("unit", "hourly"), [("m/3 hours", 0.1), ("m/hour", 0.3)])
def test_three_hourly_values_may_be_an_ensembles_or_a_sample(unit, hourly):
    file = point(time=hours(3), tp=(np.full(800, 3e-4), {"units": "m", "GRIB_stepType": "accum"}))
    with pytest.raises(InputError, match=f"`unit`.*`{unit}`"):
        climate(precipitation=file)
    found = climate(precipitation=file | {"unit": unit})
    assert monthly_sums(found) == approx(24 * hourly * DAYS[:2])


def test_means_for_each_hour_of_the_day_are_no_hourly_series():
    axes, days, attributes = times(24)
    time = axes, np.add.outer(days, np.arange(24) / 24).ravel(), attributes
    file = point(time=time, tp=(np.full(576, 1e-4), {"units": "m", "GRIB_stepType": "avgas"}))
    with pytest.raises(InputError, match=r"point\.nc: tp .* monthly means"):
        climate(precipitation=file)


def test_celsius_that_is_labelled_kelvin():
    file = point(tas=(KELVIN - 273.15, "K"))
    with pytest.raises(InputError, match=r"`unit`.*`degC`"):
        climate(temperature=file)
    assert climate(temperature=file | {"unit": "degC"}).temperature == approx(KELVIN)


def test_netcdf_without_its_library_or_in_an_archive(monkeypatch):
    file = point(tas=(KELVIN, "K"))
    with zipfile.ZipFile("download.nc", "w") as archive:
        archive.write(file["path"])
    with pytest.raises(InputError, match="is an archive"):
        climate(temperature={"path": "download.nc"})
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match='"geo" extra'):
        climate(temperature=file)


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("year,month", lambda k: f"{2001 + k // 12},{k % 12 + 1}"),
        ("Year,Month", lambda k: MONTHS[k].item().strftime("%Y,%b")),
        ("year,month,day", lambda k: f"{2001 + k // 12},{k % 12 + 1},{TWO_YEARS[k]}"),
        (
            "hydro_year,Year,month",
            lambda k: f"{2001 + (k + 3) // 12},{2001 + k // 12},{k % 12 + 1}",
        ),
        ("month", lambda k: MONTHS[k]),
        ("date", lambda k: f"{MONTHS[k]}-01"),
        ("date", lambda k: f"{MONTHS[k]}-{TWO_YEARS[k]}"),
        ("date", lambda k: MONTHS[k].item().strftime("%d.%m.%Y")),
        ("date", lambda k: MONTHS[k].item().strftime("%m/%d/%Y")),
        ("time", lambda k: f"{2001 + k / 12:.2f}"),
        ("time", lambda k: f"{2001 + (k + 0.5) / 12:.3f}"),
    ],
)
def test_a_tables_times(header, stamp):
    rows = [(stamp(k), 50 + k, SEASONS[k % 12], 20) for k in range(24)]
    found = climate(**both(table(f"{header},P (mm),T_C,max_temp_C", rows)))
    assert found.span == (2001, 2003) and found.warnings == ()
    assert found.temperature == approx(KELVIN)
    assert monthly_sums(found) == approx(50 + np.arange(24))


@pytest.mark.parametrize(
    ("title", "sums"),
    [
        ("precip_mm_day", 3 * TWO_YEARS),
        ("total precipitation (cm/month)", 30),
        ("prcp [m w.e./yr]", 250),
        ("pr (g cm-2)", 30),
    ],
)
def test_units_of_precipitation(title, sums):
    path = table(f"date,snow_mm,{title}", [(month, 1, 3) for month in MONTHS])
    assert monthly_sums(climate(precipitation={"path": path})) == approx(sums)


def test_a_column_for_each_month():
    header = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual"
    path = table(header, [(year, *SEASONS, 0) for year in (2001, 2002)])
    assert climate(temperature={"path": path, "unit": "degC"}).temperature == approx(KELVIN)


@pytest.mark.parametrize(("header", "form"), [("date", "%Y-%m-%d"), ("year,month,day", "%Y,%m,%d")])
def test_a_daily_table_with_missing_days(header, form):
    days = np.delete(np.arange("2000-12-03", "2001-05-30", dtype="datetime64[D]"), [70, 71])
    rows = [(day.item().strftime(form), day.item().month, 2) for day in days]
    found = climate(**both(table(f"{header},temp_degC,precip_mm", rows)))
    assert found.first_month == 12 * 2001
    assert found.temperature - 273.15 == approx([1, 2, 3, 4])
    assert monthly_sums(found) == approx(2 * DAYS[:4])
    assert len(found.warnings) == 2 and "lacks some days of 2001-02" in found.warnings[0]


def test_an_annual_table_covers_its_last_year_and_has_no_seasons():
    path = table("year,temp_degC,precip_mm", [(2001, 0, 1200), (2002, 12, 2400), (2003, 6, 600)])
    found = climate((2001, 2004), **both(path, interpolation="step"))
    assert monthly_sums(found) == approx(np.repeat([100, 200, 50], 12))
    (warning,) = found.warnings
    assert "has no seasons" in warning
    celsius = climate((2001, 2004), **both(path)).temperature - 273.15
    assert celsius[:12] == approx(np.arange(12) + 0.5) and celsius[24:] == approx(6)


def test_a_missing_year_is_bridged():
    path = table("year,precip_mm", [(2001, 1200), (2002, -999), (2003, 600), (2004, 600)])
    (warning,) = climate(precipitation={"path": path}).warnings
    assert "missing in 12 months (2002-01 to 2002-12)" in warning


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        (
            "year,month,temp_degC,tas_K",
            ["2001,1,1,274", "2001,2,1,274"],
            "2 columns for temperature",
        ),
        ("year,month,temp_degC", ["2001,0,1", "2001,1,1"], 'line 2: "0" is no month'),
        ("year,month,precip_mm", ["2001,1,1", "2001,2,1"], "no column for temperature"),
        ("year,month,temp_degC", ["2001,1,", "2001,2,"], "temp_degC needs values"),
        ("hydro_year,month,temp_degC", ["2001,12,1", "2001,1,1"], "Give calendar years"),
        ("year,month,temp", ["2001,1,1", "2001,2,1"], "`unit`.*`degC`"),
        ("year,month,temp_degC", ["2001,1,1", "2001,2,123"], "line 3: 123 degC is no likely temp"),
        ("date,T_C", ["2001-01,1", "2001-02,1", "2001-02,2", "2001-03,1"], "line 4: has a second"),
    ],
)
def test_tables_that_are_refused(header, rows, message):
    with pytest.raises(InputError, match=message):
        climate(temperature={"path": table(header, [[row] for row in rows])})


def test_variable_and_column_are_one_key():
    path = station()
    for key in ("variable", "column"):
        assert climate(temperature={"path": path, key: "temp"}).temperature[:24] == approx(KELVIN)
    with pytest.raises(ValueError, match="same key"):
        climate(temperature={"path": path, "variable": "temp", "column": "precip"})
