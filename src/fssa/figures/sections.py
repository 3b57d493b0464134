"""Sections of flowlines: the bed, the sea and the ice, and its outlines over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from fssa.figures import maps, style
from fssa.figures.grounding import last_line
from fssa.figures.runs import Run
from fssa.physics.geometry import IceGeometry

_MOST_PROFILES = 6
# A close view reaches this far to either side of the line: a share of the length, or some cells.
_CLOSE_SHARE, _CLOSE_CELLS = 0.02, 4


def _is_wet(ice: IceGeometry) -> np.ndarray:
    """The water reaches on to the first grounded vertex."""
    return np.convolve(ice.is_floating, np.ones(3), "same") > 0


def draw_section(axes: Axes, x: np.ndarray, ice: IceGeometry, is_covered: np.ndarray) -> None:
    """Fill the rock, the sea and the ice."""
    bed, top = ice.bed, np.where(is_covered, ice.surface, ice.base)
    floor = bed.min() - 0.06 * (top.max() - bed.min())
    axes.fill_between(x, floor, bed, color=style.BED, alpha=0.55, linewidth=0)
    if ice.sea:
        level = np.where(_is_wet(ice), ice.sea.level + ice.ponds, bed)
        axes.fill_between(x, bed, level, list(level > bed), True, color=style.SEA, linewidth=0)
    axes.fill_between(x, ice.base, top, color=maps.ICE(0.12), linewidth=0)
    axes.set(xlabel="x (km)", ylabel="z (km)", xlim=(x[0], x[-1]), ylim=(floor, None))


def draw_profiles(axes: Axes, run: Run, stages: Sequence[Run] = ()) -> None:
    """Outline the ice of the stages, or else of the snapshots, over the last section."""
    profiles = {f"stage {n}": (one.x, one.geometry) for n, one in enumerate(stages, start=1)}
    profiles = profiles or {f"{time:g} yr": (run.x, ice) for time, ice in run.snapshots.items()}
    names, last = style.spread_over(list(profiles), _MOST_PROFILES), run.geometry
    axes.set(xlabel="x (km)", ylabel="Surface (km)")
    # A flat bed shows nothing, and would squeeze the surfaces.
    if run.has_ocean or np.ptp(last.bed):
        draw_section(axes, run.x, last, run.ice_mask)
    for name, shade in zip(names, np.linspace(0.96, 0, len(names) + 1)[1:], strict=True):
        (x, ice), colour = profiles[name], colormaps["inferno" if last.sea else "viridis"](shade)
        axes.plot(x, ice.surface, color=colour, linewidth=1.2, label=name)
        axes.plot(x, np.where(_is_wet(ice), ice.base, np.nan), color=colour, linewidth=1.2)
    if np.ptp(last.bed):
        # Wide enough to hide the minimum layer, so that bare rock looks bare.
        axes.plot(run.x, last.bed, color=style.BED, linewidth=2)
    low, high = axes.get_ylim()[0], max(profiles[name][1].surface.max() for name in names)
    if not last.is_floating.all():
        # A deep ocean would squeeze the ice.
        deepest = min(profiles[name][1].base.min() for name in names)
        low = max(low, deepest - 0.2 * (high - deepest))
    axes.set_ylim(low, high + 0.3 * (high - low))
    axes.legend(ncols=3, loc="upper right", columnspacing=1, handlelength=1.2)


def draw_near_the_line(axes: Axes, run: Run) -> None:
    """A close view of the last grounding line."""
    x, ice, line = run.x, run.geometry, last_line(run)
    draw_section(axes, x, ice, run.ice_mask)
    cell = np.interp(line, (x[1:] + x[:-1]) / 2, np.diff(x))
    reach = max(_CLOSE_SHARE * np.ptp(x), _CLOSE_CELLS * cell)
    near = np.linspace(line - reach, line + reach, 200).clip(x[0], x[-1])
    low, high = np.interp(near, x, ice.bed).min(), np.interp(near, x, ice.surface).max()
    axes.plot(line, np.interp(line, x, ice.bed), "ko")
    axes.set(
        xlim=near[[0, -1]],
        ylim=(low - 0.08 * (high - low), high + 0.08 * (high - low)),
        title=f"The grounding line, at {line:.1f} km",
    )
