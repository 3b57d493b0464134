"""The style that all figures share: colours, panels, labels and legends."""

import math
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fssa.runtime.files import replacing
from fssa.study.report.formats import AS_TYPED, cell_text

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_CHARACTERS_PER_INCH = 11
_LEGEND_CHARACTERS = 150
_MARKERS = "osD^vP*"
BED = "#8c7b6b"
SEA = "#6fa8a2"

_PHRASES = {
    "theta": "θ = {}",
    "dt_yr": "Δt = {} yr",
    "end_yr": "to {} yr",
    "width_km": "W = {} km",
    "gls_size": "h by {}",
    "length_km": "L = {} km",
    "euler": "{} Euler",
    "sides": "{}",
}
# These keys' values are keywords, whose underscores become spaces. Users' text is shown as typed.
_KEYWORDS = ("sides", "element", "gls_size")
_LONGEST_LIST = 5

Part = tuple[float, Callable[[SubFigure], None]]
"""A part of a figure: its height in inches, and what draws it."""


def applied() -> AbstractContextManager[None]:
    return matplotlib.rc_context(
        {
            "font.size": 10,
            "axes.titlesize": 10,
            "legend.fontsize": 8.5,
            "legend.frameon": False,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.formatter.useoffset": False,
            "lines.markersize": 4.5,
            # A label with two dollar signs is the user's text, not a formula.
            "text.parse_math": False,
        }
    )


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def series(index: int) -> dict[str, Any]:
    return {"color": colour(index), "marker": _MARKERS[index % len(_MARKERS)]}


def grid_shape(count: int) -> tuple[int, int]:
    columns = min(count, 3 if count % 3 == 0 else 2)
    return math.ceil(count / columns), columns


def panels(
    count: int, height: float = 3.6, below: Sequence[Part] = ()
) -> tuple[Figure, list[Axes]]:
    rows, columns = grid_shape(count)
    place: Figure | SubFigure
    if below:
        figure, (place,) = stacked([height * rows], below)
    else:
        size = (10 if columns > 1 else 8, height * rows)
        figure = place = Figure(figsize=size, layout="constrained")
    return figure, [place.add_subplot(rows, columns, index + 1) for index in range(count)]


def stacked(
    heights: Sequence[float], below: Sequence[Part] = (), hspace: float | None = None
) -> tuple[Figure, list[SubFigure]]:
    """Start a figure with empty parts of these heights in inches, above the parts `below`."""
    ratios = [*heights, *(height for height, _ in below)]
    figure = Figure(figsize=(10, sum(ratios)), layout="constrained")
    places = [
        *figure.subfigures(len(ratios), squeeze=False, height_ratios=ratios, hspace=hspace).flat
    ]
    for place, (_, paint) in zip(places[len(heights) :], below, strict=True):
        paint(place)
    return figure, places[: len(heights)]


def _shortened(key: str, text: str) -> str:
    """Cut a long series down to three of its values, and a path to its last folder."""
    if key.endswith(("_values", "_times")) and len(items := text.split(", ")) > _LONGEST_LIST:
        return " … ".join((items[0], items[len(items) // 2], items[-1]))
    return str(Path(*Path(text).parts[-2:])) if key.endswith("_path") else text


def describe(values: Mapping[str, Any], keys: Sequence[str]) -> str:
    """Put the values of these keys into words, such as "θ = 1, forward Euler"."""
    phrases = []
    for key in keys:
        if not (text := cell_text(values, key)):
            continue
        text = text.replace("_", " ") if key in _KEYWORDS else _shortened(key, text)
        is_text = isinstance(values.get(key), str) and not key.endswith(("_values", "_times"))
        if key in _PHRASES:
            phrases.append(_PHRASES[key].format(text))
        elif is_text and not isinstance(values.get(key + AS_TYPED), str):
            phrases.append(text)
        else:
            phrases.append(f"{re.sub('^(mass_balance|physics)_|_values$', '', key)} = {text}")
    # A legend leaves out a label that begins with an underscore.
    return re.sub("^_", "\u200b_", ", ".join(dict.fromkeys(phrases)))


def wrapped(text: str, inches: float) -> str:
    """Wrap text to that width, breaking between its phrases where that is enough."""
    width, lines = max(10, int(inches * _CHARACTERS_PER_INCH)), []
    for paragraph in text.split("\n"):
        lines.append("")
        for phrase in re.split("(?<=,) ", paragraph):
            if lines[-1] and len(lines[-1]) + len(phrase) < width:
                lines[-1] += f" {phrase}"
            else:
                # A number stays with its unit.
                name, sign, value = phrase.partition(" = ")
                parts = [phrase] if len(phrase) <= width else [name + sign.rstrip(), value]
                lines += [line for part in parts for line in textwrap.wrap(part, width)]
    return "\n".join(filter(None, lines))


def groups(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
    names = table.apply(lambda row: describe(row, keys), axis=1)
    return list(table.groupby(names, sort=False))


def log_scale(axes: Axes, which: str) -> None:
    """Make the named axes logarithmic, with plain numbers as ticks. Call it after plotting."""
    for name in which:
        axis = getattr(axes, f"{name}axis")
        if not 0 < axis.get_minpos() < math.inf:
            continue
        getattr(axes, f"set_{name}scale")("log")
        low, high = sorted(axis.get_view_interval())
        marks = (1,) if high / low > 300 else (1, 2, 5) if high / low > 4 else range(1, 10)
        axis.set_major_locator(LogLocator(subs=marks))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
        axis.grid(alpha=0.25)


def mark_published(axes: Axes, x: Any, y: Any, look: Mapping[str, Any]) -> None:
    axes.plot(x, y, linestyle="", markerfacecolor="none", markersize=10, **look)


def legend(figure: Figure, table: pd.DataFrame) -> None:
    if any(name.startswith("published_") for name in table.columns):
        look = {"color": "grey", "marker": "o", "label": "published"}
        mark_published(figure.axes[0], [], [], look)
    legend_of_panels(figure)


def legend_of_panels(figure: Figure | SubFigure) -> None:
    """Put one legend below the panels, with each label once."""
    handles = [line for axes in figure.axes for line in axes.get_legend_handles_labels()[0]]
    if entries := {line.get_label(): line for line in handles}:
        legend_below(figure, list(entries.values()))


def _legend_rows(labels: Sequence[str]) -> int:
    longest = max(map(len, labels)) + 8  # with its line
    return math.ceil(len(labels) / max(1, min(5, _LEGEND_CHARACTERS // longest)))


def legend_height(labels: Sequence[str]) -> float:
    """Return the height in inches of a legend below the panels."""
    return 0.2 * _legend_rows(labels) * math.ceil(max(map(len, labels)) / _LEGEND_CHARACTERS)


def legend_below(figure: Figure | SubFigure, lines: Sequence[Artist]) -> None:
    labels = [textwrap.fill(str(line.get_label()), _LEGEND_CHARACTERS) for line in lines]
    columns = math.ceil(len(labels) / _legend_rows(labels))
    figure.legend(list(lines), labels, loc="outside lower center", ncols=columns)


def save(figure: Figure, *paths: Path) -> None:
    titled = [axes for axes in figure.axes if axes.get_title()]
    for axes in titled:
        if len(titled) > 1 and (place := axes.get_subplotspec()):
            inches = figure.get_figwidth() / place.get_gridspec().ncols
            axes.set_title(wrapped(axes.get_title(), inches))
    for path in paths:
        # No dates, so that equal results give equal files.
        metadata = {"CreationDate": None} if path.suffix == ".pdf" else None
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=130, metadata=metadata)
