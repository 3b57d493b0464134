"""The figure of a continuation, or of an evolution with an ocean: histories, then the last ice."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd
from matplotlib.figure import Figure, SubFigure

from fssa.figures import (
    calibration,
    fields,
    histories,
    hysteresis,
    marine_maps,
    sections,
    shelves,
    style,
)
from fssa.figures.histories import Chain, Stage
from fssa.study.report.runs import Experiment

_TIME_COLUMNS = ("stage", "end_yr", "dt_yr", "tolerance_km", "time_start")
_MOST_MAPS = 12


def _differing(experiment: Experiment, groups: Sequence[Sequence[int]]) -> list[str]:
    """The keys that differ within any of these groups of rows."""
    columns = [point.columns for point in experiment.points]
    return [
        key
        for key in experiment.keys
        if any(len({repr(columns[row].get(key)) for row in rows}) > 1 for rows in groups)
    ]


def _chains(experiment: Experiment, table: pd.DataFrame) -> list[Chain]:
    points, labels = experiment.points, experiment.settings["labels"]
    if experiment.settings["kind"] == "continuation":
        rows = experiment.chains
        keys = _differing(experiment, list(zip(*rows, strict=True)))
        short = [key for key in keys if key in labels]
        if len({style.describe(points[chain[-1]].cells, short) for chain in rows}) == len(rows):
            keys = short
    else:
        rows, keys = [[row] for row in range(len(points))], experiment.naming_keys()
    words = [key for key in labels if key not in keys and key in experiment.varying]

    def stage(row: int) -> Stage:
        point = points[row]
        number = f"stage {point.columns['stage']}" if len(rows[0]) > 1 else ""
        name = ", ".join(filter(None, (number, number and style.describe(point.cells, words))))
        return Stage(name, point.main, table.iloc[row])

    chains = []
    for chain in rows:
        stages = [stage(row) for row in chain if not points[row].main.is_skipped]
        name = style.describe(points[chain[-1]].cells, keys)
        remark = "" if stages[-1].run.is_stable else "went unstable"
        chains.append(Chain(": ".join(filter(None, (name, remark))), stages))
    return chains


def _changed_key(experiment: Experiment, table: pd.DataFrame) -> str | None:
    """The rate factor if the stages change it, or else the one number that they change."""
    ignored = (*_TIME_COLUMNS, *experiment.settings["labels"])
    keys = [key for key in _differing(experiment, experiment.chains) if key not in ignored]
    if hysteresis.RATE_FACTOR in keys:
        return hysteresis.RATE_FACTOR
    is_number = len(keys) == 1 and pd.api.types.is_numeric_dtype(table[keys[0]])
    return keys[0] if is_number and table[keys[0]].notna().all() else None


def _draw_hysteresis(figure: SubFigure, chains: Sequence[Chain], key: str) -> None:
    hysteresis.draw_lines(figure.subplots(), chains, key)
    style.legend_of_panels(figure)


def _draw_sections(figure: SubFigure, chain: Chain) -> None:
    run = chain.stages[-1].run
    is_one_run = len(chain.stages) == 1 and run.has_ocean
    profiles = {f"stage {n}": stage.run.geometry for n, stage in enumerate(chain.stages, start=1)}
    has_line, has_heat = run.has_ocean and sections.has_line(run), "temperature" in run.state
    whole, *others = figure.subplots(1, 2 + (has_line and has_heat))
    sections.draw_profiles(whole, run, sections.snapshot_profiles(run) if is_one_run else profiles)
    whole.set_title(chain.name)
    if has_line:
        sections.draw_near_the_line(others[0], run)
    if has_heat:
        below = run.state["temperature"][:, 0] - run.state["basal_melting_point"]
        fields.draw_field(others[-1], run, below, "Base less melting point (K)")
    elif not has_line:
        fields.draw_speed(others[0], run)


def _parts(experiment: Experiment, table: pd.DataFrame) -> Iterator[style.Part]:
    chains = _chains(experiment, table)
    runs = [stage.run for chain in chains for stage in chain.stages]
    legend = 0.2 + style.legend_height([chain.name for chain in chains])
    is_continuation = experiment.settings["kind"] == "continuation"
    if experiment.settings.get("theory") in shelves.THEORIES:
        draw_theory = partial(
            shelves.draw_theory, experiment=experiment, table=table, chains=chains
        )
        yield 4, draw_theory
        # The runs differ too little for each to be worth a picture, and a slab needs none.
        chains = chains[-1:] if experiment.settings["theory"] == "shallow_shelf" else []
    elif any(len(run.history) > 1 for run in runs):
        has_lines = all(run.has_ocean and run.is_flowline for run in runs)
        if is_continuation and has_lines and (key := _changed_key(experiment, table)):
            yield 4 + legend, partial(_draw_hysteresis, chains=chains, key=key)
        height = 2.7 * len(histories.time_axes(chains)) + legend
        yield height, partial(histories.draw_histories, chains=chains)
        if not is_continuation and any(run.annual is not None for run in runs):
            yield 2.7, lambda part: histories.draw_annual(part.subplots(1, 2), runs)
    maps = []
    for chain in chains:
        if chain.stages[0].run.is_flowline:
            yield 3, partial(_draw_sections, chain=chain)
        else:
            maps += [
                (one.run, ", ".join(filter(None, (chain.name, one.name)))) for one in chain.stages
            ]
    if maps:
        shown, names = zip(*sections.spread_over(maps, _MOST_MAPS), strict=True)
        draw_maps = partial(marine_maps.draw_final_maps, runs=shown, names=names)
        yield marine_maps.height_of_maps(shown), draw_maps


def draw(experiment: Experiment, table: pd.DataFrame) -> Figure:
    parts = [*_parts(experiment, table), *calibration.parts_of(experiment)]
    return style.stacked([], parts, hspace=0)[0]
