"""The figures of the largest stable time step (LST): by mesh, case by case, or over time."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fssa.figures import style
from fssa.study.report.runs import Experiment

_SCHEME_KEYS = ("theta", "euler", "coupling", "order")
_PREDICTED: dict[str, Any] = {"color": "grey", "label": "predicted without FSSA"}
_LST_MARK: dict[str, Any] = {"markeredgecolor": "black", "markersize": 6}


def _mark_lower_bounds(axes: Axes, x: pd.Series, y: pd.Series, marker: str) -> None:
    if len(x):
        axes.plot(x, y, "k", linestyle="", marker=marker, markersize=14, label="lower bound")


def _problems(experiment: Experiment, table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Group the rows that differ only in their scheme and their resolution."""
    others = [key for key in experiment.varying if key not in (*_SCHEME_KEYS, "nx", "nz")]
    return style.groups(table, others)


def _refines(experiment: Experiment, table: pd.DataFrame) -> bool:
    """Whether some problem has several resolutions, so that there is a curve to draw."""
    parts = _problems(experiment, table) if "nx" in experiment.varying else []
    return any(part["nx"].nunique() > 1 for _, part in parts)


def _against_mesh(experiment: Experiment, table: pd.DataFrame) -> Figure:
    scheme_keys = [key for key in experiment.varying if key in _SCHEME_KEYS]
    parts = _problems(experiment, table)
    figure, panels = style.panels(len(parts), height=4.4)
    for axes, (title, part) in zip(panels, parts, strict=True):
        schemes = style.groups(part.sort_values("nx", kind="stable"), scheme_keys)
        for index, (name, rows) in enumerate(schemes):
            look, dashes = style.series(index), "--" if index % 2 else "-"
            axes.plot(rows["nx"], rows["lst_yr"], label=name, linestyle=dashes, **look)
            if "published_lst_yr" in rows:
                style.mark_published(axes, rows["nx"], rows["published_lst_yr"], look)
        predicted = part.groupby("nx")["predicted_lst_yr"].first()
        axes.plot(predicted, linestyle=":", marker="x", **_PREDICTED)
        bounded = part[part["lower_bound"]]
        _mark_lower_bounds(axes, bounded["nx"], bounded["lst_yr"] * 1.15, "2")
        axes.set(xlabel="Cells along x", ylabel="LST (yr)", title=title)
        style.log_scale(axes, "y")
    return figure


def _case_by_case(experiment: Experiment, table: pd.DataFrame) -> Figure:
    figure, (axes,) = style.panels(1, height=1.6 + 0.35 * len(table))
    place = pd.Series(range(len(table)))
    axes.plot(table["lst_yr"], place, linestyle="", label="measured", **style.series(0))
    predicted = table["predicted_lst_yr"].astype(float)
    axes.plot(predicted, place, linestyle="", marker="x", **_PREDICTED)
    if "published_lst_yr" in table:
        style.mark_published(axes, table["published_lst_yr"], place, style.series(0))
    bounded = table["lower_bound"]
    _mark_lower_bounds(axes, table["lst_yr"][bounded], place[bounded], "4")
    keys = experiment.naming_keys(*_SCHEME_KEYS)
    axes.set_yticks(place, [style.describe(point.cells, keys) for point in experiment.points])
    axes.set(xlabel="LST (yr)", ylim=(len(table) - 0.5, -0.5))
    style.log_scale(axes, "x")
    return figure


def draw_search(experiment: Experiment, table: pd.DataFrame) -> Figure:
    figure = (_against_mesh if _refines(experiment, table) else _case_by_case)(experiment, table)
    style.legend(figure, table)
    return figure


def draw_tracking(experiment: Experiment, table: pd.DataFrame) -> Figure:
    parts = style.groups(table, ["euler"])
    keys = [key for key in experiment.varying if key != "euler"]
    figure, panels = style.panels(len(parts), height=4.4)
    for axes, (title, part) in zip(panels, parts, strict=True):
        for index, (number, row) in enumerate(part.iterrows()):
            run, look = experiment.points[number].main, style.series(index)
            steps, label = run.table("steps"), style.describe(row, keys)
            times, stable_dt = steps["t_yr"], steps["tested_dt_yr"]
            axes.plot(times, stable_dt, color=look["color"], linewidth=1, label=label)
            axes.plot(run.summary["lst_at_yr"], row["lst_yr"], zorder=3, **look, **_LST_MARK)
            if pd.notna(published := row.get("published_lst_yr")):
                style.mark_published(axes, times.max() * (1.03 + 0.03 * index), published, look)
        axes.set(xlabel="Time (yr)", ylabel="Stable step (yr)", title=title)
        if axes is not panels[0]:
            axes.sharey(panels[0])
    for axes in panels:
        style.log_scale(axes, "y")
    panels[0].plot([], [], "o", color="grey", label="LST", **_LST_MARK)
    style.legend(figure, table)
    return figure
