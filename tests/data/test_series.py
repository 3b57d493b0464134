"""Climate series and fields: their dates, units, calendars, no-data values and gaps."""

import numpy as np
import pytest
from geodata import save_netcdf

from fssa import Case, InputError
from fssa.config.validation import validate
from fssa.forcing.in_time import in_time
from fssa.forcing.series_files import read_series
from fssa.mesh.footprint import Footprint

SLAB = {"geometry": {"kind": "slab", "length": 1, "height": 0.1}, "mesh": {"nx": 2, "nz": 2}}
LINE = Footprint(np.array([[0.0], [1.0]]), np.array([[0, 1]]), np.zeros(2), np.ones(2), np.zeros(1))
DAY = 86400


def slab(start, end, **keys):
    physics = {"density": "1000 kg/m3"} | keys.pop("physics", {})
    given = SLAB | {"time": {"start": start, "end": end}, "physics": physics}
    return validate(Case, given | keys, str)


def read(path, kind, start=2000, end=2001, **keys):
    given = {"path": path} | keys
    section, model = {
        "ela": ("mass_balance", {"kind": "elevation", "gradient": 0.01, "equilibrium_line": given}),
        "balance": ("mass_balance", {"kind": "constant", "rate": given}),
        "temperature": ("temperature", {"kind": "given", "surface": given}),
    }[kind]
    case = slab(start, end, **{section: model})
    return read_series(path, getattr(getattr(case, section), list(model)[-1]), case)


@pytest.fixture
def table(tmp_path):
    def save(header, times, values):
        rows = [f"{time},{value}" for time, value in zip(times, values, strict=True)]
        (tmp_path / "a.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return tmp_path / "a.csv"

    return save


OCTOBERS = [1999 + 273 / 365, 2001 + 273 / 365]


@pytest.mark.parametrize(
    "form",
    [
        *("{}-10", "{}/10", "10/{}", "{}M10", "{}10", "{}1001", "{}.10.01", "{}-Oct-01"),
        *("1 Oct {}", "01-OCT-{}", "1st October {}", "1. Oct. {}", "01Oct{}", "Oct {}"),
        *('"October 1, {}"', "{}-10-01T00:00:00Z", "{}-10-01 00:00:00.000+00:00"),
        "1 Oct {} 12:00 AM",
    ],
)
def test_dates(form, table):
    path = table("date,ela_m", [form.format(year) for year in (1999, 2001)], [3000, 3100])
    assert read(path, "ela").edges == pytest.approx(OCTOBERS, abs=1e-9)


@pytest.mark.parametrize("form", ["{d}/10/{y}", "10/{d}/{y}", "{d}.10.{y}"])
def test_one_date_tells_the_order_of_day_and_month(form, table):
    path = table("day,ela_m", [form.format(d=1, y=1999), form.format(d=14, y=2001)], [3000, 3100])
    assert read(path, "ela").edges == pytest.approx(np.add(OCTOBERS, [0, 13 / 365]), abs=1e-9)


def test_dates_between_spaces_and_in_the_config(tmp_path):
    (path := tmp_path / "a.txt").write_text("date ela_m\n1 Oct 1999 3000\n1 Oct 2001 3100\n")
    assert read(path, "ela", "1999-10", "1 Oct 2001").edges == pytest.approx(OCTOBERS, abs=1e-9)
    assert slab("1999-10", "1 Oct 2001").time.duration == pytest.approx(2)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        *((name, [2000, 2001]) for name in ("hydro_year", "Water Year", "year_CE", "time (a)")),
        ("balance_year", ["1999/00", "2000/01"]),
        ("year", ["1999/2000", "2000/2001"]),
        ("date,year", ["2000-09-28,2000", "2001-10-02,2001"]),
        ("time_ka", [2, 2.001]),
        ("t_months", [24000, 24012]),
    ],
)
def test_years(header, times, table):
    path = table(f"{header},ela_m", times, [3000, 3100])
    assert read(path, "ela").edges == pytest.approx([2000, 2001], abs=1e-9)


def test_a_month_may_be_a_fraction(table):
    path = table("year,month,T_C", ["2000,1", "2000,12.5", "2001,2"], [-20, -5, -21])
    assert read(path, "temperature").edges[1] == pytest.approx(2000 + 11.5 / 12)


