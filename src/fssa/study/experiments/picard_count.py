"""The Picard iterations in a step, from a cold and from a warm start."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from fssa import figures
from fssa.case import Case
from fssa.config.documents import flatten, merge
from fssa.config.fields import Count
from fssa.study.experiments.base import Experiment, Row
from fssa.study.points import Point, Variant

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fssa.study.results import Outcome, Results


class PicardCount(Experiment):
    """How many Picard iterations does a step of `time.dt` take, from a cold and a warm start?"""

    kind: Literal["picard_count"]
    warm_steps: Annotated[Count, Field(le=1000)] = 4
    """Steps from the last flow, after one from rest. They set `time.end`."""
    printed = ("(cold|warm)_iterations", "(cold|warm)_ratio")

    def points(self, variant: Variant) -> list[Point]:
        def until(end: Any) -> Case:
            return variant.case({"solver": {"method": "picard"}, "time": {"end": end}})

        # The end follows from the step, whose unit is read only as part of a whole case.
        time = until(flatten(merge(variant.base, variant.swept)).get("time.start", 0)).time
        if time.dt is None or time.tolerance or time.final_dt or time.final_theta is not None:
            raise variant.refusal(
                "case.time",
                "needs fixed steps. Give time.dt, and no tolerance, final_dt or final_theta.",
            )
        first = variant.start.case.time.end if variant.start else time.start
        case = until(first + (1 + self.warm_steps) * time.dt)
        return [variant.point(variant.stability_job("count", case, variant.start))]

    def row(self, point: Outcome) -> Row:
        """A step that ends unstable counts too, since it solved on a surface that was not."""
        iterations = point.main.table("steps")["iterations"]
        warm = iterations[1:]
        return {
            "stable": point.main.is_stable,
            "cold_iterations": iterations[0],
            "warm_steps": len(warm),
            "warm_iterations": warm.mean(),
            "fewest_warm_iterations": warm.min(),
            "most_warm_iterations": warm.max(),
        }

    def table(self, results: Results) -> pd.DataFrame:
        """Adds ratios to θ = 0 at the same step, or at its only step, such as its LST."""
        table = super().table(results)
        steps = table.get("dt_yr", table["theta"])
        has_one_step = results.unstabilised(steps, "dt_yr", how="nunique") == 1
        for start in ("cold", "warm"):
            counts = table[f"{start}_iterations"]
            at_only_step = results.unstabilised(counts, "dt_yr").where(has_one_step)
            table[f"{start}_ratio"] = counts / results.unstabilised(counts).fillna(at_only_step)
        return table

    def figure(self, results: Results, table: pd.DataFrame) -> Figure:
        figure, axes = figures.series.rows_of_dots(
            table,
            results.names(results.naming_keys("theta", "euler", "dt_yr")),
            {
                "cold_iterations": "from rest",
                "warm_iterations": "from the last flow: mean and range",
            },
        )
        axes.hlines(
            table.index,
            table["fewest_warm_iterations"],
            table["most_warm_iterations"],
            color=figures.style.colour(1),
            linewidth=1,
        )
        failed = table["warm_iterations"].fillna(table["cold_iterations"])[~table["stable"]]
        axes.plot(failed, failed.index, "kx", ms=10, label="went unstable" if len(failed) else "")
        axes.set(xlabel="Picard iterations in a step", xlim=(0, 1.05 * axes.dataLim.xmax))
        return figure
