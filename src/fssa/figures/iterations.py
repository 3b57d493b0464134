"""The figure of the Picard iterations in a step, from a cold and from a warm start."""

import pandas as pd
from matplotlib.figure import Figure

from fssa.figures import style
from fssa.study.report.runs import Experiment


def draw(experiment: Experiment, table: pd.DataFrame) -> Figure:
    figure, (axes,) = style.panels(1, height=1.6 + 0.35 * len(table))
    place = pd.Series(range(len(table)))
    labels = {"cold": "from rest", "warm": "from the last flow: mean and range"}
    for index, (start, label) in enumerate(labels.items()):
        look = style.series(index)
        axes.plot(table[f"{start}_iterations"], place, linestyle="", label=label, **look)
        if (published := f"published_{start}_iterations") in table:
            style.mark_published(axes, table[published], place, look)
    ends = table["fewest_warm_iterations"], table["most_warm_iterations"]
    axes.hlines(place, *ends, color=style.colour(1), linewidth=1)
    if (failed := ~table["stable"]).any():
        counts = table["warm_iterations"].fillna(table["cold_iterations"])
        axes.plot(counts[failed], place[failed], "kx", markersize=10, label="went unstable")
    keys = experiment.naming_keys("theta", "euler", "dt_yr")
    axes.set_yticks(place, [style.describe(point.cells, keys) for point in experiment.points])
    axes.set_xlim(0, 1.05 * axes.dataLim.xmax)
    axes.set(xlabel="Picard iterations in a step", ylim=(len(table) - 0.5, -0.5))
    axes.grid(axis="x", alpha=0.25)
    style.legend(figure, table)
    return figure
