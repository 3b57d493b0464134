"""The ice at the end of runs, and the figures of `fssa run` and `fssa check`."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure

from fssa.config.geometry import thinnest_ice
from fssa.figures import calibration, fields, histories, maps, sections, series, style
from fssa.figures.grounding import last_line
from fssa.figures.histories import Chain, Stage
from fssa.figures.labels import joined
from fssa.figures.maps import Field, Ground
from fssa.figures.runs import Run
from fssa.mesh.footprint import Footprint, Survey
from fssa.physics.geometry import IceGeometry

_MOST_COLUMNS, _MOST_ROWS = 4, 4
_MAP_INCHES = 8.2
"""The width that a row of maps has beside its labels and its colour bar."""


def _mapped(runs: Sequence[Run]) -> list[Callable[[Run], Field]]:
    """The fields to map, the most telling first."""
    return [
        fields.thickness,
        *([fields.thickness_change] if any(run.has_steps for run in runs) else []),
        fields.speed,
        *([fields.basal_cold] if all("temperature" in run.state for run in runs) else []),
    ]


def maps_part(
    runs: Sequence[Run], names: Sequence[str], room: float = style.PAGE_INCHES
) -> style.Part:
    """A row of maps for each field, as far as these inches have room for them.

    One run's maps lie side by side, and strips one below the other.
    """
    quantities, grounds = _mapped(runs), list(map(Ground.of, runs))
    is_strip = grounds[0].is_strip
    is_row = len(runs) == 1 and not is_strip
    columns = 1 if is_strip else len(quantities) if is_row else min(len(runs), _MOST_COLUMNS)
    columns = 3 if len(runs) in (5, 6, 9) and not is_strip else columns
    width = _MAP_INCHES / columns
    row_height = 1.35 if is_strip else 0.3 + width * grounds[0].aspect
    if not is_row:
        fitting = room // (row_height * math.ceil(len(runs) / columns))
        quantities = quantities[: max(1, int(fitting)) if len(runs) <= _MOST_COLUMNS else 1]
    rows = math.ceil(len(runs) * len(quantities) / columns)
    times = [f"t = {run.summary['t_yr']:g} yr" for run in runs]
    shared = times[0] if len(runs) > 1 and len({*times}) == 1 else ""
    titles = [
        style.wrapped(name if shared else joined(name, time), width)
        for name, time in zip(names, times, strict=True)
    ]

    def draw(figure: SubFigure) -> None:
        for number, quantity in enumerate(quantities):
            places = range(number * len(runs), (number + 1) * len(runs))
            panels = [figure.add_subplot(rows, columns, place + 1) for place in places]
            shown = list(map(quantity, runs))
            # Each strip has its own scale, as a spin-up changes far more than what follows it.
            for own in [slice(k, k + 1) for k in range(len(runs))] if is_strip else [slice(None)]:
                maps.draw_maps(
                    panels[own], grounds[own], shown[own], "bottom" if is_row else "right"
                )
            for axes, run, title in zip(panels, runs, titles, strict=True):
                maps.draw_outlines(axes, run)
                axes.set_title(title if not number or (is_strip and len(runs) > 1) else "")
                axes.label_outer()
        if shared:
            figure.suptitle(shared)

    breaks = max(title.count("\n") for title in titles) * math.ceil(len(runs) / columns)
    return (1.7 if is_row else 1.1 if shared else 0.9) + rows * row_height + 0.17 * breaks, draw


def _draw_main(axes: Axes, chain: Chain) -> None:
    """A map of the speed, a flowline's outlines over time, or its velocity if it made no step."""
    _, run, row, _ = chain.stages[-1]
    if not run.is_flowline:
        fields.draw_speed(axes, run)
    elif len(chain.stages) > 1:
        sections.draw_profiles(axes, run, [one.run for one in chain.stages])
    elif run.has_steps or run.has_ocean or not run.is_stable:
        sections.draw_profiles(axes, run)
    else:
        velocity = 1000 * run.table("surface")["ux_km_per_yr"]
        axes.plot(run.x, velocity, color=style.colour(0), linewidth=1.2, label="modelled")
        axes.set(xlabel="x (km)", ylabel="Surface velocity along x (m/yr)")
        series.mark_published(
            axes, run.x[velocity.argmax()], row.get("published_max_speed_m_per_yr")
        )


def _side_views(chain: Chain) -> list[Callable[[Axes, Run], None]]:
    """What draws the panels that follow a chain's main one."""
    run, views = chain.stages[-1].run, list[Callable[[Axes, Run], None]]()
    if run.is_flowline and np.isfinite(last_line(run)):
        views.append(sections.draw_near_the_line)
    elif run.is_flowline and (run.has_ocean or len(chain.stages) > 1):
        views.append(fields.draw_speed)
    if "temperature" in run.state:
        views.append(lambda axes, run: fields.draw_field(axes, run, fields.basal_cold(run)))
    elif run.has_periodic_steps:
        views.append(lambda axes, run: fields.draw_field(axes, run, fields.surface_change(run)))
    return views


