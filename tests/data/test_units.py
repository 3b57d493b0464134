"""Values with units, and bare numbers that were meant in other units."""

import datetime
import sys

import pytest
from commands import call

from fssa import Case, InputError
from fssa.config.documents import flatten, merge, nest
from fssa.config.units import read_quantity
from fssa.config.validation import validate

YEAR = 365.25 * 86400
BASE = {
    "geometry": {"kind": "slab", "length": 10, "height": 0.2},
    "mesh": {"nx": 10, "nz": 2},
    "time": {"dt": 1, "end": 2000},
    "sliding": {"kind": "linear", "coefficient": 1},
    "mass_balance": {"kind": "elevation", "equilibrium_line": 3, "gradient": 0.007},
}


def case(*changes):
    return validate(Case, merge(BASE, *changes), str)


@pytest.mark.parametrize(
    ("target", "value", "spellings"),
    [
        ("km", 0.1, "100 m|100m|0.1 km|1e2 meters|100 Metres|100 m a.s.l.|100 m.a.s.l.|100 masl"),
        ("km", 0.3048, "1000 ft|1000 feet|1×10³ ft|304.8 m above sea level"),
        ("yr", 2000, "2 ka|2 kyr|2000 a|2000 y|2000 years|730500 d|2000"),
        ("km/yr", -0.002, "-2 m/yr|−2 m a⁻¹|-2 m.yr-1|-2 ma-1|-2 m yr^-1|-2 m yr^{-1}|-2 M/YR"),
        ("km/yr", 0.002, "2 m per year|2 m ice/yr|2 m i.e. a-1|2 m*yr**-1|2 m·a⁻¹"),
        ("km/yr", 0.001, "0.9 m w.e./yr|900 mm w.e. a-1|0.9 mwe/yr|900 kg m-2 yr-1|900 kg/m2/yr"),
        ("km/yr", 0.001, "0.9 m.w.e./a|900 kg/(m² yr)|0.9 m water equivalent per year"),
        ("km/yr", YEAR * 1e-11, "1e-8 m s-1|9e-6 kg m-2 s-1|1e-8 m/s"),
        ("1/yr", 0.007, "0.007 /yr|0.007 1/yr|0.007 a-1|7 mm/m/yr|0.63 m w.e./yr/100 m"),
        ("1/yr", 0.007, "0.7 m (100 m)-1 a-1|6.3 mm w.e. m-1 yr-1|0.7 m a-1/100 m"),
        ("MPa-3 yr-1", 2.4e-6 * YEAR, "2.4e-24 Pa-3 s-1|2.4e-24 Pa^-3 s^-1|2.4e-15 kPa⁻³ s⁻¹"),
        ("MPa-3 yr-1", 100, "1e-16 Pa-3 a-1|1e-16 1/(Pa3 yr)|1e-16 /Pa^3/yr|0.1 bar-3 a-1"),
    ],
)
def test_usual_spellings(target, value, spellings):
    for text in spellings.split("|"):
        assert read_quantity(text, target, ice_density=900) == pytest.approx(value, rel=1e-12), text


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("physics.density", "917 kg/m3", 917 / YEAR**2),
        ("physics.gravity", "9.81 m/s2", 9.81e-3 * YEAR**2),
        ("physics.rate_factor", "1e-16 Pa-3 yr-1", 100),
        ("physics.critical_strain_rate", "1e-12 s-1", 1e-12 * YEAR),
        ("sliding.coefficient", "1000 Pa yr/m", 1),
        ("geometry.slope_degrees", "0.5°", 0.5),
        ("time.dt", "6 months", 0.5),
        ("time.start", datetime.date(1996, 7, 2), 1996.5),
        ("time.tolerance", "10 cm", 1e-4),
    ],
)
def test_keys_are_converted_and_dump_as_numbers(key, text, value):
    read = case(nest(key, text))
    assert flatten(read.model_dump())[key] == pytest.approx(value, rel=1e-12, abs=0)
    assert Case(**read.model_dump(mode="json")) == read
    assert read.warnings == []


