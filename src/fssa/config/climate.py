"""Surface mass balance (SMB) and time series. SMB is in km of ice per year; w.e. is converted."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Discriminator, Field, Tag, model_validator

from fssa.config.data import DataSource, require_file
from fssa.config.fields import Model, NonNegative, Positive, refusal
from fssa.config.quantities import Balance, BalanceGradient, Distance, Height, Year, in_unit

MAX_ELA_KM = 20
# Times that were written as dates, or with few digits, may miss a run's ends by this much (yr).
_TIME_SLACK = 0.005


def coverage_error(first: float, last: float, start: float, end: float) -> str | None:
    """An error message if a series from `first` to `last` does not cover the run, else None."""
    if first <= start + _TIME_SLACK and last >= end - _TIME_SLACK:
        return None
    return (
        f"covers the years {first:.7g} to {last:.7g}, but the run goes from {start:.7g} to "
        f"{end:.7g}. Extend the series, or change time.start and time.end."
    )


def end_of_steps(times: list[float]) -> float:
    """The end of a stepwise series, whose last value holds as long as the one before it."""
    return 2 * times[-1] - times[-2]


class Series(Model):
    """One number, or a series in time."""

    times: Annotated[list[Year], Field(min_length=1, max_length=100_000)] | None = None
    """Increasing times (yr), which must cover the run."""
    values: list[float] | None = None
    path: Path | None = None
    """A table with a `year` column and the values, in place of `times` and `values`."""
    column: str | None = None
    """The column of values, if the table has several."""
    unit: str | None = None
    """Unit of the table's values, if its header gives none."""
    interpolation: Literal["linear", "step"] = "linear"
    """With `step`, each value holds until the next time, and the last as long as the one before."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.path:
            if self.times or self.values:
                raise refusal("path", "give either path, or times and values.")
            require_file("path", self.path)
            return self
        if self.times is None or self.values is None:
            raise refusal(
                "values" if self.times else "times",
                "missing. Give times and values, or else a path alone.",
            )
        if self.column or self.unit:
            raise refusal(
                "column" if self.column else "unit",
                "is for a series from a path. Leave it out, and give each value its unit.",
            )
        if len(self.times) < 2:
            raise refusal("times", "needs two or more. For a fixed value, give just the number.")
        if len(self.times) != len(self.values):
            raise refusal(
                "values",
                f"has {len(self.values)} values for {len(self.times)} times. Give one for each.",
            )
        for earlier, later in pairwise(self.times):
            if later <= earlier:
                raise refusal(
                    "times",
                    f"must rise, but {later:g} follows {earlier:g}. "
                    "For a jump, use `interpolation: step`.",
                )
        return self

    @property
    def span(self) -> tuple[float, float] | None:
        """The first and last year covered. None for a series from a file."""
        if not self.times:
            return None
        is_stepped = self.interpolation == "step"
        return self.times[0], end_of_steps(self.times) if is_stepped else self.times[-1]


class HeightSeries(Series):
    """Equilibrium line altitude, ELA (km): one number, or a time series."""

    values: list[Height] | None = None
    """One for each time."""


class BalanceSeries(Series):
    """SMB (km of ice per year), negative for ablation: one number, or a time series."""

    values: list[Balance] | None = None
    """One for each time."""


def _number_or_series(value: Any) -> str:
    # Error messages leave bracketed tags out of the dotted key.
    return "[series]" if isinstance(value, dict | Series) else "[number]"


_N = TypeVar("_N")
_S = TypeVar("_S")
NumberOrSeries = Annotated[
    Annotated[_N, Tag("[number]")] | Annotated[_S, Tag("[series]")],
    Discriminator(_number_or_series),
]


class _Balance(Model):
    snow_on_rock: bool = True
    """If false, ground that is ice-free at the start gets ablation but no accumulation."""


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
    """Interpolation in time. Default: `step` if the file has time bounds, or else `linear`."""


MassBalance = Annotated[
    NoBalance
    | ConstantBalance
    | EismintBalance
    | VialovBalance
    | ElevationBalance
    | ColumnBalance
    | FileBalance,
    Field(discriminator="kind"),
]


def series_of(section: Model) -> tuple[str, Series] | None:
    """The key of a section that holds a time series, and that series. None if it has none."""
    return next(((key, value) for key, value in section if isinstance(value, Series)), None)
