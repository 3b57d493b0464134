"""Published values beside ours. Nothing else uses them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fssa.config.published import Claim, load_published
from fssa.report.formats import shown
from fssa.report.runs import Experiment
from fssa.report.tables import tables_of


@dataclass(frozen=True)
class Comparison:
    claim: Claim
    case: str
    published: float
    row: int | None = None
    """Of our table, if it has this case."""
    ours: float = np.nan

    @property
    def verdict(self) -> str:
        if self.row is None:
            return "not run"
        low, high = self.claim.within
        return "reproduced" if low <= self.ours / self.published <= high else "differs"


def compare(experiments: Sequence[Experiment], path: Path) -> list[Comparison]:
    tables = {
        name: table for experiment in experiments for name, table in tables_of(experiment).items()
    }
    claims = load_published(path).claims
    return [
        item
        for claim in claims
        for item in _compare(claim, tables.get(claim.table, pd.DataFrame()))
    ]


def _compare(claim: Claim, table: pd.DataFrame) -> Iterator[Comparison]:
    is_there = {claim.quantity, *claim.keys} <= set(table.columns)
    for *keys, published in claim.values:
        wanted = dict(zip(claim.keys, keys, strict=True))
        case = ", ".join(f"{key} {shown(value)}" for key, value in wanted.items())
        rows = table.index[(table[claim.keys] == pd.Series(wanted)).all(axis=1)] if is_there else []
        if not len(rows):
            yield Comparison(claim, case, published)
        # A quantity of the whole experiment repeats in every row.
        for row, ours in (
            table.loc[rows, claim.quantity].astype(float).drop_duplicates().items()
            if len(rows)
            else ()
        ):
            yield Comparison(claim, case, published, row, ours)


def comparison_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    columns = [
        "experiment",
        "case",
        "quantity",
        "paper",
        "ours",
        "ratio",
        "verdict",
        "ratio_min",
        "ratio_max",
    ]
    rows = [
        (
            c.claim.table,
            c.case,
            c.claim.quantity,
            float(c.published),
            c.ours,
            c.ours / c.published,
            c.verdict,
            *c.claim.within,
        )
        for c in comparisons
    ]
    return pd.DataFrame(rows, columns=columns)