def test_years_and_months_in_two_columns(table):
    path = table("year,month,T_C", ["2000,1", "2000,7", "2001,1"], [-20, -5, -21])
    assert read(path, "temperature").edges == pytest.approx([2000, 2000.5, 2001])


def test_dates_in_titles_and_notes_and_a_row_of_units(table):
    path = table("Surveyed,Oct 2020\nyear,T\nyr,°C", [2000, 2001, "Updated"], [-20, -21, "2021-03"])
    assert read(path, "temperature").last == pytest.approx([252.15])


def test_line_breaks_in_quotes_and_ditto_marks(table):
    header = 'year,"ELA\n(m)",remark'
    values = ['3000,"snow\n2 m, ""wet"""', '3100,"', '3200,"', "3300,"]
    line = read(table(header, range(2000, 2004), values), "ela", end=2003)
    assert line.last == pytest.approx([3.1, 3.2, 3.3])
    with pytest.raises(InputError, match="line 7: no likely value for 2003"):
        read(table(header, range(2000, 2004), [*values[:3], "-99,"]), "ela", end=2003)


@pytest.mark.parametrize(
    ("kind", "title", "value", "expected"),
    [
        *(("temperature", title, -10, 263.15) for title in ("T_C", "T °C", "T°C", "Tair_degC")),
        *(("temperature", title, -10, 263.15) for title in ("T (℃)", "temp deg C", "T/ºC")),
        ("temperature", "T_K", 250, 250),
        ("temperature", "T_F", 14, 263.15),
        ("ela", "ela_hm", 30, 3),
        ("ela", "ELA yd", 1000, 0.9144),
        *(
            ("balance", title, 2, 0.002)
            for title in ("smb_m_yr", "b_mweq", "smb_myr", "smb_m_2003")
        ),
        ("balance", "smb_dm_we", 20, 0.002),
        ("balance", "smb_kg_m2_d", 2000 / 365.25, 0.002),
    ],
)
def test_a_unit_as_a_suffix(kind, title, value, expected, table):
    path = table(f"year,{title}", [2000, 2001], [value] * 2)
    assert read(path, kind).first == pytest.approx([expected], rel=1e-12)


USUAL = {
    "ela": ("ela_m", [3000, 3150, 2900]),
    "balance": ("smb (m/yr)", [-1, 0.4, -1.8]),
    "temperature": ("T_C", [-12, -10, -15]),
}


@pytest.mark.parametrize("kind", USUAL)
@pytest.mark.parametrize("mark", [-99, -99.9, -999, -999.9, -9999, 9999, -88.8, 99.9, -32768])
def test_a_mark_is_refused_and_its_row_can_go(kind, mark, table):
    title, usual = USUAL[kind]
    years, values = [*range(2000, 2007)], [*usual, mark, *usual]
    with pytest.raises(InputError, match=r"a\.csv: line 5: no likely value for 2003.* delete the"):
        read(table(f"year,{title}", years, values), kind, end=2006)
    del years[3], values[3]
    line = read(table(f"year,{title}", years, values), kind, end=2006)
    bridge = line.first[2] if kind == "balance" else (line.first[0] + line.first[2]) / 2
    assert line.mean(2003, 2003) == pytest.approx(bridge)


def test_positive_melt_is_no_gain(table):
    with pytest.raises(InputError, match="melt_mm_we is positive, so it would add ice"):
        read(table("year,melt_mm_we", range(2000, 2003), [700, 900, 1200]), "balance")


def test_minus_999_point_9_is_no_balance_even_in_mm(table):
    with pytest.raises(InputError, match="line 3: no likely value for 2001"):
        read(
            table("year,smb_mm_we", [2000, 2001, 2002], [-700, -999.9, -1200]), "balance", end=2002
        )


@pytest.mark.parametrize(
    ("kind", "title", "values", "expected"),
    [
        ("balance", "smb_mm_we", [-600, -99, 300], -99e-6),
        ("balance", "smb_mm_we", [0, -99.9, 0], -99.9e-6),
        ("balance", "smb_mm_we", [-700, -999, -1200], -999e-6),
        ("temperature", "T_C", [-30, -60, -35], 213.15),
        ("temperature", "T_C", [-82.4, -88.8, -85], 184.35),
        ("ela", "ela_m", [700, 999, 850], 0.999),
        ("ela", "ela_m", [40, -99, -20], -0.099),
        ("ela", "ela_m", [3000, 0, 3000], 0),
    ],
)
def test_true_values_that_look_like_marks(kind, title, values, expected, table):
    line = read(table(f"year,{title}", [2000, 2001, 2002], values), kind, end=2002)
    assert (line.first[1], line.warnings) == (pytest.approx(expected), ())


