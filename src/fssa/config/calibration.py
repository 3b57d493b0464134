"""Calibration: the keys to fit, and the observations to fit them to."""

import datetime
import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from fssa.config.data import ExistingFile, TextOrCode, VelocitySource, require_netcdf4
from fssa.config.dates import is_date
from fssa.config.fields import (
    Model,
    Number,
    Positive,
    as_list,
    check,
    refusal,
    refuse_slips,
    suggestion,
)
from fssa.config.quantities import (
    GEODETIC,
    MM_PER_DAY,
    WATER_DENSITY,
    Duration,
    Year,
    in_unit,
    of_water,
)
from fssa.config.units import is_unit_of, size_of

# No glacier as a whole gains or loses this much (km w.e./yr).
_NOT_IN_METRES = refuse_slips("km w.e./yr", {0.02: "m w.e./yr"})


class Parameter(NamedTuple):
    """A key that can be fitted."""

    units: tuple[str, str]
    """That of a bare number, and that of the report. {n} and {m} are the laws' exponents."""
    scale: float | None = None
    """A large change of it, in the config's units. Without one, its logarithm is fitted."""
    least: float = -math.inf
    most: float = math.inf


PARAMETERS = {
    "mass_balance.melt_factor": Parameter(
        ("km/K/yr", "mm w.e./K/day"), None, MM_PER_DAY / 10, 100 * MM_PER_DAY
    ),
    "mass_balance.precipitation_factor": Parameter(("", ""), least=0.02, most=50),
    "mass_balance.temperature_bias": Parameter(("K", "K"), 2, -20, 20),
    "mass_balance.lapse_rate": Parameter(("K/km", "K/km"), 3, 0, 20),
    "mass_balance.equilibrium_line": Parameter(("km", "m"), 0.3, -9, 9),
    "mass_balance.gradient": Parameter(("1/yr", "mm/m/yr"), least=1e-7, most=0.1),
    "mass_balance.accumulation_gradient": Parameter(("1/yr", "mm/m/yr"), least=1e-7, most=0.1),
    "mass_balance.cap": Parameter(("km/yr", "m/yr"), least=1e-6, most=0.03),
    "mass_balance.rate": Parameter(("km/yr", "m/yr"), 0.001, -0.03, 0.03),
    "physics.rate_factor": Parameter(("MPa-{n} yr-1", "Pa-{n} s-1")),
    "temperature.enhancement": Parameter(("", "")),
    "sliding.coefficient": Parameter(("MPa (yr/km)^(1/{m})", "Pa (yr/m)^(1/{m})")),
    "sliding.max_friction": Parameter(("", ""), most=10),
    "sliding.flotation": Parameter(("", ""), 0.3, 0, 0.99),
}
MAPS = {
    "sliding.coefficient": "friction",
    "physics.rate_factor": "rate_factor",
    "temperature.enhancement": "enhancement",
}
"""The keys that can be fitted as maps, with the names of their fields."""


def is_of_the_balance(key: str) -> bool:
    """Balances fix these keys, and speeds the others."""
    return key.startswith("mass_balance.")


def value_of(case: Model, key: str) -> Any:
    """The value of a key such as `sliding.coefficient`, or None if the case lacks it."""
    section, _, name = key.partition(".")
    return getattr(getattr(case, section, None), name, None)


def with_values[M: Model](case: M, values: Mapping[str, float]) -> M:
    """The case with these values for its dotted keys, unchecked."""
    for key, value in values.items():
        section, name = key.split(".")
        changed = getattr(case, section).model_copy(update={name: float(value)})
        case = case.model_copy(update={section: changed})
    return case


def _is_of_a_plugin(case: Model, key: str) -> bool:
    section = key.partition(".")[0]
    return section in ("sliding", "mass_balance") and not getattr(case, section).is_shipped


