"""The material and its boundaries. Units are km, yr and MPa."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from fssa.config.data import DataSource, VelocitySource
from fssa.config.fields import (
    Model,
    Number,
    NumberOr,
    Positive,
    Unlikely,
    Usual,
    check,
    refusal,
    refuse_slips,
)
from fssa.config.quantities import ICE_DENSITY, from_text, in_unit
from fssa.config.units import UnitError, rate_factor_unit, read_quantity
from fssa.physics.constants import SECONDS_PER_YEAR

# The paper's A and ε_crit, and the stress that they stand for: 4.6 kPa.
_PAPER_RATE_FACTOR, _PAPER_STRAIN_RATE = 100.0, 1e-5
_CRITICAL_STRESS = (_PAPER_STRAIN_RATE / _PAPER_RATE_FACTOR) ** (1 / 3)

_SLIPS = [
    ("density", "MPa yr2 km-2", "kg/m3", 100, 5000),
    ("density", "MPa yr2 km-2", "g/cm3", 0.1, 1),
    ("gravity", "km/yr2", "m/s2", 1, 30),
]
"""A key, the unit of a bare number, and the unit that is meant by a number between these two."""

# The unit of such a factor depends on an exponent, so the model that has both converts it.
PowerLawFactor = Annotated[Positive, from_text(str)]


def _usual_unit(value: float, exponent: float) -> str:
    """The unit in which `value` is most like the rate factor of ice."""
    strain_rates = {
        f"{stress}-{exponent:g} {time}-1": math.log10(value * per_year) + exponent * digits
        for stress, digits in (("Pa", 5), ("kPa", 2), ("MPa", -1))
        for time, per_year in (("s", SECONDS_PER_YEAR), ("yr", 1))
    }
    # Textbooks use Pa, so that wins a close call.
    return min(strain_rates, key=lambda unit: abs(strain_rates[unit] + 1.3) - (unit[0] == "P"))


def exponent_in(data: dict[str, Any], key: str, model: type[Model]) -> float:
    """The exponent that sets a unit. An invalid one is reported later, by its own field."""
    try:
        return min(max(1.0, float(data.get(key, model.model_fields[key].default))), 10)
    except (KeyError, TypeError, ValueError, OverflowError):
        return 3 if key in model.model_fields else 1


def converted(data: dict[str, Any], key: str, unit: str) -> dict[str, Any]:
    """Return the keys with this one's text converted to the unit."""
    try:
        return data | {key: read_quantity(data[key], unit)}
    except UnitError as error:
        raise refusal(key, f"{error}.") from None


