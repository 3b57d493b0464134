"""Observed balances and speeds, in the forms that WGMS and users give them."""

import geodata
import numpy as np
import pytest

from fssa.config.calibration import AnnualBalance, BalanceTable, SurfaceSpeed
from fssa.data.balances import read_annual_balances, read_balance_profile
from fssa.errors import InputError
from fssa.mesh import observed_speed as reader

FOG = """\
POLITICAL_UNIT,NAME,WGMS_ID,YEAR,LOWER_BOUND,UPPER_BOUND,AREA,WINTER_BALANCE,ANNUAL_BALANCE,\
ANNUAL_BALANCE_UNC,REMARKS
AT,UPPER F.,7,1953,2400,2500,1.5,800,-3000,100,
AT,UPPER F.,7,1953,2500,2700,1.5,900,250,100,"stakes 1, 2"
AT,UPPER F.,7,1953,9999,9999,3,850,-540,100,
AT,UPPER F.,7,1954,9999,9999,3,850,76,100,
AT,UPPER F.,7,1955,9999,9999,3,850,,,
CH,LOWER,8,1953,9999,9999,2,700,-1200,100,
"""
NEW_FOG = """\
country,glacier_name,glacier_id,year,begin_date,end_date,winter_balance,annual_balance,\
annual_balance_unc,ela
AT,UPPER F.,7,1953,1952-10-01,1953-09-30,0.85,-0.54,0.1,3000
AT,UPPER F.,7,1954,1953-10-01,1954-09-30,0.85,0.076,0.1,2900
CH,LOWER,8,1953,1952-10-01,1953-09-30,0.7,-1.2,0.1,3100
"""
NEW_BANDS = """\
country,glacier_name,glacier_id,year,lower_elevation,upper_elevation,area,annual_balance
AT,UPPER F.,7,1953,2400,2500,1.5,-3
AT,UPPER F.,7,1953,2500,2700,1.5,0.25
"""


@pytest.fixture
def table(tmp_path):
    def write(text):
        (path := tmp_path / "observed.csv").write_text(text)
        return path

    return write


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("year,balance_m_we\n1954,0.076\n1953,-0.54\n1955,\n1953,-0.54", {}),
        ("hydro_year;Ba (mm w.e.)\n1952/53;-540\n1953/54;76", {}),
        ("year,mb (kg/m2)\n1952/1953,-540\n1953/1954,76", {}),
        ("year,winter_mm,net_balance_mm,cumulative_balance_mm\n1953,9,-540,-540\n1954,9,76,-4", {}),
        ("year,balance_m_we,lower,upper\n1953,-0.54,-0.7,-0.3\n1954,0.076,-0.1,0.3", {}),
        ("1953 -54\n1954 7.6", {"unit": "cm w.e."}),
        ("year,a,c\n1953,1,-0.54\n1954,2,0.076", {"column": "c", "unit": "m w.e./yr"}),
        ("YEAR,WGMS_ID,NAME,ANNUAL_BALANCE\n1953,7,UPPER F.,-540\n1954,7,Upperferner,76", {}),
        (FOG, {"glacier": "upper f"}),
        (FOG, {"glacier": 7}),
        (NEW_FOG, {"glacier": "UPPER F."}),
    ],
)
def test_annual_balances_are_the_same_in_each_form(table, text, keys):
    read = read_annual_balances(AnnualBalance(path=table(text), **keys))
    assert (read.years.tolist(), read.heights, read.warnings) == ([1953, 1954], None, ())
    assert read.balances == pytest.approx([-540e-6, 76e-6])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("year,balance\n1953,-540\n1954,76", {}, "does not give its unit.*`unit`"),
        ("year,balance_m_we\n1953,-540\n1954,76", {}, "line 2.*too large"),
        ("year,balance_mm_we\n1953,-0.54\n1954,0.076", {}, "too small"),
        ("YEAR,WGMS_ID,ANNUAL_BALANCE\n1953,7,-0.54\n1954,7,0.076", {}, "too small.*`unit"),
        ("year,balance_m_we\n1953,-0.5\n1954,1", {"unit": "mm w.e."}, "Remove the wrong one"),
        ("year,balance (m ice)\n1953,-0.5\n1954,1", {}, "from ice to w.e."),
        ("year,balance_m_we\n1953,-0.5\n1953,1", {}, "lines 2 and 3 give different"),
        ("year,balance_m_we\n1953,-0.5\n,1\n1955,1", {}, "line 3: has no year"),
        ("year,cumulative_balance_m_we\n1953,-0.5\n1954,-1", {}, "is cumulative"),
        ("year,winter_balance_m_we\n1953,0.5\n1954,1", {}, "no column for the annual balances"),
        (FOG, {}, "has 2 glaciers. Set `glacier`.*UPPER F., 7; LOWER, 8"),
        (FOG, {"glacier": "Lowerr"}, 'no glaciers called "Lowerr".*of: LOWER, 8'),
        (NEW_BANDS, {}, "only balances of elevation bands"),
    ],
)
def test_doubtful_annual_balances_are_refused(table, text, keys, message):
    with pytest.raises(InputError, match=message):
        read_annual_balances(AnnualBalance(path=table(text), **keys))


