"""Parses a column's title into its quantity and, if it gives one, its unit."""

import re
import unicodedata
from typing import NamedTuple

from fssa.config.units import UnitError, size_of
from fssa.data.columns.suffixes import LENGTHS, is_unit_for, split_off_unit

_KINDS_OF_YEAR = "hydro hydrological hydrologic hyd water calendar decimal dec model"
_ALIASES = {
    "x": ("easting", "east", "projection_x_coordinate"),
    "y": ("northing", "north", "projection_y_coordinate"),
    "distance": ("dist", "distance_along_flowline", "dis_along_flowline"),
    "longitude": ("lon", "long", "lng"),
    "latitude": ("lat",),
    "z": ("elevation", "altitude"),
    "bed": ("bedrock", "zb", "z_b", "topg"),
    "base": ("ice_base", "lsurf"),
    "surface": ("surf", "zs", "z_s", "usurf", "ice_surface"),
    "thickness": ("thk", "thick", "ice_thickness", "land_ice_thickness"),
    "year": (
        *("years", "yr", "time", "t", "date", "datetime", "date_time", "timestamp"),
        *("balance_year", "mass_balance_year", "hydroyear", "hyear", "year_month"),
        *(f"{kind}_{year}" for kind in _KINDS_OF_YEAR.split() for year in ("year", "yr")),
    ),
    "mass_balance": (
        *("balance", "annual_balance", "mb", "smb"),
        *("surface_mass_balance", "climatic_mass_balance"),
        *("land_ice_surface_specific_mass_balance" + end for end in ("", "_flux", "_rate")),
    ),
    "equilibrium_line": ("ela",),
    "speed": ("velocity", "surface_speed", "surface_velocity"),
}
POSITIONS = ("x", "y", "distance", "longitude", "latitude")
_QUANTITIES = {alias: name for name, aliases in _ALIASES.items() for alias in (name, *aliases)}
_FILLER = re.compile(
    r"^z_(?=bed|surf)|_(elevation|elev|altitude|height|topography|z)$"
    r"|(?<=^land_ice)_lwe(?=_surface)|(?:(?<=mb)|(?<=balance))_l?w_?eq?$"
)

_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_UNIT_SUFFIX = re.compile(
    r"(.+?)[ _/,]+(?:in[ _])?"
    r"((?:km|[cm]?m(?:we)?|ft|feet|masl|(?:kilo)?met(?:er|re)s?|kg|[km]?pa"
    r"|deg_?c|celsius|kelvin)(?:[ _/.].*?)??)([ _]\d{4})?",
    re.IGNORECASE,
)
# These spare most cases the slow import of pint.
_COMMON_LENGTHS = {"m": 1e-3, "km": 1.0}


class Heading(NamedTuple):
    name: str
    """A quantity such as `x`, `bed` or `thickness`, or any other name in lower case."""
    unit: str | None = None

    @property
    def is_known(self) -> bool:
        return self.name in _ALIASES

    @property
    def is_length(self) -> bool:
        return self.name in LENGTHS


def plain_name(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def _quantity(text: str) -> str:
    name = plain_name(text)
    return _QUANTITIES.get(name) or _QUANTITIES.get(_FILLER.sub("", name), name)


def read_heading(text: str) -> Heading:
    """Parse a title. `bed_m`, `Bed (m)`, `bedrock elevation [m]` and `bed/m` mean the same."""
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    name, unit = text, None
    if match := _BRACKETED.fullmatch(text):
        name, unit = match.groups()
    elif match := _UNIT_SUFFIX.fullmatch(text):
        # In `smb_mm_2003`, the year is part of the name.
        name, unit = match[1] + (match[3] or ""), match[2]
    elif (
        _quantity(text) not in _ALIASES
        and _quantity(re.sub(r"[ _/,]+[^ _/,]+$", "", text)) in LENGTHS
    ):
        name, unit = next(split_off_unit(text, "x"), (text, None))
    if unit and plain_name(name) == "t" and is_unit_for(unit, "temperature"):
        return Heading("t", unit)
    return Heading(_quantity(name), unit or None)


def aligned_titles(words: list[str], line: str, count: int) -> list[str]:
    """Split a header line into `count` titles that may hold spaces, or else return `words`."""
    if len(words) == count:
        return words
    phrases: list[str] = []
    for word in words:
        joined = f"{phrases[-1]} {word}" if phrases else ""
        if phrases and read_heading(joined).is_known and not phrases[-1].endswith((")", "]")):
            phrases[-1] = joined
        else:
            phrases.append(word)
    for titles in (
        re.split(r"\s*\t\s*", line.strip()),
        re.split(r"\s{2,}|\t", line.strip()),
        re.split(r"(?<=[)\]])\s+", line.strip()),
        phrases,
    ):
        if len(titles) == count:
            return titles
    return words


def kilometres(unit: str) -> float | None:
    """The size of a length unit in km. None if it is not a length unit."""
    try:
        return _COMMON_LENGTHS.get(unit) or (size_of(unit, "km") if unit.strip() else None)
    except UnitError:
        return None