class Physics(Model):
    """Ice that follows Glen's law."""

    density: Annotated[Positive, in_unit("MPa yr2 km-2")] = ICE_DENSITY
    """ρ (MPa yr² km⁻²): 910 kg/m³."""
    gravity: Annotated[Positive, in_unit("km/yr2")] = 9.760e12
    """g (km yr⁻²): 9.8 m/s²."""
    rate_factor: NumberOr[PowerLawFactor, DataSource] = _PAPER_RATE_FACTOR
    """A (MPa⁻ⁿ yr⁻¹): 3.17e-24 Pa⁻³ s⁻¹. Or a map of A or A^(−1/n). A `temperature` replaces it."""
    glen_exponent: Annotated[Number, Field(ge=1, le=5)] = 3.0
    """n."""
    critical_strain_rate: (
        Annotated[Positive, in_unit("1/yr"), Usual("1/yr", math.inf, "", 1e-9, "1/s")] | None
    ) = None
    """Keeps the viscosity at rest finite (yr⁻¹). Default: the ice's strain rate under 4.6 kPa."""

    @model_validator(mode="before")
    @classmethod
    def _rate_factor_in_its_unit(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("rate_factor"), str):
            return data
        return converted(
            data, "rate_factor", rate_factor_unit(exponent_in(data, "glen_exponent", cls))
        )

    @check
    def _not_in_other_units(self) -> None:
        # Only the product ρg enters the equations, so any pair with a plausible one is accepted.
        meant = {
            key: (bare, other)
            for key, bare, other, least, most in _SLIPS
            if least < getattr(self, key) < most and not 0.1 <= self.weight <= 100
        }
        if isinstance(self.rate_factor, float) and self.rate_factor < 1e-12:
            n = self.glen_exponent
            meant["rate_factor"] = rate_factor_unit(n), _usual_unit(self.rate_factor, n)
        if meant:
            key, (unit, _) = next(iter(meant.items()))
            cure = ", ".join(f"{name}: {getattr(self, name):g} {meant[name][1]}" for name in meant)
            raise refusal(
                key,
                f"{getattr(self, key):g} cannot be meant in {unit}, the unit of a bare number. "
                f"Write `{cure}`.",
            )

    def doubts(self) -> Iterator[str | Unlikely]:
        if not 1 <= self.weight <= 50:
            yield (
                f"physics.density times physics.gravity is {self.weight:.3g} MPa/km, where ice has "
                "about 9. Give them with units, as in `917 kg/m3` and `9.81 m/s2`."
            )
        factor, n = self.rate_factor, self.glen_exponent
        # The strain rate per year under 0.1 MPa: about 0.1 when temperate, and 1e-4 at −50 °C.
        if isinstance(factor, float) and not 1e-5 <= (strain_rate := factor * 0.1**n) <= 100:
            meant = _usual_unit(factor, n) if strain_rate < 1 else None
            yield Unlikely("physics.rate_factor", factor, rate_factor_unit(n), meant)

    @property
    def weight(self) -> float:
        """ρg (MPa/km)."""
        return self.density * self.gravity

    def least_strain_rate(self, rate_factor: Any) -> Any:
        """ε_crit for this A, which may be a number, an array or a UFL expression."""
        scale = rate_factor / _PAPER_RATE_FACTOR * _CRITICAL_STRESS ** (self.glen_exponent - 3)
        return self.critical_strain_rate or _PAPER_STRAIN_RATE * scale


_Side = Literal["free_slip", "no_slip", "stress_free", "outflow", "inflow"]
_Components = Annotated[
    list[Annotated[Number, in_unit("km/yr"), refuse_slips("km/yr", {20: "m/yr"})]],
    Field(min_length=1, max_length=2),
    BeforeValidator(
        lambda value: value if isinstance(value, list | tuple) else [value],
        json_schema_input_type=list[float | str] | float | str,
    ),
]


class Boundary(Model):
    """The vertical sides. Ice leaves through `outflow`; through `stress_free` it may also enter."""

    sides: Literal[_Side, "periodic"] | None = None
    """Default: `outflow` at the margin of ice from a file; else `free_slip`, or in 3D `no_slip`."""
    west: _Side | None = None
    """Overrules `sides` at the least x of a flowline or a rectangle."""
    east: _Side | None = None
    """At the greatest x."""
    south: _Side | None = None
    """At a rectangle's least y."""
    north: _Side | None = None
    """At its greatest y."""
    velocity: NumberOr[_Components, VelocitySource] | None = None
    """On `inflow` sides, at all depths: `[x, y]` (km/yr), one value on a flowline, or a map."""

    @property
    def kinds(self) -> dict[str, str]:
        """The conditions that the config gives, by their keys."""
        return {name: kind for name, kind in self if isinstance(kind, str)}

    @property
    def named_sides(self) -> dict[str, str]:
        """The condition of each compass side that has one of its own."""
        return {name: kind for name, kind in self.kinds.items() if name != "sides"}

    @property
    def has_outflow(self) -> bool:
        """Or an `inflow`. Only the conservative transport has either."""
        return not {"outflow", "inflow"}.isdisjoint(self.kinds.values())

    @check
    def _periodic_all_around(self) -> None:
        if self.sides == "periodic" and self.named_sides:
            name = next(iter(self.named_sides))
            raise refusal(name, "cannot overrule periodic sides. Leave out this key, or `sides`.")
        if ("inflow" in self.kinds.values()) != bool(self.velocity):
            raise refusal("velocity", "goes with an `inflow` side. Give both, or neither.")
