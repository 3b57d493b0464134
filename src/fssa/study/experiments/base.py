"""What all kinds of experiment share: a case, a sweep, and the way from these to a table."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from fssa.case import Case
from fssa.config.documents import flatten, merge
from fssa.config.fields import Count, Model
from fssa.study.points import Point, Variant
from fssa.study.sweeps import Overlay, Place, expand, labels_in, without

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fssa.study.results import Outcome, Results

type Row = dict[str, Any]


class Experiment(Model):
    """A question about a case. A kind adds `kind`, its keys, `printed` and the abstract methods."""

    title: str = ""
    """Heading in the report."""
    description: str = ""
    """Paragraph in the report."""
    case: Overlay = Field({})
    """Case keys, over the study's `defaults`."""
    sweep: Overlay | list[Overlay] = Field({})
    """Dotted case keys with lists of values, run in all combinations; or a list of such blocks."""
    spin_up: Overlay | None = None
    """Case keys of a run whose last state is the start. `time.end` counts on from it."""
    ranks: Annotated[Count, Field(le=4096)] = 1
    """MPI ranks of each job."""
    printed: ClassVar[tuple[str, ...]]
    """Patterns of the measured columns that matter most, for Markdown, LaTeX and the report."""

    @abstractmethod
    def points(self, variant: Variant) -> list[Point]:
        """The rows for one combination of the sweep, with their jobs."""

    @abstractmethod
    def row(self, point: Outcome) -> Row:
        """The columns that follow from one point's finished jobs."""

    @abstractmethod
    def figure(self, results: Results, table: pd.DataFrame) -> Figure:
        """Draw the first table. It has any published values, as `figures.series` describes."""

    def table(self, results: Results) -> pd.DataFrame:
        """All rows. A kind extends this by columns that compare rows."""
        return results.frame(self.row)

    def tables(self, results: Results) -> dict[str, pd.DataFrame]:
        """The finished table for each of `table_suffixes`."""
        return {"": results.finished(self.table(results))}

    def table_suffixes(self, points: Sequence[Point]) -> list[str]:
        """What each table's name adds to the experiment's."""
        return [""]

    @property
    def measures_order(self) -> bool:
        """Whether the table has the order of convergence."""
        return False

    def combinations(self, place: Place) -> list[Overlay]:
        """Of the sweep."""
        return expand(self.sweep, place)

    def plan(self, defaults: Overlay, plugins: list[Path], place: Place) -> list[Point]:
        """All points. Combinations that come to the same jobs and labels count once."""
        base, groups = merge(defaults, self.case), []
        for swept in self.combinations(place):
            variant = Variant(
                base,
                swept=without(swept, "label"),
                labels=labels_in(swept, place, "sweep"),
                spin_up=self.spin_up,
                ranks=self.ranks,
                plugins=plugins,
                place=place,
            )
            groups.append(self.points(variant))
        written = dict.fromkeys(key for one in chain(*groups) for key in flatten(one.written))
        shown = [key for key in written if key.split(".")[0] in Case.model_fields]
        distinct = [points for index, points in enumerate(groups) if points not in groups[:index]]
        return [
            replace(point, keys=[*shown, "scheme.theta", "scheme.euler"])
            for point in chain(*distinct)
        ]
