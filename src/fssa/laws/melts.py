"""The ocean of a case, and its kinds of basal melt, in km of ice per year. Melt removes ice."""

import math
from abc import abstractmethod
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Discriminator, Field, SerializeAsAny, Tag

from fssa.config.data import DataSource
from fssa.config.fields import Model, NumberOr, Positive, Usual, check, refusal, refuse_slips
from fssa.config.ocean import IN_KM, SEA_WATER_DENSITY, MeltSeries, SeaLevelSeries
from fssa.config.quantities import Balance, Distance, Height, Length, in_unit
from fssa.laws.law import Law, by_kind

_Depth = Annotated[Distance, IN_KM, Usual("km", 3, "m")]
_Density = Annotated[
    Positive, in_unit("MPa yr2 km-2"), refuse_slips("MPa yr2 km-2", {5: "kg/m3", 0.5: "g/cm3"})
]
_Thickness = Annotated[Length, IN_KM, Usual("km", 0.99, "m")]


class MeltLaw(Law):
    """A `BasalMelt`, whose `rate` is a formula, or a melt that data gives."""

    case_key = "ocean.melt.kind"
    arguments = ("points", "base", "bed", "time")
    from_centre: ClassVar[bool] = False
    """Whether `points` count from the middle of a flowline, or from the centroid of an area."""
    from_sea_level: ClassVar[bool] = False
    """Whether `base` and `bed` count from the sea level of the time, and not from height 0."""


class BasalMelt(MeltLaw):
    """Subclass this with a `kind`, any keys as fields, and `rate`."""

    formula = "rate"

    @abstractmethod
    def rate(self, points: np.ndarray, base: np.ndarray, bed: np.ndarray, time: float) -> Any:
        """Return the melt at these points, of shape (n, 1) or (n, 2). It acts where ice floats."""


class NoMelt(BasalMelt):
    """No basal melt."""

    kind = "none"

    def rate(self, points: np.ndarray, base: np.ndarray, bed: np.ndarray, time: float) -> Any:
        return 0


class ConstantMelt(MeltLaw):
    """The same melt under all floating ice."""

    kind = "constant"
    formula = "uniform"
    rate: Annotated[NumberOr[Balance, MeltSeries], Usual("km/yr", 0.19, "m/yr", 3e-7, "m/s")]

    def uniform(self, points: np.ndarray, base: np.ndarray, bed: np.ndarray, time: float) -> Any:
        """`rate` as a formula, if it is one number."""
        return self.rate


class DepthMelt(BasalMelt):
    """Linear in the depth of the base between `depths`, and constant beyond."""

    kind = "depth"
    from_sea_level = True
    depths: Annotated[list[_Depth], Field(min_length=2, max_length=1000)]
    """Increasing, below sea level (km)."""
    rates: Annotated[list[Balance], Usual("km/yr", 0.49, "m/yr", 3e-7, "m/s")]
    """The melt at each (km/yr)."""

    def rate(self, points: np.ndarray, base: np.ndarray, bed: np.ndarray, time: float) -> Any:
        return np.interp(-base, self.depths, self.rates)

    @check
    def _one_rate_for_each_depth(self) -> None:
        if len(self.rates) != len(self.depths):
            raise refusal(
                "rates",
                f"has {len(self.rates)} values for {len(self.depths)} depths. Give one for each.",
            )
        if any(deeper <= depth for depth, deeper in pairwise(self.depths)):
            raise refusal("depths", "must increase. List the shallowest first.")


class MismipPlusMelt(BasalMelt):
    """gradient · tanh(water column / cavity) · max(base's depth − depth, 0): MISMIP+'s Ice1r."""

    kind = "mismip_plus"
    from_sea_level = True
    gradient: Annotated[Positive, in_unit("1/yr"), Usual("1/yr", math.inf, "", 1e-6, "1/s")] = 0.2
    """In yr⁻¹."""
    cavity: _Thickness = 0.075
    """In km."""
    depth: _Depth = 0.1
    """In km."""

    def rate(self, points: np.ndarray, base: np.ndarray, bed: np.ndarray, time: float) -> Any:
        fading = np.tanh((base - bed) / self.cavity)
        return self.gradient * fading * np.maximum(-base - self.depth, 0)


class FileMelt(MeltLaw, DataSource):
    """A field in a file, which may have a CF time axis. Positive values melt."""

    kind = "file"
    interpolation: Literal["linear", "step"] | None = None
    """In time. Default: `step` for time bounds or yearly values."""


class Calving(Model):
    """Calving inside the mesh. Icebergs are always removed."""

    thinner_than: _Thickness
    """Floating ice that is thinner than this calves (km)."""


class Ocean(Model):
    """The sea, on which ice floats."""

    sea_level: NumberOr[Annotated[Height, IN_KM], SeaLevelSeries] = 0.0
    density: _Density = SEA_WATER_DENSITY
    """ρw (MPa yr² km⁻²): 1028 kg/m³."""
    melt: Annotated[MeltLaw, by_kind("ocean.melt.kind"), SerializeAsAny()] = NoMelt()
    calving: Calving | None = None
    """Default: ice leaves only through the open sides."""


def _wet_or_dry(value: Any) -> str:
    # Error messages leave bracketed tags out of the dotted key.
    return "[dry]" if value is False else "[sea]"


OceanOrDry = Annotated[
    Annotated[Ocean, Tag("[sea]")] | Annotated[Literal[False], Tag("[dry]")],
    Discriminator(_wet_or_dry),
]
