"""A study: its experiments, each a case, a sweep and a question; and its published values."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from fssa.config.documents import read_document
from fssa.config.fields import Count, Fraction, Model, Positive, normalise_kind, refusal, suggestion
from fssa.config.quantities import Duration, Length
from fssa.config.timing import MAX_STEPS
from fssa.config.validation import validate

# Names that the workflow's own targets, tables and folders have.
RESERVED = {
    "all",
    "comparison",
    "figure",
    "mesh",
    "plan",
    "publish",
    "published",
    "report_page",
    "table",
}

Overlay = dict[str, Any]


def _safe_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise ValueError("is not safe in a path: use up to 64 letters, digits, _ and -")
    if name.lower() in RESERVED or name.startswith("simulate_") or name.endswith("_speed_up"):
        raise ValueError("is a name that the workflow uses. Choose another")
    return name


Name = Annotated[str, AfterValidator(_safe_name)]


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


class Cost(Model):
    """Measures the run time of each point at its own LST, from a shared state to `time.end`."""

    spin_up: Overlay
    """Case keys of the run that makes the shared state."""
    picard_dt: Duration = 1.0
    """Step at which Picard iterations are counted (yr)."""
    picard_steps: Count = 2
    """Steps over which they are counted."""


class _Experiment(Model):
    title: str = ""
    """Heading in the report."""
    description: str = ""
    """Paragraph in the report."""
    case: Overlay = {}
    """Case keys, which override the study's `defaults`."""
    sweep: Overlay | list[Overlay] = {}
    """Dotted case keys with lists of values, run in all combinations; or a list of such blocks."""
    spin_up: Overlay | None = None
    """Case keys of a run whose last state is the start. `time.end` counts on from it."""
    ranks: Annotated[Count, Field(le=4096)] = 1
    """MPI ranks of each job."""


Theory = Literal["schoof", "floating_slab", "shallow_shelf"]


class Evolution(_Experiment):
    """How does the surface move?"""

    kind: Literal["evolution"]
    search: Search | None = None
    """Also find the LST of the unswept case, and show it with the sloshing estimate."""
    inset: Positive | None = None
    """Amplify the surface oscillations of stable runs by this factor in an inset."""
    theory: Theory | None = None
    """Compare with Schoof's grounding line, a floating slab's thinning, or a free shelf's speed."""


class Continuation(_Experiment):
    """How does the ice follow a sequence of changes? Each point of the sweep is its own chain."""

    kind: Literal["continuation"]
    stages: Annotated[list[Overlay], Field(min_length=1, max_length=200)]
    """Case keys and labels of each run, which starts from the last state of the one before."""
    theory: Theory | None = None
    """As for `evolution`."""


class LstSearch(_Experiment):
    """What is the largest stable fixed step?"""

    kind: Literal["lst_search"]
    search: Search
    show_cost: bool = False
    """Add the solves, iterations and seconds of the trial at the LST."""


class LstTracking(_Experiment):
    """How does the largest stable step change over time?"""

    kind: Literal["lst_tracking"]
    tracking: Tracking = Tracking()
    cost: Cost | None = None
    """Adds the table NAME_speed_up."""


class LstPrediction(_Experiment):
    """What unstabilised LST does the linearised surface map give?"""

    kind: Literal["lst_prediction"]


class PicardCount(_Experiment):
    """How many Picard iterations does a step of `time.dt` take, from a cold and a warm start?"""

    kind: Literal["picard_count"]
    warm_steps: Annotated[Count, Field(le=1000)] = 4
    """Steps that start from the last flow, after one that starts from rest. They set `time.end`."""


class _AgainstReference(_Experiment):
    reference: Overlay
    """Case keys of the reference run."""
    margin_thickness: Length | None = None
    """The error is a mean over where the reference is thicker than this (km)."""


class Accuracy(_AgainstReference):
    """What is the error against a reference?"""

    kind: Literal["accuracy"]
    extra_step: bool = False
    """Also give the error over the whole domain after one more step of run and reference."""


class WorkPrecision(_AgainstReference):
    """What does an error cost in Stokes work and in seconds?"""

    kind: Literal["work_precision"]


Experiment = Annotated[
    Evolution
    | Continuation
    | LstSearch
    | LstTracking
    | LstPrediction
    | PicardCount
    | Accuracy
    | WorkPrecision,
    Field(discriminator="kind"),
]


class Claim(Model):
    """Published values of one column of one table."""

    title: str
    table: str
    quantity: str
    """The table's column."""
    within: tuple[Positive, Positive]
    """The range of ours / published that counts as reproduced."""
    keys: list[str] = []
    """The table's columns that pick a row."""
    values: list[list[Any]]
    """For each row, its keys and then the published value."""
    note: str = ""
    """Shown in the report beside the verdict."""

    @model_validator(mode="after")
    def _rows_fit(self) -> Self:
        for row in self.values:
            is_complete = len(row) == len(self.keys) + 1
            if not (is_complete and isinstance(row[-1], int | float) and row[-1] != 0):
                expected = ", ".join([*self.keys, "a number other than 0"])
                raise refusal("values", f"{row} should be {expected}.")
        return self


class Published(Model):
    format: Literal[1] = 1
    source: str
    claims: list[Claim]


def load_published(path: Path) -> Published:
    return validate(Published, read_document(path), lambda key: f"{path}: {key}")


class Study(Model):
    """One config file of experiments."""

    format: Literal[1] = 1
    """Version of this file's format."""
    extends: Path | None = None
    """A study that this one overrides: mappings merge, and everything else is replaced."""
    name: Name | None = None
    """Folder under `results/`. Default: the file's name. Never inherited."""
    title: str = ""
    """Title of the report."""
    description: str = ""
    """Paragraph under the title."""
    compare_with: Path | None = None
    """File of published values for the `comparison` table."""
    defaults: Overlay = {}
    """Case keys shared by all experiments."""
    run: Annotated[list[str], Field(min_length=1)] | None = None
    """The experiments to run. Default: all."""
    experiments: Annotated[dict[Name, Experiment], Field(min_length=1)]
    """The experiments by name. Each name is a target."""

    @field_validator("experiments", mode="before")
    @classmethod
    def _normalise_kinds(cls, experiments: Any) -> Any:
        if not isinstance(experiments, dict):
            return experiments
        return {name: normalise_kind(body) for name, body in experiments.items()}

    @model_validator(mode="after")
    def _references_exist(self) -> Self:
        for name in self.run or []:
            if name not in self.experiments:
                hint = suggestion(name, list(self.experiments))
                raise refusal("run", f'unknown experiment "{name}". {hint}')
        if self.compare_with and not self.compare_with.is_file():
            raise refusal("compare_with", f"there is no file {self.compare_with}.")
        return self
