"""The ocean: sea level, basal melt and calving. Melt is in km of ice per year, and removes ice."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from fssa.config.data import HIGHEST_KM, DataSource
from fssa.config.fields import Model, Positive, refusal
from fssa.config.quantities import KG_PER_M3, Balance, Distance, Height, Length, in_unit
from fssa.config.series import NumberOrSeries, Series

SEA_WATER_DENSITY = 1028 * KG_PER_M3


class SeaLevelSeries(Series):
    """Sea level (km): one number, or a time series."""

    values: list[Height] | None = None
    """One for each time."""


class MeltSeries(Series):
    """Basal melt (km of ice per year), negative for freezing: one number, or a time series."""

    values: list[Balance] | None = None
    """One for each time."""


class NoMelt(Model):
    """No basal melt."""

    kind: Literal["none"]


class ConstantMelt(Model):
    """The same basal melt under all floating ice."""

    kind: Literal["constant"]
    rate: NumberOrSeries[Balance, MeltSeries]


class DepthMelt(Model):
    """Basal melt that is linear in the depth of the base between `depths`, and constant beyond."""

    kind: Literal["depth"]
    depths: Annotated[list[Distance], Field(min_length=2, max_length=1000)]
    """Two or more increasing depths below sea level (km)."""
    rates: list[Balance]
    """The melt at each of them (km/yr)."""

    @model_validator(mode="after")
    def _one_rate_for_each_depth(self) -> Self:
        if len(self.rates) != len(self.depths):
            cause = f"has {len(self.rates)} values for {len(self.depths)} depths."
            raise refusal("rates", f"{cause} Give one for each.")
        if any(deeper <= depth for depth, deeper in pairwise(self.depths)):
            raise refusal("depths", "must increase. List the shallowest first.")
        if (deepest := self.depths[-1]) > HIGHEST_KM:
            raise refusal("depths", f"is in km, and this looks like metres. Write `{deepest:g} m`.")
        return self


class MismipPlusMelt(Model):
    """Melt = gradient · tanh(water column / cavity) · max(depth of the base − depth, 0)."""

    kind: Literal["mismip_plus"]
    gradient: Annotated[Positive, in_unit("1/yr")] = 0.2
    """Increase of the melt with depth (yr⁻¹). The defaults are those of MISMIP+'s Ice1r."""
    cavity: Length = 0.075
    """The melt fades in a water column thinner than this (km)."""
    depth: Distance = 0.1
    """A base above this depth does not melt (km)."""


class FileMelt(DataSource):
    """Basal melt as a field in a file, which may have a CF time axis. Positive values melt."""

    kind: Literal["file"]
    interpolation: Literal["linear", "step"] | None = None
    """In time. Default: `step` for time bounds or yearly values, or else `linear`."""


Melt = Annotated[
    NoMelt | ConstantMelt | DepthMelt | MismipPlusMelt | FileMelt, Field(discriminator="kind")
]


class Calving(Model):
    """Calving inside the mesh. Icebergs are always removed."""

    thinner_than: Length
    """Floating ice that is thinner than this calves (km)."""


class Ocean(Model):
    """The sea, on which ice floats."""

    sea_level: NumberOrSeries[Height, SeaLevelSeries] = 0.0
    """Sea level (km): one number, or a time series."""
    density: Annotated[Positive, in_unit("MPa yr2 km-2")] = SEA_WATER_DENSITY
    """ρw (MPa yr² km⁻²). The default is 1028 kg/m³."""
    melt: Melt = NoMelt(kind="none")
    """Melt under floating ice."""
    calving: Calving | None = None
    """Default: ice leaves only through the open sides."""

    @model_validator(mode="after")
    def _not_in_other_units(self) -> Self:
        if self.density > 0.5:
            cause = "cannot be meant in MPa yr2 km-2, the unit of a bare number."
            unit = "kg/m3" if self.density > 5 else "g/cm3"
            raise refusal("density", f"{self.density:g} {cause} Write `{self.density:g} {unit}`.")
        level = self.sea_level
        heights = {
            "sea_level": max(level.values or [0], key=abs) if isinstance(level, Series) else level,
            "calving.thinner_than": self.calving.thinner_than if self.calving else 0,
            "melt.cavity": getattr(self.melt, "cavity", 0),
            "melt.depth": getattr(self.melt, "depth", 0),
        }
        for key, height in heights.items():
            if abs(height) > HIGHEST_KM:
                raise refusal(key, f"is in km, and this looks like metres. Write `{height:g} m`.")
        return self


def _wet_or_dry(value: Any) -> str:
    # Error messages leave bracketed tags out of the dotted key.
    return "[dry]" if value is False else "[sea]"


OceanOrDry = Annotated[
    Annotated[Ocean, Tag("[sea]")] | Annotated[Literal[False], Tag("[dry]")],
    Discriminator(_wet_or_dry),
]
