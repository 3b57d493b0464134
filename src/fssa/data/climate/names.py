"""Recognises the air temperature and the precipitation among a file's columns or variables."""

from pathlib import Path

from fssa.data.columns.headings import plain_name
from fssa.data.columns.suffixes import split_off_unit
from fssa.data.table import Column, Table
from fssa.errors import InputError

_NAMES = {
    "temperature": "temperature temp t tas t2m 2t t2 tmp tair ta tmean tavg tg tm trefht airtemp",
    "precipitation": "precipitation precip prcp prec pre pr p tp ppt rr prate prect precipitations",
}
_STANDARD_NAMES = {
    "temperature": ("air_temperature",),
    "precipitation": (
        *("precipitation_flux", "precipitation_amount"),
        *("lwe_precipitation_rate", "lwe_thickness_of_precipitation_amount"),
    ),
}
# `mean_air_temp` is the temperature, but `max_temp` and `solid_precip` are something else.
_FILLERS = {
    *("air", "2m", "mean", "avg", "average", "total", "sum", "amount", "rate"),
    *("daily", "monthly", "annual"),
}


def _is_named(column: Column, quantity: str) -> bool:
    stems = [stem for stem, _ in split_off_unit(column.title, quantity)]
    for stem in (column.title, column.heading.name, *stems):
        words = set(plain_name(stem).split("_")) - _FILLERS
        if len(words) == 1 and words <= set(_NAMES[quantity].split()):
            return True
    return False


def named_column(table: Table, quantity: str) -> Column | None:
    """The one column that is named as the quantity, if any."""
    found = [column for column in table.columns if _is_named(column, quantity)] or [
        column for column in table.columns if {*column.descriptions} & {*_STANDARD_NAMES[quantity]}
    ]
    if len(found) > 1:
        # t may be the time.
        found = [column for column in found if column.title != "t"]
    if len(found) > 1:
        titles = " or ".join(column.title for column in found)
        raise InputError(f"{table.path}: the {quantity} may be {titles}. Name one in `variable`.")
    return found[0] if found else None


def refuse_the_other(path: Path, column: Column, quantity: str) -> None:
    """Refuse the temperature where the precipitation is wanted, and the reverse."""
    (other,) = {*_NAMES} - {quantity}
    if _is_named(column, other):
        raise InputError(f"{path}: has the {other}, {column.title}, but no {quantity}. Add it.")