def test_a_unit_gives_the_very_same_case():
    line = {"mass_balance": {"equilibrium_line": "3000 m", "gradient": "7 mm/m/yr"}}
    assert case({"geometry": {"height": "200 m"}}, line) == case()


def test_exponents_set_the_units_of_their_factors():
    linear = {"physics": {"rate_factor": "2e-7 Pa-1 yr-1", "glen_exponent": 1}}
    assert case(linear).physics.rate_factor == pytest.approx(0.2)
    for unit in ("Pa m^-1/3 s^1/3", "Pa (s/m)^(1/3)", "Pa m-1/3 s1/3", "Pa m^(-1/3) s^(1/3)"):
        sliding = case({"sliding": {"kind": "weertman", "coefficient": f"7.6e6 {unit}"}}).sliding
        assert sliding.coefficient == pytest.approx(7.6 * (1000 / YEAR) ** (1 / 3))


def test_water_becomes_ice_of_the_case_s_density():
    melt = {"mass_balance": {"kind": "constant", "rate": "-1 m w.e./yr"}}
    assert case(melt).mass_balance.rate == pytest.approx(-1 / 910, rel=1e-4)
    light = case(melt, {"physics": {"density": "800 kg/m3"}})
    assert light.mass_balance.rate == pytest.approx(-1 / 800)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("geometry.height", "200 kg", "does not convert to km"),
        ("geometry.height", "200 m w.e.", "does not convert to km"),
        ("geometry.height", "200 metrs", 'unknown unit "metrs"'),
        ("geometry.height", "1,200 m", "thousands without a mark"),
        ("geometry.height", "1 200 m", "thousands without a mark"),
        ("geometry.height", "-2 m", "greater than 0"),
        ("geometry.height", "9 m**9**9**9", "unknown unit"),
        ("geometry.slope_degrees", "5 percent", "does not convert to degree"),
        ("physics.rate_factor", "1e-16 Pa-1 yr-1", "does not convert to MPa-3 yr-1"),
        ("sliding.coefficient", "3 Pa", "does not convert to MPa yr/km"),
        ("physics.density", 917, "`density: 917 kg/m3`"),
        ("physics.gravity", 9.81, "`gravity: 9.81 m/s2`"),
        ("physics.rate_factor", 2.4e-24, "`rate_factor: 2.4e-24 Pa-3 s-1`"),
        ("physics.rate_factor", 1e-16, "`rate_factor: 1e-16 Pa-3 yr-1`"),
        ("mass_balance.equilibrium_line", 3000, "`3000 m`"),
        ("mass_balance.equilibrium_line", "3 yr", "does not convert to km"),
    ],
)
def test_other_units_are_refused_by_key(key, value, message):
    with pytest.raises(InputError) as error:
        case(nest(key, value))
    assert str(error.value).startswith(f"{key}: ")
    assert message in str(error.value)


def test_any_pair_with_the_weight_of_ice_stands():
    assert case({"physics": {"density": 0.91, "gravity": 9.81}}).warnings == []


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("geometry.minimum_thickness", 1, "`1 m`"),
        ("geometry.height", 200, "`200 m`"),
        ("geometry.length", 10000, "`10000 m`"),
        ("time.tolerance", 0.5, "`0.5 m`"),
        ("mass_balance.cap", 2, "`2 m/yr`"),
        ("mass_balance.gradient", 7, "`7 mm w.e./m/yr`"),
        ("sliding.coefficient", 1e4, "`10000 Pa yr/m`"),
        ("physics.rate_factor", 1e-7, "`1e-07 kPa-3 yr-1`"),
        ("output.times", [500, 1, 0, 1, 500], "without a comma"),
        ("output.times", [500, 2500], "2500 outside the run"),
    ],
)
def test_unlikely_values_keep_their_meaning_with_a_warning(key, value, message):
    read = case(nest(key, value))
    assert flatten(read.model_dump())[key] == value
    (warning,) = read.warnings
    assert warning.startswith(key)
    assert message in warning


def test_bare_numbers_load_no_units_library():
    code = f"from fssa.case import Case; Case(**{BASE}).warnings"
    assert call(sys.executable, "-c", f"{code}; import sys; print('pint' in sys.modules)") == (
        "False\n"
    )
