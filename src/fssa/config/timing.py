"""The times of a run: its steps, and its snapshots."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from fssa.config.data import require_netcdf4
from fssa.config.fields import Count, Model, NonNegative, Usual, check, refusal
from fssa.config.quantities import Duration, Length, Year

MAX_STEPS = 10_000_000
MAX_YEARS = 1_000_000
"""Of `annual.csv`."""
_Tolerance = Annotated[Length, Usual("km", 0.099, "m")]


def shortest_step(*times: float) -> float:
    """The shortest step that these times resolve: they have 13 digits, and a step needs three."""
    return 1e-10 * max(map(abs, times))


class Time(Model):
    """Time stepping, in years. With neither `dt` nor `tolerance`, fssa chooses the steps."""

    dt: Annotated[Duration, Usual("yr", 8e4, "s")] | None = None
    """Time step; with `tolerance`, the first one tried. The last is cut to land on `end`."""
    start: Year = 0.0
    """Start time, such as a calendar year."""
    end: Annotated[Year, Usual("yr", 1e7, "s")]
    """Final time. Equal to `start`, it solves for the velocity only."""
    tolerance: _Tolerance | None = None
    """Makes the steps adaptive: the root-mean-square surface error allowed in one step (km)."""
    output_tolerance: _Tolerance | None = None
    """Shortens adaptive steps, so that no point's error at an output should be larger (km)."""
    final_dt: Duration | None = None
    """For a spin-up: the step goes linearly from `dt` to this over the first 98 % of the time."""
    final_theta: NonNegative | None = None
    """For a spin-up: θ follows the step to this value."""

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def is_automatic(self) -> bool:
        """Whether fssa chooses both the steps and their tolerance."""
        return self.dt is None and self.tolerance is None and self.duration > 0

    @check
    def _steps_defined(self) -> None:
        if self.duration < 0:
            raise refusal(
                "end",
                f"is a time and no duration, so it cannot be before the start, {self.start:g}. "
                f"For so many years, write {self.start + abs(self.end):g}.",
            )
        if self.dt is None and self.tolerance is None and (self.final_dt or self.final_theta):
            raise refusal("dt", "missing. final_dt and final_theta need it.")
        if self.tolerance and (self.final_dt or self.final_theta is not None):
            raise refusal(
                "tolerance", "adaptive steps cannot follow final_dt or final_theta. Leave it out."
            )
        is_fixed = self.dt and not self.tolerance
        if is_fixed and self.output_tolerance:
            raise refusal(
                "output_tolerance",
                "needs adaptive steps. Leave out time.dt, or add time.tolerance.",
            )
        steps = self.duration / min(self.dt, self.final_dt or self.dt) if self.dt else 0
        if is_fixed and steps > MAX_STEPS:
            raise refusal(
                "dt",
                f"makes {steps:.3g} steps; the limit is {MAX_STEPS:,}. "
                "Lengthen it, or leave it out.",
            )
        # Adaptive steps begin with a hundredth of the run, and may grow.
        first = ("dt", self.dt) if self.dt else ("end", self.duration / 100)
        least = shortest_step(self.start, self.end if is_fixed else self.start)
        for key, dt in (first, ("final_dt", self.final_dt)):
            if dt and dt < min(least, self.duration):
                raise refusal(
                    key,
                    f"a step of {dt:.3g} yr is lost in the rounding of a time like {self.end:g}. "
                    f"Set time.dt to {2 * least:.2g} or more, or count start and end from 0.",
                )


def _listed(times: list[float]) -> str:
    return ", ".join(f"{time:g}" for time in times[:8]) + (", …" if len(times) > 8 else "")


class Output(Model):
    """What is written besides the last state."""

    times: Annotated[list[Year], Field(max_length=10_000)] = []
    """Steps land on these times, and `snapshots.csv` holds their surfaces."""
    every: Count | None = None
    """Also take a snapshot every so many steps."""
    paraview: bool = False
    """Write mesh, velocity, pressure and viscosity at each snapshot."""
    figure: bool = False
    """`fssa run` draws the speed, the thickness and its change, and volume and area in time."""
    annual: bool = False
    """Write `annual.csv`: volume, area, balance, runoff and sea level, year by year."""
    netcdf: Annotated[bool, AfterValidator(require_netcdf4)] = False
    """Write `fields.nc`: thickness, surface, bed and velocity at each snapshot."""

    def doubts_within(self, time: Time) -> Iterator[str]:
        """Warn of times that do not rise, or that the run does not reach."""
        if any(later <= earlier for earlier, later in pairwise(self.times)):
            yield (
                f"output.times does not rise: it is read as {_listed(self.times)}. "
                "Write thousands without a comma."
            )
        if outside := [one for one in self.times if not time.start <= one <= time.end]:
            yield (
                f"output.times has {_listed(outside)} outside the run, from {time.start:g} to "
                f"{time.end:g}. No snapshot is taken there."
            )
