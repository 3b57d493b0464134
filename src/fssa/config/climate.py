"""The air temperature and the precipitation that drive a temperature-index balance."""

from typing import Annotated

from pydantic import Field

from fssa.config.data import DataSource, HeightInKm
from fssa.config.fields import (
    Model,
    NonNegative,
    Number,
    NumberOr,
    Usual,
    check,
    refusal,
    refuse_slips,
)
from fssa.config.quantities import of_water
from fssa.config.series import Series
from fssa.config.temperature import FROM_ANY_SCALE, Kelvin

_LARGEST_CHANGE = 100  # K
WETTEST = 0.025
"""Twice the mean precipitation of the wettest places on Earth (km/yr)."""


# One month of a series may be much wetter than the mean.
_Precipitation = Annotated[
    NonNegative, of_water("km/yr"), refuse_slips("km/yr", {100: "mm/yr", 4 * WETTEST: "m/yr"})
]


class ClimateSeries(Series):
    variable: str | None = None
    """The variable or column, if the file has several. It is the same key as `column`."""

    @check
    def _one_name(self) -> None:
        if self.variable and not self.path:
            raise refusal("variable", "is for a series from a path. Leave it out.")
        if self.variable and self.column not in (None, self.variable):
            raise refusal("variable", "is the same key as `column`. Give only one.")


class AirTemperature(ClimateSeries):
    """Air temperature (K, or as in `-5 degC`): one number, a series, or NetCDF's nearest cell."""

    values: list[Kelvin] | None = None
    """One for each time."""


class ModelTemperature(ClimateSeries):
    """The model's temperature, or its anomalies: a series, or NetCDF's nearest cell."""

    values: list[Annotated[Number, FROM_ANY_SCALE]] | None = None
    """One for each time."""

    @check
    def _on_one_scale(self) -> None:
        if self.values and max(self.values) - min(self.values) > _LARGEST_CHANGE:
            raise refusal("values", "differ too much. Give all in K, or all in degC.")


class Precipitation(ClimateSeries):
    """Precipitation (km w.e./yr): one number, a series, or NetCDF's nearest cell."""

    values: list[_Precipitation] | None = None
    """One for each time."""


class Location(Model):
    """Where the climate is taken from a grid. Default: the middle of the glacier."""

    longitude: Annotated[Number, Field(ge=-180, le=360)]
    """Degrees east."""
    latitude: Annotated[Number, Field(ge=-90, le=90)]
    """Degrees north."""


class Projection(Model):
    """A climate model, whose anomalies continue the observed series, month by month."""

    temperature: ModelTemperature
    precipitation: Precipitation | None = None
    """Amounts, whose ratios count. Default: the observed monthly means of the reference years."""
    reference: tuple[int, int] | None = None
    """The first and the last year that the anomalies refer to. Default: the last observed ones."""

    @check
    def _in_order(self) -> None:
        if self.reference and self.reference[0] > self.reference[1]:
            raise refusal("reference", "must give the earlier year first.")


class Climate(Model):
    temperature: NumberOr[Kelvin, AirTemperature]
    precipitation: Annotated[
        NumberOr[_Precipitation, Precipitation], Usual("km/yr", 0.03, "m/yr", 3e-7, "m/s")
    ]
    reference_height: NumberOr[HeightInKm, DataSource] | None = None
    """The height of `temperature` (km), or a file of heights or geopotential. Default: its own."""
    location: Location | None = None
    projection: Projection | None = None
