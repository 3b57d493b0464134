"""The one style: colours, panels, legends, and figures as stacks of parts."""

import math
import re
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from fssa.runtime.files import replacing

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
_MARKERS = "osD^vP*X"
"""One more than the colours, so that no pair comes twice."""
_DASHES = ("-", "--", ":", "-.")
PAGE_INCHES = 14.1
"""The height of a figure with the shape of an A4 page."""
BED = "#8c7b6b"
SEA = "#6fa8a2"
_CHARACTERS_PER_INCH = 11
_LEGEND_CHARACTERS = 150

type Part = tuple[float, Callable[[SubFigure], None]]
"""A part of a figure, 10 inches wide: its height in inches, and what draws it."""


def applied() -> Any:
    """The context in which to draw and save a figure. It also serves as a decorator."""
    return matplotlib.rc_context(
        {
            "font.size": 10,
            "axes.titlesize": 10,
            "figure.titlesize": 10,
            "legend.fontsize": 8.5,
            "legend.frameon": False,
            "legend.handlelength": 2.8,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.formatter.useoffset": False,
            "grid.alpha": 0.25,
            "lines.markersize": 4.5,
            # A label with two dollar signs is the user's text, not a formula.
            "text.parse_math": False,
        }
    )


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def look(index: int) -> dict[str, Any]:
    """The colour and the marker of a series."""
    return {"color": colour(index), "marker": _MARKERS[index % len(_MARKERS)]}


def lines(firsts: Sequence[str], seconds: Sequence[str]) -> list[dict[str, Any]]:
    """A distinct look for each curve. Many take their colour by one name, and dashes by another."""
    colours, dashes = (
        [[*dict.fromkeys(names)].index(name) for name in names] for names in (firsts, seconds)
    )
    if len(firsts) <= len(_DASHES) or max(dashes) >= len(_DASHES):
        colours, dashes = [*range(len(firsts))], [0] * len(firsts)
    ramp = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, max(colours) + 1))
    palette = _COLOURS if max(colours) < len(_COLOURS) else [*map(tuple, ramp)]
    return [{"color": palette[c], "ls": _DASHES[d]} for c, d in zip(colours, dashes, strict=True)]


def spread_over[T](items: Sequence[T], most: int) -> list[T]:
    """At most so many of the items, evenly spaced from the first to the last."""
    return [items[k] for k in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def grid_shape(count: int) -> tuple[int, int]:
    """The rows and columns for so many panels."""
    columns = min(count, 3 if count % 3 == 0 or count > 8 else 2)
    return math.ceil(count / columns), columns


def panels(count: int, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    """Start a figure with a grid of panels, each `height` inches high."""
    rows, columns = grid_shape(count)
    figure = Figure(figsize=(10 if columns > 1 else 8, height * rows), layout="compressed")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def stacked(parts: Sequence[Part]) -> Figure:
    """Stack the parts, each with its legend, squeezed by up to a fifth to fit a page."""
    heights = [height for height, _ in parts]
    inches = np.clip(PAGE_INCHES, 0.8 * sum(heights), sum(heights))
    figure = Figure(figsize=(10, inches), layout="constrained")
    places = figure.subfigures(len(parts), squeeze=False, height_ratios=heights, hspace=0)
    for place, (_, draw) in zip(places.flat, parts, strict=True):
        draw(place)
        legend(place)
    return figure


def wrapped(text: str, inches: float) -> str:
    """Wrap text to that width, breaking between its phrases where that is enough."""
    width, glue = max(10, int(inches * _CHARACTERS_PER_INCH)), "\N{NO-BREAK SPACE}"
    # Even in a long phrase, a number stays with its unit.
    phrases = [
        re.sub(" " if len(phrase) <= width else r"(?<=\d) | (?==)", glue, phrase)
        for phrase in re.split("(?<=,) ", text)
    ]
    return textwrap.fill(" ".join(phrases), width, break_on_hyphens=False).replace(glue, " ")


def _legend_rows(labels: Sequence[str]) -> int:
    longest = max(map(len, labels)) + 8  # with its line
    return math.ceil(len(labels) / max(1, min(5, _LEGEND_CHARACTERS // longest)))


def legend_height(labels: Sequence[str]) -> float:
    """The inches that `legend` takes."""
    lines = math.ceil(max(map(len, labels)) / _LEGEND_CHARACTERS)
    return 0.2 * (1 + _legend_rows(labels) * lines)


def legend(figure: Figure | SubFigure) -> None:
    """Put one legend below the panels, unless they have any.

    It has each label once, and published values last.
    """
    if figure.legends or any(axes.get_legend() for axes in figure.axes):
        return
    handles = [line for axes in figure.axes for line in axes.get_legend_handles_labels()[0]]
    handles.sort(key=lambda line: str(line.get_label()).startswith("published"))
    if lines := {textwrap.fill(str(one.get_label()), _LEGEND_CHARACTERS): one for one in handles}:
        figure.legend(
            lines.values(),
            lines,
            loc="outside lower center",
            ncols=math.ceil(len(lines) / _legend_rows(list(lines))),
        )


def save(figure: Figure, *paths: Path) -> None:
    """Wrap each title to its panel, add a legend unless parts have theirs, and write the files."""
    if not figure.subfigs:
        legend(figure)
    for axes in figure.axes:
        if place := axes.get_subplotspec():
            inches = figure.get_figwidth() * len(place.colspan) / place.get_gridspec().ncols
            lines = axes.get_title().splitlines()
            axes.title.set_text("\n".join(wrapped(line, inches) for line in lines))
    for path in paths:
        with replacing(path) as scratch:
            # No dates, so that equal results give equal files.
            figure.savefig(
                scratch, dpi=130, metadata={"CreationDate": None} if path.suffix == ".pdf" else None
            )
