"""A chain of runs that each start from the last state of the one before, and its hysteresis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from fssa import figures
from fssa.case import Case
from fssa.config.documents import merge
from fssa.figures.grounding import LINE, last_line
from fssa.figures.labels import cell_text, describe, joined
from fssa.physics.constants import SECONDS_PER_YEAR
from fssa.study.experiments.base import Row
from fssa.study.experiments.histories import History, chain_of
from fssa.study.jobs import Job
from fssa.study.points import Point, Variant
from fssa.study.sweeps import Overlay, Place, expand, labels_in, nested, without
from fssa.study.theories.schoof import FluxLaw

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from fssa.figures.histories import Chain
    from fssa.figures.runs import Run
    from fssa.figures.style import Part
    from fssa.study.results import Outcome, Results

_RATE_FACTOR = "physics_rate_factor"
_TIME_COLUMNS = ("stage", "end_yr", "dt_yr", "tolerance_km", "time_start")
_MOST_TICKS = 7
_SUPERSCRIPTS = str.maketrans("0123456789.", "⁰¹²³⁴⁵⁶⁷⁸⁹˙")


class Continuation(History):
    """How does the ice follow a sequence of changes? Each point of the sweep is its own chain."""

    kind: Literal["continuation"]
    stages: Annotated[list[Overlay], Field(min_length=1, max_length=200)]
    """Case keys and labels of each run, which starts from the last state of the one before."""

    def combinations(self, place: Place) -> list[Overlay]:
        return expand(self.sweep, place, runs_each=len(self.stages))

    def points(self, variant: Variant) -> list[Point]:
        # A label of the sweep may not take this kind's column either.
        labels_in({"label": variant.labels}, variant.place, "sweep", "stage")
        stages = {f"stages.{n}": nested(keys) for n, keys in enumerate(self.stages, start=1)}
        labels = [labels_in(keys, variant.place, name, "stage") for name, keys in stages.items()]
        cases = [_stage_case(variant, name, keys) for name, keys in stages.items()]
        variant = replace(variant, calibrated_with=without(stages["stages.1"], "label"))
        # Every row has every label, so that they all come first in the table.
        shared = variant.labels | {name: variant.labels.get(name) for one in labels for name in one}
        start, points, first_of = variant.start, list[Point](), dict[str, Job]()
        for number, (name, case) in enumerate(zip(stages, cases, strict=True), start=1):
            # A first stage with no spin-up is a plain run, which other experiments may share.
            settings = {"stage": number} if start else {}
            job = variant.job("run", case, start, name if points else "spin_up", settings=settings)
            timeless = case.model_dump_json(exclude={"time", "output"})
            points.append(
                Point(
                    jobs=variant.point(job, repeated=first_of.get(timeless)).jobs,
                    labels=shared | labels[number - 1],
                    written=merge(variant.swept, stages[name]),
                    stage=number,
                )
            )
            first_of.setdefault(timeless, job)
            start = job
        return points

    def row(self, point: Outcome) -> Row:
        run, repeated = point.main, point.runs.get("repeated")
        if run.is_skipped:
            return run.findings("status")
        row = super().row(point)
        if run.has_ocean and run.is_flowline:
            earlier_line = last_line(repeated) if repeated and run.is_stable else np.nan
            row["return_gap_km"] = last_line(run) - earlier_line
        return row if run.is_stable else row | run.findings("reason")

    def figure(self, results: Results, table: pd.DataFrame) -> Figure:
        rows = np.arange(len(table)).reshape(-1, table["stage"].max())
        chains = list(_chains(results, table, rows))
        runs = [stage.run for one in chains for stage in one.stages]
        over_time = [figures.histories.part(chains)] if any(run.has_steps for run in runs) else []
        has_lines = over_time and all(run.has_ocean and run.is_flowline for run in runs)
        if has_lines and (key := _changed_column(results, table, rows)):
            over_time.insert(0, _hysteresis_part(chains, key))
        return self.draw(results, table, chains, over_time)


def _stage_case(variant: Variant, name: str, keys: Overlay) -> Case:
    for section in ("geometry", "mesh"):
        if section in keys:
            raise variant.refusal(
                f"{name}.{section}",
                "cannot change, as a stage goes on with the ice of the one before. "
                "Move it to `case` or to `sweep`.",
            )
    return variant.case(without(keys, "label"), name)


def _chains(results: Results, table: pd.DataFrame, rows: np.ndarray) -> Iterator[Chain]:
    """`rows` are the table's, by chain and stage. Labels name a chain if they are enough."""
    keys = results.naming_keys(rows=rows[:, -1])
    words = results.names([key for key in results.varying(but=keys) if key in results.labels])
    for own in rows:
        stages = {row: joined(f"stage {n}", words[row]) for n, row in enumerate(own, start=1)}
        yield chain_of(describe(results.points[own[-1]].cells, keys), stages, results, table)