@pytest.mark.parametrize(
    ("values", "count", "message"),
    [
        ([-500, -9999, 200, 9999], 2, "line 3: -9999 is taken for no data"),
        ([-500, -999, 200], 3, "line 3: -999 is taken for a balance"),
        ([-500, -900, -1700, -2000, -2900, -3100], 6, "may be cumulative"),
    ],
)
def test_no_data_and_running_sums_are_named(table, values, count, message):
    rows = "".join(f"{year},{value}\n" for year, value in enumerate(values, 1953))
    read = read_annual_balances(AnnualBalance(path=table(f"year,balance_mm_we\n{rows}")))
    assert len(read.years) == count
    assert message in read.warnings[0]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (",2450,2600,2800\n1953,-3000.0,250.0,", {}),
        (",2.45E+03,2 600\n1953,-3 000,250", {}),
        ("year,2600,2450\n1952/53,0.25,-3", {"unit": "m w.e."}),
        ("year,2400-2500 m,2500-2700 m\n1953,-3,0.25", {"unit": "m w.e."}),
        ("year,height_km,balance_m_we\n1953,2.6,0.25\n1953,2.45,-3", {}),
        (FOG, {"glacier": 7}),
        (NEW_BANDS, {}),
    ],
)
def test_a_profile_is_the_same_in_each_form(table, text, keys):
    read = read_balance_profile(BalanceTable(path=table(text), **keys))
    assert read.years.tolist() == [1953, 1953]
    assert read.heights == pytest.approx([2.45, 2.6])
    assert read.balances == pytest.approx([-3e-3, 0.25e-3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,2450,2600\n1953,-3000,250", "Set `unit`"),
        (",2450,2600\n1953,-3,0.25", "too small"),
        (",1953,1954\n2450,-3000,-2000\n2600,250,300", "Transpose"),
        ("year,balance_m_we\n1953,-3\n1954,1", "has no heights"),
        ("year,height_km,balance_m_we\n1953,2450,-3\n1953,2600,1", "which no glacier has"),
    ],
)
def test_a_doubtful_profile_is_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        read_balance_profile(BalanceTable(path=table(text)))


def profile(changed):
    """Ten years of three bands in mm w.e., laid out as WGMS's are."""
    cells = {(year, k): 900 * k - 3000 - year % 7 for year in range(1971, 1981) for k in range(3)}
    rows = np.reshape([*(cells | changed).values()], (10, 3))
    return "\n".join(
        [",2425,2475,2525", *(f"{1971 + k},{a},{b},{c}" for k, (a, b, c) in enumerate(rows))]
    )


def test_a_few_outliers_are_left_out(table):
    text = profile({(1972, 0): -63590, (1979, 0): -30885, (1980, 0): -23000})
    read = read_balance_profile(BalanceTable(path=table(text), unit="mm w.e."))
    assert (len(read.years), read.balances.min()) == (28, pytest.approx(-0.023))
    (warning,) = read.warnings
    assert "line 3" in warning and "-63.59 m w.e." in warning and "2 in all" in warning
    rows = "".join(f"{1950 + k},{-54 if k == 5 else k % 3 - 1}\n" for k in range(20))
    read = read_annual_balances(AnnualBalance(path=table(f"year,balance_m_we\n{rows}")))
    assert 1955 not in read.years and len(read.years) == 19 and "line 7" in read.warnings[0]


def test_many_outliers_or_the_end_of_a_running_sum_are_refused(table):
    text = profile({(year, 0): -40000 for year in range(1971, 1976)})
    with pytest.raises(InputError, match=r"line 2.*too large"):
        read_balance_profile(BalanceTable(path=table(text), unit="mm w.e."))
    rows = "".join(f"{1950 + k},{-0.53 * k:.2f}\n" for k in range(20))
    with pytest.raises(InputError, match="cumulative"):
        read_annual_balances(AnnualBalance(path=table(f"year,balance_m_we\n{rows}")))


@pytest.mark.parametrize(
    ("titles", "dates"),
    [
        ("begin_date,end_date", "1984-08-01,1985-09-30"),
        ("BEGIN_PERIOD,END_PERIOD", "19840801,19850930"),
        ("Start,End", "01/08/1984,30/09/1985"),
        ("from,to", "1984-08,1985-09"),
    ],
)
def test_the_dates_of_surveys(table, titles, dates):
    text = f"year,{titles},balance_m_we\n1985,{dates},-1\n1986,,,0.5"
    periods = read_annual_balances(AnnualBalance(path=table(text))).periods
    assert periods.ravel() == pytest.approx([1984 + 7 / 12, 1985.75, np.nan, np.nan], nan_ok=True)


def test_the_files_of_hintereisferner_are_read_as_they_are(test_data):
    folder = test_data / "data/hintereisferner"
    annual = read_annual_balances(AnnualBalance(path=folder / "mbdata_WGMS-00491.csv"))
    assert annual.years.tolist() == list(range(1953, 2021))
    assert annual.balances[[0, -1]] == pytest.approx([-540e-6, -970e-6])
    profile = read_balance_profile(BalanceTable(path=folder / "profile_WGMS-00491.csv"))
    assert (profile.years[0], profile.years[-1], len(profile.years)) == (1964, 2020, 1489)
    assert (profile.heights[0], profile.balances[0]) == pytest.approx((2.425, -6.87e-3))
    assert annual.warnings == profile.warnings == ()


