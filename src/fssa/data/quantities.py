"""The table of all that a data file can hold: names, units and plausible ranges."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from fssa.config.data import HIGHEST_KM
from fssa.config.mass_balance import MAX_ELA_KM
from fssa.config.quantities import WATER_DENSITY
from fssa.config.temperature import COLDEST, WARMEST, WATT_PER_M2
from fssa.config.units import (
    UnitError,
    flow_law_unit,
    friction_exponent,
    friction_unit,
    is_unit_of,
    size_of,
    temperature_scale,
)
from fssa.data.no_data import Marks, likely_rates, likely_sea_levels

_OF_MAGNITUDES = Marks(lambda low, high: (min(0, 3 * low), max(0, 3 * high)), (999, 9999, 99999))


class Scale(NamedTuple):
    """From a file's unit to the model's: value · size + zero."""

    size: float | np.ndarray
    zero: float = 0.0
    is_sum: bool = False
    """Whether a flux is given as a depth or a mass, with no time in its unit."""


@dataclass(frozen=True)
class Quantity:
    """A row of the table. Readers find, convert and check a variable by it alone."""

    name: str
    aliases: str = ""
    """Names that mean this quantity in any file, separated by spaces."""
    hints: tuple[str, ...] = ()
    """Groups of names that count only while it is sought. An earlier group wins."""
    unit: str | Callable[[str], str] = "km"
    """The model's unit. One with a law's exponent in it is a function of the file's."""
    example: str = "m"
    """A usual unit, for advice."""
    assumed: str | None = None
    """The unit of a file that states none."""
    plain: str = ""
    """A pattern for further spellings of the model's unit."""
    is_flux: bool = False
    """Whether it may also be a mass or a water equivalent, and a sum over each record's period."""
    marks: Marks = _OF_MAGNITUDES
    limits: tuple[float, float] = (-inf, inf)
    """The plausible range, in the model's unit."""
    outliers: Literal["no data", "refused"] = "no data"
    is_observed: bool = False
    """Whether the config's unit must agree with the file's. Otherwise it may correct it."""
    key: str = ""
    """The config's key for a map of it."""
    acts_on: Literal["ice", "grounded ice", "floating ice"] = "ice"
    """Where such a map must have values."""

    @property
    def noun(self) -> str:
        return self.name.replace("_", " ")

    def scale(self, unit: str, density: float | None = WATER_DENSITY) -> Scale:
        """Convert `unit`, or raise `UnitError`. A flux of mass has this `density` (kg/m³)."""
        if re.fullmatch(self.plain, unit.lower()):
            return Scale(1.0)
        if self.unit == "K":
            return Scale(*temperature_scale(unit))
        if self.is_flux and is_unit_of(unit, "km", density):
            return Scale(size_of(unit, "km", density), is_sum=True)
        target = self.unit(unit) if callable(self.unit) else self.unit
        return Scale(size_of(unit, target, density if self.is_flux else None))


_KINDS_OF_YEAR = "hydro hydrological hydrologic hyd water calendar decimal dec model"
_AIR = "temperature temp tas t2m 2t t2 tmp tair ta tmean tavg tg tm trefht airtemp"
_TEMPERATURE = Quantity(
    "temperature",
    hints=(_AIR, "t", "air_temperature"),
    unit="K",
    example="degC",
    assumed="K",
    marks=Marks(lambda low, high: (low - 10, high + 10), certain=(99, 99.9, 9999)),
    limits=(COLDEST, WARMEST),
    outliers="refused",
)
# Surges stay below 50 km/yr.
_VELOCITY = Quantity(
    "velocity",
    unit="km/yr",
    example="m/yr",
    assumed="m/yr",
    limits=(-50, 50),
    outliers="refused",
    is_observed=True,
    key="calibration.surface_speed",
)

