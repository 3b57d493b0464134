"""What the kinds that follow the ice over time share: a theory, their columns and their figure."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from fssa import figures
from fssa.errors import InputError
from fssa.figures.labels import describe, joined
from fssa.study.experiments.base import Experiment, Row
from fssa.study.measures import calibration_columns, run_columns
from fssa.study.points import Point
from fssa.study.sweeps import Overlay, Place
from fssa.study.theories import THEORIES, Theory

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fssa.figures.histories import Chain
    from fssa.figures.style import Part
    from fssa.study.results import Outcome, Results

_MOST_CALIBRATIONS = 4
"""In a figure. The table has the values of all."""
_MOST_MAPS = 12
"""Longer chains show only some of their stages, but always the first and the last."""


def chain_of(name: str, rows: dict[int, str], results: Results, table: pd.DataFrame) -> Chain:
    """The runs of these named rows, for a figure."""
    stages = [
        figures.histories.Stage(stage, results.points[row].main, table.iloc[row])
        for row, stage in rows.items()
        if not results.points[row].main.is_skipped
    ]
    remark = "" if stages[-1].run.is_stable else "unstable"
    return figures.histories.Chain(joined(name, remark, by=": "), stages)


def _calibration_parts(results: Results) -> list[Part]:
    shared, parts = results.calibrations, []
    for number, (job, rows) in enumerate([*shared.items()][:_MOST_CALIBRATIONS], start=1):
        own = results.identities.iloc[rows]
        common = [key for key in results.varying() if own[key].nunique() == 1]
        words = describe(results.points[rows[0]].cells, common)
        heading = joined(f"Calibration {number} of {len(shared)}", words and f"({words})", by=" ")
        parts += figures.calibration.parts(job, heading if len(shared) > 1 else "Calibration")
    return parts


class History(Experiment):
    """Each point is a run that is shown for its own sake."""

    theory: Literal["schoof", "floating_slab", "shallow_shelf"] | None = None
    """Compare with Schoof's grounding line, a floating slab's thinning, or a free shelf's speed."""

    @property
    def _theory(self) -> Theory | None:
        return THEORIES.get(self.theory or "")

    @property
    def measures_order(self) -> bool:
        return self.theory == "floating_slab"

    def plan(self, defaults: Overlay, plugins: list[Path], place: Place) -> list[Point]:
        points = super().plan(defaults, plugins, place)
        for point in points:
            if self._theory and (lacks := self._theory.lacks(point.jobs["main"].case)):
                raise InputError(
                    f"{place('theory')}: {self.theory} needs {'; and '.join(lacks)}. "
                    "Change the case, or leave this out."
                )
        return points

    def row(self, point: Outcome) -> Row:
        job = point.runs.get("calibration")
        return (
            run_columns(point.main)
            | (self._theory.columns(point.main) if self._theory else {})
            | (calibration_columns(job) if job else {})
        )

    def table(self, results: Results) -> pd.DataFrame:
        table = super().table(results)
        return self._theory.compare_rows(table, results) if self._theory else table

    def draw(
        self, results: Results, table: pd.DataFrame, chains: list[Chain], over_time: list[Part]
    ) -> Figure:
        """Stack `over_time` and the last ice, or else the theory's own parts, and calibrations."""
        if self._theory and (own := self._theory.parts(results, table, chains)):
            return figures.style.stacked(own + _calibration_parts(results))
        # Without histories or an ocean, a run in 3D is a test whose speed is the result.
        is_glacier = over_time or all(point.main.has_ocean for point in results.points)
        mapped = [one for one in chains if is_glacier and not one.stages[0].run.is_flowline]
        last_ice = []
        if others := [one for one in chains if not is_glacier or one.stages[0].run.is_flowline]:
            last_ice.append(figures.glacier.panels_part(others))
        if mapped:
            most = max(2, _MOST_MAPS // len(mapped))
            shown = [
                (stage.run, joined(one.name, stage.name))
                for one in mapped
                for stage in figures.style.spread_over(one.stages, most)
            ]
            last_ice.append(figures.glacier.maps_part(*zip(*shown, strict=True)))
        return figures.style.stacked(over_time + last_ice + _calibration_parts(results))