def parameter_of(case: Model, key: str) -> Parameter:
    """How to fit a key. A plugin's stays within its field's bounds, and is reported bare."""
    if not _is_of_a_plugin(case, key):
        n, m = value_of(case, "physics.glen_exponent"), value_of(case, "sliding.exponent") or 1
        bare, shown = (unit.format(n=f"{n:g}", m=f"{m:g}") for unit in PARAMETERS[key].units)
        return PARAMETERS[key]._replace(units=(bare, shown.replace("(yr/m)^(1/1)", "yr/m")))
    section, name = key.split(".")
    bounds = {
        side: getattr(limit, side)
        for limit in type(getattr(case, section)).model_fields[name].metadata
        for side in ("gt", "ge", "lt", "le")
        if hasattr(limit, side)
    }
    is_positive = key == "sliding.coefficient" or bounds.get("gt") == 0
    return Parameter(
        ("", ""),
        scale=None if is_positive else abs(value_of(case, key)) or 1,
        least=-math.inf if is_positive else bounds.get("gt", bounds.get("ge", -math.inf)),
        most=bounds.get("lt", bounds.get("le", math.inf)),
    )


def shown_unit(case: Model, key: str) -> tuple[float, str]:
    """The unit in which a fitted key is reported, after its size in that of a bare number."""
    bare, unit = parameter_of(case, key).units
    return size_of(unit, bare, WATER_DENSITY) if unit != bare else 1, unit


def _per_year(value: Any) -> Any:
    """A year's balance may be written as a sum, such as `200 mm w.e.`, or as a rate."""
    is_sum = isinstance(value, str) and is_unit_of(value, "km", WATER_DENSITY)
    return f"{value}/yr" if is_sum else value


def _no_date(value: Any) -> Any:
    if isinstance(value, datetime.date) or (isinstance(value, str) and is_date(value)):
        raise ValueError("is no date, but the year in which a hydrological year ends, such as 1991")
    return value


_CalendarYear = Annotated[int, Field(ge=-100_000, le=100_000), BeforeValidator(_no_date)]


class BalanceTable(Model):
    """Observed balances, by year. A WGMS file is read as it is."""

    path: ExistingFile
    """Text file or spreadsheet."""
    column: TextOrCode | None = None
    """The column of annual balances (by name, or by number from 1), if that is unclear."""
    unit: str | None = None
    """Unit of the balances, such as `m w.e.`, if the file states none and is not WGMS's."""
    glacier: Annotated[str, BeforeValidator(str, json_schema_input_type=str | int)] | None = None
    """The glacier's name or identifier, if the file has several."""


class AnnualBalance(BalanceTable):
    """Glacier-wide balances by hydrological year, each named after the year in which it ends."""

    first: _CalendarYear | None = Field(default=None, alias="from")
    """The first year to fit. The file's other years test the fit. Default: its first."""
    last: _CalendarYear | None = Field(default=None, alias="to")
    """The last year to fit. Default: the last that both the file and the climate have."""
    first_month: Annotated[int, Field(ge=1, le=12)] | None = None
    """Of the hydrological year. Default: the table's dates, or else 10, and 4 in the south."""
    uncertainty: Annotated[
        Positive, of_water("km/yr"), BeforeValidator(_per_year), _NOT_IN_METRES
    ] = 2e-4
    """Standard error of one year's balance (km w.e.): 200 mm w.e."""

    @check
    def _is_possible(self) -> None:
        if self.first is not None and self.last is not None and self.last < self.first:
            raise refusal("to", f"cannot be before `from`, {self.first}.")


class GeodeticBalance(Model):
    """The glacier-wide mean balance between two surveys."""

    first: Year = Field(alias="from")
    """The time of the first survey. A bare year is its 1 January."""
    last: Year = Field(alias="to")
    """The time of the second."""
    value: Annotated[Number, GEODETIC, _NOT_IN_METRES]
    """The balance (km w.e./yr), negative for a loss. Plain `m/yr` counts at 850 kg/m³."""
    uncertainty: Annotated[Positive, GEODETIC, _NOT_IN_METRES] = 1e-4
    """Its standard error (km w.e./yr): 0.1 m w.e./yr."""

    @check
    def _is_possible(self) -> None:
        if self.last <= self.first:
            raise refusal("to", f"must be later than `from`, {self.first:g}.")


class SurfaceSpeed(VelocitySource):
    """A map of the horizontal velocity or speed at the surface, at the date of the geometry."""

    unit: str | None = None
    """Unit of the speeds, if the file states none. Default: m/yr, with a warning."""
    uncertainty: Annotated[Positive, in_unit("km/yr")] | None = None
    """Standard error of the speeds (km/yr). Default: a tenth of their RMS, or less for maps."""


