"""The comparison of our tables with published values."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fssa.figures.labels import as_text
from fssa.study.keys import Claim

_PRINTED = ("experiment", "case", "quantity", "paper", "ours", "ratio", "verdict")
_COLUMNS = ["row", *_PRINTED, "ratio_min", "ratio_max"]
HEADINGS = {name: name.capitalize() for name in _PRINTED}


def _compared(claim: Claim, table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """`row` is that of our table, or None if that lacks the case."""
    is_there, (low, high) = {claim.quantity, *claim.keys} <= set(table.columns), claim.within
    for *keys, paper in claim.values:
        wanted = dict(zip(claim.keys, keys, strict=True))
        found = {}
        if is_there:
            rows = table[(table[claim.keys] == pd.Series(wanted)).all(axis=1)]
            rows = rows[rows["status"] != "skipped"] if "status" in rows else rows
            # A quantity of the whole experiment repeats in every row.
            found = rows[claim.quantity].astype(float).drop_duplicates().to_dict()
        for row, ours in (found or {None: np.nan}).items():
            ratio = ours / paper
            verdict = "reproduced" if low <= ratio <= high else "differs" if found else "not run"
            yield {
                "row": row,
                "experiment": claim.table,
                "case": ", ".join(f"{key} {as_text(value)}" for key, value in wanted.items()),
                "quantity": claim.quantity,
                "paper": float(paper),
                "ours": ours,
                "ratio": ratio,
                "verdict": verdict,
                "ratio_min": low,
                "ratio_max": high,
            }


def compare(claims: Sequence[Claim], tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each published value. Its index is the row of our table."""
    rows = [row for one in claims for row in _compared(one, tables.get(one.table, pd.DataFrame()))]
    return pd.DataFrame(rows, columns=_COLUMNS).set_index("row")


def with_published(table: pd.DataFrame, name: str, claims: Sequence[Claim]) -> pd.DataFrame:
    """Add the published values to the table of that name, as `figures.series` reads them."""
    for item in compare(claims, {name: table}).query("verdict != 'not run'").itertuples():
        for ending, ratio in (("", 1), ("_from", item.ratio_min), ("_to", item.ratio_max)):
            table.loc[int(item.Index), f"published_{item.quantity}{ending}"] = ratio * item.paper
    return table
