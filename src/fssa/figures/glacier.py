"""A glacier before and after: its volume and area in time, and its thickness, change and speed."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from fssa.config.geometry import thinnest_ice
from fssa.figures import calibration, fields, histories, maps, marine_maps, sections, style
from fssa.figures.maps import Ground, draw_maps
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry
from fssa.study.report.marine import line_segments
from fssa.study.report.runs import Run

_MOST_COLUMNS = 4
_LONGEST_INNER_LABEL = 30
_QUANTITIES = (maps.thickness_of, maps.thickness_change_of, maps.speed_of)


def _has_legend_below(labels: Sequence[str]) -> bool:
    # Many labels, or long ones, would hide the curves.
    return len(labels) > _MOST_COLUMNS or max(map(len, labels)) > _LONGEST_INNER_LABEL


def _draw_histories(panels: Sequence[Axes], runs: Sequence[Run], labels: Sequence[str]) -> None:
    names = ("Ice volume (km³)", "Area (km²)")
    if all(run.is_flowline for run in runs):
        names = ("Ice in the section (km²)", "Length (km)")
    for axes, column, name in zip(panels, ("ice_volume", "area"), names, strict=True):
        for index, (run, label) in enumerate(zip(runs, labels, strict=True)):
            history = run.history_by_year
            axes.plot(history["t_yr"], history[column], color=style.colour(index), label=label)
        axes.set(xlabel="t (yr)", ylabel=name)
        axes.set_ylim(0, 1.05 * axes.dataLim.ymax or 1)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.grid(alpha=0.25)
    if _has_legend_below(labels):
        style.legend_below(panels[0].figure, panels[0].lines)
    elif any(labels):
        panels[0].legend()


def below_histories(
    runs: Sequence[Run],
    labels: Sequence[str],
    height: float,
    top: float = 3,
    below: Sequence[style.Part] = (),
) -> tuple[Figure, SubFigure]:
    """Start a figure with the histories in its `top` inches, and `height` inches free below."""
    has_years = any(run.annual is not None for run in runs)
    top += 2.6 * has_years + (style.legend_height(labels) if _has_legend_below(labels) else 0)
    figure, (upper, lower) = style.stacked([top, height], below)
    panels = upper.subplots(1 + has_years, 2, sharex=True, squeeze=False)
    _draw_histories(panels[0], runs, labels)
    if has_years:
        histories.draw_annual(panels[1], runs)
        for axes in panels[0]:
            axes.set_xlabel("")
    return figure, lower


def compare_maps(
    runs: Sequence[Run], labels: Sequence[str], below: Sequence[style.Part] = ()
) -> Figure:
    grounds, columns = list(map(Ground.of, runs)), min(len(runs), _MOST_COLUMNS)
    if len(runs) == 1:
        figure, lower = below_histories(runs, labels, 1.6 + 2.7 * grounds[0].aspect, below=below)
        _draw_final_maps(lower.subplots(1, 3, sharey=True), runs[0])
        return figure
    quantities = _QUANTITIES if len(runs) == columns else (maps.thickness_of,)
    rows = math.ceil(len(runs) / columns) * len(quantities)
    titles = [
        style.wrapped(f"{label}, t = {run.summary['t_yr']:g} yr", 8.2 / columns)
        for run, label in zip(runs, labels, strict=True)
    ]
    breaks = max(title.count("\n") for title in titles) * math.ceil(len(runs) / columns)
    height = rows * (0.3 + 8.2 / columns * grounds[0].aspect) + 0.6 + 0.17 * breaks
    figure, lower = below_histories(runs, labels, height, below=below)
    for row, quantity in enumerate(quantities):
        panels = [lower.add_subplot(rows, columns, row * columns + k + 1) for k in range(len(runs))]
        draw_maps(panels, grounds, list(map(quantity, runs)))
        for axes, ground, run, title in zip(panels, grounds, runs, titles, strict=True):
            ground.draw_margin(axes, run.first_ice_mask)
            axes.set_title("" if row else title)
            axes.label_outer()
    return figure


def _draw_final_maps(panels: Sequence[Axes], run: Run) -> None:
    ground = Ground.of(run)
    for axes, quantity in zip(panels, _QUANTITIES, strict=True):
        draw_maps([axes], [ground], [quantity(run)])
        ground.draw_margin(axes, run.first_ice_mask)
        axes.label_outer()
    panels[1].set_title(f"t = {run.summary['t_yr']:g} yr; the line is the margin at the start")


def _draw_flowline(panels: Sequence[Axes], run: Run) -> None:
    x = run.state["points"][:, 0]
    if run.has_ocean:
        sections.draw_profiles(panels[0], run, sections.snapshot_profiles(run))
    else:
        maps.draw_section(panels[0], x, run.geometry, run.ice_mask)
        time, first = run.start
        panels[0].plot(x, first, "k", linewidth=0.7, label=f"t = {time:g} yr")
        panels[0].legend()
    panels[0].set_title(f"t = {run.summary['t_yr']:g} yr")
    for axes, quantity in zip(panels[1:], _QUANTITIES, strict=True):
        shading = quantity(run)
        fields.draw_field(axes, run, np.where(shading.shown, shading.values, np.nan), shading.label)
        axes.set_xlim(x[0], x[-1])


def _history_figure(run: Run) -> Figure:
    parts: list[style.Part] = [
        (3.2, lambda part: _draw_histories(part.subplots(1, 2), [run], [""]))
    ]
    if run.annual is not None:
        parts.append((3, lambda part: histories.draw_annual(part.subplots(1, 2), [run])))
    if run.has_ocean and run.history["grounded_area"].any():
        chain = histories.Chain("", [histories.Stage("", run, pd.Series())])
        parts.append((3, lambda part: histories.draw_histories(part, [chain])))
    return style.stacked([], parts)[0]


def save_run_figures(folder: Path) -> None:
    run = Run(folder)
    with style.applied():
        is_strip = maps.is_strip(run.state["points"], run.geometry)
        figure, (axes,) = style.panels(1, height=2.4 if is_strip else 4.5)
        fields.draw_speed(axes, run)
        style.legend_of_panels(figure)
        axes.set_title(f"t = {run.summary['t_yr']:g} yr")
        style.save(figure, folder / "speed.png")
        if run.is_flowline and run.has_ocean and sections.has_line(run):
            figure = Figure(figsize=(10, 9), layout="constrained")
            whole, close, *others = figure.subplot_mosaic("aa;bc;de").values()
            _draw_flowline([whole, *others], run)
            sections.draw_near_the_line(close, run)
        elif run.is_flowline:
            figure, panels = style.panels(4, height=3)
            _draw_flowline(panels, run)
        elif run.has_ocean:
            figure = Figure(figsize=(10, marine_maps.height_of_maps([run])), layout="constrained")
            marine_maps.draw_final_maps(figure, [run], [""])
        else:
            figure = Figure(figsize=(10, 1.7 + 3 * Ground.of(run).aspect), layout="constrained")
            _draw_final_maps(figure.subplots(1, 3, sharey=True), run)
        style.save(figure, folder / "maps.png")
        if len(run.history) > 1:
            style.save(_history_figure(run), folder / "history.png")
        if parts := calibration.parts(run):
            style.save(style.stacked([], parts)[0], folder / "calibration.png")
        else:
            (folder / "calibration.png").unlink(missing_ok=True)


def save_geometry_figure(
    path: Path, meshes: Mapping[str, tuple[Footprint, IceGeometry, float | None]]
) -> None:
    """Draw meshes before a run, by title, each with its ice and its minimum thickness."""
    with style.applied():
        are_strips = all(maps.is_strip(one.points, ice) for one, ice, _ in meshes.values())
        figure, panels = style.panels(len(meshes), height=2.8 if are_strips else 5.5)
        for axes, (title, (footprint, ice, minimum)) in zip(panels, meshes.items(), strict=True):
            points = footprint.points + footprint.origin
            is_covered = ice.thickness > thinnest_ice(minimum)
            axes.set_title(title)
            if points.shape[1] == 1:
                maps.draw_section(axes, points[:, 0], ice, is_covered)
                axes.vlines(
                    points[:, 0], ice.base, ice.surface, color="k", linewidth=0.3, alpha=0.5
                )
                continue
            ground, thickness = Ground(points, footprint.cells, ice), 1000 * ice.thickness
            # Marine benchmarks start with one thickness, whose dark blue would hide the mesh.
            is_even = bool(ice.sea and np.allclose(thickness, thickness.max()))
            scale = Normalize(0, thickness.max() * (3 if is_even else 1))
            ground.draw(axes, maps.Shading("", maps.ICE, thickness, is_covered), scale)
            figure.colorbar(axes.images[-1], ax=axes, label="Thickness (m)", shrink=0.8)
            axes.triplot(ground.mesh, color="k", linewidth=0.25, alpha=0.3)
            if np.ptp(heights := 1000 * ice.surface) > 1e-3:
                lines = axes.tricontour(ground.mesh, heights, 8, colors="k", linewidths=0.5)
                axes.clabel(lines, fmt="%g", fontsize=7)
            if ice.sea and minimum:
                line = line_segments(ice, points, footprint.cells, minimum)
                maps.draw_line(axes, line, style.colour(1), "grounding line")
        style.legend_of_panels(figure)
        style.save(figure, path)