@pytest.mark.parametrize(
    ("title", "values", "warning"),
    [
        ("smb_mm_we", [-700, -999, -1200, -999, 300], "has -999 in 2 of its rows"),
        ("smb_mm_we", [-700, -99.9, -1200, 50, 300], "has -99.9 in 1 of its rows"),
    ],
)
def test_doubtful_balances(title, values, warning, table):
    line = read(table(f"year,{title}", range(2000, 2005), values), "balance", end=2004)
    assert warning in line.warnings[0]


MONTHS = [f"{year}-{month:02}" for year in (2000, 2001) for month in range(1, 13)]


@pytest.mark.parametrize(
    ("times", "end", "gap"),
    [
        ([2000, 2001, 2002, 2008, 2009], 2009, "from 2003 until 2008."),
        ([2000, 2001, 2003, 2004, 2006, 2007], 2007, "from 2002 until 2003, and in 1 more"),
        ([*range(2000, 2050, 5), 2055], 2055, "from 2050 until 2055."),
        (MONTHS[:6] + MONTHS[7:], 2001, "from 2000.499 until 2000.582."),
        (MONTHS, 2001, None),
        ([2000, 2001, 2002, 2003, 2009], 2003, None),
        ([2000, 2050, 2100], 2100, None),
        ([2000, 2010, 2020, 2030, 2050, 2100], 2100, None),
        ([2000, 2049, 2050, 2099, 2100], 2100, None),
    ],
)
@pytest.mark.parametrize("interpolation", ["linear", "step"])
def test_missing_rows(times, end, gap, interpolation, table):
    path = table("time,ela_m", times, [3000] * len(times))
    warnings = read(path, "ela", end=end, interpolation=interpolation).warnings
    assert [gap in warning for warning in warnings] == [True] * bool(gap)


def test_yearly_sums_may_lack_a_year(table):
    path = table("year,smb (mm w.e.)", [2000, 2001, 2002, 2004], [-500] * 4)
    line = read(path, "balance", end=2004)
    assert (line.mean(2000, 2004), len(line.warnings)) == (pytest.approx(-5e-4), 1)


@pytest.fixture(params=["series", "field"])
def netcdf(request, tmp_path):
    def timeline(counts, values, about, start, end, bounds=None, physics=None, **time):
        variables = {"time": ("t", counts, time | ({} if bounds is None else {"bounds": "ends"}))}
        if bounds is not None:
            variables["ends"] = ("tn", bounds, {})
        path, physics = tmp_path / "b.nc", physics or {}
        if request.param == "series":
            save_netcdf(path, b=("t", values, about), **variables)
            balance = {"kind": "constant", "rate": {"path": path}}
        else:
            x = ("x", [0, 1], {"units": "km"})
            save_netcdf(path, x=x, b=("tx", np.outer(values, [1, 1]), about), **variables)
            balance = {"kind": "file", "path": path}
        case = slab(start, end, mass_balance=balance, physics=physics)
        if request.param == "series":
            return read_series(path, case.mass_balance.rate, case)
        return in_time(case.mass_balance, case, LINE)

    return timeline


@pytest.mark.parametrize("has_bounds", [False, True])
def test_missing_times_in_netcdf(has_bounds, netcdf):
    years = np.array([2000, 2001, 2002, 2005, 2006.0])
    bounds = np.c_[years, years + 1] if has_bounds else None
    line = netcdf(years, [1.0] * 5, {"units": "m/yr"}, 2000, 2006, bounds, units="yr")
    (warning,) = line.warnings
    assert "b.nc: values are missing from 2003 until 2005" in warning
    assert line.mean(2000, 2006) == pytest.approx(0.001)


