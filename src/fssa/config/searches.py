"""The settings of the two ways to find the largest stable time step (LST)."""

from typing import Annotated

from pydantic import Field

from fssa.config.fields import Count, Fraction, Model, Positive
from fssa.config.quantities import Duration
from fssa.config.timing import MAX_STEPS


class Search(Model):
    """Bisection for the largest stable time step (LST) of a run with fixed steps."""

    max_dt: Duration
    """Largest step tried (yr)."""
    steps: Annotated[Count, Field(le=MAX_STEPS)] | None = None
    """Steps in a trial. Default: as many as reach the case's `time.end`."""
    tolerance: Annotated[Fraction, Field(ge=1e-6)] = 0.005
    """Relative width of the final bracket."""


class Tracking(Model):
    """Backtracking from the case's `time.dt` until its `time.end`."""

    test_steps: Count = 5
    """Steps that must be stable before the first of them is accepted."""
    growth: Annotated[Positive, Field(gt=1, le=2)] = 1.05
    """Factor on the step after an accepted one."""
    test_tolerance: Fraction = 1e-3
    """Solver tolerance of the discarded test steps. A failed test is repeated without it."""
