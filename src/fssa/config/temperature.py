"""The temperature of the ice. Bare numbers are in kelvin, km, yr and MPa."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from fssa.config.data import DataSource, TextOrCode
from fssa.config.fields import (
    Model,
    NonNegative,
    Number,
    NumberOr,
    Positive,
    Unlikely,
    Usual,
    refuse_slips,
)
from fssa.config.quantities import Height, from_text, in_unit
from fssa.config.series import Series
from fssa.config.units import read_temperature
from fssa.physics.constants import SECONDS_PER_YEAR, ZERO_CELSIUS

WATT_PER_M2 = 1e-9 * SECONDS_PER_YEAR
"""1 W/m² in MPa km/yr."""
COLDEST, WARMEST = 150, 325


def _require_plausible(kelvin: float) -> float:
    if not COLDEST <= kelvin <= WARMEST:
        hint = " Give it with its unit, as in `-20 degC`."
        if COLDEST <= kelvin + ZERO_CELSIUS <= WARMEST:
            hint = f" A bare number is in K; write `{kelvin:g} degC`."
        raise ValueError(f"{kelvin:g} K is no temperature of a glacier.{hint}")
    return kelvin


FROM_ANY_SCALE = from_text(read_temperature)
Kelvin = Annotated[Number, FROM_ANY_SCALE, AfterValidator(_require_plausible)]
_Gradient = Annotated[Number, in_unit("K/km")]


class _Cooling(Usual):
    def doubts(self, key: str, value: float) -> Iterator[str | Unlikely]:
        if value > 0:
            yield from super().doubts(key, value)
        else:
            yield (
                f"{key} is {value:g} K/km, so the air warms with height. Cooling counts as "
                f"positive; did you mean `{-value * (1 if -value >= self.least else 1000):g} K/km`?"
            )


_USUAL_COOLING = _Cooling("K/km", 20, "", 0.05, "K/m")
LapseRate = Annotated[_Gradient, Field(ge=-50, le=50), _USUAL_COOLING]


class TemperatureSeries(Series):
    """Surface temperature (K, or as in `-20 degC`): a number, a series, or the path of a map."""

    values: list[Kelvin] | None = None
    """One for each time."""
    variable: TextOrCode | None = None
    """Of a map, which may have a CF time axis."""
    crs: TextOrCode | None = None
    """Of a map that states none."""


class Isothermal(Model):
    """Isothermal ice: `physics.rate_factor` holds everywhere."""

    kind: Literal["none"]


class _Temperature(Model):
    surface: NumberOr[Kelvin, TemperatureSeries] | None = None
    column: str | None = None
    """The geometry file's column of it, in place of `surface`."""
    lapse_rate: LapseRate = 0.0
    """Cooling of the surface with height (K/km)."""
    reference_height: Annotated[Height, Field(ge=-20, le=20)] = 0.0
    """Where the given temperature holds (km)."""
    radial_gradient: _Gradient = 0.0
    """Warming of the surface away from the centre (K/km)."""
    melting_gradient: Annotated[NonNegative, in_unit("K/km"), Field(le=10), _USUAL_COOLING] = 0.87
    """Fall of the melting point with depth (K/km)."""
    enhancement: NumberOr[Positive, DataSource] = 1.0
    """Multiplies the rate factor: a number, or a map."""
    base: Kelvin | None = None
    """Basal temperature, of the first profile if that evolves. Default: the surface's."""
    alternatives = ("surface", "column")

    def doubts(self) -> Iterator[str]:
        if (gradient := self.radial_gradient) < 0:
            yield (
                f"temperature.radial_gradient is {gradient:g} K/km, so the margin is colder than "
                f"the centre. Did you mean `{-gradient:g} K/km`?"
            )
        # With a lapse rate, the surface's value may be that of a valley far below.
        for key in ("base",) if self.lapse_rate else ("base", "surface"):
            value = getattr(self, key)
            coldest = min(value.values or [0]) if isinstance(value, Series) else value or 0
            if (degrees := coldest - ZERO_CELSIUS) > 0.5:
                yield (
                    f"temperature.{key} is {degrees:g} degC, but ice is no warmer than 0 degC. "
                    f"Did you mean `{-degrees:g} degC`?"
                )


class GivenTemperature(_Temperature):
    """Linear from bed to surface, and at most the melting point."""

    kind: Literal["given"]


_Flux = Annotated[
    NonNegative,
    in_unit("MPa km/yr"),
    refuse_slips("MPa km/yr", {1e4: "J/m2/yr", 100 * WATT_PER_M2: "mW/m2"}),
    Usual("MPa km/yr", 0.016, "W/m2"),
]
_Conductivity = Annotated[
    Positive,
    in_unit("MPa km2 yr-1 K-1"),
    refuse_slips("MPa km2 yr-1 K-1", {1e4: "J/m/K/yr", 0.1: "W/m/K"}),
]
_HeatCapacity = Annotated[
    Positive,
    in_unit("km2 yr-2 K-1"),
    refuse_slips("km2 yr-2 K-1", {1e6: None, 50: "J/kg/K", 0: "kJ/kg/K"}),
]


class EvolvingTemperature(_Temperature):
    """The heat equation is solved, up to the melting point."""

    kind: Literal["evolving"]
    geothermal_flux: NumberOr[_Flux, DataSource] = 0.042 * WATT_PER_M2
    """In MPa km/yr: 42 mW/m². Or a map."""
    conductivity: _Conductivity = 2.1e-3 * WATT_PER_M2
    """k (MPa km² yr⁻¹ K⁻¹): 2.1 W/m/K."""
    heat_capacity: _HeatCapacity = 2009e-6 * SECONDS_PER_YEAR**2
    """c (km² yr⁻² K⁻¹): 2009 J/kg/K."""


Temperature = Annotated[
    Isothermal | GivenTemperature | EvolvingTemperature, Field(discriminator="kind")
]
