"""The kinds of surface mass balance (SMB), in km of ice per year. Water equivalent is converted.

Accumulation (snow) is the positive part of the SMB, and ablation (melt) the negative part.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, SerializeAsAny

from fssa.config.climate import Climate
from fssa.config.data import DataSource
from fssa.config.fields import (
    NonNegative,
    Number,
    NumberOr,
    Positive,
    Unlikely,
    Usual,
    check,
    refusal,
    refuse_slips,
)
from fssa.config.mass_balance import BalanceSeries, EquilibriumLine, HeightSeries
from fssa.config.quantities import (
    MM_PER_DAY,
    Balance,
    BalanceGradient,
    Distance,
    in_unit,
    of_water,
)
from fssa.config.temperature import Kelvin, LapseRate
from fssa.data.timeline import mean_above_zero
from fssa.laws.law import Law, by_kind
from fssa.physics.constants import ZERO_CELSIUS

_NARROWEST_TRANSITION = 1e-6
"""Rain replaces snow over at least this range (K), so that the two thresholds may be equal."""

_USUAL_RATE = Usual("km/yr", 0.03, "m/yr", 3e-7, "m/s")
_USUAL_GRADIENT = Usual("1/yr", 0.1, "mm w.e./m/yr", 1e-8, "1/s")
_MeltFactor = Annotated[
    NonNegative,
    of_water("km/K/yr"),
    refuse_slips("km w.e./K/yr", {200 * MM_PER_DAY: "mm w.e./K/day"}),
]
_Radius = Annotated[Distance, Usual("km", 4999, "m")]


class BalanceLaw(Law):
    """A `MassBalance`, whose `rate` is a formula, or a balance that data gives."""

    case_key = "mass_balance.kind"
    arguments = ("points", "surface", "time")
    from_centre: ClassVar[bool] = False
    """Whether `points` count from the middle of a flowline, or from the centroid of an area."""

    snow_on_rock: bool | None = None
    """Whether ground that starts bare gets snow. Default: unless the data shows that none stays."""

    @property
    def depends_on_height(self) -> bool:
        return isinstance(self, TemperatureIndexBalance) or self.uses("surface")


class MassBalance(BalanceLaw):
    """Subclass this with a `kind`, any keys as fields, and `rate`."""

    formula = "rate"

    @abstractmethod
    def rate(self, points: np.ndarray, surface: np.ndarray, time: float) -> Any:
        """Return the SMB at these points, of shape (n, 1) or (n, 2), and their surface heights."""


class NoBalance(MassBalance):
    """No surface mass balance (SMB)."""

    kind = "none"

    def rate(self, points: np.ndarray, surface: np.ndarray, time: float) -> Any:
        return 0


class ConstantBalance(BalanceLaw):
    """The same SMB everywhere."""

    kind = "constant"
    formula = "uniform"
    rate: Annotated[NumberOr[Balance, BalanceSeries], _USUAL_RATE]

    def uniform(self, points: np.ndarray, surface: np.ndarray, time: float) -> Any:
        """`rate` as a formula, if it is one number."""
        return self.rate


class VialovBalance(MassBalance):
    """SMB = min(cap, gradient · (radius − r)), at the distance r from the centre."""

    kind = "vialov"
    from_centre = True
    cap: Annotated[Positive, in_unit("km/yr", of_ice=True), _USUAL_RATE] = 5e-4
    """Largest accumulation (km/yr)."""
    gradient: Annotated[BalanceGradient, _USUAL_GRADIENT] = 1e-5
    """In yr⁻¹."""
    radius: _Radius = 450.0
    """In km."""

    def rate(self, points: np.ndarray, surface: np.ndarray, time: float) -> Any:
        return np.minimum(self.gradient * (self.radius - np.linalg.norm(points, axis=1)), self.cap)


class EismintBalance(VialovBalance):
    """SMB = max(0, min(cap, gradient · (radius − r)))."""

    kind = "eismint"
    radius: _Radius = 200.0
    """In km."""

    def rate(self, points: np.ndarray, surface: np.ndarray, time: float) -> Any:
        return np.clip(self.gradient * (self.radius - np.linalg.norm(points, axis=1)), 0, self.cap)


class ElevationBalance(MassBalance):
    """SMB = min(cap, gradient · (surface − equilibrium_line))."""

    kind = "elevation"
    equilibrium_line: Annotated[NumberOr[EquilibriumLine, HeightSeries], Usual("km", 9, "m")]
    gradient: Annotated[BalanceGradient, _USUAL_GRADIENT]
    """In yr⁻¹."""
    accumulation_gradient: (
        Annotated[NonNegative, in_unit("1/yr", of_ice=True), _USUAL_GRADIENT] | None
    ) = None
    """Replaces `gradient` above the equilibrium line."""
    cap: Annotated[NonNegative, in_unit("km/yr", of_ice=True), _USUAL_RATE] | None = None
    """Largest accumulation (km/yr)."""

    @property
    def _upper_gradient(self) -> float:
        return self.gradient if self.accumulation_gradient is None else self.accumulation_gradient

    def rate(self, points: np.ndarray, surface: np.ndarray, time: float) -> Any:
        above = surface - self.equilibrium_line
        rate = np.where(above > 0, self._upper_gradient, self.gradient) * above
        return rate if self.cap is None else np.minimum(rate, self.cap)

    def means(self, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Accumulation and ablation while the height above the line goes from `first` to `last`."""
        uncapped = self._upper_gradient * np.array([first, last])
        accumulation = mean_above_zero(*uncapped)
        if self.cap is not None:
            accumulation -= mean_above_zero(*(uncapped - self.cap))
        return accumulation, self.gradient * mean_above_zero(-first, -last)


