"""Types of the keys that accept a unit. After validation they are floats in km, yr and MPa."""

import datetime
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from fssa.config.dates import is_date, to_date
from fssa.config.fields import NonNegative, Number, Positive
from fssa.config.units import read_quantity
from fssa.physics.constants import SECONDS_PER_YEAR

KG_PER_M3 = 1 / SECONDS_PER_YEAR**2
"""1 kg/m³ in MPa yr² km⁻²."""
ICE_DENSITY = 9.137e-13
WATER_DENSITY = 1000
"""In kg/m³: that of a water equivalent (w.e.)."""
MM_PER_DAY = 365.25e-6
"""1 mm/day in km/yr."""

# In kg/m³ (Huss 2013, The Cryosphere 7, 877).
_GEODETIC_DENSITY = 850
_OF_ICE = re.compile(r"(\b|m)(ice|i\.? ?eq?)\b", re.IGNORECASE)

_density: ContextVar[float] = ContextVar("density", default=ICE_DENSITY)


def in_kg_per_m3(density: float) -> float | None:
    """Convert a density to kg/m³. None if it is unphysical, and so cannot convert w.e. to ice."""
    return density / KG_PER_M3 if 100 <= density / KG_PER_M3 <= 5000 else None


@contextmanager
def ice_of_density(density: float) -> Iterator[None]:
    """Within this context, an SMB in water equivalent is converted to ice of this density."""
    token = _density.set(density)
    try:
        yield
    finally:
        _density.reset(token)


def decimal_year(date: datetime.date) -> float:
    """Convert a date to a decimal year: 2000.5 is the middle of 2000."""
    moment = datetime.datetime(*date.timetuple()[:6])
    first, last = datetime.datetime(date.year, 1, 1), datetime.datetime(date.year, 12, 31)
    return date.year + (moment - first) / (last - first + datetime.timedelta(days=1))


def from_text(read: Callable[[str], Any]) -> BeforeValidator:
    """A validator that passes text to `read`, and leaves a number as it is."""
    return BeforeValidator(
        lambda value: read(value) if isinstance(value, str) else value,
        json_schema_input_type=float | str,
    )


def in_unit(unit: str, of_ice: bool = False) -> BeforeValidator:
    """A validator that converts text such as `100 m` to `unit`. `of_ice` also accepts w.e."""
    return from_text(
        lambda text: read_quantity(text, unit, in_kg_per_m3(_density.get()) if of_ice else None)
    )


def of_water(unit: str) -> BeforeValidator:
    """A validator that converts a depth or a mass of water to `unit`, with or without `w.e.`."""

    def read(text: str) -> float:
        if _OF_ICE.search(text):
            raise ValueError("is measured in water, and not in ice. Give it in water equivalent")
        return read_quantity(text, unit, WATER_DENSITY)

    return from_text(read)


def _geodetic_as_water(value: str) -> Any:
    """A plain change of height is of firn and ice together, unless its unit says `ice`."""
    if not re.search("[a-df-z]", value, re.IGNORECASE):
        return value
    ice = in_kg_per_m3(_density.get()) or WATER_DENSITY
    density = ice if _OF_ICE.search(value) else _GEODETIC_DENSITY
    return float(f"{read_quantity(value, 'km/yr', density) * density / WATER_DENSITY:.12g}")


def _date_as_year(value: Any) -> Any:
    if isinstance(value, str) and is_date(value.strip()):
        value = to_date(value.strip())
    return decimal_year(value) if isinstance(value, datetime.date) else value


Height = Annotated[Number, in_unit("km")]
Length = Annotated[Positive, in_unit("km")]
Distance = Annotated[NonNegative, in_unit("km")]
Duration = Annotated[Positive, in_unit("yr")]
Year = Annotated[Number, in_unit("yr"), BeforeValidator(_date_as_year)]
Pressure = Annotated[Positive, in_unit("MPa")]
Slope = Annotated[Number, Field(gt=-60, lt=60), in_unit("degree")]
Balance = Annotated[Number, in_unit("km/yr", of_ice=True)]
BalanceGradient = Annotated[Positive, in_unit("1/yr", of_ice=True)]
GEODETIC = from_text(_geodetic_as_water)
