"""A glacier before and after: its volume and area in time, and its thickness, change and speed."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fssa.report.figures import fields, style
from fssa.report.figures.maps import ICE, Ground, Shading, draw_maps, draw_section
from fssa.report.runs import Run

_MOST_COLUMNS = 4
_LONGEST_INNER_LABEL = 30


def _ground(run: Run) -> Ground:
    return Ground(run.state["points"], run.state["cells"], run.state["bed"])


def _thickness(run: Run) -> Shading:
    values = 1000 * (run.state["surface"] - run.state["bed"])
    return Shading("Thickness (m)", ICE, values, run.ice_mask)


def _change(run: Run) -> Shading:
    first, last = run.start[1], run.state["surface"]
    shown = run.first_ice_mask | run.ice_mask
    label = "Change in thickness (m)"
    return Shading(label, colormaps["RdBu"], 1000 * (last - first), shown, is_signed=True)


def _speed(run: Run) -> Shading:
    values, shown = 1000 * run.state["speed"][:, -1], run.ice_mask
    return Shading("Surface speed (m/yr)", colormaps["viridis"], values, shown)


def has_legend_below(labels: Sequence[str]) -> bool:
    """Many labels, or long ones, would hide the curves."""
    return len(labels) > _MOST_COLUMNS or max(map(len, labels)) > _LONGEST_INNER_LABEL


def draw_histories(panels: Sequence[Axes], runs: Sequence[Run], labels: Sequence[str]) -> None:
    """Volume in the first panel, and area in the second."""
    names = ("Ice volume (km³)", "Area (km²)")
    if all(run.is_flowline for run in runs):
        names = ("Ice in the section (km²)", "Length (km)")
    for axes, column, name in zip(panels, ("ice_volume", "area"), names, strict=True):
        for index, (run, label) in enumerate(zip(runs, labels, strict=True)):
            axes.plot(
                run.history["t_yr"], run.history[column], color=style.colour(index), label=label
            )
        axes.set(xlabel="t (yr)", ylabel=name)
        axes.set_ylim(0, 1.05 * axes.dataLim.ymax or 1)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.grid(alpha=0.25)
    if has_legend_below(labels):
        style.legend_below(panels[0].figure, panels[0].lines)
    elif any(labels):
        panels[0].legend()


def compare_maps(runs: Sequence[Run], labels: Sequence[str]) -> Figure:
    """Histories on top, and below them a column of maps for each run."""
    grounds, columns = list(map(_ground, runs)), min(len(runs), _MOST_COLUMNS)
    if len(runs) == 1:
        figure = Figure(figsize=(10, 4.6 + 2.7 * grounds[0].aspect), layout="constrained")
        upper, lower = style.stacked(figure, 3, 1.6 + 2.7 * grounds[0].aspect)
        draw_histories(upper.subplots(1, 2), runs, labels)
        _draw_end(lower.subplots(1, 3, sharey=True), runs[0])
        return figure
    quantities = (_thickness, _change, _speed) if len(runs) == columns else (_thickness,)
    rows = math.ceil(len(runs) / columns) * len(quantities)
    titles = [
        style.wrapped(f"{label}, t = {run.summary['t_yr']:g} yr", 8.2 / columns)
        for run, label in zip(runs, labels, strict=True)
    ]
    breaks = max(title.count("\n") for title in titles) * math.ceil(len(runs) / columns)
    height = rows * (0.3 + 8.2 / columns * grounds[0].aspect) + 0.6 + 0.17 * breaks
    top = 3 + style.legend_height(labels) * has_legend_below(labels)
    figure = Figure(figsize=(10, top + height), layout="constrained")
    upper, lower = style.stacked(figure, top, height)
    draw_histories(upper.subplots(1, 2), runs, labels)
    for row, quantity in enumerate(quantities):
        panels = [lower.add_subplot(rows, columns, row * columns + k + 1) for k in range(len(runs))]
        draw_maps(panels, grounds, list(map(quantity, runs)))
        for axes, ground, run, title in zip(panels, grounds, runs, titles, strict=True):
            ground.trace(axes, run.first_ice_mask)
            axes.set_title("" if row else title)
            axes.label_outer()
    return figure


def _draw_end(panels: Sequence[Axes], run: Run) -> None:
    """The line is the margin at the start."""
    ground = _ground(run)
    for axes, quantity in zip(panels, (_thickness, _change, _speed), strict=True):
        draw_maps([axes], [ground], [quantity(run)])
        ground.trace(axes, run.first_ice_mask)
        axes.label_outer()
    panels[1].set_title(f"t = {run.summary['t_yr']:g} yr; the line is the margin at the start")


def _draw_flowline(panels: Sequence[Axes], run: Run) -> None:
    x, bed, surface = run.state["points"][:, 0], run.state["bed"], run.state["surface"]
    draw_section(panels[0], x, bed, surface, run.ice_mask)
    time, first = run.start
    panels[0].plot(x, first, "k", linewidth=0.7, label=f"t = {time:g} yr")
    panels[0].legend()
    panels[0].set_title(f"t = {run.summary['t_yr']:g} yr")
    for axes, quantity in zip(panels[1:], (_thickness, _change, _speed), strict=True):
        shading = quantity(run)
        fields.draw_field(axes, run, np.where(shading.shown, shading.values, np.nan), shading.label)
        axes.set_xlim(x[0], x[-1])


def save_run_figures(folder: Path) -> None:
    """`speed.png`, `maps.png` and `history.png`."""
    run = Run(folder)
    fields.save_speed_figure(folder)
    with style.applied():
        if run.is_flowline:
            figure, panels = style.panels(4, height=3)
            _draw_flowline(panels, run)
        else:
            figure = Figure(figsize=(10, 1.7 + 3 * _ground(run).aspect), layout="constrained")
            _draw_end(figure.subplots(1, 3, sharey=True), run)
        style.save(figure, folder / "maps.png")
        if len(run.history) > 1:
            figure, panels = style.panels(2, height=3.2)
            draw_histories(panels, [run], [""])
            style.save(figure, folder / "history.png")


def save_geometry_figure(
    path: Path, titles: Sequence[str], geometries: Sequence[tuple[np.ndarray, ...]]
) -> None:
    """Each geometry is its points, cells, bed, surface, and which points the ice covers."""
    with style.applied():
        figure, panels = style.panels(len(geometries), height=5.5)
        for axes, title, geometry in zip(panels, titles, geometries, strict=True):
            points, cells, bed, surface, is_covered = geometry
            axes.set_title(title)
            if points.shape[1] == 1:
                draw_section(axes, points[:, 0], bed, surface, is_covered)
                axes.vlines(points[:, 0], bed, surface, color="k", linewidth=0.3, alpha=0.5)
                continue
            ground, thickness = Ground(points, cells, bed), 1000 * (surface - bed)
            scale = Normalize(0, thickness.max())
            ground.draw(axes, Shading("", ICE, thickness, is_covered), scale)
            figure.colorbar(axes.images[-1], ax=axes, label="Thickness (m)", shrink=0.8)
            axes.triplot(ground.mesh, color="k", linewidth=0.25, alpha=0.3)
            if np.ptp(surface) > 1e-6:
                lines = axes.tricontour(ground.mesh, 1000 * surface, 8, colors="k", linewidths=0.5)
                axes.clabel(lines, fmt="%g", fontsize=7)
        style.save(figure, path)
