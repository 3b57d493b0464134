"""The largest stable time step: against the mesh, case by case, or over time."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fssa.report.figures import style
from fssa.report.runs import Experiment

_SCHEME_KEYS = ("theta", "euler", "coupling", "order")
_PREDICTED: dict[str, Any] = {"color": "grey", "label": "predicted without FSSA"}


def _mark_lower_bounds(axes: Axes, x: pd.Series, y: pd.Series, marker: str) -> None:
    if len(x):
        axes.plot(x, y, "k", linestyle="", marker=marker, markersize=14, label="lower bound")


def _against_mesh(experiment: Experiment, table: pd.DataFrame) -> Figure:
    scheme_keys = [key for key in experiment.varying if key in _SCHEME_KEYS]
    others = [key for key in experiment.varying if key not in (*_SCHEME_KEYS, "nx", "nz")]
    parts = style.groups(table, others)
    figure, panels = style.panels(len(parts), height=4.4)
    for axes, (title, part) in zip(panels, parts, strict=True):
        for index, (name, rows) in enumerate(
            style.groups(part.sort_values("nx", kind="stable"), scheme_keys)
        ):
            axes.plot(
                rows["nx"],
                rows["lst_yr"],
                label=name,
                linestyle=("-", "--")[index % 2],
                **style.series(index),
            )
            if "published_lst_yr" in rows:
                style.hollow(axes, rows["nx"], rows["published_lst_yr"], style.series(index))
        predicted = part.groupby("nx")["predicted_lst_yr"].first()
        axes.plot(predicted, linestyle=":", marker="x", **_PREDICTED)
        bounded = part[part["lower_bound"]]
        _mark_lower_bounds(axes, bounded["nx"], bounded["lst_yr"] * 1.15, "2")
        axes.set(xlabel="Cells along x", ylabel="LST (yr)", title=title)
        style.log_scale(axes, "y")
    return figure


def _naming(experiment: Experiment) -> list[str]:
    """The user's labels stand for the other keys of the problem."""
    labels = experiment.settings.get("labels", [])
    short = [key for key in experiment.varying if key in (*labels, *_SCHEME_KEYS)]
    names = {repr([point.columns.get(key) for key in short]) for point in experiment.points}
    return short if len(names) == len(experiment.points) else experiment.varying


def _case_by_case(experiment: Experiment, table: pd.DataFrame) -> Figure:
    figure, (axes,) = style.panels(1, height=1.6 + 0.35 * len(table))
    place = pd.Series(range(len(table)))
    axes.plot(table["lst_yr"], place, linestyle="", label="measured", **style.series(0))
    axes.plot(
        table["predicted_lst_yr"].astype(float), place, linestyle="", marker="x", **_PREDICTED
    )
    if "published_lst_yr" in table:
        style.hollow(axes, table["published_lst_yr"], place, style.series(0))
    bounded = table["lower_bound"]
    _mark_lower_bounds(axes, table["lst_yr"][bounded], place[bounded], "4")
    axes.set_yticks(
        place, [style.describe(point.cells, _naming(experiment)) for point in experiment.points]
    )
    axes.set(xlabel="LST (yr)", ylim=(len(table) - 0.5, -0.5))
    style.log_scale(axes, "x")
    return figure


def draw_search(experiment: Experiment, table: pd.DataFrame) -> Figure:
    figure = (_against_mesh if "nx" in experiment.varying else _case_by_case)(experiment, table)
    style.legend(figure, table)
    return figure


def draw_tracking(experiment: Experiment, table: pd.DataFrame) -> Figure:
    parts = style.groups(table, ["euler"])
    keys = [key for key in experiment.varying if key != "euler"]
    figure, panels = style.panels(len(parts), height=4.4)
    for axes, (title, part) in zip(panels, parts, strict=True):
        for index, (number, row) in enumerate(part.iterrows()):
            run, look = experiment.points[number].main, style.series(index)
            steps = run.table("steps")
            axes.plot(
                steps["t_yr"],
                steps["tested_dt_yr"],
                color=look["color"],
                linewidth=1,
                label=style.describe(row, keys),
            )
            axes.plot(
                run.summary["lst_at_yr"],
                row["lst_yr"],
                markeredgecolor="black",
                markersize=6,
                zorder=3,
                **look,
            )
            if pd.notna(published := row.get("published_lst_yr")):
                style.hollow(axes, steps["t_yr"].max() * (1.03 + 0.03 * index), published, look)
        axes.set(xlabel="Time (yr)", ylabel="Stable step (yr)", title=title)
        if axes is not panels[0]:
            axes.sharey(panels[0])
    for axes in panels:
        style.log_scale(axes, "y")
    panels[0].plot([], [], "o", color="grey", markeredgecolor="black", markersize=6, label="LST")
    style.legend(figure, table)
    return figure
