"""Keys that hold one number or a series in time."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from fssa.config.data import ExistingFile
from fssa.config.fields import Model, check, refusal
from fssa.config.quantities import Year

TIME_SLACK = 0.005
"""Times that were written as dates, or with few digits, may miss a span's ends by this (yr)."""


def coverage_error(first: float, last: float, start: float, end: float) -> str | None:
    """An error message if a series from `first` to `last` does not cover the run, else None."""
    if first <= start + TIME_SLACK and last >= end - TIME_SLACK:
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
    path: ExistingFile | None = None
    """A table with a `year` column and the values, in place of `times` and `values`."""
    column: str | None = None
    """The column of values, if the table has several."""
    unit: str | None = None
    """Unit of the table's values, if its header gives none."""
    interpolation: Literal["linear", "step"] | None = None
    """`step` holds each value until the next. Default: `linear`, but for a file's yearly sums."""

    @check
    def _one_source(self) -> None:
        if self.path:
            if self.times or self.values:
                raise refusal("path", "give either path, or times and values.")
            return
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
        if late := [(one, later) for one, later in pairwise(self.times) if later <= one]:
            raise refusal(
                "times",
                f"must rise, but {late[0][1]:g} follows {late[0][0]:g}. "
                "For a jump, use `interpolation: step`.",
            )

    @property
    def span(self) -> tuple[float, float] | None:
        """The first and last year covered. None for a series from a file."""
        if not self.times:
            return None
        is_stepped = self.interpolation == "step"
        return self.times[0], end_of_steps(self.times) if is_stepped else self.times[-1]
