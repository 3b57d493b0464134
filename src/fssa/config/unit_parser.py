"""Parsing of units as glaciologists spell them, in configs and headers. pint converts them."""

import re
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from fssa.runtime.cache import remembered
from fssa.runtime.files import file_digest

SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−–{}[]·⋅×", "0123456789-+--()()***")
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
_POWER = (
    rf"(?:\s*\^\s*)?\((?P<enclosed>{_SIGNED}(?:/\d+)?)\)"
    rf"|(?:\s*\^\s*)?(?P<plain>{_SIGNED}(?:/\d+(?!\d| ?[a-z]?m(?![\^\d-])))?)"
)
_TOKEN = re.compile(
    rf"\s*(?:(?P<mark>[/(])|(?P<number>\d+(?:\.\d+)?)|(?P<name>[^\W\d]+|\))(?:{_POWER})?)"
)
MAX_LENGTH = 100


class UnitError(ValueError):
    """A unit is unknown or does not fit. Callers put the key or column before the message."""


class Unit(NamedTuple):
    size: float
    """In SI base units."""
    dimensions: dict[str, float]
    """The power of each, such as `[length]`."""
    is_angle: bool
    follows_the_calendar: bool
    """Whether it has years or months, whose length in days depends on the calendar."""


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("water_equivalent = 1000 kg / m ** 3")
    return registry


def _named_unit(name: str) -> Any:
    spelled = name if name == "mPa" else _SPELLINGS.get(name.lower(), name)
    for candidate in (spelled, name.lower()):
        if _registry().parse_unit_name(candidate):
            return _registry().Quantity(1.0, candidate)
    raise ValueError(name)


def _product(tokens: list[re.Match[str]], is_inner: bool = False) -> Any:
    """Multiply out and consume `tokens`, up to a closing bracket.

    A `/` divides by the next unit only, together with its number, as in `K/100 m`.
    """
    product, sign = _registry().Quantity(1.0), 1
    while tokens:
        token = tokens.pop(0)
        top, _, bottom = (token["enclosed"] or token["plain"] or "1").partition("/")
        power = float(top) / float(bottom or 1)
        if token["mark"] == "/":
            sign = -1
        elif token["mark"] == "(":
            product, sign = product * _product(tokens, is_inner=True) ** sign, 1
        elif token["number"]:
            product = product * float(token["number"]) ** sign
        elif token["name"] != ")":
            product, sign = product * (_named_unit(token["name"]) ** power) ** sign, 1
        elif is_inner:
            return product**power
        else:
            raise ValueError(")")
    if is_inner or sign < 0:
        raise ValueError("unfinished")
    return product


def _meaning(unit: str) -> Unit | None:
    """pint's own parser knows neither `kg m-2` nor `m w.e.`, and evaluates 9**9**9."""
    text = unit.translate(SUPERSCRIPTS)[:MAX_LENGTH]
    for pattern, meaning in _PHRASES:
        text = pattern.sub(meaning, text)
    tokens = list(_TOKEN.finditer(text))
    if len(unit) > MAX_LENGTH or "".join(token[0] for token in tokens) != text.rstrip():
        return None
    try:
        quantity = _product(tokens)
        base = quantity.to_base_units()
        size = float(base.magnitude)
    except (ValueError, ArithmeticError, TypeError):
        return None
    has_years = re.search(r"(?<!common_)year|month", str(quantity.units))
    return Unit(size, dict(base.dimensionality), "radian" in str(base.units), bool(has_years))


@cache
def _version() -> list[str]:
    return [metadata.version("pint"), file_digest(Path(__file__))]


@cache
def parse_unit(unit: str) -> Unit:
    # Loading pint takes longer than a small run.
    if meaning := remembered("units", [unit, _version()], lambda: _meaning(unit)):
        return Unit(*meaning)
    raise UnitError(f'has the unknown unit "{unit[:MAX_LENGTH]}"')
