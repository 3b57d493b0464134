"""The error against a reference run: its size and its place."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from fssa import figures
from fssa.figures.labels import COUNTS, describe
from fssa.study.experiments.base import Row
from fssa.study.experiments.reference import AgainstReference, error_field_m, error_label, errors
from fssa.study.jobs import Job
from fssa.study.points import Point, Variant

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fssa.study.results import Outcome, Results

_AXES = {"dt_yr": "Δt (yr)", "nx": "Cells along x", "size": "Cell size (km)", "nz": "Layers"}
"""What can be refined."""
_TIED = ("nz", "sectors")
"""These may be refined together with the footprint."""
_REFINEMENTS = [("dt_yr",), ("nx",), ("size",), ("nz",), ("nx", *_TIED), ("size", *_TIED)]
"""A row's order is in the first of these in which it has a coarser neighbour."""


def _one_step_more(variant: Variant, run: Job) -> Job:
    time = run.case.time
    if time.dt is None or time.tolerance:
        raise variant.refusal("extra_step", "needs fixed steps. Give time.dt, and no tolerance.")
    longer = time.model_copy(update={"end": time.end + time.dt})
    return variant.job("extend", run.case.model_copy(update={"time": longer}), run)


class Accuracy(AgainstReference):
    """What is the error against a reference?"""

    kind: Literal["accuracy"]
    extra_step: bool = False
    """Also give the error over the whole domain after one more step of run and reference."""
    printed = (
        "(largest_)?error_m|order(_in)?",
        "error_extra_step_m|line_error_km|grounded_area_error",
    )

    def points(self, variant: Variant) -> list[Point]:
        (point,) = super().points(variant)
        longer = {"extra": "main", "reference_extra": "reference"} if self.extra_step else {}
        extra = {role: _one_step_more(variant, point.jobs[of]) for role, of in longer.items()}
        return [replace(point, jobs=point.jobs | extra)]

    def row(self, point: Outcome) -> Row:
        row = super().row(point)
        if self.extra_step:
            row |= errors("error_extra_step_m", point.runs["extra"], point.runs["reference_extra"])
        return row

    @property
    def measures_order(self) -> bool:
        return True

    def table(self, results: Results) -> pd.DataFrame:
        table = super().table(results).assign(order=np.nan, order_in="")
        # Errors against different references have no order.
        by_reference = replace(
            results,
            points=[
                one._replace(columns=one.columns | {"": one.runs["reference"].folder})
                for one in results.points
            ],
        )
        for key, *tied in reversed(_REFINEMENTS):
            orders = by_reference.orders(table["error_m"], key, *tied)
            table.loc[orders.index, "order"] = orders
            table.loc[orders.index, "order_in"] = " and ".join(
                [key, *sorted({*tied} & {*results.varying()})]
            )
        if "dt_yr" in results.varying():
            stable_dt = table["dt_yr"].where(table["stable"])
            table["largest_stable_dt_yr"] = results.peers(stable_dt, "dt_yr").transform("max")
        return table

    def figure(self, results: Results, table: pd.DataFrame) -> Figure:
        """The error against each thing that is refined, or else against what varies."""
        numeric = [key for key in results.varying() if table[key].dtype.kind in "bif"]
        refined = [key for key in _AXES if table["order_in"].str.startswith(key).any()]
        abscissas = refined or ["dt_yr" if "dt_yr" in numeric else next(iter(numeric), "theta")]
        figure, (*panels, places) = figures.style.panels(len(abscissas) + 1, height=4.6)
        for axes, x in zip(panels, abscissas, strict=True):
            self._draw_errors(axes, results, table, x)
            if len(panels) > 1:
                axes.legend(loc="upper left", bbox_to_anchor=(0, -0.15))
        places.set_title("No run was stable")
        if len(stable := table[table["stable"]]):
            # The coarsest stable run, which is usually FSSA with its longest step.
            x = abscissas[0]
            last = stable.sort_values(x, kind="stable", ascending=x not in COUNTS).index[-1]
            point = results.points[last]
            error = error_field_m(point.main, point.runs["reference"])
            figures.fields.draw_field(places, point.main, figures.fields.error(point.main, error))
            places.set_title(describe(point.cells, results.naming_keys()))
        return figure

    def _draw_errors(self, axes: Axes, results: Results, table: pd.DataFrame, x: str) -> None:
        # A coupling without θ still needs a place along that axis.
        rows = table.assign(**{x: [point.columns.get(x) for point in results.points]})
        tied = _TIED if x in _AXES and results.orders(table["error_m"], x).empty else ()
        rows["error_m"] = rows["error_m"].replace(0, np.nan)  # That of the reference itself.
        if (has_order := table["order_in"].str.startswith(x)).any():
            rows = rows[results.peers(rows[x], x, *tied).transform("size") > 1]
        curves = results.naming_keys(but=[x, *tied], rows=rows.index)
        figures.series.draw_curves(axes, rows, x, "error_m", curves)
        if self.extra_step:
            figures.series.draw_curves(
                axes,
                rows,
                x,
                "error_extra_step_m",
                curves,
                dashes=["--"],
                remark="one step too many",
            )
        axes.set(xlabel=_AXES.get(x, "θ" if x == "theta" else x), ylabel=error_label(results))
        figures.series.log_scale(axes, "xy" if x in _AXES else "y")
        if has_order.any():
            figures.series.draw_slopes(axes, rows[has_order[rows.index]], x, x in COUNTS)
            axes.set_xticks(figures.style.spread_over(np.unique(rows[x].dropna()).tolist(), 6))