class ColumnBalance(BalanceLaw):
    """The SMB is a column of the geometry's file."""

    kind = "column"
    column: str = "mass_balance"
    """Its name. Values are per year, in the header's unit or else in `length_unit` of ice."""


class FileBalance(BalanceLaw, DataSource):
    """The SMB is a field in a file, which may have a CF time axis. There, `mm` is of water."""

    kind = "file"
    interpolation: Literal["linear", "step"] | None = None
    """In time. Default: `step` for time bounds or yearly values."""


class TemperatureIndexBalance(BalanceLaw, Climate):
    """SMB = snowfall − melt_factor · degrees above `melt_threshold`, month by month."""

    kind = "temperature_index"
    melt_factor: _MeltFactor = 5 * MM_PER_DAY
    """Degree-day factor (km w.e./K/yr): 5 mm w.e./K/day."""
    precipitation_factor: Annotated[NonNegative, Field(le=100)] = 1.0
    """Multiplies the precipitation."""
    temperature_bias: Annotated[Number, in_unit("K"), Field(ge=-50, le=50)] = 0.0
    """Is added to the temperature (K)."""
    lapse_rate: LapseRate = 6.5
    """Cooling with height (K/km)."""
    melt_threshold: Kelvin = ZERO_CELSIUS - 1
    """Monthly mean above which ice melts (K): −1 °C."""
    snow_threshold: Kelvin = ZERO_CELSIUS
    """Below this, all precipitation is snow (K)."""
    rain_threshold: Kelvin = ZERO_CELSIUS + 2
    """Above this, all is rain (K)."""

    def monthly(
        self, temperature: np.ndarray, precipitation: np.ndarray, above: np.ndarray, to_ice: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return snowfall, rain and melt, as in OGGM, at this height `above` that of the climate.

        `to_ice` converts water to ice.
        """
        temperature = temperature + self.temperature_bias - self.lapse_rate * above
        transition = max(self.rain_threshold - self.snow_threshold, _NARROWEST_TRANSITION)
        share_of_snow = np.clip((self.rain_threshold - temperature) / transition, 0, 1)
        precipitation = to_ice * self.precipitation_factor * precipitation
        melt = to_ice * self.melt_factor * np.maximum(temperature - self.melt_threshold, 0)
        snowfall = share_of_snow * precipitation
        return snowfall, precipitation - snowfall, melt

    def doubts(self) -> Iterator[str | Unlikely]:
        if self.melt_factor and not 0.5 <= (factor := self.melt_factor / MM_PER_DAY) <= 30:
            yield Unlikely("mass_balance.melt_factor", float(f"{factor:.3g}"), "mm w.e./K/day")

    @check
    def _is_possible(self) -> None:
        if self.rain_threshold < self.snow_threshold:
            raise refusal("rain_threshold", "cannot be below snow_threshold. Swap the two.")


AnyBalance = Annotated[BalanceLaw, by_kind("mass_balance.kind"), SerializeAsAny()]
