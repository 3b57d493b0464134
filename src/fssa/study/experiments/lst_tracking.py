"""The largest stable time step (LST) over time, by backtracking, and what it saves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fssa import figures
from fssa.config.fields import Count, Model
from fssa.config.quantities import Duration
from fssa.config.searches import Tracking
from fssa.study.experiments.base import Experiment, Row
from fssa.study.experiments.lst_search import LST_COLUMNS, place_columns, with_gain
from fssa.study.points import Point, Variant
from fssa.study.sweeps import Overlay

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fssa.study.results import Outcome, Results

_ASSUMED_ITERATION_RATIO = 1.2
"""The paper divides the gain in step size by this, for FSSA's extra Picard iterations."""
# For the scheduler.
_GUESSED_STEPS, _GUESSED_UNSTABILISED_STEPS = 300, 1000
_LST_MARK: dict[str, Any] = {"markeredgecolor": "black", "markersize": 6, "zorder": 3}


class Cost(Model):
    """Measures the run time of each point at its own LST, from a shared state to `time.end`."""

    spin_up: Overlay
    """Case keys of the run that makes the shared state."""
    picard_dt: Duration = 1.0
    """Step at which Picard iterations are counted (yr)."""
    picard_steps: Count = 2
    """Steps over which they are counted."""


class LstTracking(Experiment):
    """How does the largest stable step change over time?"""

    kind: Literal["lst_tracking"]
    tracking: Tracking = Tracking()
    cost: Cost | None = None
    """Adds the table NAME_speed_up."""
    printed = ("lst_yr|gain|predicted_lst_yr|error_m", "speed_up_.*", "iteration_ratio|seconds")

    def points(self, variant: Variant) -> list[Point]:
        case, start = variant.case(), variant.start
        if case.time.dt is None or not case.time.duration:
            raise variant.refusal("case.time", "needs a first dt, and an end after the start.")
        guess = _GUESSED_STEPS if case.scheme.theta else _GUESSED_UNSTABILISED_STEPS
        track = variant.stability_job(
            "track",
            case,
            start,
            settings=self.tracking.model_dump(),
            expected_steps=self.tracking.test_steps * max(guess, case.time.duration / case.time.dt),
        )
        if not self.cost:
            return [variant.point(track)]
        shared = variant.job("run", variant.unswept.case(self.cost.spin_up, "cost.spin_up"), start)
        cost = variant.stability_job(
            "cost",
            case,
            shared,
            settings=self.cost.model_dump(exclude={"spin_up"}),
            lst_from=track,
            expected_steps=_GUESSED_STEPS,
        )
        return [variant.point(track, cost=cost)]

    def row(self, point: Outcome) -> Row:
        return point.main.findings(*LST_COLUMNS, *place_columns("mode"))

    def table_suffixes(self, points: Sequence[Point]) -> list[str]:
        return ["", "_speed_up"] if self.cost else [""]

    def tables(self, results: Results) -> dict[str, pd.DataFrame]:
        table = with_gain(self.table(results), results)
        speed_up = {"_speed_up": _speed_up(results, table["gain"])} if self.cost else {}
        return {"": results.finished(table), **speed_up}

    def figure(self, results: Results, table: pd.DataFrame) -> Figure:
        parts = figures.series.groups(table, ["euler"])
        names = results.names(results.varying(but=["euler"]))
        figure, panels = figures.style.panels(len(parts), height=4.4)
        for axes, (title, rows) in zip(panels, parts, strict=True):
            for index, (number, row) in enumerate(rows.iterrows()):
                run, look = results.points[number].main, figures.style.look(index)
                stable_dt = run.table("steps").set_index("t_yr")["tested_dt_yr"]
                axes.plot(stable_dt, color=look["color"], linewidth=1, label=names[number])
                axes.plot(run.summary["lst_at_yr"], row["lst_yr"], **look, **_LST_MARK)
                beside = stable_dt.index.max() * (1.03 + 0.03 * index)
                figures.series.mark_published(axes, beside, row.get("published_lst_yr"), index)
            axes.set(xlabel="Time (yr)", ylabel="Stable step (yr)", title=title)
            if axes is not panels[0]:
                axes.sharey(panels[0])
        for axes in panels:
            figures.series.log_scale(axes, "y")
        panels[0].plot([], [], "o", color="grey", label="LST", **_LST_MARK)
        return figure


def _cost_row(point: Outcome) -> Row:
    run = point.runs["cost"]
    return {
        "picard_iterations": run.summary["picard_iterations"],
        "timed_dt_yr": run.summary["dt_yr"],
        "seconds": run.summary["seconds"] if run.is_stable else np.nan,
    }


def _speed_up(results: Results, gain: pd.Series) -> pd.DataFrame:
    table = results.frame(_cost_row)
    iterations, seconds = table["picard_iterations"], table["seconds"]
    return results.finished(
        table.assign(
            gain=gain,
            iteration_ratio=iterations / results.unstabilised(iterations),
            speed_up_by_formula=(gain / _ASSUMED_ITERATION_RATIO).where(table["theta"] > 0),
            speed_up_in_seconds=results.unstabilised(seconds) / seconds,
        ),
        role="cost",
    )
