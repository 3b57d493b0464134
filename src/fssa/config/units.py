"""Parsing of units as glaciologists spell them, in configs and headers."""

import re
from functools import cache

import numpy as np

from fssa.config.unit_names import ANGLE, CALENDAR, Unit, named_unit

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−–{}[]·⋅×", "0123456789-+--()()***")
_PHRASES = [
    (re.compile(pattern, re.IGNORECASE), meaning)
    for pattern, meaning in (
        (r"_", " "),
        (r"\ba\.? ?m?\.? ?s\.? ?l\b\.?|\babove (mean )?sea[ -]level", " "),
        (r"\bm(amsl|asl|\.? ?ü\.? ?m)\b\.?", "m"),
        (r"\b([cm]?m)(?=(w\.?e|i\.?e)q?\b)", r"\1 "),
        (r"\b(of )?(water([ -]eq(uivalent|uiv)?)?|l?w\.? ?eq?)\b\.?", " water_equivalent "),
        (r"\b([cm]?m) ?h2o\b", r"\1 water_equivalent standard_gravity"),
        (r"\b(of )?(ice([ -]eq(uivalent|uiv)?)?|i\.? ?eq?)\b\.?", " "),
        (r"\bper\b", "/"),
        (r"\bus[ -]?(survey )?(foot|feet|ft)\b|\bftus\b", "survey_foot"),
        (r"\b(common|julian) (year)s?\b", lambda found: f"{found[1].lower()}_year"),
        (r"\b([kcm]?m)(a|yr|s|d)(?=\^?-)", r"\1 \2"),
        (r"(°|\bdeg(rees?)?) ?(c(elsius)?|k(elvin)?)\b|℃|\bcelsius\b", " kelvin"),
        (r"°", " degree "),
        (r"\*\*", "^"),
        (r"\*|\.(?!\d)", " "),
    )
]
# Headers come in any case, and to pint YR is a yotta-roentgen.
_SPELLINGS = {
    name.lower(): name for name in ("m", "km", "cm", "mm", "ft", "kg", "a", "s", "yr")
} | {
    "pa": "Pa",
    "hpa": "hPa",
    "kpa": "kPa",
    "mpa": "MPa",
    "gpa": "GPa",
    "y": "year",
    "yrs": "year",
    "annum": "year",
    "ky": "kyr",
    "k": "kelvin",
}
_SIGNED = r"[+-]?\d+(?:\.\d+)?"
_POWER = rf"(?:\s*\^\s*)?\((?P<enclosed>{_SIGNED}(?:/\d+)?)\)"
_POWER += rf"|(?:\s*\^\s*)?(?P<plain>{_SIGNED}(?:/\d+(?!\d| ?[a-z]?m(?![\^\d-])))?)"
_TOKEN = re.compile(
    rf"\s*(?:(?P<mark>[/(])|(?P<number>\d+(?:\.\d+)?)|(?P<name>[^\W\d]+|\))(?:{_POWER})?)"
)
_QUANTITY = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d+)|\s*[x×*·]\s*10\^?([+-]?\d+))?\s*(.*)",
    re.IGNORECASE | re.DOTALL,
)
_DEGREES = re.compile(r"(?:[°ºo]|deg(?:rees?)?\.?)?[ _]?(c|celsius|k|kelvin|f|fahrenheit)")
# The size of a degree, and the scale's zero, in kelvin.
_SCALES = {"k": (1.0, 0.0), "c": (1.0, 273.15), "f": (5 / 9, 459.67 * 5 / 9)}
_MAX_LENGTH = 100


class UnitError(ValueError):
    """A unit is unknown or does not fit. Callers put the key or column before the message."""


def _named_unit(name: str) -> Unit:
    spelled = name if name == "mPa" else _SPELLINGS.get(name.lower(), name)
    for candidate in (spelled, name.lower()):
        if unit := named_unit(candidate):
            return unit
    raise ValueError(name)


