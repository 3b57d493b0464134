"""The one layout of series: a table's columns as curves or as rows of dots, with published values.

A figure's table has the published values of a column in `published_COLUMN`, and the range that
counts as reproduced in `published_COLUMN_from` and `published_COLUMN_to`.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fssa.figures import style
from fssa.figures.labels import describe, joined

_HOLLOW: dict[str, Any] = {"linestyle": "", "markerfacecolor": "none", "markersize": 10}


def mark_published(axes: Axes, x: Any, y: Any, index: int | None = None) -> None:
    """Draw hollow markers, in the look of the series of that index or else in grey."""
    if (
        x is not None
        and y is not None
        and pd.Series(x).notna().any()
        and pd.Series(y).notna().any()
    ):
        plain: dict[str, Any] = {"color": "grey", "marker": "o"}
        axes.plot(x, y, **_HOLLOW, **(plain if index is None else style.look(index)))
        axes.plot([], [], label="published", **_HOLLOW, **plain)


def mark_published_range(axes: Axes, x: float, row: Any, column: str, offset: float = 0) -> None:
    """Mark a row's published value, with a bar for the range that counts as reproduced."""
    if pd.notna(value := row.get(f"published_{column}")):
        ends = [offset + row[f"published_{column}_{end}"] for end in ("from", "to")]
        axes.plot([x, x], ends, "_-", color="grey", ms=8, lw=1, label="published: accepted range")
        mark_published(axes, x, offset + value)


def groups(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
    """The rows that agree in `keys`, each group with those values in words."""
    return list(table.groupby(table.apply(describe, axis=1, columns=keys), sort=False))


def draw_curves(
    axes: Axes,
    table: pd.DataFrame,
    x: str,
    y: str,
    keys: Sequence[str],
    *,
    order: str = "",
    dashes: Sequence[str] = ("-",),
    remark: str = "",
) -> None:
    """Draw a curve for each group of rows, which joins them in the `order` of a column, or of x."""
    for index, (name, group) in enumerate(groups(table, keys)):
        rows = group.sort_values(order or x, kind="stable")
        known, line = rows.dropna(subset=y), dashes[index % len(dashes)]
        axes.plot(known[x], known[y], ls=line, label=joined(name, remark), **style.look(index))
        mark_published(axes, rows[x], rows.get(f"published_{y}"), index)


def draw_slopes(axes: Axes, rows: pd.DataFrame, x: str, is_a_count: bool) -> None:
    """Draw a guide of each whole order that a quarter of the rows have, below their errors."""
    ends = np.array([axes.dataLim.minposx, axes.dataLim.xmax])
    for order, own in rows.groupby(rows["order"].round().clip(1, 4)):
        power = -order if is_a_count else order
        errors = (own["error_m"] / own[x] ** power).min() / 2 * ends**power
        line, label = (":", "--", "-.", "-")[int(order) - 1], f"slope of order {order:g}"
        if 4 * len(own) >= rows["order"].count():
            axes.plot(ends, errors, line, color="grey", linewidth=0.9, label=label)


def rows_of_dots(
    table: pd.DataFrame, names: Sequence[str], labels: dict[str, str]
) -> tuple[Figure, Axes]:
    """Start a figure with each row at the height of its index, and a dot for each column."""
    figure, (axes,) = style.panels(1, height=1.6 + 0.35 * len(table))
    for index, (column, label) in enumerate(labels.items()):
        axes.plot(table[column], table.index, linestyle="", label=label, **style.look(index))
        mark_published(axes, table.get(f"published_{column}"), table.index, index)
    axes.set(yticks=table.index, yticklabels=names, ylim=(len(table) - 0.5, -0.5))
    axes.grid(axis="x")
    return figure, axes


def log_scale(axes: Axes, which: str) -> None:
    """Make the named axes logarithmic, with plain numbers as ticks. Call it after plotting."""
    for name in which:
        axis = getattr(axes, f"{name}axis")
        if 0 < axis.get_minpos() < math.inf:
            axes.set(**{f"{name}scale": "log"})
            low, high = sorted(axis.get_view_interval())
            marks = (1,) if high / low > 300 else (1, 2, 5) if high / low > 4 else range(1, 10)
            axis.set(
                major_locator=LogLocator(subs=marks),
                major_formatter=FuncFormatter(lambda value, _: f"{value:g}"),
                minor_formatter=NullFormatter(),
            )
            axis.grid(True)
