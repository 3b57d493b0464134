"""The figures of errors against a reference run: their size, their place and their cost."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from fssa.figures import fields, style
from fssa.study.report.runs import Experiment, Run
from fssa.study.report.tables import error_field

_MEASURES = (("error_m", "", "-"), ("error_extra_step_m", "one step too many", "--"))


def _error_label(experiment: Experiment) -> str:
    has_ocean = all(point.main.has_ocean for point in experiment.points)
    return "Mean error of the thickness (m)" if has_ocean else "Mean error (m)"


def _plot_errors(axes: Axes, table: pd.DataFrame, x: str, keys: list[str]) -> None:
    for index, (name, rows) in enumerate(style.groups(table.sort_values(x, kind="stable"), keys)):
        look = style.series(index)
        for measure, remark, dashes in _MEASURES:
            if measure in rows:
                label = ", ".join(filter(None, (name, remark)))
                axes.plot(rows[x], rows[measure], linestyle=dashes, label=label, **look)
            if f"published_{measure}" in rows:
                style.mark_published(axes, rows[x], rows[f"published_{measure}"], look)


def _draw_error_field(axes: Axes, run: Run, error: np.ndarray) -> None:
    # On a linear scale, the margin's errors would hide all others on a map.
    peak = error.max() or 1
    scale = LogNorm(peak / 1000, peak)
    shown = error if run.is_flowline else np.maximum(error, peak / 1000)
    label = "|H − H*| (m)" if run.has_ocean else "|h − h*| (m)"
    fields.draw_field(axes, run, shown, label, cmap="magma_r", norm=scale)


def draw_accuracy(experiment: Experiment, table: pd.DataFrame) -> Figure:
    figure, (sizes, places) = style.panels(2, height=4.6)
    numeric = [key for key in experiment.varying if pd.api.types.is_numeric_dtype(table[key])]
    x = "dt_yr" if "dt_yr" in numeric else next(iter(numeric), "theta")
    # A coupling without θ still needs a place along that axis.
    placed = table.assign(**{x: [point.columns.get(x) for point in experiment.points]})
    _plot_errors(sizes, placed, x, [key for key in experiment.varying if key != x])
    sizes.set(xlabel={"dt_yr": "Δt (yr)", "theta": "θ"}.get(x, x), ylabel=_error_label(experiment))
    style.log_scale(sizes, "xy" if x == "dt_yr" else "y")

    if table["stable"].any():
        # Show the stable point with the largest x, which is usually FSSA with its longest step.
        point = experiment.points[table[table["stable"]].sort_values(x, kind="stable").index[-1]]
        error = error_field(point.main, point.runs["reference"])
        _draw_error_field(places, point.main, 1000 * error)
        places.set_title(style.describe(point.cells, experiment.varying))
    else:
        places.set_title("No run was stable")
    style.legend(figure, table)
    return figure


def _draw_grounding(
    panels: Sequence[Axes], experiment: Experiment, groups: Sequence[tuple[str, pd.DataFrame]]
) -> None:
    """Draw the error of the line, or in 3D of the grounded area, and the histories behind it."""
    costs, histories = panels
    error, column, name = "grounded_area_error", "grounded_area", "grounded area (km²)"
    if error not in groups[0][1]:
        error, column, name = "line_error_km", "grounding_line_km", "grounding line (km)"
    for index, (_, rows) in enumerate(groups):
        stable, look = rows[rows["stable"]].sort_values("steps"), style.series(index)
        costs.plot(stable["seconds"], stable[error], **look)
        for row, strength in zip(
            stable.index[::-1], np.linspace(1, 0.35, len(stable)), strict=True
        ):
            history = experiment.points[row].main.history.reindex(columns=["t_yr", column])
            marks: dict[str, Any] = look | {"markersize": 3, "markevery": 1 + len(history) // 30}
            histories.plot(*history.to_numpy().T, linewidth=0.8, alpha=strength, **marks)
    for run in dict.fromkeys(point.runs["reference"] for point in experiment.points):
        history = run.history.reindex(columns=["t_yr", column])
        histories.plot(*history.to_numpy().T, "k--", linewidth=1.2, label="reference")
    costs.set(xlabel="Seconds", ylabel=f"Largest error of the {name}")
    style.log_scale(costs, "xy")
    histories.set(xlabel="t (yr)", ylabel=name.capitalize(), title="Paler runs have fewer steps")


def draw_work_precision(experiment: Experiment, table: pd.DataFrame) -> Figure:
    has_line = table.filter(["line_error_km", "grounded_area_error"]).notna().any(axis=None)
    figure, panels = style.panels(4, height=3.8) if has_line else style.panels(2, height=4.6)
    keys = [key for key in experiment.varying if key not in ("dt_yr", "tolerance_km")]
    # The user's labels are shorter than the swept keys.
    keys = [key for key in keys if key in experiment.settings["labels"]] or keys
    measures = {"iterations": "Stokes iterations", "seconds": "Seconds"}
    for axes, (measure, label) in zip(panels[:2], measures.items(), strict=True):
        for index, (name, rows) in enumerate(style.groups(table, keys)):
            stable = rows[rows["stable"]].sort_values("steps")
            axes.plot(stable[measure], stable["error_m"], label=name, **style.series(index))
        axes.set(xlabel=label, ylabel=_error_label(experiment))
        style.log_scale(axes, "xy")
    if has_line:
        _draw_grounding(panels[2:], experiment, style.groups(table, keys))
    style.legend(figure, table)
    return figure
