"""Parses a variable's title into its quantity and, if it gives one, its unit."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import product

from fssa.data.quantities import LENGTHS, QUANTITIES, is_unit_for

KNOWN = {
    alias: row.name
    for row in QUANTITIES.values()
    for alias in (row.name, *row.aliases.split())
    if row.aliases
}
"""The quantity of each name that has one meaning in any file."""
_FILLER = re.compile(
    r"^z_(?=bed|surf)|_(elevation|elev|altitude|height|topography|z)$"
    r"|(?<=^land_ice)_lwe(?=_surface)|(?:(?<=mb)|(?<=balance))_l?w_?eq?$"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_USUAL_UNIT = re.compile(
    r"(.+?)[ _/,]+(?:in[ _])?"
    r"((?:km|[cm]?m(?:we)?|ft|feet|masl|(?:kilo)?met(?:er|re)s?|kg|[km]?pa"
    r"|deg_?c|celsius|kelvin)(?:[ _/.].*?)??)([ _]\d{4})?",
    re.IGNORECASE,
)
_GAP = re.compile(r"[ _/,]+|(?<=\w)(?=[°℃])")
_RUN_TOGETHER = re.compile(r"^([kcm]?m(?:we)?|kg)(?=(?:yr|a|day|d|m2|m-2\w*)(?![a-z]))", re.I)


def plain_name(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def _quantity(text: str) -> str:
    name = plain_name(text)
    return KNOWN.get(name) or KNOWN.get(_FILLER.sub("", name), name)


def _readings(suffix: str) -> Iterator[str]:
    """Yield the units that a suffix may mean. In `kg_m2_yr`, each `_` may multiply or divide."""
    yield suffix
    first, *others = _RUN_TOGETHER.sub(r"\1_", suffix).split("_", 4)
    for signs in product(" /", repeat=len(others)):
        yield first + "".join(sign + word for sign, word in zip(signs, others, strict=True))


def split_off_unit(text: str, quantity: str, ending: str = "") -> dict[str, str]:
    """Split a title into a stem and a unit of the quantity, in each way, shortest unit first.

    The unit must end with `ending`. A fixed list of units would not do: `C` is one in `T_C`, but
    not in `friction_C`.
    """
    splits: dict[str, str] = {}
    for gap in reversed([*_GAP.finditer(text)]):
        stem, suffix = text[: gap.start()], text[gap.end() :]
        units = (unit for unit in _readings(suffix) if is_unit_for(unit, quantity))
        is_suffix = stem and suffix[:1] not in "0123456789" and suffix.endswith(ending)
        if is_suffix and (unit := next(units, None)):
            splits[stem] = unit
    return splits


def unit_in_title(text: str, quantity: str, stated: str | None) -> str | None:
    """Return the `stated` unit, unless it does not fit but is the end of one that does."""
    if stated and is_unit_for(stated, quantity):
        return stated
    return next(iter(split_off_unit(text, quantity, stated or "").values()), stated)


def read_heading(text: str) -> tuple[str, str | None]:
    """Return the quantity, or else the plain name, and the unit.

    `bed_m`, `Bed (m)`, `bedrock elevation [m]` and `bed/m` mean the same.
    """
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    name, unit = text, None
    if match := _BRACKETED.fullmatch(text):
        name, unit = match.groups()
    elif match := _USUAL_UNIT.fullmatch(text):
        # In `smb_mm_2003`, the year is part of the name.
        name, unit = match[1] + (match[3] or ""), match[2]
    elif (
        _quantity(text) not in KNOWN and _quantity(re.sub(r"[ _/,]+[^ _/,]+$", "", text)) in LENGTHS
    ):
        name, unit = next(iter(split_off_unit(text, "x").items()), (text, None))
    is_temperature = unit and plain_name(name) == "t" and is_unit_for(unit, "temperature")
    return "t" if is_temperature else _quantity(name), unit or None
