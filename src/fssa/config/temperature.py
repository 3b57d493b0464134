"""The temperature of the ice. Bare numbers are in kelvin, km, yr and MPa."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fssa.config.fields import Model, NonNegative, Number, Positive, Usual, refusal
from fssa.config.quantities import SECONDS_PER_YEAR, ZERO_CELSIUS, Height, in_unit
from fssa.config.series import NumberOrSeries, Series
from fssa.config.units import read_temperature

WATT_PER_M2 = 1e-9 * SECONDS_PER_YEAR
"""1 W/m² in MPa km/yr."""
COLDEST, WARMEST = 150, 325


def _kelvin(value: Any) -> Any:
    return read_temperature(value) if isinstance(value, str) else value


def _require_plausible(kelvin: float) -> float:
    if not COLDEST <= kelvin <= WARMEST:
        hint = " Give it with its unit, as in `-20 degC`."
        if COLDEST <= kelvin + ZERO_CELSIUS <= WARMEST:
            hint = f" A bare number is in K; write `{kelvin:g} degC`."
        raise ValueError(f"{kelvin:g} K is no temperature of a glacier.{hint}")
    return kelvin


FROM_ANY_SCALE = BeforeValidator(_kelvin, json_schema_input_type=float | str)
Kelvin = Annotated[Number, FROM_ANY_SCALE, AfterValidator(_require_plausible)]
_Gradient = Annotated[Number, in_unit("K/km")]
USUAL_COOLING = Usual("K/km", 20, "K/km", 0.05, "K/m")
LapseRate = Annotated[_Gradient, Field(ge=-50, le=50), USUAL_COOLING]


class TemperatureSeries(Series):
    """Surface temperature (K, or as in `-20 degC`): one number, or a time series."""

    values: list[Kelvin] | None = None
    """One for each time."""


class Isothermal(Model):
    """Isothermal ice: `physics.rate_factor` holds everywhere."""

    kind: Literal["none"]


class _Temperature(Model):
    surface: NumberOrSeries[Kelvin, TemperatureSeries] | None = None
    column: str | None = None
    """Column of the geometry's data file with the surface temperature, in place of `surface`."""
    lapse_rate: LapseRate = 0.0
    """Cooling of the surface with elevation above `reference_height` (K/km)."""
    reference_height: Annotated[Height, Field(ge=-20, le=20)] = 0.0
    """Elevation at which the surface temperature is the given one (km)."""
    radial_gradient: _Gradient = 0.0
    """Warming of the surface with the distance from the centre (K/km)."""
    melting_gradient: Annotated[NonNegative, in_unit("K/km"), Field(le=10), USUAL_COOLING] = 0.87
    """Decrease of the pressure melting point with depth (K/km)."""
    enhancement: Positive = 1.0
    """Enhancement factor on the temperature-dependent rate factor."""
    alternatives = ("surface", "column")


class GivenTemperature(_Temperature):
    """A prescribed temperature, linear from bed to surface and at most the melting point."""

    kind: Literal["given"]
    base: Kelvin | None = None
    """Basal temperature. Default: the surface temperature."""


class EvolvingTemperature(_Temperature):
    """The heat equation is solved, with the pressure melting point as an upper bound."""

    kind: Literal["evolving"]
    base: Kelvin | None = None
    """Basal temperature of the linear initial profile. Default: the surface temperature."""
    geothermal_flux: Annotated[
        NonNegative, in_unit("MPa km/yr"), Usual("MPa km/yr", 0.016, "W/m2")
    ] = 0.042 * WATT_PER_M2
    """Geothermal heat flux (MPa km/yr). The default is 42 mW/m²."""
    conductivity: Annotated[Positive, in_unit("MPa km2 yr-1 K-1")] = 2.1e-3 * WATT_PER_M2
    """Thermal conductivity k (MPa km² yr⁻¹ K⁻¹). The default is 2.1 W/m/K."""
    heat_capacity: Annotated[Positive, in_unit("km2 yr-2 K-1")] = 2009e-6 * SECONDS_PER_YEAR**2
    """Specific heat capacity c (km² yr⁻² K⁻¹). The default is 2009 J/kg/K."""

    @model_validator(mode="after")
    def _not_in_other_units(self) -> Self:
        flux, conductivity, capacity = self.geothermal_flux, self.conductivity, self.heat_capacity
        for key, is_absurd, unit in (
            ("geothermal_flux", flux > 100 * WATT_PER_M2, "mW/m2" if flux < 1e4 else "J/m2/yr"),
            ("conductivity", conductivity > 0.1, "W/m/K" if conductivity < 1e4 else "J/m/K/yr"),
            ("heat_capacity", capacity < 1e6, "J/kg/K" if capacity > 50 else "kJ/kg/K"),
        ):
            if is_absurd:
                value = getattr(self, key)
                raise refusal(
                    key, f"a bare {value:g} is in km, yr and MPa. Write `{value:g} {unit}`."
                )
        return self


Temperature = Annotated[
    Isothermal | GivenTemperature | EvolvingTemperature, Field(discriminator="kind")
]