_Keys = Annotated[list[str], BeforeValidator(as_list, json_schema_input_type=list[str] | str)]


class Calibration(Model):
    """Least squares on the first surface, before the run. The case's values are the first guess."""

    fit: _Keys = []
    """Dotted keys, such as `mass_balance.melt_factor`. With none, it only compares."""
    fit_maps: Annotated[_Keys, AfterValidator(require_netcdf4)] = []
    """Keys to [fit as maps](ice-sheets.md) to `surface_speed`, such as `sliding.coefficient`."""
    relax: Annotated[Duration, Field(le=1e5)] | None = None
    """Years for which the ice settles under the first year's forcing, before the clock starts."""
    annual_balance: AnnualBalance | None = None
    geodetic_balance: GeodeticBalance | None = None
    balance_profile: BalanceTable | None = None
    """Annual balances by height, such as WGMS's. They are compared with, and not fitted to."""
    surface_speed: SurfaceSpeed | None = None

    @property
    def has_balances(self) -> bool:
        """Whether any balance is observed, to fit or only to compare."""
        return bool(self.annual_balance or self.geodetic_balance or self.balance_profile)

    @property
    def has_observations(self) -> bool:
        """Without any, the ice only relaxes."""
        return self.has_balances or bool(self.surface_speed)

    @check
    def _each_key_has_data(self) -> None:
        if self.fit_maps and not self.surface_speed:
            raise refusal("surface_speed", "missing. Maps are fitted to speeds.")
        if not (self.has_observations or self.relax):
            raise refusal(
                "annual_balance",
                "missing, so there is no observation. Give it, geodetic_balance or surface_speed.",
            )
        for key in (keys := self.fit + self.fit_maps):
            if keys.count(key) > 1:
                raise refusal("fit_maps" if key in self.fit_maps else "fit", f"names {key} twice.")


def refuse_unless_fittable(calibration: Calibration, case: Model) -> None:
    """Each fitted key needs observations, and one number in the case as its first guess."""
    if calibration.balance_profile and not dict(case)["mass_balance"].depends_on_height:
        raise refusal(
            "calibration.balance_profile",
            "needs a mass_balance that depends on the height: temperature_index or elevation.",
        )
    for key in calibration.fit + calibration.fit_maps:
        section, _, name = key.partition(".")
        model: Any = getattr(case, section, None)
        value, is_map = value_of(case, key), key in calibration.fit_maps
        if is_map and key not in MAPS:
            cause = f'"{key}" cannot be fitted as a map. {suggestion(key, [*MAPS])}'
        elif key not in PARAMETERS and not _is_of_a_plugin(case, key):
            cause = f'"{key}" cannot be fitted. {suggestion(key, [*PARAMETERS])}'
        elif calibration.fit_maps and not (is_map or is_of_the_balance(key)):
            cause = f"{key} would compete with the maps for the speeds. Fit it as a map, or fix it."
        elif is_of_the_balance(key) and not (
            calibration.annual_balance or calibration.geodetic_balance
        ):
            cause = f"{key} needs an annual_balance or a geodetic_balance."
        elif not is_of_the_balance(key) and not calibration.surface_speed:
            cause = f"{key} changes no balance, so it needs a surface_speed."
        elif name not in type(model).model_fields or (
            key == "sliding.flotation" and not model.uses("effective_pressure")
        ):
            cause = (
                f"{key} is no key of `{section}.kind: {model.kind}`. "
                "Choose another kind, or give a spin-up or a stage `calibration: null`."
            )
        elif not (is_map or isinstance(value, float)):
            cause = f"{key} must be one number in the case, as the first guess."
        elif not is_map and value <= 0 and parameter_of(case, key).scale is None:
            cause = f"{key} needs a first guess above 0."
        elif key == "physics.rate_factor" and value_of(case, "temperature.kind") != "none":
            cause = f"the temperature replaces {key}. Fit temperature.enhancement."
        else:
            continue
        raise refusal(f"calibration.fit{'_maps' * is_map}", cause)
