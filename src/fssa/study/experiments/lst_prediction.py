"""The largest stable time step (LST) that the linearised surface map predicts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from fssa import figures
from fssa.study.experiments.base import Experiment, Row
from fssa.study.experiments.lst_search import place_columns
from fssa.study.points import Point, Variant

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fssa.study.results import Outcome, Results


class LstPrediction(Experiment):
    """What unstabilised LST does the linearised surface map give?"""

    kind: Literal["lst_prediction"]
    printed = ("predicted_lst_yr|sloshing_estimate_yr", "cells|mode_(x|y|thickness)_km")

    def points(self, variant: Variant) -> list[Point]:
        return [variant.point(variant.stability_job("predict", variant.instant(), variant.start))]

    def row(self, point: Outcome) -> Row:
        return point.main.findings(
            "t_yr", "predicted_lst_yr", "sloshing_estimate_yr", "cells", *place_columns("mode")
        )

    def figure(self, results: Results, table: pd.DataFrame) -> Figure:
        figure, panels = figures.style.panels(len(table), height=4.5)
        names = results.names(results.varying())
        for axes, point, name in zip(panels, results.points, names, strict=True):
            figures.fields.draw_mode(axes, point.main, name)
        return figure
