"""Material, boundaries and climate. Units are km, yr and MPa."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fssa.config.fields import Model, NonNegative, Number, Positive, refusal


class Physics(Model):
    """Isothermal ice that follows Glen's law."""

    density: Positive = 9.137e-13
    """ρ (MPa yr² km⁻²)."""
    gravity: Positive = 9.760e12
    """g (km yr⁻²)."""
    rate_factor: Positive = 100.0
    """A (MPa⁻ⁿ yr⁻¹)."""
    glen_exponent: Annotated[Number, Field(ge=1, le=5)] = 3.0
    """n."""
    critical_strain_rate: Positive = 1e-5
    """Keeps the viscosity of ice at rest finite (yr⁻¹)."""

    @property
    def weight(self) -> float:
        """ρg (MPa/km)."""
        return self.density * self.gravity


class Boundary(Model):
    """The vertical sides of the domain."""

    sides: Literal["free_slip", "no_slip", "stress_free", "periodic"] | None = None
    """Default: `free_slip` in 2D, `no_slip` in 3D. `periodic` is for flowlines."""


class Frozen(Model):
    """No slip at the bed."""

    kind: Literal["none"]


class _Friction(Model):
    coefficient: Positive | None = None
    """C, in MPa (yr/km)^(1/m). With m = 1, 1 MPa yr/km is 1000 Pa yr/m."""
    variation: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """C is multiplied by 1 + variation · sin(2πx / length)."""
    column: str | None = None
    """Column of the geometry's data file that holds C, in place of `coefficient`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.coefficient is None) == (self.column is None):
            raise refusal("coefficient", "give either coefficient or column.")
        return self


class LinearSliding(_Friction):
    """Basal drag C u."""

    kind: Literal["linear"]


class WeertmanSliding(_Friction):
    """Basal drag C |u|^(1/m − 1) u."""

    kind: Literal["weertman"]
    exponent: Annotated[Number, Field(ge=1, le=10)] = 3.0
    """m."""
    critical_speed: Positive = 1e-6
    """Keeps the friction of ice at rest finite (km/yr)."""


Sliding = Annotated[Frozen | LinearSliding | WeertmanSliding, Field(discriminator="kind")]


class NoBalance(Model):
    """Neither snow nor melt."""

    kind: Literal["none"]


class ConstantBalance(Model):
    """The same everywhere."""

    kind: Literal["constant"]
    rate: Number
    """Ice gained (km/yr); negative for melt."""


class _RadialBalance(Model):
    cap: Positive = 5e-4
    """Largest accumulation (km/yr)."""
    gradient: Positive = 1e-5
    """Decrease with the distance r from the centre (yr⁻¹)."""


class EismintBalance(_RadialBalance):
    """max(0, min(cap, gradient · (radius − r)))."""

    kind: Literal["eismint"]
    radius: NonNegative = 200.0
    """Where the accumulation ends (km)."""


class VialovBalance(_RadialBalance):
    """min(cap, gradient · (radius − r))."""

    kind: Literal["vialov"]
    radius: NonNegative = 450.0
    """Where accumulation turns to melt (km)."""


class ElevationBalance(Model):
    """min(cap, gradient · (surface − equilibrium_line))."""

    kind: Literal["elevation"]
    equilibrium_line: Number
    """Height of zero balance (km)."""
    gradient: Positive
    """Increase with height (yr⁻¹)."""
    cap: NonNegative | None = None
    """Largest accumulation (km/yr)."""

    @model_validator(mode="after")
    def _in_kilometres(self) -> Self:
        if abs(self.equilibrium_line) > 20:
            raise refusal("equilibrium_line", "is in km, and this looks like metres.")
        return self


class ColumnBalance(Model):
    """A column of the geometry's data file."""

    kind: Literal["column"]
    column: str = "mass_balance"
    """Its name. Values are ice thickness per year, in the header's unit or else `length_unit`."""


MassBalance = Annotated[
    NoBalance | ConstantBalance | EismintBalance | VialovBalance | ElevationBalance | ColumnBalance,
    Field(discriminator="kind"),
]
