"""Friction, basal melt and sea level from files."""

import numpy as np
import pytest
from cases import glacier_file
from geodata import (
    EAST,
    UTM,
    bed,
    footprint_of,
    gridded,
    in_utm,
    raster,
    save_netcdf,
    save_raster,
    thickness,
)

from fssa import Case
from fssa.config.data import DataSource
from fssa.config.validation import validate
from fssa.data.quantities import QUANTITIES, Quantity
from fssa.errors import InputError
from fssa.forcing.bed import friction_coefficient
from fssa.forcing.in_time import in_time
from fssa.forcing.maps import read_map
from fssa.forcing.material import with_maps
from fssa.forcing.series import timeline_of

# It is grounded up to x = 342 km.
SHEET = {"kind": "mismip", "bed": "mismip3d", "height": 0.5}
WIDE = SHEET | {"width": 60}
X, Y = np.arange(0, 801, 20.0), np.arange(0, 61, 20.0)
YEAR = 365.25 * 86400


def case_of(geometry=SHEET, **keys):
    given = {"geometry": geometry, "mesh": {"nx": 40, "nz": 2}, "time": {"end": 0}, "ocean": {}}
    return validate(Case, given | keys, str)


def table(folder, header, *columns):
    np.savetxt(folder / "a.csv", np.column_stack(columns), "%.10g", ",", header=header, comments="")
    return folder / "a.csv"


def netcdf(folder, name, values, x=X, **attributes):
    axes = {"x": ("x", x, {"units": "km"}), "y": ("y", Y, {"units": "km"})}
    field = {name: ("yx", np.tile(values, (len(Y), 1)), attributes)}
    return save_netcdf(folder / "a.nc", **axes, **field)


def friction(coefficient, geometry=SHEET, kind="weertman", **keys):
    case = case_of(geometry, sliding={"kind": kind, "coefficient": coefficient}, **keys)
    footprint = with_maps(case, footprint_of(case))
    return footprint, friction_coefficient(case, footprint)


@pytest.mark.parametrize("kind", ["weertman", "coulomb"])
def test_a_friction_map_in_si_units_is_filled_under_the_shelf(kind, tmp_path):
    given = np.where(X <= 400, 1e6 + 1e4 * X, np.nan)
    path = netcdf(tmp_path, "C", given, units="Pa (s/m)^(1/3)")
    footprint, found = friction({"path": path, "variable": "C"}, WIDE, kind)
    expected = (1 + np.minimum(footprint.points[:, 0], 400) / 100) * (1000 / YEAR) ** (1 / 3)
    assert found == pytest.approx(expected)
    assert footprint.warnings == ()


def test_friction_along_a_flowline_from_a_file(tmp_path):
    geometry = glacier_file(tmp_path / "g.csv", 800, lambda x: 0 * x, lambda x: 1)["geometry"]
    path = table(tmp_path, "x_km,beta (Pa yr/m)", X, 1000 + X)
    assert friction({"path": path}, geometry, "linear", ocean=None)[1] == pytest.approx(1 + X / 1e3)


def test_a_friction_raster_under_a_real_glacier(tmp_path):
    files = {"kind": "file", "bed": raster(tmp_path, bed), "thickness": raster(tmp_path, thickness)}
    path = save_raster(tmp_path / "c.tif", *gridded(lambda x, y: 5 + (x - EAST) / 1000), UTM)
    footprint, found = friction({"path": path}, files, ocean=None, mesh={"nx": 8, "nz": 2})
    assert found == pytest.approx(5 + (in_utm(footprint)[0] - EAST) / 1000)


def test_one_coefficient_leaves_the_footprint_alone():
    case = case_of(sliding={"kind": "linear", "coefficient": 2})
    footprint = footprint_of(case)
    assert with_maps(case, footprint).fields.keys() == footprint.fields.keys()
    assert friction_coefficient(case, footprint) == pytest.approx(2)


@pytest.mark.parametrize(
    ("values", "unit", "message"),
    [
        (X - 30, "Pa (s/m)^(1/3)", "a.nc: -30 .* negative"),
        (
            1 + X,
            "Pa yr/m",
            "sliding.coefficient: .*a.nc: has the unit of a law with the exponent 1",
        ),
        (np.where(X < 200, 1, np.nan), "", "no friction for the grounded ice at x = 340 km"),
    ],
)
def test_a_wrong_friction_map_is_refused(values, unit, message, tmp_path):
    with pytest.raises(InputError, match=message):
        friction({"path": netcdf(tmp_path, "C", values, units=unit)}, WIDE)


def test_advice_on_friction_maps(tmp_path):
    source = {"path": netcdf(tmp_path, "C", 1e7 + 0 * X)}
    assert "coefficient.unit, such as to `Pa (s/m)^(1/3)`" in friction(source, WIDE)[0].warnings[0]
    assert friction(source | {"unit": "Pa (s/m)^(1/3)"}, WIDE)[0].warnings == ()
    assert case_of(sliding={"kind": "linear", "coefficient": source}).warnings == []
    with pytest.raises(InputError, match="Give the friction against the flowline's x"):
        friction(source)
    with pytest.raises(InputError, match=r"sliding.coefficient: .* `{path: c.nc}`"):
        friction("c.nc")
    with pytest.raises(InputError, match=r"sliding.coefficient.path: there is no file"):
        friction({"path": "c.nc"})


