"""Sections of flowlines with an ocean: the sea, the shelf and the bed, and the grounding line."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from fssa.figures import maps
from fssa.physics.geometry import IceGeometry
from fssa.study.report.marine import last_line
from fssa.study.report.runs import Run

_MOST_PROFILES = 6
# A close view reaches this far to either side of the line: a share of the length, or some cells.
_CLOSE_SHARE, _CLOSE_CELLS = 0.02, 4


def spread_over[T](items: list[T], most: int) -> list[T]:
    """At most so many of the items, evenly spaced from the first to the last."""
    return [items[k] for k in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def snapshot_profiles(run: Run) -> dict[str, IceGeometry]:
    return {f"{time:g} yr": geometry for time, geometry in run.snapshots.items()}


def draw_profiles(axes: Axes, run: Run, profiles: Mapping[str, IceGeometry]) -> None:
    """Fill the run's last ice, and outline the named profiles, from the earliest to the latest."""
    x = run.state["points"][:, 0]
    maps.draw_section(axes, x, run.geometry, run.ice_mask)
    names = spread_over(list(profiles), _MOST_PROFILES)
    for name, shade in zip(names, np.linspace(0.85, 0, len(names) + 1)[1:], strict=True):
        ice, look = profiles[name], {"color": colormaps["inferno"](shade), "linewidth": 1}
        axes.plot(x, ice.surface, label=name, **look)
        # The base reaches on to the first grounded vertex.
        is_afloat = np.convolve(ice.is_floating, np.ones(3), "same") > 0
        axes.plot(x, np.where(is_afloat, ice.base, np.nan), **look)
    low, high = axes.get_ylim()[0], max(profiles[name].surface.max() for name in names)
    if not run.geometry.is_floating.all():
        # A deep ocean would squeeze the ice.
        deepest = min(profiles[name].base.min() for name in names)
        low = max(low, deepest - 0.2 * (high - deepest))
    axes.set_ylim(low, high + 0.3 * (high - low))
    axes.legend(ncols=3, loc="upper right", columnspacing=1, handlelength=1.2)


def has_line(run: Run) -> bool:
    return bool(np.isfinite(last_line(run)))


def draw_near_the_line(axes: Axes, run: Run) -> None:
    x, ice, line = run.state["points"][:, 0], run.geometry, last_line(run)
    maps.draw_section(axes, x, ice, run.ice_mask)
    cell = np.interp(line, (x[1:] + x[:-1]) / 2, np.diff(x))
    reach = max(_CLOSE_SHARE * np.ptp(x), _CLOSE_CELLS * cell)
    ends = np.clip([line - reach, line + reach], x[0], x[-1])
    near = np.linspace(ends[0], ends[1], 200)
    low, high = np.interp(near, x, ice.bed).min(), np.interp(near, x, ice.surface).max()
    axes.set(xlim=ends, ylim=(low - 0.08 * (high - low), high + 0.08 * (high - low)))
    axes.plot(line, np.interp(line, x, ice.bed), "ko")
    axes.set_title(f"The grounding line, at {line:.1f} km")
