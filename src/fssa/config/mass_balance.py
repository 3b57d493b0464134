"""The kinds of surface mass balance (SMB). It is in km of ice per year; w.e. is converted."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fssa.config.climate import Climate
from fssa.config.data import DataSource
from fssa.config.fields import Model, NonNegative, Number, Positive, refusal
from fssa.config.quantities import (
    MM_PER_DAY,
    ZERO_CELSIUS,
    Balance,
    BalanceGradient,
    Distance,
    Height,
    in_unit,
    of_water,
)
from fssa.config.series import NumberOrSeries, Series
from fssa.config.temperature import Kelvin

MAX_ELA_KM = 20
BY_HEIGHT = ("temperature_index", "elevation")
"""The kinds that depend on the surface's height."""
_LARGEST_MELT_FACTOR = 200 * MM_PER_DAY


class HeightSeries(Series):
    """Equilibrium line altitude, ELA (km): one number, or a time series."""

    values: list[Height] | None = None
    """One for each time."""


class BalanceSeries(Series):
    """SMB (km of ice per year), negative for ablation: one number, or a time series."""

    values: list[Balance] | None = None
    """One for each time."""


class _Balance(Model):
    snow_on_rock: bool | None = None
    """Whether ground that starts bare gets snow. Default: unless the data shows that none stays."""


class NoBalance(_Balance):
    """Zero surface mass balance (SMB)."""

    kind: Literal["none"]


class ConstantBalance(_Balance):
    """A spatially uniform SMB."""

    kind: Literal["constant"]
    rate: NumberOrSeries[Balance, BalanceSeries]


class _RadialBalance(_Balance):
    cap: Annotated[Positive, in_unit("km/yr", of_ice=True)] = 5e-4
    """Largest accumulation (km/yr)."""
    gradient: BalanceGradient = 1e-5
    """Decrease of the SMB with the distance r from the centre (yr⁻¹)."""


class EismintBalance(_RadialBalance):
    """SMB = max(0, min(cap, gradient · (radius − r)))."""

    kind: Literal["eismint"]
    radius: Distance = 200.0
    """Distance from the centre at which the accumulation ends (km)."""


class VialovBalance(_RadialBalance):
    """SMB = min(cap, gradient · (radius − r))."""

    kind: Literal["vialov"]
    radius: Distance = 450.0
    """Distance from the centre at which accumulation turns to ablation (km)."""


class ElevationBalance(_Balance):
    """SMB = min(cap, gradient · (surface − equilibrium_line))."""

    kind: Literal["elevation"]
    equilibrium_line: NumberOrSeries[Height, HeightSeries]
    gradient: BalanceGradient
    """SMB gradient with elevation (yr⁻¹)."""
    accumulation_gradient: Annotated[NonNegative, in_unit("1/yr", of_ice=True)] | None = None
    """Replaces `gradient` above the ELA (yr⁻¹)."""
    cap: Annotated[NonNegative, in_unit("km/yr", of_ice=True)] | None = None
    """Largest accumulation (km/yr)."""

    @model_validator(mode="after")
    def _in_kilometres(self) -> Self:
        line = self.equilibrium_line
        for height in (line.values or []) if isinstance(line, Series) else [line]:
            if abs(height) > MAX_ELA_KM:
                cause = f"is in km, and this looks like metres. Write `{height:g} m`."
                raise refusal("equilibrium_line", cause)
        return self


class ColumnBalance(_Balance):
    """The SMB is a column of the geometry's data file."""

    kind: Literal["column"]
    column: str = "mass_balance"
    """Column name. Values are per year, in the header's unit or else in `length_unit` of ice."""


class FileBalance(_Balance, DataSource):
    """The SMB is a field in a separate file, which may have a CF time axis."""

    kind: Literal["file"]
    interpolation: Literal["linear", "step"] | None = None
    """In time. Default: `step` for time bounds or yearly values, or else `linear`."""


class TemperatureIndexBalance(_Balance, Climate):
    """SMB = snowfall − melt_factor · degrees above `melt_threshold`, month by month."""

    kind: Literal["temperature_index"]
    melt_factor: Annotated[NonNegative, of_water("km/K/yr")] = 5 * MM_PER_DAY
    """The degree-day factor (km w.e. K⁻¹ yr⁻¹). The default is 5 mm w.e./K/day."""
    precipitation_factor: Annotated[NonNegative, Field(le=100)] = 1.0
    """Multiplies the precipitation."""
    temperature_bias: Annotated[Number, in_unit("K"), Field(ge=-50, le=50)] = 0.0
    """Is added to the temperature at all times (K)."""
    lapse_rate: Annotated[Number, in_unit("K/km"), Field(ge=-50, le=50)] = 6.5
    """Cooling of the air with elevation (K/km)."""
    melt_threshold: Kelvin = ZERO_CELSIUS - 1
    """The monthly mean temperature above which there is melt (K). The default is −1 °C."""
    snow_threshold: Kelvin = ZERO_CELSIUS
    """Below this, all precipitation is snow (K). The default is 0 °C."""
    rain_threshold: Kelvin = ZERO_CELSIUS + 2
    """Above this, all precipitation is rain (K). The default is 2 °C."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.rain_threshold < self.snow_threshold:
            raise refusal("rain_threshold", "cannot be below snow_threshold. Swap the two.")
        if (factor := self.melt_factor) > _LARGEST_MELT_FACTOR:
            cause = f"is {factor:g} km w.e./K/yr, the unit of a bare number."
            raise refusal("melt_factor", f"{cause} Write it as in `5 mm w.e./K/day`.")
        return self


MassBalance = Annotated[
    NoBalance
    | ConstantBalance
    | EismintBalance
    | VialovBalance
    | ElevationBalance
    | ColumnBalance
    | FileBalance
    | TemperatureIndexBalance,
    Field(discriminator="kind"),
]
