"""What an error against a reference run costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fssa import figures
from fssa.figures.grounding import LINE
from fssa.study.experiments.base import Row
from fssa.study.experiments.reference import AgainstReference, error_label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fssa.figures.runs import Run
    from fssa.study.results import Outcome, Results


class WorkPrecision(AgainstReference):
    """What does an error cost in Stokes work and in seconds?"""

    kind: Literal["work_precision"]
    printed = (
        "(largest_)?error_m|solves",
        "line_error_km|grounded_area_error",
        "iterations|seconds",
    )

    def row(self, point: Outcome) -> Row:
        run, steps = point.main, point.main.table("steps")
        ratio = run.history["volume"].iloc[-1] / point.runs["reference"].history["volume"].iloc[-1]
        return super().row(point) | {
            "volume_error_percent": 100 * (ratio - 1) if run.is_stable else np.nan,
            "steps": len(steps),
            **{
                key: steps[key].sum()
                for key in ("solves", "iterations", "factorisations", "seconds")
            },
        }

    def figure(self, results: Results, table: pd.DataFrame) -> Figure:
        varying = results.varying(but=("dt_yr", "tolerance_km"))
        # The user's labels are shorter than the swept keys.
        keys = [key for key in varying if key in results.labels] or varying
        plots = [
            ("iterations", "Stokes iterations", "error_m", error_label(results)),
            ("seconds", "Seconds", "error_m", error_label(results)),
        ]
        error, column, name = "line_error_km", LINE, "grounding line (km)"
        if "grounded_area_error" in table:
            error, column, name = "grounded_area_error", "grounded_area", "grounded area (km²)"
        has_line = error in table and table[error].notna().any()
        figure, panels = figures.style.panels(*((4, 3.8) if has_line else (2, 4.6)))
        if has_line:
            plots.append(("seconds", "Seconds", error, f"Largest error of the {name}"))
            _draw_histories(panels[3], results, figures.series.groups(table, keys), column)
            panels[3].set(
                xlabel="t (yr)", ylabel=name.capitalize(), title="Paler runs have fewer steps"
            )
        for axes, (x, x_label, y, y_label) in zip(panels, plots, strict=False):
            figures.series.draw_curves(axes, table, x, y, keys, order="steps")
            axes.set(xlabel=x_label, ylabel=y_label)
            figures.series.log_scale(axes, "xy")
        return figure


def _draw_histories(
    axes: Axes, results: Results, groups: Sequence[tuple[str, pd.DataFrame]], column: str
) -> None:
    def draw(run: Run, **look: Any) -> None:
        history = run.history.reindex(columns=["t_yr", column])
        axes.plot(*history.to_numpy().T, markersize=3, markevery=1 + len(history) // 30, **look)

    for index, (_, rows) in enumerate(groups):
        stable = rows[rows["stable"]].sort_values("steps", ascending=False).index
        for row, strength in zip(stable, np.linspace(1, 0.35, len(stable)), strict=True):
            draw(results.points[row].main, lw=0.8, alpha=strength, **figures.style.look(index))
    for run in dict.fromkeys(point.runs["reference"] for point in results.points):
        draw(run, color="k", linestyle="--", linewidth=1.2, label="reference")
