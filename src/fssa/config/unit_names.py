"""What a unit's name means. pint knows, but takes long to load, so its answers are cached."""

import re
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from fssa.storage.cache import remembered
from fssa.storage.files import file_digest

# Beside the dimensions, the powers count angles, and the years and months of a calendar.
ANGLE, CALENDAR = "angle", "calendar"


@dataclass(frozen=True)
class Unit:
    size: float = 1.0
    """In SI base units."""
    powers: dict[str, float] = field(default_factory=dict)

    def __mul__(self, other: "Unit") -> "Unit":
        names = self.powers | other.powers
        powers = {name: self.power(name) + other.power(name) for name in names}
        return Unit(self.size * other.size, powers)

    def __pow__(self, exponent: float) -> "Unit":
        powers = {name: exponent * power for name, power in self.powers.items()}
        return Unit(self.size**exponent, powers)

    def power(self, name: str) -> float:
        return self.powers.get(name, 0)

    def has_dimensions_of(self, other: "Unit") -> bool:
        # Powers such as 1/3 are rounded, and may be typed as 0.333.
        names = (name for name in self.powers | other.powers if name.startswith("["))
        return all(abs(self.power(name) - other.power(name)) < 2e-3 for name in names)


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("water_equivalent = 1000 kg / m ** 3")
    return registry


def _ask_pint(name: str) -> tuple[float, dict[str, float]] | None:
    registry = _registry()
    if not registry.parse_unit_name(name):
        return None
    try:
        unit = registry.Quantity(1.0) * registry.Quantity(1.0, name)
    except TypeError:  # A scale with a zero of its own, such as °F, is no factor.
        return None
    base = unit.to_base_units()
    powers = dict(base.dimensionality) | {ANGLE: dict(base.unit_items()).get("radian", 0)}
    powers[CALENDAR] = bool(re.search(r"(?<!common_)year|month", str(unit.units)))
    return float(base.magnitude), {name: float(power) for name, power in powers.items()}


@cache
def _version() -> list[str]:
    """Of pint, and of the questions above."""
    return [metadata.version("pint"), file_digest(Path(__file__))]


@cache
def named_unit(name: str) -> Unit | None:
    meaning = remembered("units", [name, _version()], lambda: _ask_pint(name))
    return Unit(*meaning) if meaning else None
