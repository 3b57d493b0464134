"""The ice against time, along chains of runs. A run by itself is a chain of one stage."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from fssa.figures import style
from fssa.study.report.marine import centre_line_position, has_centre_line
from fssa.study.report.runs import Run

LINE = "grounding_line_km"
# On a flowline, and in 3D.
_NAMES = {
    "ice_volume": ("Ice in the section (km²)", "Ice volume (km³)"),
    "area": ("Length (km)", "Area (km²)"),
    "volume_above_flotation": ("Ice above flotation (km²)", "Volume above flotation (km³)"),
    "grounded_area": ("Grounded length (km)", "Grounded area (km²)"),
    LINE: ("Grounding line (km)", "Line at the centre (km)"),
}
# A stage that is this many times longer or shorter than the one before gets its own time axis.
_OTHER_TIME_SCALE = 10
_MOST_TIME_AXES = 3
_RUNNING_MEAN = 11


class Stage(NamedTuple):
    name: str
    run: Run
    row: "pd.Series[Any]"
    """Of the table, with any published values."""


class Chain(NamedTuple):
    name: str
    stages: list[Stage]


def _quantities(runs: Sequence[Run]) -> list[str]:
    if not all(run.has_ocean for run in runs):
        return ["ice_volume", "area"]
    if not any(run.history["grounded_area"].any() for run in runs):
        return ["ice_volume", "area"]
    if all(run.is_flowline for run in runs):
        has_line = any(run.history[LINE].notna().any() for run in runs)
        return ["volume_above_flotation", LINE if has_line else "grounded_area"]
    centre = [LINE] if all(map(has_centre_line, runs)) else []
    return ["volume_above_flotation", "grounded_area", *centre]


def series_of(run: Run, quantity: str) -> tuple[np.ndarray, np.ndarray]:
    """Return times and values. The line in 3D is known only at the snapshots."""
    if quantity == LINE and not run.is_flowline:
        lines = [centre_line_position(run, geometry) for geometry in run.snapshots.values()]
        return np.array(list(run.snapshots)), np.array(lines)
    history = run.history_by_year if quantity in ("ice_volume", "area") else run.history
    return history["t_yr"].to_numpy(), history[quantity].to_numpy()


def draw_annual(panels: Sequence[Axes], runs: Sequence[Run]) -> None:
    """Draw each year's balance, and its runoff or, as a flowline has none, its melt."""
    names = {"balance_m_we": "Balance (m w.e./yr)", "runoff_km3": "Runoff (km³/yr)"}
    if any(run.is_flowline for run in runs):
        names = {"balance_m_we": "Balance (m w.e./yr)", "melt_m_we": "Melt (m w.e./yr)"}
    years = [(index, run.annual) for index, run in enumerate(runs) if run.annual is not None]
    is_long = any(len(rows) > 3 * _RUNNING_MEAN for _, rows in years)
    for axes, (column, name) in zip(panels, names.items(), strict=True):
        for index, rows in years:
            middles, colour = rows["t_yr"] - 0.5, style.colour(index)
            # Or an axis would magnify the rounding errors of a melt of 0.
            values = rows[column].round(12)
            look = {"linewidth": 0.6, "alpha": 0.45} if is_long else {"marker": "."}
            axes.plot(middles, values, color=colour, **look)
            if is_long:
                mean = values.rolling(_RUNNING_MEAN, center=True).mean()
                axes.plot(middles, mean, color=colour, zorder=3)
        if is_long:
            title = f"Each year, and the mean of {_RUNNING_MEAN} years"
            axes.set_title(title, loc="right", fontsize=8.5)
        axes.axhline(0, color="grey", linewidth=0.6)
        axes.set(xlabel="t (yr)", ylabel=name)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.grid(alpha=0.25)


def _duration(run: Run) -> float:
    return float(run.summary["t_yr"] - run.start[0])


def time_axes(chains: Sequence[Chain]) -> list[slice]:
    """Return the stages that share each time axis. A long spin-up would hide a short experiment."""
    years = [_duration(stage.run) for stage in max((c.stages for c in chains), key=len)]
    pairs = enumerate(pairwise(years), start=1)
    cuts = [index for index, pair in pairs if max(pair) > _OTHER_TIME_SCALE * min(pair) > 0]
    cuts = cuts if len(cuts) < _MOST_TIME_AXES else []
    return [slice(*ends) for ends in pairwise([0, *cuts, len(years)])]


def mark_published(axes: Axes, x: float, row: Any, column: str, offset: float = 0) -> None:
    """Mark a row's published value, with the range that counts as reproduced."""
    if pd.notna(value := row.get(f"published_{column}")):
        ends = [offset + row[f"published_{column}_{end}"] for end in ("from", "to")]
        axes.plot([x, x], ends, color="grey", marker="_", markersize=8, linewidth=1)
        look = {"color": "grey", "marker": "o", "label": "published, with its range"}
        style.mark_published(axes, x, offset + value, look)


def _draw_chain(axes: Axes, stages: Sequence[Stage], quantity: str, **look: Any) -> None:
    # Each stage has its own clock.
    start = stages[0].run.start[0]
    for index, (_, run, row) in enumerate(stages):
        times, values = series_of(run, quantity)
        times = times - times[0] + start
        is_sampled = quantity == LINE and not run.is_flowline
        axes.plot(times, values, marker="o" if is_sampled else "", **look)
        if index:
            axes.axvline(start, color="grey", linewidth=0.5, zorder=0)
        if quantity == LINE and pd.notna(steady := row.get("theory_line_km")):
            axes.plot(
                times[[0, -1]], [steady] * 2, "k--", linewidth=1, label="Schoof's steady line"
            )
        start = times[-1]
        mark_published(axes, start, row, quantity)
        mark_published(axes, start, row, f"{quantity}_change", offset=values[0])


def draw_histories(figure: Figure | SubFigure, chains: Sequence[Chain]) -> None:
    """Draw a row of panels for each time axis, and a legend below them."""
    runs = [stage.run for chain in chains for stage in chain.stages]
    quantities, parts = _quantities(runs), time_axes(chains)
    grid = figure.subplots(len(parts), len(quantities), squeeze=False)
    for panels, part in zip(grid, parts, strict=True):
        for axes, quantity in zip(panels, quantities, strict=True):
            for index, chain in enumerate(chains):
                if stages := chain.stages[part]:
                    look = {"color": style.colour(index), "label": chain.name}
                    _draw_chain(axes, stages, quantity, **look)
            axes.set(xlabel="t (yr)", ylabel=_NAMES[quantity][not runs[0].is_flowline])
            axes.xaxis.set_major_locator(MaxNLocator(12 // len(panels), steps=[1, 2, 5, 10]))
            axes.grid(alpha=0.25, axis="y")
        if len(parts) > 1:
            first, last = part.start + 1, part.stop
            title = f"Stage {last}" if first == last else f"Stages {first} to {last}"
            panels[0].set_title(title, loc="left")
    style.legend_of_panels(figure)
