"""The ice against time, along chains of runs. A run by itself is a chain of one stage."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from fssa.figures import series, style
from fssa.figures.grounding import LINE, centre_line_position, has_position
from fssa.figures.labels import BAND
from fssa.figures.runs import Run
from fssa.figures.spread import spread

_SIZES = ["ice_volume", "area"]
_NAMES = {
    "ice_volume": ("Ice in the section (km²)", "Ice volume (km³)"),
    "area": ("Covered length (km)", "Area (km²)"),
    "length_km": ("Length (km)",) * 2,
    "volume_above_flotation": ("Ice above flotation (km²)", "Volume above flotation (km³)"),
    "grounded_area": ("Grounded length (km)", "Grounded area (km²)"),
    LINE: ("Grounding line (km)", "Line at the centre (km)"),
    "balance_m_we": ("Balance (m w.e./yr)",) * 2,
    "melt_m_we": ("Melt (m w.e./yr)",) * 2,
    "runoff_km3": ("Runoff (km³/yr)",) * 2,
}
"""On a flowline, and in 3D."""
_OTHER_TIME_SCALE = 10
"""A stage that is this many times longer or shorter than the one before gets its own time axis."""
_MOST_TIME_AXES = 3
_RUNNING_MEAN = 11
_MOST_TIMES = 1000
_YEARLY = ("balance_m_we", "melt_m_we", "runoff_km3")

type Look = dict[str, Any]


class Stage(NamedTuple):
    """A run with its name and its row of the table, which has any published values."""

    name: str
    run: Run
    row: Any
    members: Sequence[Run] = ()
    """Those of an ensemble, of which `run` is one."""


class Chain(NamedTuple):
    """Runs that each go on from the one before."""

    name: str
    stages: list[Stage]


def _rows_of_quantities(runs: Sequence[Run], has_years: bool) -> list[list[str]]:
    """The grounded ice of marine runs or else the ice's size, and each year's balance if known."""
    has_length = all(run.annual is not None and "length_km" in run.annual for run in runs)
    is_glacier = has_years and has_length and not any(run.is_flowline for run in runs)
    first = [*_SIZES, "length_km"] if is_glacier else _SIZES
    if all(run.has_ocean for run in runs) and any(
        run.history["grounded_area"].any() for run in runs
    ):
        first = ["volume_above_flotation", "grounded_area"]
        if all(run.is_flowline for run in runs) and any(run.history[LINE].any() for run in runs):
            first = ["volume_above_flotation", LINE]
        elif all(has_position(run) and not run.is_flowline for run in runs):
            first.append(LINE)
    # A flowline has no runoff.
    loss = "melt_m_we" if any(run.is_flowline for run in runs) else "runoff_km3"
    return [first, ["balance_m_we", loss]] if has_years else [first]


def _history(run: Run, quantity: str) -> pd.Series:
    """By time. The line in 3D is known only at the snapshots."""
    if quantity == LINE and not run.is_flowline:
        return pd.Series({t: centre_line_position(run, ice) for t, ice in run.snapshots.items()})
    rows = run.history
    if run.annual is not None and quantity not in rows and quantity != LINE:
        rows = run.annual
    elif run.annual is not None and quantity in _SIZES:
        # Steps end in any season, which would show as noise.
        rows = pd.concat([rows.iloc[[0, -1]], run.annual]).drop_duplicates("t_yr")
    return rows.set_index("t_yr")[quantity].sort_index()


def _time_axes(chains: Sequence[Chain]) -> list[slice]:
    """The stages that share each time axis. A long spin-up would hide a short experiment."""
    longest = max((chain.stages for chain in chains), key=len)
    years = [run.summary["t_yr"] - run.start_time for _, run, *_ in longest]
    pairs = enumerate(pairwise(years), start=1)
    cuts = [index for index, pair in pairs if max(pair) > _OTHER_TIME_SCALE * min(pair) > 0]
    ends = [0, *(cuts if len(cuts) < _MOST_TIME_AXES else []), len(years)]
    return [slice(*pair) for pair in pairwise(ends)]


def _draw_members(axes: Axes, members: Sequence[pd.Series], **look: Any) -> None:
    """Draw their median, and their band if they are several. Each has its own steps."""
    times = np.unique(np.hstack([one.index for one in members]))
    times = np.array(
        style.spread_over(times[times <= min(one.index[-1] for one in members)], _MOST_TIMES)
    )
    rows = spread([pd.DataFrame({"y": np.interp(times, one.index, one)}) for one in members])
    axes.plot(times, rows["y"], **look)
    if len(members) > 1:
        axes.fill_between(times, *(rows["y" + end] for end in BAND), fc=look["color"], alpha=0.2)


def _draw_chain(axes: Axes, stages: Sequence[Stage], quantity: str, **look: Any) -> None:
    # Each stage has its own clock.
    start = stages[0].run.start_time
    for index, (_, run, row, members) in enumerate(stages):
        values = _history(run, quantity)
        times = values.index - run.start_time + start
        is_sampled = quantity == LINE and not run.is_flowline
        if len(members) > 1:
            _draw_members(axes, [_history(one, quantity) for one in members], **look)
        else:
            axes.plot(times, values, marker="o" if is_sampled else "", **look)
        if index:
            axes.axvline(start, color="grey", linewidth=0.5, zorder=0)
        if quantity == LINE and pd.notna(steady := row.get("theory_line_km")):
            axes.plot(times[[0, -1]], [steady] * 2, "k--", lw=1, label="Schoof's steady line")
        start = times[-1]
        series.mark_published_range(axes, start, row, quantity)
        series.mark_published_range(axes, start, row, f"{quantity}_change", values.iloc[0])


def _draw_years(axes: Axes, stage: Stage, column: str, is_crowded: bool, **look: Any) -> None:
    axes.axhline(0, color="grey", linewidth=0.6)
    runs = stage.members or [stage.run]
    if any(run.annual is None for run in runs):
        return
    # Or an axis would magnify the rounding errors of a melt of 0.
    years = [_history(run, column).round(12).rename(lambda end: end - 0.5) for run in runs]
    if len(years[0]) <= 3 * _RUNNING_MEAN:
        _draw_members(axes, years, marker=".", **look)
        return
    means = [one.rolling(_RUNNING_MEAN, center=True).mean() for one in years]
    _draw_members(axes, means, zorder=3, **look)
    axes.set_title(f"Means of {_RUNNING_MEAN} years", fontsize=8.5)
    if not is_crowded and len(runs) == 1:
        axes.plot(years[0], color=look["color"], linewidth=0.6, alpha=0.45)
        axes.set_title(f"Each year, and the mean of {_RUNNING_MEAN} years", fontsize=8.5)


def _draw_panel(
    axes: Axes, chains: Sequence[Chain], looks: Sequence[Look], span: slice, quantity: str
) -> None:
    first = chains[0].stages[0].run
    for (name, stages), look in zip(chains, looks, strict=True):
        if quantity in _YEARLY:
            _draw_years(axes, stages[0], quantity, len(chains) > 3, **look)
        elif stages[span]:
            _draw_chain(axes, stages[span], quantity, label=name, **look)
    axes.set(xlabel="t (yr)", ylabel=textwrap.fill(_NAMES[quantity][not first.is_flowline], 24))
    axes.grid(axis="y")
    if quantity in (*_SIZES, "length_km") and not first.has_ocean and len(chains[0].stages) == 1:
        axes.set_ylim(0, 1.05 * axes.dataLim.ymax or 1)


def part(
    chains: Sequence[Chain], looks: Sequence[Look] = (), always_sizes: bool = False
) -> style.Part:
    """Rows of panels for each time axis, and a legend below them."""
    names, count = [one.name for one in chains], len(chains[0].stages[0].members)
    band = [f"5 to 95 % of {count} members, around their median"] * (count > 1)
    looks = looks or style.lines(names, [""] * len(names))
    runs, spans = [stage.run for chain in chains for stage in chain.stages], _time_axes(chains)
    has_years = len(runs) == len(chains) and any(run.annual is not None for run in runs)
    lines = _rows_of_quantities(runs, has_years)
    lines = [_SIZES, *lines] if always_sizes and _SIZES[0] not in lines[0] else lines

    def draw(figure: SubFigure) -> None:
        # Rows of two panels and of three fill six columns alike.
        grid = figure.add_gridspec(len(spans) * len(lines), 6)
        for row, (span, quantities) in enumerate(product(spans, lines)):
            width = 6 // len(quantities)
            for place, quantity in zip(range(0, 6, width), quantities, strict=True):
                axes = figure.add_subplot(grid[row, place : place + width])
                _draw_panel(axes, chains, looks, span, quantity)
                axes.locator_params("x", nbins=2 * width, steps=[1, 2, 5, 10])
                if len(spans) > 1 and not place:
                    some = f"Stages {span.start + 1} to" if span.stop > span.start + 1 else "Stage"
                    axes.set_title(f"{some} {span.stop}", loc="left")
        for label in band:
            axes.fill_between([], [], fc="grey", alpha=0.3, label=label)

    return 2.7 * len(spans) * len(lines) + style.legend_height(names + band), draw