@pytest.fixture(scope="module")
def glacier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("glacier")
    files = {f.__name__: geodata.raster(folder, f) for f in (geodata.bed, geodata.thickness)}
    case = geodata.case(files)
    return case, geodata.footprint_of(case)


@pytest.fixture
def flowline(tmp_path):
    rows = "".join(f"{x},{3000 - x / 10},{80 * (x < 1000)}\n" for x in range(0, 1001, 100))
    (path := tmp_path / "flowline.csv").write_text(f"x_m,bed_m,thickness_m\n{rows}")
    case = geodata.case({"path": path}, 10)
    return case, geodata.footprint_of(case)


def observed_speed(given, case, footprint):
    return reader.observed_speed(given, case.geometry, footprint)


def speed(x, y):
    """In m/yr, with no data in the east."""
    return np.where(x < geodata.EAST + 200, 50 + 0.02 * (x - geodata.EAST) + 0 * y, np.nan)


def assert_is_the_speed(found, case, footprint):
    x, y = (found.from_vertices @ along for along in geodata.in_utm(footprint))
    assert 1e3 * found.speeds == pytest.approx(speed(x, y), rel=1e-4)
    assert found.from_vertices @ footprint.points == pytest.approx(found.points)
    assert (found.from_vertices @ footprint.has_ice(case.geometry)).min() >= 0.5
    assert len(x) > 50


def test_a_raster_keeps_its_gaps_and_is_in_metres_a_year_with_a_warning(tmp_path, glacier):
    path = geodata.raster(tmp_path, speed, "EPSG:4326")
    found = observed_speed(SurfaceSpeed(path=path), *glacier)
    assert_is_the_speed(found, *glacier)
    assert "surface_speed.unit" in found.warnings[0]
    daily = observed_speed(SurfaceSpeed(path=path, unit="m/d"), *glacier)
    assert (daily.speeds, daily.warnings) == (pytest.approx(365.25 * found.speeds), ())


@pytest.mark.parametrize(
    "shares",
    [
        {"v": 1, "v_error": 0.1},
        {"vx": -0.6, "vy": 0.8},
        {"u": 0.6, "v": -0.8},
        {"v": 1, "vx": 2, "vy": 2},
        {"ux_srf": 1, "uy_srf": 0},
    ],
)
def test_netcdf_gives_the_speed_or_its_components(tmp_path, glacier, shares):
    x, y, values = geodata.gridded(speed)
    axes = {"x": (["x"], x, {"units": "m"}), "y": (["y"], y, {"units": "m"})}
    per_second = values / (365.25 * 86400)
    fields = {k: (["y", "x"], v * per_second, {"units": "m s-1"}) for k, v in shares.items()}
    geodata.save_netcdf(path := tmp_path / "speed.nc", **axes, **fields)
    found = observed_speed(SurfaceSpeed(path=path, crs=geodata.UTM), *glacier)
    assert_is_the_speed(found, *glacier)
    assert found.warnings == ()


def test_scattered_points_give_the_speed_where_they_are(table, glacier):
    x, y = np.random.default_rng(0).uniform([-600, -400], [0, 400], (150, 2)).T
    x, y = x + geodata.EAST, y + geodata.NORTH
    rows = "".join(f"{a},{b},{c}\n" for a, b, c in zip(x, y, speed(x, y), strict=True))
    given = SurfaceSpeed(path=table(f"x_m,y_m,vel (m/a)\n{rows}"), crs=geodata.UTM)
    assert_is_the_speed(observed_speed(given, *glacier), *glacier)


def test_stakes_on_a_flowline_are_not_joined_by_lines(table, flowline):
    text = "x_m,speed_m_yr\n50,5\n300,-9999\n430,40\n990,1\n1200,90"
    found = observed_speed(SurfaceSpeed(path=table(text)), *flowline)
    assert (1e3 * found.speeds, found.warnings) == (pytest.approx([5, 40]), ())
    assert found.from_vertices @ flowline[1].bed == pytest.approx([2.995, 2.957])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("x_m,speed (m/yr)\n0,5\n500,-3", {}, "-3 m/yr .* negative"),
        ("x_km,speed (m/yr)\n20,5\n50,3", {}, "no speed on the ice"),
        ("x_m,speed (m/s)\n0,5\n500,3", {}, "5 m/s is no likely speed"),
        ("x_m,speed (m/d)\n0,5\n500,3", {"unit": "m/yr"}, "Remove the wrong one"),
        ("x_m,speed (m)\n0,5\n500,3", {}, "Set `unit`"),
    ],
)
def test_doubtful_speeds_are_refused(table, flowline, text, keys, message):
    with pytest.raises(InputError, match=message):
        observed_speed(SurfaceSpeed(path=table(text), **keys), *flowline)
