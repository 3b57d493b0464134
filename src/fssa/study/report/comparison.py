"""The comparison of our tables with published values, which no simulation uses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fssa.config.study import Claim, load_published
from fssa.study.report.formats import as_text
from fssa.study.report.runs import Experiment
from fssa.study.report.tables import tables_of


@dataclass(frozen=True)
class Comparison:
    claim: Claim
    case: str
    published: float
    row: int | None = None
    """The row of our table, or None if it lacks this case."""
    ours: float = np.nan

    @property
    def verdict(self) -> str:
        if self.row is None:
            return "not run"
        low, high = self.claim.within
        return "reproduced" if low <= self.ours / self.published <= high else "differs"


def compare(experiments: Sequence[Experiment], path: Path) -> list[Comparison]:
    tables: dict[str, pd.DataFrame] = {}
    comparisons: list[Comparison] = []
    for experiment in experiments:
        tables |= tables_of(experiment)
    for claim in load_published(path).claims:
        comparisons += _compare(claim, tables.get(claim.table, pd.DataFrame()))
    return comparisons


def _compare(claim: Claim, table: pd.DataFrame) -> Iterator[Comparison]:
    is_there = {claim.quantity, *claim.keys} <= set(table.columns)
    for *keys, published in claim.values:
        wanted = dict(zip(claim.keys, keys, strict=True))
        case = ", ".join(f"{key} {as_text(value)}" for key, value in wanted.items())
        rows = table.index[(table[claim.keys] == pd.Series(wanted)).all(axis=1)] if is_there else []
        if not len(rows):
            yield Comparison(claim, case, published)
            continue
        # A quantity of the whole experiment repeats in every row.
        for row, ours in table.loc[rows, claim.quantity].astype(float).drop_duplicates().items():
            yield Comparison(claim, case, published, row, ours)


def comparison_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    columns = {
        "experiment": [item.claim.table for item in comparisons],
        "case": [item.case for item in comparisons],
        "quantity": [item.claim.quantity for item in comparisons],
        "paper": [float(item.published) for item in comparisons],
        "ours": [item.ours for item in comparisons],
        "ratio": [item.ours / item.published for item in comparisons],
        "verdict": [item.verdict for item in comparisons],
        "ratio_min": [item.claim.within[0] for item in comparisons],
        "ratio_max": [item.claim.within[1] for item in comparisons],
    }
    return pd.DataFrame(columns)
