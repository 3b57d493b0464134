"""Maps with an ocean: open water, and the grounding line at the start and at the end."""

import math
from collections.abc import Callable, Sequence

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from fssa.figures import maps, style
from fssa.figures.maps import Ground, Shading, draw_maps
from fssa.study.report.marine import line_segments
from fssa.study.report.runs import Run

_MOST_COLUMNS = 3
_STRIP_INCHES = 1.35


def draw_grounding_lines(axes: Axes, run: Run) -> None:
    if not run.has_ocean:
        return
    mesh = run.state["points"], run.state["cells"], run.minimum_thickness
    if len(run.history if "snapshots" in run.state else ()) > 1:
        first = line_segments(run.first_geometry, *mesh)
        maps.draw_line(axes, first, style.colour(4), "grounding line at the start")
    maps.draw_line(axes, line_segments(run.geometry, *mesh), "k", "grounding line")


def _cold_of(run: Run) -> Shading:
    below = run.state["basal_melting_point"] - run.state["temperature"][:, 0]
    return Shading("Base below melting (K)", colormaps["magma_r"], below, run.ice_mask)


def _quantities(runs: Sequence[Run]) -> list[Callable[[Run], Shading]]:
    if len(runs) > _MOST_COLUMNS:
        return [maps.thickness_of]
    has_steps = any(len(run.history) > 1 for run in runs)
    return [
        maps.thickness_of,
        *([maps.thickness_change_of] if has_steps else []),
        maps.speed_of,
        *([_cold_of] if all("temperature" in run.state for run in runs) else []),
    ]


def _shape(runs: Sequence[Run]) -> tuple[int, int]:
    """Long and narrow maps lie one below the other, and so do the quantities of several runs."""
    count = len(runs) * len(_quantities(runs))
    columns = 1 if Ground.of(runs[0]).is_strip else min(len(runs), _MOST_COLUMNS)
    if len(runs) == 1 and not Ground.of(runs[0]).is_strip:
        columns = count
    return math.ceil(count / columns), columns


def height_of_maps(runs: Sequence[Run]) -> float:
    """In inches, at a width of 10."""
    (rows, columns), ground = _shape(runs), Ground.of(runs[0])
    if ground.is_strip:
        return 0.8 + _STRIP_INCHES * rows
    return (1.7 if len(runs) == 1 else 0.9) + rows * (0.3 + 8.2 / columns * ground.aspect)


def draw_final_maps(figure: Figure | SubFigure, runs: Sequence[Run], names: Sequence[str]) -> None:
    (rows, columns), grounds = _shape(runs), list(map(Ground.of, runs))
    for number, quantity in enumerate(_quantities(runs)):
        first = number * len(runs) + 1
        panels = [figure.add_subplot(rows, columns, first + k) for k in range(len(runs))]
        shadings = list(map(quantity, runs))
        if grounds[0].is_strip:
            # Each has its own scale, as a spin-up changes far more than what follows it.
            for axes, ground, shading in zip(panels, grounds, shadings, strict=True):
                draw_maps([axes], [ground], [shading])
        else:
            draw_maps(panels, grounds, shadings)
        for axes, run, name in zip(panels, runs, names, strict=True):
            draw_grounding_lines(axes, run)
            if not number or (columns == 1 and len(runs) > 1):
                axes.set_title(", ".join(filter(None, (name, f"t = {run.summary['t_yr']:g} yr"))))
            axes.label_outer()
    style.legend_of_panels(figure)