_ROWS = (
    Quantity("x", "easting east projection_x_coordinate"),
    Quantity("y", "northing north projection_y_coordinate"),
    Quantity("distance", "dist distance_along_flowline dis_along_flowline"),
    Quantity("longitude", "lon long lng", unit="degree"),
    Quantity("latitude", "lat", unit="degree"),
    Quantity(
        "year",
        "years yr time t date datetime date_time timestamp balance_year mass_balance_year "
        "hydroyear hyear year_month "
        + " ".join(f"{kind}_year {kind}_yr" for kind in _KINDS_OF_YEAR.split()),
        unit="yr",
        example="CE",
        assumed="yr",
        plain="ad|ce|yyyy|-",
    ),
    Quantity("z", "elevation altitude"),
    Quantity("bed", "bedrock zb z_b topg", hints=("base", "z")),
    Quantity("base", "ice_base lsurf"),
    Quantity("surface", "surf zs z_s z_srf usurf ice_surface", hints=("z",)),
    Quantity("thickness", "thk thick h_ice ice_thickness land_ice_thickness"),
    Quantity("firn_air", hints=("firn",)),
    Quantity(
        "equilibrium_line",
        "ela",
        # An ELA below sea level is likely only if the other values come close to it.
        marks=Marks(
            lambda low, high: (max(low - 1, min(0, low - 0.15)), high + 1),
            suspects=(-9.9, -9, -1, 0),
        ),
        limits=(-MAX_ELA_KM, MAX_ELA_KM),
    ),
    Quantity(
        "sea_level",
        marks=Marks(likely_sea_levels, suspects=(-9.9,)),
        limits=(-HIGHEST_KM, HIGHEST_KM),
    ),
    Quantity(
        "mass_balance",
        "balance annual_balance mb smb surface_mass_balance climatic_mass_balance "
        + " ".join(f"land_ice_surface_specific_mass_balance{x}" for x in ("", "_flux", "_rate")),
        unit="km/yr",
        example="m w.e./yr",
        is_flux=True,
        marks=Marks(likely_rates, suspects=(-9.9,)),
        limits=(-0.2, 0.2),  # Ten times the fastest measured ablation.
        key="mass_balance",
    ),
    Quantity(
        "melt",
        unit="km/yr",
        example="m/yr",
        is_flux=True,
        marks=Marks(likely_rates, suspects=(-9.9,)),
        limits=(-0.95, 0.95),  # Three times the fastest, and less than the mark 999 m/yr.
        key="ocean.melt",
        acts_on="floating ice",
    ),
    Quantity(
        "observed_balance",
        unit="km/yr",
        example="m w.e.",
        is_flux=True,
        marks=Marks(lambda low, high: (low - 0.003, high + 0.003)),
        is_observed=True,
    ),
    Quantity(
        "friction",
        hints=("friction_coefficient",),
        unit=lambda unit: friction_unit(friction_exponent(unit)),
        example="Pa yr/m",
        assumed="MPa (yr/km)^(1/m)",
        plain=r"mpa.*km.*1/m\W*",
        limits=(0, inf),
        outliers="refused",
        key="sliding.coefficient",
        acts_on="grounded ice",
    ),
    Quantity(
        "rate_factor",
        hints=("arrhenius", "hardness hardav rheology_b"),
        unit=flow_law_unit,
        example="Pa-3 s-1",
        limits=(1e-300, inf),
        key="physics.rate_factor",
    ),
    Quantity(
        "enhancement",
        unit="km/km",
        example="1",
        assumed="1",
        plain="1|-",
        limits=(1e-4, 1e4),
        key="temperature.enhancement",
    ),
    Quantity(
        "geothermal_flux",
        hints=("ghf bheatflx hfgeoubed q_geo heat_flux geothermal_heat_flux",),
        unit="MPa km/yr",
        example="mW/m2",
        limits=(0, 10 * WATT_PER_M2),
        outliers="refused",
        key="temperature.geothermal_flux",
    ),
    Quantity(
        "effective_pressure",
        unit="MPa",
        example="kPa",
        assumed="MPa",
        limits=(-50, 50),
        outliers="refused",
    ),
    replace(
        _TEMPERATURE,
        name="surface_temperature",
        hints=("temperature", "t_srf", _AIR, "t"),
        outliers="no data",
        key="temperature.surface",
    ),
    _TEMPERATURE,
    Quantity(
        "precipitation",
        hints=(
            "precipitations precip prcp prec pre pr p tp ppt rr prate prect",
            "precipitation_flux precipitation_amount lwe_precipitation_rate "
            "lwe_thickness_of_precipitation_amount",
        ),
        unit="km/yr",
        example="mm/month",
        is_flux=True,
        marks=Marks(
            lambda low, high: (min(low, 0), 2 * high),
            certain=(999.9, 9999, 99999),
            suspects=(-9.9,),
        ),
    ),
    Quantity(
        "reference_height",
        hints=(
            "orog orography hgt z geopotential elev alt hsurf phis topo topography dem height "
            "surface_height ref_hgt surface_altitude surface_geopotential altitude elevation",
        ),
        limits=(-0.5, HIGHEST_KM),
    ),
    replace(
        _VELOCITY,
        name="speed",
        aliases="velocity surface_speed surface_velocity",
        hints=("velsurf_mag", "velsurfobs_mag", "uxy_srf", "vel", "vv", "v_mag", "vel_mag", "v"),
        limits=(0, 50),
    ),
    replace(
        _VELOCITY,
        name="velocity_x",
        hints=("vx", "v_x", "vel_x", "ux_srf", "u", "uvelsurf", "uvelsurfobs"),
    ),
    replace(
        _VELOCITY,
        name="velocity_y",
        hints=("vy", "v_y", "vel_y", "uy_srf", "v", "vvelsurf", "vvelsurfobs"),
    ),
)
QUANTITIES = {row.name: row for row in _ROWS}
POSITIONS = ("x", "y", "distance", "longitude", "latitude")
CLIMATE = ("temperature", "precipitation")
HEIGHTS = ("bed", "surface", "thickness", "base")
LENGTHS = ("x", "y", "distance", "z", *HEIGHTS)


def is_unit_for(unit: str, quantity: str) -> bool:
    """Whether a file could give the quantity in this unit."""
    try:
        size = QUANTITIES[quantity].scale(unit).size
    except (KeyError, UnitError):
        return False
    # From a millimetre to a mile: `bed_pc` is not in parsecs.
    return bool(9e-7 < size < 2 if QUANTITIES[quantity].unit == "km" else size > 0)