@pytest.mark.parametrize(
    ("calendar", "days"), [("360_day", 360), ("noleap", 365), ("standard", 366)]
)
def test_a_sum_and_the_equal_rate(calendar, days, netcdf):
    bounds = np.array([[0, 30], [30, days]])
    time = {"units": "days since 2000-01-01", "calendar": calendar}
    for unit, values in {
        "kg m-2": [30.0, days - 30.0],
        "mm/day": [1.0, 1.0],
        "kg m-2 s-1": [1 / DAY] * 2,
        "mm/yr": [1.0 * days] * 2,
    }.items():
        line = netcdf(bounds.mean(axis=1), values, {"units": unit}, 2000, 2001, bounds, **time)
        assert line.mean(2000, 2001) == pytest.approx(days * 1e-6, rel=1e-9), unit


@pytest.mark.parametrize(
    ("unit", "calendar", "counts"),
    [
        ("days since 0001-01-01", "360_day", [-400_001 * 360, -360]),
        ("seconds since 1950-01-01", "noleap", [-401_950 * 365 * DAY, -1950 * 365 * DAY]),
        ("days since -400000-01-01", "proleptic_gregorian", [0, 146_097_000]),
        ("hours since 0001-01-01", "standard", [-(146_100_000 + 366) * 24, -366 * 24]),
        ("ka since 1950-01-01", "365_day", [-401.95, -1.95]),
    ],
)
def test_a_glacial_cycle(unit, calendar, counts, netcdf):
    line = netcdf(counts, [0, 1.0], {"units": "m/yr"}, -4e5, 0, units=unit, calendar=calendar)
    assert line.edges == pytest.approx([-400_000, 0], abs=1e-6)


def test_days_across_the_gregorian_reform(netcdf):
    line = netcdf(
        [0, 5 + 17 + 61], [0, 1.0], {"units": "m/yr"}, 1583, 1583, units="d since 1582-9-30"
    )
    assert line.edges == pytest.approx([1582 + 272 / 355, 1583], abs=1e-9)


@pytest.mark.parametrize(
    ("about", "expected"),
    [
        ({"standard_name": "land_ice_lwe_surface_specific_mass_balance_rate"}, 1.25),
        ({"long_name": "Surface mass balance, water equivalent"}, 1.25),
        ({"standard_name": "land_ice_surface_specific_mass_balance_rate"}, 1),
        ({"long_name": "Converted from w.e. to ice equivalent"}, 1),
    ],
)
def test_water_that_only_the_name_tells(about, expected, netcdf):
    values, light = [1 / (365.25 * DAY)] * 2, {"density": "800 kg/m3"}
    line = netcdf([0, 1], values, about | {"units": "m s-1"}, 0, 1, physics=light, units="yr")
    assert line.mean(0, 1) == pytest.approx(expected / 1000)


@pytest.mark.parametrize(
    ("about", "expected"),
    [
        ({"units": "mm a**-1"}, 1.25),
        ({"units": "millimeters/year", "long_name": "Balance of ice sheet"}, 1.25),
        ({"units": "mm"}, 1.25),
        ({"units": "mm ice/yr"}, 1),
        ({"units": "mm i.e. a-1"}, 1),
        ({"units": "mm/yr", "long_name": "SMB, ice equivalent"}, 1),
    ],
)
def test_a_balance_in_mm_is_water_unless_it_says_ice(about, expected, netcdf):
    line = netcdf([0, 1], [1000.0] * 2, about, 0, 1, physics={"density": "800 kg/m3"}, units="yr")
    assert line.mean(0, 1) == pytest.approx(expected / 1000)


def test_a_column_called_t_is_not_the_time(table):
    path = table("year,T_C,P_mm", [2000, 2001], ["-10,5"] * 2)
    assert read(path, "temperature", column="T").first == pytest.approx([263.15])


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"lapse_rate": "-0.0065 K/m"}, "warms with height. Cooling counts as positive; did you "),
        ({"lapse_rate": -0.0065}, "did you mean `6.5 K/km`"),
        ({"radial_gradient": -0.0167}, "Did you mean `0.0167 K/km`"),
        ({"surface": "20 degC"}, "Did you mean `-20 degC`"),
        ({"base": "2 degC"}, "Did you mean `-2 degC`"),
        ({"surface": "15 degC", "lapse_rate": 6.5, "radial_gradient": 0.0167}, None),
    ],
)
def test_signs_that_are_probably_reversed(keys, warning):
    case = slab(0, 0, temperature={"kind": "given", "surface": "-20 degC"} | keys)
    assert [warning in text for text in case.warnings] == [True] * bool(warning)
