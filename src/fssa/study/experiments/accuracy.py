"""The error against a reference run: its size and its place."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from fssa import figures
from fssa.figures.labels import describe
from fssa.study.experiments.base import Row
from fssa.study.experiments.reference import AgainstReference, error_field_m, error_label, errors
from fssa.study.jobs import Job
from fssa.study.points import Point, Variant

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fssa.study.results import Outcome, Results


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

    def points(self, variant: Variant) -> list[Point]:
        run, reference = self.runs(variant)
        longer = {"extra": run, "reference_extra": reference} if self.extra_step else {}
        extra = {role: _one_step_more(variant, job) for role, job in longer.items()}
        return [variant.point(run, reference=reference, **extra)]

    def row(self, point: Outcome) -> Row:
        row = super().row(point)
        if self.extra_step:
            row |= errors("error_extra_step_m", point.runs["extra"], point.runs["reference_extra"])
        return row

    def table(self, results: Results) -> pd.DataFrame:
        table = super().table(results)
        if "dt_yr" in results.varying():
            stable_dt = table["dt_yr"].where(table["stable"])
            table["largest_stable_dt_yr"] = results.peers(stable_dt, "dt_yr").transform("max")
        return table

    def figure(self, results: Results, table: pd.DataFrame) -> Figure:
        figure, (sizes, places) = figures.style.panels(2, height=4.6)
        numeric = [key for key in results.varying() if table[key].dtype.kind in "bif"]
        x = "dt_yr" if "dt_yr" in numeric else next(iter(numeric), "theta")
        # A coupling without θ still needs a place along that axis.
        placed = table.assign(**{x: [point.columns.get(x) for point in results.points]})
        curves = results.varying(but=[x])
        figures.series.draw_curves(sizes, placed, x, "error_m", curves)
        if self.extra_step:
            figures.series.draw_curves(
                sizes,
                placed,
                x,
                "error_extra_step_m",
                curves,
                dashes=["--"],
                remark="one step too many",
            )
        sizes.set(xlabel={"dt_yr": "Δt (yr)", "theta": "θ"}.get(x, x), ylabel=error_label(results))
        figures.series.log_scale(sizes, "xy" if x == "dt_yr" else "y")
        places.set_title("No run was stable")
        if table["stable"].any():
            # The stable point with the largest x is usually FSSA with its longest step.
            point = results.points[table[table["stable"]].sort_values(x, kind="stable").index[-1]]
            error = error_field_m(point.main, point.runs["reference"])
            figures.fields.draw_field(places, point.main, figures.fields.error(point.main, error))
            places.set_title(describe(point.cells, results.varying()))
        return figure
