"""A floating shelf against its exact solution, and the error against the time step."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from fssa.figures import style
from fssa.figures.histories import Chain
from fssa.study.report.runs import Experiment, Run
from fssa.study.report.theories import shelf_speeds, slab_thickness

# The table's column with the error, and the labels of the axes.
THEORIES = {
    "floating_slab": ("thickness_error_percent", "t (yr)", "Mean thickness (m)"),
    "shallow_shelf": ("largest_speed_error_percent", "x (km)", "Surface speed (m/yr)"),
}


def _curves(theory: str, run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the positions or times, the run's values and the exact ones."""
    if theory == "shallow_shelf":
        return shelf_speeds(run)
    times, volumes = run.history[["t_yr", "volume"]].to_numpy().T
    return times, volumes / run.state["areas"].sum(), slab_thickness(run, times)


def _draw_convergence(axes: Axes, experiment: Experiment, table: pd.DataFrame, error: str) -> None:
    keys = [key for key in experiment.naming_keys("dt_yr") if key != "dt_yr"]
    ordered = table.dropna(subset="dt_yr").sort_values("dt_yr", kind="stable")
    for index, (name, rows) in enumerate(style.groups(ordered, keys)):
        axes.plot(rows["dt_yr"], rows[error].abs(), label=name, **style.series(index))
    longest, steps = ordered.iloc[-1], ordered["dt_yr"].iloc[[0, -1]]
    guide = 0.7 * ordered[error].abs().max() * steps / longest["dt_yr"]
    if "order" in table:
        axes.plot(steps, guide, ":", color="grey", label="first order")
    axes.set(xlabel="Δt (yr)", ylabel="Error (%)")
    style.log_scale(axes, "xy")
    axes.legend()


def draw_theory(
    figure: SubFigure, experiment: Experiment, table: pd.DataFrame, chains: Sequence[Chain]
) -> None:
    theory = experiment.settings["theory"]
    error, along, quantity = THEORIES[theory]
    values, errors = figure.subplots(1, 2)
    has_steps = "dt_yr" in experiment.varying and table["dt_yr"].nunique() > 1
    names = [chain.name for chain in chains]
    if has_steps and len(chains) == len(table):
        # Only the longest steps can be told from the theory.
        longest = np.flatnonzero(table["dt_yr"] == table["dt_yr"].max()).tolist()
        keys, chains = experiment.naming_keys("dt_yr"), [chains[row] for row in longest]
        names = [style.describe(experiment.points[row].cells, keys) for row in longest]
    for index, (chain, name) in enumerate(zip(chains, names, strict=True)):
        for _, run, _ in chain.stages:
            x, ours, exact = _curves(theory, run)
            look = style.series(index) | {"markevery": 1 + len(x) // 40}
            values.plot(x, 1000 * ours, linestyle="", label=name or "model", **look)
            if theory == "floating_slab":
                times = np.linspace(x[0], x[-1], 200)
                values.plot(times, 1000 * slab_thickness(run, times), "k", lw=1, label="theory")
            else:
                values.plot(x, 1000 * exact, "k", lw=1, label="theory")
            if not has_steps:
                errors.plot(x, 100 * (ours - exact) / (exact[-1] or np.nan), **look)
    values.set(xlabel=along, ylabel=quantity)
    style.legend_of_panels(figure)
    if has_steps:
        _draw_convergence(errors, experiment, table, error)
    else:
        errors.set(xlabel=along, ylabel="Error (% of the last exact value)")
        errors.grid(alpha=0.25)
