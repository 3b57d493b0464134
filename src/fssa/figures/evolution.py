"""The figure of an evolution experiment: how the surface moves, in one panel for each point."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fssa.figures import calibration, chains, fields, glacier, style
from fssa.study.report.formats import as_text
from fssa.study.report.runs import Experiment, Point, Run

_MOST_CURVES = 6


def _surfaces(run: Run) -> pd.DataFrame:
    return run.table("snapshots").pivot(index="t_yr", columns="x_km", values="surface_km")


def _oscillations(surfaces: pd.DataFrame) -> np.ndarray:
    """Extract the zigzag from vertex to vertex, as a fourth difference."""
    return np.pad(np.diff(surfaces.to_numpy(), n=4, axis=1) / 16, ((0, 0), (2, 2)))


def _draw_surfaces(axes: Axes, run: Run) -> None:
    surfaces, x, bed = _surfaces(run), run.state["points"][:, 0], run.geometry.bed
    chosen = np.unique(np.linspace(0, len(surfaces) - 1, _MOST_CURVES).round().astype(int))
    for index, shade in zip(chosen, np.linspace(0, 0.9, len(chosen)), strict=True):
        label, colour = f"{surfaces.index[index]:g} yr", colormaps["viridis"](shade)
        axes.plot(surfaces.columns, surfaces.iloc[index], color=colour, linewidth=1.3, label=label)
    if run.has_ocean:
        axes.plot(x, run.geometry.base, color=style.SEA, linewidth=1.3, label="last base")
    if np.ptp(bed):
        # Wide enough to hide the minimum layer, so that bare rock looks bare.
        axes.plot(x, bed, color=style.BED, linewidth=2, label="bed")
    axes.set(xlabel="x (km)", ylabel="Surface (km)")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.22 * (high - low))
    axes.legend(ncols=3, loc="upper right", columnspacing=1, handlelength=1.2)


def _draw_inset(axes: Axes, run: Run, factor: float) -> None:
    surfaces = _surfaces(run)
    oscillations = _oscillations(surfaces)
    time, place = np.unravel_index(np.argmax(np.abs(oscillations)), oscillations.shape)
    near = slice(max(int(place) - 12, 0), int(place) + 13)
    amplified = surfaces.iloc[time] + (factor - 1) * oscillations[time]
    inset = axes.inset_axes((0.13, 0.1, 0.3, 0.27))
    inset.plot(amplified.iloc[near], color=style.colour(1), linewidth=1)
    inset.set_title(f"{surfaces.index[time]:g} yr, wiggles × {factor:g}", fontsize=7.5, pad=2)
    inset.tick_params(labelsize=7)


def _draw_speed_profile(axes: Axes, run: Run, row: pd.Series) -> None:
    speed = 1000 * run.table("surface")["ux_km_per_yr"].to_numpy()
    fields.draw_field(axes, run, speed, "Surface velocity along x (m/yr)")
    if pd.notna(peak := row.get("published_max_speed_m_per_yr")):
        style.mark_published(axes, run.state["points"][np.argmax(speed), 0], peak, style.series(1))


def _label(point: Point, keys: list[str]) -> str:
    words = [style.describe(point.cells, keys), "" if point.main.is_stable else "unstable"]
    return ": ".join(filter(None, words))


def _shows_histories(run: Run) -> bool:
    """Whether the volume and area are of interest: the run is from data, or its SMB changes."""
    case = run.summary["case"]
    has_series = any(isinstance(value, dict) for value in case["mass_balance"].values())
    is_of_interest = case["geometry"]["kind"] == "file" or has_series or run.annual is not None
    return is_of_interest and len(run.history) > 1


def _has_extra_panel(run: Run) -> bool:
    return "temperature" in run.state or run.periodic_change_m is not None


def _draw_extra_panel(axes: Axes, run: Run, title: str) -> None:
    state = run.state
    if "temperature" in state:
        below = state["temperature"][:, 0] - state["basal_melting_point"]
        fields.draw_field(axes, run, below, "Bed less melting point (K)", cmap="magma")
    elif (change := run.periodic_change_m) is not None:
        fields.draw_signed_field(axes, run, change, "Change of the surface (m)")
    axes.set_title(title)


def draw(experiment: Experiment, table: pd.DataFrame) -> Figure:
    if all(point.main.has_ocean for point in experiment.points):
        figure = chains.draw(experiment, table)
        return _annotated(figure, table) if "lst_yr" in table else figure
    keys = [key for key in experiment.naming_keys() if key != "end_yr"]
    runs = [point.main for point in experiment.points]
    labels = [_label(point, keys) for point in experiment.points]
    below = calibration.parts_of(experiment)
    if not all(map(_shows_histories, runs)):
        extra = [
            (run, label) for run, label in zip(runs, labels, strict=True) if _has_extra_panel(run)
        ]
        figure, panels = style.panels(len(runs) + len(extra), below=below)
        for run, label in reversed(extra):
            _draw_extra_panel(panels.pop(), run, label)
    elif not any(run.is_flowline for run in runs):
        return _annotated(glacier.compare_maps(runs, labels, below), table)
    else:
        rows, columns = style.grid_shape(len(runs))
        figure, lower = glacier.below_histories(runs, labels, 3.2 * rows, top=3.2, below=below)
        panels = [lower.add_subplot(rows, columns, index + 1) for index in range(len(runs))]
    for index, (axes, run) in enumerate(zip(panels, runs, strict=True)):
        if not run.is_flowline:
            fields.draw_speed(axes, run)
        elif len(run.history) > 1 or not run.is_stable:
            _draw_surfaces(axes, run)
        else:
            _draw_speed_profile(axes, run, table.iloc[index])
        axes.set_title(labels[index])

    stable = [
        (axes, run)
        for axes, run in zip(panels, runs, strict=True)
        if run.is_stable and run.is_flowline and len(run.state["bed"]) > 4
    ]
    if experiment.settings["inset"] and stable:
        axes, run = max(stable, key=lambda item: np.abs(_oscillations(_surfaces(item[1]))).max())
        _draw_inset(axes, run, experiment.settings["inset"])
    return _annotated(figure, table)


def _annotated(figure: Figure, table: pd.DataFrame) -> Figure:
    if "lst_yr" in table:
        lst, estimate = map(as_text, table[["lst_yr", "sloshing_estimate_yr"]].iloc[0])
        title = f"LST measured: {lst} yr; by the sloshing theory: {estimate} yr"
        figure.suptitle(title, fontsize=10)
    elif "published_max_speed_m_per_yr" in table and figure.axes[0].lines:
        style.legend(figure, table)
    return figure
