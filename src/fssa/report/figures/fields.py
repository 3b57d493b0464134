"""Fields on the glacier: sections of flowlines, and maps in 3D."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fssa.report.figures import style
from fssa.report.figures.maps import Ground, Shading, draw_maps
from fssa.report.runs import Experiment, Run


def draw_field(axes: Axes, run: Run, values: np.ndarray, label: str, **colours: Any) -> None:
    """Values on the footprint's vertices: a curve or a map."""
    points = run.state["points"]
    axes.set_xlabel("x (km)")
    if run.is_flowline:
        axes.plot(points[:, 0], values, color=style.colour(0), linewidth=1.2)
        axes.set_ylabel(label)
        return
    image = axes.tripcolor(
        points[:, 0],
        points[:, 1],
        values,
        triangles=run.state["cells"],
        shading="gouraud",
        rasterized=True,
        **colours,
    )
    axes.set(ylabel="y (km)", aspect="equal")
    # Keeps a map and its colour bar in the middle of the space that they have.
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.set_layout_engine("compressed")
    axes.xaxis.set_major_locator(MaxNLocator(4))
    figure.colorbar(image, ax=axes, label=label, format="%g")


def draw_signed_field(axes: Axes, run: Run, values: np.ndarray, label: str) -> None:
    reach = np.abs(values).max() or 1
    draw_field(axes, run, values, label, cmap="RdBu", vmin=-reach, vmax=reach)


def draw_speed(axes: Axes, run: Run) -> None:
    state, speed = run.state, 1000 * run.state["speed"]
    is_covered, label = run.ice_mask, "Surface speed (m/yr)"
    if not run.is_flowline:
        if is_covered.all():
            draw_field(axes, run, speed[:, -1], label)
        else:
            ground = Ground(state["points"], state["cells"], state["bed"])
            draw_maps(
                [axes], [ground], [Shading(label, colormaps["viridis"], speed[:, -1], is_covered)]
            )
        return
    x, bed = state["points"][:, 0], state["bed"]
    z = np.linspace(bed, np.where(is_covered, state["surface"], bed), speed.shape[1], axis=1)
    image = axes.pcolormesh(
        np.broadcast_to(x[:, None], z.shape), z, speed, shading="gouraud", rasterized=True
    )
    axes.plot(x, bed, color=style.BED)
    axes.set(xlabel="x (km)", ylabel="z (km)")
    axes.figure.colorbar(image, ax=axes, label="Speed (m/yr)")


def _draw_mode(axes: Axes, run: Run, case: str = "") -> None:
    draw_signed_field(axes, run, run.state["mode"], "First unstable mode (relative)")
    lst = run.summary["predicted_lst_yr"]
    axes.set_title(
        f"{case}\n".lstrip()
        + (f"Predicted LST without FSSA: {lst:.3g} yr" if lst else "No mode decays")
    )


def draw_predictions(experiment: Experiment, table: pd.DataFrame) -> Figure:
    figure, panels = style.panels(len(experiment.points), height=4.5)
    for axes, point in zip(panels, experiment.points, strict=True):
        _draw_mode(axes, point.main, style.describe(point.cells, experiment.varying))
    return figure


def save_speed_figure(folder: Path) -> None:
    with style.applied():
        figure, (axes,) = style.panels(1, height=4.5)
        draw_speed(axes, Run(folder))
        axes.set_title(f"t = {Run(folder).summary['t_yr']:g} yr")
        style.save(figure, folder / "speed.png")


def save_mode_figure(folder: Path) -> None:
    with style.applied():
        figure, (axes,) = style.panels(1, height=4.5)
        _draw_mode(axes, Run(folder))
        style.save(figure, folder / "mode.png")
