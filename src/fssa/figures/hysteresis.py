"""The grounding line at the end of each stage, against what the stages change."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fssa.config.quantities import SECONDS_PER_YEAR
from fssa.figures import style
from fssa.figures.histories import LINE, Chain, mark_published
from fssa.figures.sections import spread_over
from fssa.study.report.formats import cell_text
from fssa.study.report.runs import Run
from fssa.study.report.schoof import FluxLaw

RATE_FACTOR = "physics_rate_factor"
_MOST_TICKS = 7
_SUPERSCRIPTS = str.maketrans("0123456789.", "⁰¹²³⁴⁵⁶⁷⁸⁹˙")


def _exponent(run: Run) -> float:
    return float(run.summary["case"]["physics"]["glen_exponent"])


def _to_si(run: Run) -> float:
    """The factor from MPa⁻ⁿ yr⁻¹ to Pa⁻ⁿ s⁻¹, in which the benchmarks give A."""
    return float(1e-6 ** _exponent(run) / SECONDS_PER_YEAR)


def _draw_schoof(axes: Axes, run: Run) -> None:
    law = FluxLaw.of(run)
    factors = _to_si(run) * law.steady_rate_factors()
    # A line is stable where stiffer ice holds it further out.
    slope = np.gradient(factors)
    for name, dashes, chosen in (("stable", "-", slope < 0), ("unstable", ":", slope > 0)):
        if chosen.any():
            curve = np.where(chosen, factors, np.nan)
            axes.plot(curve, law.x, "k", linestyle=dashes, linewidth=1, label=f"Schoof, {name}")


def _shade_rising_bed(axes: Axes, run: Run) -> None:
    law, sea = FluxLaw.of(run), run.geometry.sea
    assert sea
    if (is_rising := (law.bed_slope > 0) & (law.bed < sea.level)).any():
        look: dict[str, Any] = {"color": style.BED, "alpha": 0.2, "linewidth": 0}
        look |= {"label": "bed rises seawards", "transform": axes.get_yaxis_transform()}
        axes.fill_betweenx(law.x, 0, 1, is_rising.tolist(), **look)


def draw_lines(axes: Axes, chains: Sequence[Chain], key: str) -> None:
    """`key` is the table's column that the stages change."""
    is_softness = key == RATE_FACTOR
    has_theory = "theory_line_km" in chains[0].stages[0].row
    for index, (name, stages) in enumerate(chains):
        x = np.array([row[key] * (_to_si(run) if is_softness else 1) for _, run, row in stages])
        lines, changes, theory = (
            np.array([stage.row.get(column, np.nan) for stage in stages], dtype=float)
            for column in (LINE, "grounded_area_change", "theory_line_km")
        )
        colour = style.colour(index)
        axes.plot(x, lines, color=colour, linewidth=0.8, label=name)
        for marker, chosen in (("^", changes >= 0), ("v", changes < 0)):
            # One chain can spare a second colour for its retreat.
            own = style.colour(1) if marker == "v" and len(chains) == 1 else colour
            axes.plot(x[chosen], lines[chosen], marker, color=own, markersize=7)
        if has_theory:
            axes.plot(x, theory, "k.", label="" if is_softness else "Schoof")
        for place, stage in zip(x, stages, strict=True):
            mark_published(axes, place, stage.row, LINE)
    for index, (marker, name) in enumerate((("^", "after an advance"), ("v", "after a retreat"))):
        colour = style.colour(index) if len(chains) == 1 else "grey"
        axes.plot([], [], marker, color=colour, markersize=7, label=name)

    first = chains[0].stages[0].run
    axes.set(xlabel=key, ylabel="Grounding line (km)")
    if is_softness:
        axes.set_xlabel(f"A (Pa⁻{f'{_exponent(first):g}'.translate(_SUPERSCRIPTS)} s⁻¹)")
        style.log_scale(axes, "x")
    else:
        # As the user wrote them, with their units.
        ticks = {row[key]: cell_text(row, key) for _, stages in chains for _, _, row in stages}
        shown = spread_over(sorted(ticks), _MOST_TICKS)
        axes.set_xticks(shown, [ticks[value] for value in shown])
    # The curves span many more decades than the stages.
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    _shade_rising_bed(axes, first)
    for chain in chains if is_softness and has_theory else ():
        _draw_schoof(axes, chain.stages[0].run)
