"""Fields on the glacier: sections of flowlines, and maps in 3D."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from fssa.figures import style
from fssa.figures.maps import Ground, draw_maps, draw_sea, is_strip, speed_of
from fssa.figures.marine_maps import draw_grounding_lines
from fssa.study.report.runs import Experiment, Run


def draw_field(axes: Axes, run: Run, values: np.ndarray, label: str, **colours: Any) -> None:
    """Draw values on the footprint's vertices: as a curve on a flowline, or else as a map."""
    points = run.state["points"]
    axes.set_xlabel("x (km)")
    if run.is_flowline:
        axes.plot(points[:, 0], values, color=style.colour(0), linewidth=1.2)
        axes.set_ylabel(label)
        return
    mesh = Triangulation(points[:, 0], points[:, 1], run.state["cells"])
    image = axes.tripcolor(mesh, values, shading="gouraud", rasterized=True, **colours)
    axes.set(ylabel="y (km)", aspect="auto" if is_strip(points, run.geometry) else "equal")
    # Keeps a map and its colour bar in the middle of the space that they have.
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.set_layout_engine("compressed")
    axes.xaxis.set_major_locator(MaxNLocator(4))
    figure.colorbar(image, ax=axes, label=label, format="%g")


def draw_signed_field(axes: Axes, run: Run, values: np.ndarray, label: str) -> None:
    largest = np.abs(values).max() or 1
    draw_field(axes, run, values, label, cmap="RdBu", vmin=-largest, vmax=largest)


def draw_speed(axes: Axes, run: Run) -> None:
    speed = speed_of(run)
    if run.is_flowline:
        _draw_speed_section(axes, run)
    elif run.ice_mask.all() and not run.has_ocean:
        draw_field(axes, run, speed.values, speed.label)
    else:
        draw_maps([axes], [Ground.of(run)], [speed])
        draw_grounding_lines(axes, run)


def _draw_speed_section(axes: Axes, run: Run) -> None:
    x, speed, ice = run.state["points"][:, 0], 1000 * run.state["speed"], run.geometry
    z = np.linspace(ice.base, np.where(run.ice_mask, ice.surface, ice.base), speed.shape[1], axis=1)
    image = axes.pcolormesh(
        np.broadcast_to(x[:, None], z.shape), z, speed, shading="gouraud", rasterized=True
    )
    if run.has_ocean:
        # The minimum layer on open water may be faster than any ice.
        image.set(cmap=speed_of(run).colours, clim=(0, speed[run.ice_mask].max(initial=0) or 1))
    draw_sea(axes, x, ice)
    axes.plot(x, ice.bed, color=style.BED)
    axes.set(xlabel="x (km)", ylabel="z (km)")
    axes.figure.colorbar(image, ax=axes, label="Speed (m/yr)")


def _draw_mode(axes: Axes, run: Run, case: str = "") -> None:
    draw_signed_field(axes, run, run.state["mode"], "First unstable mode (relative)")
    lst = run.summary["predicted_lst_yr"]
    result = f"Predicted LST without FSSA: {lst:.3g} yr" if lst else "No mode decays"
    axes.set_title(f"{case}\n".lstrip() + result)


def draw_predictions(experiment: Experiment, table: pd.DataFrame) -> Figure:
    figure, panels = style.panels(len(experiment.points), height=4.5)
    for axes, point in zip(panels, experiment.points, strict=True):
        _draw_mode(axes, point.main, style.describe(point.cells, experiment.varying))
    return figure


def save_mode_figure(folder: Path) -> None:
    with style.applied():
        figure, (axes,) = style.panels(1, height=4.5)
        _draw_mode(axes, Run(folder))
        style.save(figure, folder / "mode.png")
