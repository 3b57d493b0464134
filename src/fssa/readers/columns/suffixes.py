"""A unit at the end of a name, as in `N_bar`, told by what the column measures.

`C` is a unit in `T_C` and none in `friction_C`, so no list of units would do.
"""

import re
from collections.abc import Iterator
from itertools import product

from fssa.config.units import (
    UnitError,
    friction_exponent,
    friction_unit,
    in_kelvin,
    is_unit_of,
    size_of,
)

LENGTHS = ("x", "y", "distance", "z", "bed", "base", "surface", "thickness")
ERAS = ("ad", "ce")

_GAP = re.compile(r"[ _/,]+|(?<=\w)(?=[°℃])")
_RUN_TOGETHER = re.compile(r"^([kcm]?m(?:we)?|kg)(?=(?:yr|a|day|d|m2|m-2\w*)(?![a-z]))", re.I)
_MOST_WORDS = 5


def measures(unit: str, quantity: str) -> bool:
    try:
        match quantity:
            case "temperature" | "surface_temperature":
                return bool(in_kelvin(1.0, unit))
            case "friction":
                return is_unit_of(unit, friction_unit(friction_exponent(unit)))
            case "effective_pressure":
                return is_unit_of(unit, "MPa")
            case "mass_balance":
                return is_unit_of(unit, "km/yr", 1) or is_unit_of(unit, "km", 1)
            case "year":
                return unit.lower() in ERAS or is_unit_of(unit, "yr")
        # From a millimetre to a mile: `bed_pc` is not in parsecs.
        return quantity in (*LENGTHS, "equilibrium_line") and 9e-7 < size_of(unit, "km") < 2
    except UnitError:
        return False


def _readings(suffix: str) -> Iterator[str]:
    """Names cannot hold a `/`, so `kg_m2_yr` leaves it to the dimension which units divide."""
    yield suffix
    first, *others = _RUN_TOGETHER.sub(r"\1_", suffix).split("_")
    if 0 < len(others) < _MOST_WORDS:
        for signs in product(" /", repeat=len(others)):
            yield first + "".join(sign + word for sign, word in zip(signs, others, strict=True))


def stems_and_units(text: str, quantity: str, ending: str = "") -> Iterator[tuple[str, str]]:
    """Each way to split a name into a stem and a unit of the quantity, shortest unit first.

    The unit must take in `ending`.
    """
    for gap in reversed([*_GAP.finditer(text)]):
        stem, suffix = text[: gap.start()], text[gap.end() :]
        if stem and suffix[:1] not in "0123456789" and suffix.endswith(ending):
            units = (unit for unit in _readings(suffix) if measures(unit, quantity))
            if unit := next(units, None):
                yield stem, unit


def unit_in(text: str, quantity: str, stated: str | None = None) -> str | None:
    """`stated` is what was found without knowing the quantity. It stands unless it is a part."""
    if stated and measures(stated, quantity):
        return stated
    return next((unit for _, unit in stems_and_units(text, quantity, stated or "")), stated)