def _product(tokens: list[re.Match[str]], is_inner: bool = False) -> Unit:
    """Multiply out and consume `tokens`, up to a closing bracket.

    A `/` divides by the next unit only, together with its number, as in `K/100 m`.
    """
    product, sign = Unit(), 1
    while tokens:
        token = tokens.pop(0)
        if token["mark"] == "/":
            sign = -1
            continue
        if token["number"]:
            product = product * Unit(float(token["number"])) ** sign
            continue
        top, _, bottom = (token["enclosed"] or token["plain"] or "1").partition("/")
        power = float(top) / float(bottom or 1)
        if token["name"] == ")":
            if not is_inner:
                raise ValueError(")")
            return product**power
        factor = _product(tokens, True) if token["mark"] else _named_unit(token["name"]) ** power
        product, sign = product * factor**sign, 1
    if is_inner or sign < 0:
        raise ValueError("unfinished")
    return product


@cache
def _parse(unit: str) -> Unit:
    """Parse a unit. pint's parser knows neither `kg m-2` nor `m w.e.`, and evaluates 9**9**9."""
    text = unit.translate(_SUPERSCRIPTS)[:_MAX_LENGTH]
    for pattern, meaning in _PHRASES:
        text = pattern.sub(meaning, text)
    tokens = list(_TOKEN.finditer(text))
    try:
        if len(unit) > _MAX_LENGTH or "".join(token[0] for token in tokens) != text.rstrip():
            raise ValueError(text)
        return _product(tokens)
    except (ValueError, ArithmeticError, TypeError):
        raise UnitError(f'has the unknown unit "{unit[:_MAX_LENGTH]}"') from None


def size_of(unit: str, target: str, ice_density: float | None = None) -> float:
    """The factor that converts a value from `unit` to `target`.

    With the density of ice in kg/m³, a mass or a water equivalent counts as that much ice.
    """
    given, wanted = _parse(unit), _parse(target)
    if ice_density and not given.has_dimensions_of(wanted):
        given *= (Unit(ice_density) * _parse("kg/m3")) ** -1
    if not given.has_dimensions_of(wanted) or bool(given.power(ANGLE)) != (target == "degree"):
        raise UnitError(f'is in "{unit}", which does not convert to {target}')
    return given.size / wanted.size


def is_unit_of(unit: str, target: str, ice_density: float | None = None) -> bool:
    try:
        return size_of(unit, target, ice_density) > 0
    except UnitError:
        return False


def follows_the_calendar(unit: str) -> bool:
    """Whether the unit has years or months, whose length in days depends on the calendar."""
    return bool(_parse(unit).power(CALENDAR))


def in_kelvin[T: (float, np.ndarray)](temperature: T, unit: str) -> T:
    """Convert an absolute temperature to kelvin. `size_of` converts differences."""
    if not (found := _DEGREES.fullmatch(unit.strip().lower().replace("℃", "c"))):
        raise UnitError(f'is in "{unit[:_MAX_LENGTH]}", but a temperature must be in K or degC')
    degree, zero = _SCALES[found[1][0]]
    return temperature * degree + zero


def friction_unit(exponent: float) -> str:
    return "MPa yr/km" if exponent == 1 else f"MPa (yr/km)^({1 / exponent:.12g})"


def friction_exponent(unit: str) -> float:
    """The sliding exponent m implied by a unit of pressure · (time / length)^(1/m)."""
    power = _parse(unit).power("[time]") - _parse("Pa").power("[time]")
    if power <= 0:
        raise UnitError(f'is in "{unit}", which does not convert to MPa (yr/km)^(1/m)')
    return 1 / power


def _number_and_unit(text: str) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(text.translate(_SUPERSCRIPTS).strip())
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
    number, unit = _number_and_unit(text)
    return float(f"{in_kelvin(number, unit or 'K'):.14g}")


def read_quantity(text: str, target: str, ice_density: float | None = None) -> float:
    """Convert text such as `100 m` to the unit `target`. A bare number is in it already."""
    number, unit = _number_and_unit(text)
    if not unit:
        return number
    # Round, so that `2950 m` and 2.95 give the same float, and so the same job name.
    return float(f"{number * size_of(unit, target, ice_density):.14g}")