def panels_part(chains: Sequence[Chain]) -> style.Part:
    """A panel for each chain, with its number as label, or a row if there is more to see."""
    views = list(map(_side_views, chains))
    widest = 1 + max(map(len, views))
    shown = style.spread_over([*enumerate(chains)], _MOST_ROWS if widest > 1 else 3 * _MOST_ROWS)
    rows, columns = (len(shown), widest) if widest > 1 else style.grid_shape(len(shown))

    def draw(figure: SubFigure) -> None:
        for first, (index, chain) in zip(count(1, widest), shown):
            title = joined(chain.name, chain.stages[0].name * (len(chain.stages[0].members) > 1))
            main = figure.add_subplot(rows, columns, first, title=title, label=str(index))
            _draw_main(main, chain)
            for place, view in enumerate(views[index], start=first + 1):
                view(figure.add_subplot(rows, columns, place), chain.stages[-1].run)

    return 0.3 + 3.2 * rows, draw


def _flowline_part(run: Run) -> style.Part:
    has_line = np.isfinite(last_line(run))

    def draw(figure: SubFigure) -> None:
        section, *panels = figure.subplot_mosaic("aa;bc;de" if has_line else "ab;cd").values()
        section.set_title(f"t = {run.summary['t_yr']:g} yr")
        sections.draw_profiles(section, run)
        if has_line:
            sections.draw_near_the_line(panels.pop(0), run)
        for axes, field in zip(
            panels, (fields.thickness, fields.thickness_change, fields.speed), strict=True
        ):
            fields.draw_field(axes, run, field(run))

    return 9 if has_line else 6, draw


@style.applied()
def save_run_figures(folder: Path) -> None:
    """Write speed.png and maps.png, and history.png and calibration.png if the run has those."""
    run = Run(folder)
    figure, (axes,) = style.panels(1, height=2.4 if Ground.of(run).is_strip else 4.5)
    fields.draw_speed(axes, run)
    axes.set_title(f"t = {run.summary['t_yr']:g} yr")
    style.save(figure, folder / "speed.png")
    history = histories.part([Chain("", [Stage("", run, {})])], always_sizes=True)
    stacks = {
        "maps": [_flowline_part(run) if run.is_flowline else maps_part([run], [""])],
        "history": [history] if run.has_steps else [],
        "calibration": calibration.parts(run),
    }
    for name, parts in stacks.items():
        # An earlier run may have left one in this folder.
        (folder / f"{name}.png").unlink(missing_ok=True)
        if parts:
            style.save(style.stacked(parts), folder / f"{name}.png")


def _draw_mesh(axes: Axes, ground: Ground, minimum: float | None) -> None:
    ice, x = ground.ice, ground.points[:, 0]
    is_covered, thickness = ice.thickness > thinnest_ice(minimum), 1000 * ice.thickness
    if ground.points.shape[1] == 1:
        sections.draw_section(axes, x, ice, is_covered)
        axes.vlines(x, ice.base, ice.surface, color="k", linewidth=0.3, alpha=0.5)
        return
    # Marine benchmarks start with one thickness, whose dark blue would hide the mesh.
    is_even = ice.sea and np.allclose(thickness, thickness.max())
    scale = Normalize(0, thickness.max() * (3 if is_even else 1))
    maps.draw_maps(
        [axes], [ground], [Field("Thickness (m)", thickness, maps.ICE, scale, is_covered)]
    )
    axes.triplot(ground.mesh, color="k", linewidth=0.25, alpha=0.3)
    if np.ptp(heights := 1000 * ice.surface) > 1e-3:
        lines = axes.tricontour(ground.mesh, heights, 8, colors="k", linewidths=0.5)
        axes.clabel(lines, fmt="%g", fontsize=7)
    if ice.sea and minimum:
        ground.draw_grounding_line(axes, minimum, style.colour(1), "grounding line")


def _draw_survey(axes: Axes, footprint: Footprint) -> None:
    survey = footprint.survey or Survey()
    for ring in survey.outline or ():
        axes.plot(*footprint.for_users(np.array(ring)).T, "k", linewidth=1.2, label="outline")
    if survey.soundings:
        axes.plot(
            *footprint.for_users(np.array(survey.soundings)).T,
            ".",
            color=style.colour(1),
            ms=2 + 12 / len(survey.soundings) ** 0.5,
            label="surveyed points",
            # Those of other glaciers do not widen the map.
            scalex=False,
            scaley=False,
        )


@style.applied()
def save_geometry_figure(
    path: Path, meshes: Mapping[str, tuple[Footprint, IceGeometry, float | None]]
) -> None:
    """Draw meshes before a run, by title, each with its ice and its minimum thickness."""
    grounds = [Ground(one.for_users(one.points), one.cells, ice) for one, ice, _ in meshes.values()]
    are_strips = all(ground.is_strip for ground in grounds)
    figure, panels = style.panels(len(meshes), height=2.8 if are_strips else 5.5)
    for axes, ground, title in zip(panels, grounds, meshes, strict=True):
        _draw_mesh(axes, ground, minimum=meshes[title][2])
        _draw_survey(axes, meshes[title][0])
        axes.set_title(title)
    style.save(figure, path)
