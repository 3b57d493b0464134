"""The largest stable time step (LST) of a run with fixed steps, by bisection."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fssa import figures
from fssa.config.documents import merge
from fssa.config.searches import Search
from fssa.config.validation import validate
from fssa.study.experiments.base import Experiment, Row
from fssa.study.jobs import Job
from fssa.study.points import Point, Variant
from fssa.study.sweeps import without

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fssa.study.results import Outcome, Results

LST_COLUMNS = (
    "lst_yr",
    "lower_bound",
    "predicted_lst_yr",
    "error_m",
    "largest_error_m",
    "ice_made",
    "ice_made_percent",
)
_SCHEME_KEYS = ("theta", "euler", "coupling", "order")
_PREDICTED: dict[str, Any] = {"color": "grey", "marker": "x", "label": "predicted without FSSA"}
# For the scheduler. With FSSA, the first trial is usually stable and so the only one.
_GUESSED_STEPS, _GUESSED_TRIALS = 100, 9


def place_columns(name: str) -> list[str]:
    """The columns that say where a mode peaks, or where a trial failed."""
    return [f"{name}_{part}_km" for part in ("x", "y", "radius", "thickness")]


def with_gain(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Add each row's LST over that of θ = 0."""
    gain = table["lst_yr"] / results.unstabilised(table["lst_yr"])
    table.insert(table.columns.get_loc("lst_yr") + 1, "gain", gain)
    return table


def search_job(variant: Variant, search: Search) -> Job:
    """The search chooses the steps, so the case needs no dt."""
    case = variant.instant() if search.steps else variant.case({"time": {"dt": search.max_dt}})
    if not search.steps and not case.time.duration:
        raise variant.refusal("search.steps", "give it, or the case's time.end.")
    steps = (search.steps or _GUESSED_STEPS) * (1 if case.scheme.theta else _GUESSED_TRIALS)
    return variant.stability_job(
        "search", case, variant.start, settings=search.model_dump(), expected_steps=steps
    )


class LstSearch(Experiment):
    """What is the largest stable fixed step?"""

    kind: Literal["lst_search"]
    search: Search
    show_cost: bool = False
    """Add the solves, iterations and seconds of the trial at the LST."""
    printed = ("lst_yr|gain", "solves|iterations|seconds", "error_m", "predicted_lst_yr")

    def points(self, variant: Variant) -> list[Point]:
        settings = merge({"search": self.search.model_dump()}, variant.swept)["search"]
        search = validate(Search, settings, lambda key: variant.place(f"sweep.search.{key}"))
        variant = replace(variant, swept=without(variant.swept, "search"))
        return [variant.point(search_job(variant, search))]

    def row(self, point: Outcome) -> Row:
        cost = ("solves", "iterations", "seconds") if self.show_cost else ()
        return (
            point.main.findings(*LST_COLUMNS)
            | {name: point.main.summary.get(f"lst_{name}", np.nan) for name in cost}
            | point.main.findings(
                "unstable_dt_yr", "failure_t_yr", *place_columns("failure"), *place_columns("mode")
            )
        )

    def table(self, results: Results) -> pd.DataFrame:
        return with_gain(super().table(results), results)

    def figure(self, results: Results, table: pd.DataFrame) -> Figure:
        """Curves against the mesh if some problem has several resolutions, or else dots."""
        problems = figures.series.groups(table, results.varying(but=(*_SCHEME_KEYS, "nx", "nz")))
        if "nx" in table and any(rows["nx"].nunique() > 1 for _, rows in problems):
            figure, panels = figures.style.panels(len(problems), height=4.4)
            schemes = [key for key in results.varying() if key in _SCHEME_KEYS]
            for axes, (title, rows) in zip(panels, problems, strict=True):
                figures.series.draw_curves(axes, rows, "nx", "lst_yr", schemes, dashes=("-", "--"))
                axes.plot(rows.groupby("nx")["predicted_lst_yr"].first(), ":", **_PREDICTED)
                bounds = rows[rows["lower_bound"]]
                _mark_lower_bounds(axes, bounds["nx"], 1.15 * bounds["lst_yr"], "2")
                axes.set(xlabel="Cells along x", ylabel="LST (yr)", title=title)
                figures.series.log_scale(axes, "y")
            return figure
        figure, axes = figures.series.rows_of_dots(
            table,
            names=results.names(results.naming_keys(*_SCHEME_KEYS)),
            labels={"lst_yr": "measured"},
        )
        axes.plot(table["predicted_lst_yr"], table.index, linestyle="", **_PREDICTED)
        bounds = table[table["lower_bound"]]
        _mark_lower_bounds(axes, bounds["lst_yr"], bounds.index, "4")
        axes.set_xlabel("LST (yr)")
        figures.series.log_scale(axes, "x")
        return figure


def _mark_lower_bounds(axes: Axes, x: pd.Series, y: pd.Series, marker: str) -> None:
    axes.plot(x, y, f"k{marker}", markersize=14, label="lower bound" if len(x) else "")
