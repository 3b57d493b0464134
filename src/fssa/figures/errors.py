"""The figures of errors against a reference run: their size, their place and their cost."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from fssa.figures import fields, style
from fssa.report.runs import Experiment, Run

_MEASURES = (("error_m", "", "-"), ("error_extra_step_m", "one step too many", "--"))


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
    fields.draw_field(axes, run, shown, "|h − h*| (m)", cmap="magma_r", norm=scale)


def draw_accuracy(experiment: Experiment, table: pd.DataFrame) -> Figure:
    figure, (sizes, places) = style.panels(2, height=4.6)
    numeric = [key for key in experiment.varying if pd.api.types.is_numeric_dtype(table[key])]
    x = "dt_yr" if "dt_yr" in numeric else next(iter(numeric), "theta")
    # A coupling without θ still needs a place along that axis.
    placed = table.assign(**{x: [point.columns.get(x) for point in experiment.points]})
    _plot_errors(sizes, placed, x, [key for key in experiment.varying if key != x])
    sizes.set(xlabel={"dt_yr": "Δt (yr)", "theta": "θ"}.get(x, x), ylabel="Mean error (m)")
    style.log_scale(sizes, "xy" if x == "dt_yr" else "y")

    if table["stable"].any():
        # Show the stable point with the largest x, which is usually FSSA with its longest step.
        point = experiment.points[table[table["stable"]].sort_values(x, kind="stable").index[-1]]
        difference = point.main.state["surface"] - point.runs["reference"].state["surface"]
        _draw_error_field(places, point.main, 1000 * np.abs(difference))
        places.set_title(style.describe(point.cells, experiment.varying))
    else:
        places.set_title("No run was stable")
    style.legend(figure, table)
    return figure


def draw_work_precision(experiment: Experiment, table: pd.DataFrame) -> Figure:
    figure, panels = style.panels(2, height=4.6)
    keys = [key for key in experiment.varying if key not in ("dt_yr", "tolerance_km")]
    # The user's labels are shorter than the swept keys.
    keys = [key for key in keys if key in experiment.settings["labels"]] or keys
    measures = {"iterations": "Stokes iterations", "seconds": "Seconds"}
    for axes, (measure, label) in zip(panels, measures.items(), strict=True):
        for index, (name, rows) in enumerate(style.groups(table, keys)):
            stable = rows[rows["stable"]].sort_values("steps")
            axes.plot(stable[measure], stable["error_m"], label=name, **style.series(index))
        axes.set(xlabel=label, ylabel="Mean error (m)")
        style.log_scale(axes, "xy")
    style.legend(figure, table)
    return figure