def _changed_column(results: Results, table: pd.DataFrame, rows: np.ndarray) -> str | None:
    """The rate factor if the stages change it, or else the one number that they change."""
    keys = [
        key
        for key, values in results.identities.items()
        if key not in (*_TIME_COLUMNS, *results.labels)
        and any(values[chain].nunique() > 1 for chain in rows)
    ]
    if _RATE_FACTOR in keys:
        return _RATE_FACTOR
    is_number = len(keys) == 1 and table[keys[0]].dtype.kind in "if"
    return keys[0] if is_number and table[keys[0]].notna().all() else None


def _to_si(run: Run) -> float:
    """The factor from MPa⁻ⁿ yr⁻¹ to Pa⁻ⁿ s⁻¹, in which the benchmarks give A."""
    return float(1e-6 ** run.case["physics"]["glen_exponent"] / SECONDS_PER_YEAR)


def _draw_lines(axes: Axes, chain: Chain, key: str, colours: Sequence[str]) -> None:
    """Draw each stage's last line, in one colour after an advance and one after a retreat."""
    is_softness = key == _RATE_FACTOR
    x = np.array(
        [row[key] * (_to_si(run) if is_softness else 1) for _, run, row, _ in chain.stages]
    )
    lines, changes, theory = (
        np.array([stage.row.get(column, np.nan) for stage in chain.stages], dtype=float)
        for column in (LINE, "grounded_area_change", "theory_line_km")
    )
    axes.plot(x, lines, color=colours[0], linewidth=0.8, label=chain.name)
    for marker, chosen, colour in zip("^v", (changes >= 0, changes < 0), colours, strict=True):
        axes.plot(x[chosen], lines[chosen], marker, color=colour, markersize=7)
    axes.plot(x, theory, "k.", label="" if is_softness or np.isnan(theory).all() else "Schoof")
    for place, stage in zip(x, chain.stages, strict=True):
        figures.series.mark_published_range(axes, place, stage.row, LINE)


def _draw_schoof(axes: Axes, run: Run) -> None:
    law = FluxLaw.of(run)
    factors = _to_si(run) * law.steady_rate_factors()
    # A line is stable where stiffer ice holds it further out.
    slope = np.gradient(factors)
    for name, line, chosen in (("stable", "k-", slope < 0), ("unstable", "k:", slope > 0)):
        axes.plot(
            np.where(chosen, factors, np.nan),
            law.x,
            line,
            linewidth=1,
            label=f"Schoof, {name}" if chosen.any() else "",
        )


def _hysteresis_part(chains: Sequence[Chain], key: str) -> Part:
    """The grounding line at the end of each stage, against the column that the stages change."""
    _, first, first_row, _ = chains[0].stages[0]

    def draw(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel=key, ylabel="Grounding line (km)")
        # One chain can spare a second colour for its retreat.
        both = [figures.style.colour(0), figures.style.colour(1)] if len(chains) == 1 else []
        for index, one in enumerate(chains):
            _draw_lines(axes, one, key, both or [figures.style.colour(index)] * 2)
        for marker, name, colour in zip(
            "^v", ("an advance", "a retreat"), both or ["grey"] * 2, strict=True
        ):
            axes.plot([], [], marker, color=colour, markersize=7, label=f"after {name}")
        if key == _RATE_FACTOR:
            exponent = f"{first.case['physics']['glen_exponent']:g}".translate(_SUPERSCRIPTS)
            axes.set_xlabel(f"A (Pa⁻{exponent} s⁻¹)")
            figures.series.log_scale(axes, "x")
        else:
            # As the user wrote them, with their units.
            ticks = {row[key]: cell_text(row, key) for one in chains for _, _, row, _ in one.stages}
            shown = figures.style.spread_over(sorted(ticks), _MOST_TICKS)
            axes.set_xticks(shown, [ticks[value] for value in shown])
        # The bed and Schoof's curves reach far beyond the stages.
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        law, sea = FluxLaw.of(first), first.geometry.sea
        if sea and (is_rising := (law.bed_slope > 0) & (law.bed < sea.level)).any():
            axes.fill_betweenx(
                law.x,
                *axes.get_xlim(),
                list(is_rising),
                fc=figures.style.BED,
                alpha=0.2,
                label="bed rises seawards",
            )
        for one in chains if key == _RATE_FACTOR and "theory_line_km" in first_row else ():
            _draw_schoof(axes, one.stages[0].run)

    return 4 + figures.style.legend_height([one.name for one in chains]), draw
