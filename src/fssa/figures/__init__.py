"""The figure of each kind of experiment."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from fssa.figures import chains, errors, evolution, fields, iterations, lst, style
from fssa.study.report.comparison import Comparison
from fssa.study.report.runs import Experiment
from fssa.study.report.tables import tables_of

_FIGURES: dict[str, Callable[[Experiment, pd.DataFrame], Figure]] = {
    "evolution": evolution.draw,
    "continuation": chains.draw,
    "lst_search": lst.draw_search,
    "lst_tracking": lst.draw_tracking,
    "lst_prediction": fields.draw_predictions,
    "picard_count": iterations.draw,
    "accuracy": errors.draw_accuracy,
    "work_precision": errors.draw_work_precision,
}


def save_figure(experiment: Experiment, comparisons: Sequence[Comparison], png: Path) -> None:
    """Save a PNG and a PDF. Published values become the table's columns `published_QUANTITY`.

    The range that counts as reproduced is in `published_QUANTITY_from` and `published_QUANTITY_to`.
    """
    table = tables_of(experiment)[experiment.name]
    for item in comparisons:
        if item.claim.table == experiment.name and item.row is not None:
            table.loc[item.row, f"published_{item.claim.quantity}"] = item.published
            for end, ratio in zip(("from", "to"), item.claim.within, strict=True):
                column = f"published_{item.claim.quantity}_{end}"
                table.loc[item.row, column] = ratio * item.published
    with style.applied():
        figure = _FIGURES[experiment.settings["kind"]](experiment, table)
        style.save(figure, png, png.with_suffix(".pdf"))