def test_a_new_quantity_is_one_row(tmp_path, monkeypatch):
    row = Quantity("geothermal_flux", hints=("ghf",), unit="W/m2", limits=(0, 1))
    monkeypatch.setitem(QUANTITIES, row.name, row)
    case = case_of(WIDE)
    footprint = footprint_of(case)
    x = footprint.points[:, 0]
    for quantity, title, unit, expected in (
        ("geothermal_flux", "ghf", "mW m-2", (x / 20 - 50) / -1000),
        ("surface_temperature", "T_srf", "degC", 273.15 + x / 20 - 50),
    ):
        values = (X / 20 - 50) * (-1 if title == "ghf" else 1)
        given = DataSource(path=netcdf(tmp_path, title, values, units=unit))
        assert read_map(given, quantity, case, footprint)[0].mean(0, 0) == pytest.approx(expected)


def melt(path, geometry=WIDE, end=0):
    case = case_of(geometry, ocean={"melt": {"kind": "file", "path": path}}, time={"end": end})
    footprint = footprint_of(case)
    return footprint.points[:, 0], in_time(case.ocean.melt, case, footprint)


MELT = np.where(X >= 340, 300 - (X - 340) * 0.7, np.nan)
BALANCE = {"standard_name": "land_ice_basal_specific_mass_balance_flux", "units": "kg m-2 s-1"}


@pytest.mark.parametrize(
    ("name", "factor", "attributes", "warning"),
    [
        ("basal_melt", 1, {"units": "m/yr"}, None),
        ("bmb", -1, {"units": "m/yr"}, "is a basal mass balance"),
        ("flux", -910 / YEAR, BALANCE, "is a basal mass balance"),
    ],
)
def test_a_melt_map_reaches_under_grounded_ice(name, factor, attributes, warning, tmp_path):
    x, timeline = melt(netcdf(tmp_path, name, factor * MELT, **attributes))
    expected = 300 - np.maximum(x - 340, 0) * 0.7
    assert 1000 * timeline.mean(0, 0) == pytest.approx(expected, rel=1e-3)
    assert [warning in said for said in timeline.warnings] == ([True] if warning else [])


def test_melt_in_time_along_a_flowline(tmp_path):
    path = save_netcdf(
        tmp_path / "a.nc",
        x=("x", X, {"units": "km"}),
        time=(["time"], [0.0, 10.0], {"units": "yr"}),
        melt=(["time", "x"], [0 * MELT, MELT], {"units": "m/yr"}),
    )
    assert 1000 * melt(path, SHEET, 10)[1].mean(0, 10) == pytest.approx(
        np.nan_to_num(MELT, nan=300) / 2
    )


def test_advice_on_melt_maps(tmp_path):
    assert "mostly negative" in melt(netcdf(tmp_path, "m", -MELT, units="m/yr"))[1].warnings[0]
    short = netcdf(tmp_path, "m", np.where(X < 500, MELT, np.nan), units="m/yr")
    assert "no melt for the floating ice at x = 800 km" in melt(short)[1].warnings[0]
    with pytest.raises(InputError, match="has no likely melt near the glacier"):
        melt(netcdf(tmp_path, "m", 1 + 0 * X, X + 5000, units="m/yr"))


def series(key, path):
    given = {"path": path, "interpolation": "linear"}
    ocean = {"melt": {"kind": "constant", "rate": given}} if key == "melt" else {key: given}
    case = case_of(ocean=ocean, time={"end": 3})
    return timeline_of(case.ocean.melt.rate if key == "melt" else case.ocean.sea_level, case)


@pytest.mark.parametrize(
    ("key", "title", "values", "size"),
    [
        ("sea_level", "sea_level_m", [-120, -99, -1, 0], 1e-3),
        ("sea_level", "Sea level (mm)", [-99, -9, 0, 250], 1e-6),
        ("sea_level", "rsl_cm", [0, 0, 0, 99], 1e-5),
        ("melt", "melt (m/yr)", [0, 99, 300, -1], 1e-3),
        ("melt", "basal_melt_m_yr", [1, 2, 3, 4], 1e-3),
        ("melt", "melt (m w.e./yr)", [1, 2, 3, 4], 1 / 910),
    ],
)
def test_series_of_the_ocean(key, title, values, size, tmp_path):
    timeline = series(key, table(tmp_path, f"year,{title}", range(4), values))
    found = [timeline.mean(year, year).item() for year in range(4)]
    assert found == pytest.approx(size * np.array(values), rel=1e-3)
    assert timeline.warnings == ()


@pytest.mark.parametrize(
    ("title", "message"),
    [("sea_level_m", "line 3: no likely value for 1"), ("sea_level", "does not give its unit")],
)
def test_a_wrong_series_of_sea_level_is_refused(title, message, tmp_path):
    with pytest.raises(InputError, match=message):
        series("sea_level", table(tmp_path, f"year,{title}", range(4), [0, -99, 0.2, 0.3]))


@pytest.mark.parametrize(
    ("ocean", "key", "meant"),
    [
        ({"melt": {"kind": "constant", "rate": 2}}, "melt.rate", "2 m/yr"),
        ({"melt": {"kind": "depth", "depths": [0, 1], "rates": [0, 2]}}, "melt.rates", "2 m/yr"),
        ({"calving": {"thinner_than": 5}}, "calving.thinner_than", "5 m"),
        ({"sea_level": -2}, "sea_level", "-2 m"),
    ],
)
def test_bare_numbers_in_the_oceans_keys(ocean, key, meant):
    (warning,) = case_of(ocean=ocean).warnings
    assert warning.startswith(f"ocean.{key} is") and f"`{meant}`" in warning
