"""Finds a unit at the end of a title, as in `N_bar`, given the column's quantity.

A fixed list of units would not do: `C` is a unit in `T_C`, but not in `friction_C`.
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
BALANCES = ("mass_balance", "melt")
_OTHER_LENGTHS = ("equilibrium_line", "sea_level", "firn_air")
ERAS = ("ad", "ce")

_GAP = re.compile(r"[ _/,]+|(?<=\w)(?=[°℃])")
_RUN_TOGETHER = re.compile(r"^([kcm]?m(?:we)?|kg)(?=(?:yr|a|day|d|m2|m-2\w*)(?![a-z]))", re.I)
_MOST_WORDS = 5


def is_unit_for(unit: str, quantity: str) -> bool:
    try:
        match quantity:
            case "temperature" | "surface_temperature":
                return bool(in_kelvin(1.0, unit))
            case "friction":
                return is_unit_of(unit, friction_unit(friction_exponent(unit)))
            case "effective_pressure":
                return is_unit_of(unit, "MPa")
            case _ if quantity in (*BALANCES, "precipitation"):
                return is_unit_of(unit, "km/yr", 1) or is_unit_of(unit, "km", 1)
            case "speed":
                return is_unit_of(unit, "km/yr")
            case "year":
                return unit.lower() in ERAS or is_unit_of(unit, "yr")
        # From a millimetre to a mile: `bed_pc` is not in parsecs.
        return quantity in (*LENGTHS, *_OTHER_LENGTHS) and 9e-7 < size_of(unit, "km") < 2
    except UnitError:
        return False


def _readings(suffix: str) -> Iterator[str]:
    """Yield the units that a suffix may mean. In `kg_m2_yr`, each `_` may multiply or divide."""
    yield suffix
    first, *others = _RUN_TOGETHER.sub(r"\1_", suffix).split("_")
    if 0 < len(others) < _MOST_WORDS:
        for signs in product(" /", repeat=len(others)):
            yield first + "".join(sign + word for sign, word in zip(signs, others, strict=True))


def split_off_unit(text: str, quantity: str, ending: str = "") -> Iterator[tuple[str, str]]:
    """Yield each split of a title into a stem and a unit of the quantity, shortest unit first.

    The unit must end with `ending`.
    """
    for gap in reversed([*_GAP.finditer(text)]):
        stem, suffix = text[: gap.start()], text[gap.end() :]
        if stem and suffix[:1] not in "0123456789" and suffix.endswith(ending):
            units = (unit for unit in _readings(suffix) if is_unit_for(unit, quantity))
            if unit := next(units, None):
                yield stem, unit


def unit_in_title(text: str, quantity: str, stated: str | None = None) -> str | None:
    """The quantity's unit in a title.

    `stated` is the unit that was parsed without knowing the quantity. It is replaced only if it
    does not fit the quantity and is the end of a longer unit that does.
    """
    if stated and is_unit_for(stated, quantity):
        return stated
    return next((unit for _, unit in split_off_unit(text, quantity, stated or "")), stated)
