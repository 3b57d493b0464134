"""What a column's heading says: its quantity, and its unit if it gives one."""

import re
from typing import NamedTuple

_ALIASES = {
    "x": ("distance", "dist", "easting", "east", "projection_x_coordinate"),
    "y": ("northing", "north", "projection_y_coordinate"),
    "z": ("elevation", "altitude"),
    "bed": ("bedrock", "base", "zb", "z_b", "topg"),
    "surface": ("surf", "zs", "z_s", "usurf", "ice_surface"),
    "thickness": ("thk", "thick", "ice_thickness", "land_ice_thickness"),
}
_QUANTITIES = {alias: name for name, aliases in _ALIASES.items() for alias in (name, *aliases)}
_FILLER = re.compile(r"^z_(?=bed|surf)|_(elevation|elev|altitude|height|topography|z)$")

_KILOMETRES = {"m": 1e-3, "km": 1.0, "ft": 0.3048e-3, "cm": 1e-5, "mm": 1e-6}
_SPELLINGS = {
    "meter": "m",
    "metre": "m",
    "masl": "m",
    "kilometer": "km",
    "kilometre": "km",
    "feet": "ft",
    "foot": "ft",
}
_UNIT_SUFFIX = re.compile(
    r"(.+?)[ _/,]+(?:in[ _])?((?:km|m|ft|feet|cm|mm|masl|(?:kilo)?met(?:er|re)s?)(?:[ _/].*)?)"
)


class Heading(NamedTuple):
    name: str
    """`x`, `y`, `z`, `bed`, `surface`, `thickness`, or any other name in lower case."""
    unit: str | None = None

    @property
    def is_known(self) -> bool:
        return self.name in _ALIASES


def read_heading(text: str) -> Heading:
    """`bed_m`, `Bed (m)`, `bedrock elevation [m a.s.l.]` and `bed/m` all say the same."""
    text = " ".join(text.lower().split())
    match = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", text) or _UNIT_SUFFIX.fullmatch(text)
    name, unit = match.groups() if match else (text, None)
    name = re.sub(r"[\W_]+", "_", name).strip("_")
    return Heading(
        _QUANTITIES.get(name) or _QUANTITIES.get(_FILLER.sub("", name), name), unit or None
    )


def kilometres(unit: str, per_year: bool = False) -> float | None:
    """The size of a unit of length, or of ice thickness per year. None if it is neither."""
    unit = re.sub(r"[ _]a\.?s\.?l\.?$", "", unit.strip().lower())
    if per_year:
        unit = re.sub(
            r"([ _]ice)?[ _]?((/|per)[ _]?(yr|year|a|y)|(yr|year|a)(\^?-1|⁻¹))$", "", unit
        )
    return _KILOMETRES.get(_SPELLINGS.get(unit.removesuffix("s"), unit))
