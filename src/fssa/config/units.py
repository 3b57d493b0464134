"""Conversion of quantities with units."""

import re

from fssa.config.unit_parser import MAX_LENGTH, SUPERSCRIPTS, UnitError, parse_unit

JULIAN_YEAR = 365.25
"""Days in the year that all units refer to."""
_QUANTITY = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d+)|\s*[x×*·]\s*10\^?([+-]?\d+))?\s*(.*)",
    re.IGNORECASE | re.DOTALL,
)
_DEGREES = re.compile(r"(?:[°ºo]|deg(?:rees?)?\.?)?[ _]?(c|celsius|k|kelvin|f|fahrenheit)")
_SCALES = {"k": (1.0, 0.0), "c": (1.0, 273.15), "f": (5 / 9, 459.67 * 5 / 9)}


def _same_dimensions(one: dict[str, float], other: dict[str, float]) -> bool:
    # Powers such as 1/3 are rounded, and may be typed as 0.333.
    return all(abs(one.get(name, 0) - other.get(name, 0)) < 2e-3 for name in one | other)


def size_of(unit: str, target: str, ice_density: float | None = None) -> float:
    """The factor that converts a value from `unit` to `target`.

    With the density of ice in kg/m³, a mass or a water equivalent counts as that much ice.
    """
    (size, dimensions, is_angle, _), wanted = parse_unit(unit), parse_unit(target)
    if ice_density and not _same_dimensions(dimensions, wanted.dimensions):
        density = parse_unit("kg/m3")
        size /= ice_density * density.size
        dimensions = dimensions | {
            name: dimensions.get(name, 0) - power for name, power in density.dimensions.items()
        }
    if not _same_dimensions(dimensions, wanted.dimensions) or is_angle != (target == "degree"):
        raise UnitError(f'is in "{unit}", which does not convert to {target}')
    return size / wanted.size


def is_unit_of(unit: str, target: str, ice_density: float | None = None) -> bool:
    try:
        return size_of(unit, target, ice_density) > 0
    except UnitError:
        return False


def kilometres(unit: str | None) -> float | None:
    """The size of a unit of length in km. None for any other unit."""
    return size_of(unit, "km") if unit and is_unit_of(unit, "km") else None


def is_mass(unit: str) -> bool:
    """Whether the unit of a balance is a mass or a water equivalent, and not a thickness."""
    return not (is_unit_of(unit, "km") or is_unit_of(unit, "km/yr"))


def follows_the_calendar(unit: str) -> bool:
    """Whether it has years or months, whose length in days depends on the calendar."""
    return parse_unit(unit).follows_the_calendar


def temperature_scale(unit: str) -> tuple[float, float]:
    """The size of a degree, and the scale's zero, in kelvin. `size_of` converts differences."""
    if not (found := _DEGREES.fullmatch(unit.strip().lower().replace("℃", "c"))):
        raise UnitError(f'is in "{unit[:MAX_LENGTH]}", but a temperature must be in K or degC')
    return _SCALES[found[1][0]]


def friction_unit(exponent: float) -> str:
    """The model's unit of the friction coefficient, for the sliding exponent m."""
    return "MPa yr/km" if exponent == 1 else f"MPa (yr/km)^({1 / exponent:.12g})"


def friction_exponent(unit: str) -> float:
    """The sliding exponent m implied by a unit of pressure · (time / length)^(1/m)."""
    power = parse_unit(unit).dimensions.get("[time]", 0) - parse_unit("Pa").dimensions["[time]"]
    if power <= 0:
        raise UnitError(f'is in "{unit}", which does not convert to MPa (yr/km)^(1/m)')
    return 1 / power


def flow_law_of(unit: str) -> tuple[float, bool]:
    """Glen's n implied by a unit, and whether that is of the hardness A^(−1/n) and not of A."""
    stresses = parse_unit(unit).dimensions.get("[mass]", 0)
    if stresses > 0:
        return friction_exponent(unit), True
    return -stresses or 3, False


def rate_factor_unit(exponent: float) -> str:
    return f"MPa-{exponent:g} yr-1"


def flow_law_unit(unit: str) -> str:
    """The model's unit of a rate factor or a hardness that a file gives in this one."""
    n, is_hardness = flow_law_of(unit)
    return f"MPa yr^({1 / n:.12g})" if is_hardness else rate_factor_unit(n)


def number_and_unit(text: str) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(text.translate(SUPERSCRIPTS).strip())
    if not found:
        raise UnitError(f'should be a number, or a number and a unit, not "{text[:60]}"')
    number, unit = float(f"{found[1]}e{found[2] or found[3] or 0}"), found[4]
    if re.match(r"[,.'’]|(?!1 ?/)\d", unit):
        raise UnitError(
            f'cannot read "{text[:60]}". Write decimals with a point, and thousands without a mark'
        )
    return number, unit


def read_temperature(text: str) -> float:
    """Convert text such as `-20 degC` to kelvin. A bare number is in kelvin already."""
    number, unit = number_and_unit(text)
    degree, zero = temperature_scale(unit or "K")
    return float(f"{number * degree + zero:.14g}")


def read_quantity(text: str, target: str, ice_density: float | None = None) -> float:
    """Convert text such as `100 m` to the unit `target`. A bare number is in it already."""
    number, unit = number_and_unit(text)
    if not unit:
        return number
    # Round, so that `2950 m` and 2.95 give the same float, and so the same job name.
    return float(f"{number * size_of(unit, target, ice_density):.14g}")
