"""A run's CSV files, as pandas would write them. Importing that takes longer than a small run."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fssa.runtime.files import replacing


def _write(path: Path, names: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(names)
        # Only NaN differs from itself. Like None, it leaves its cell empty.
        writer.writerows([cell if cell == cell else None for cell in row] for row in rows)


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    """`columns` may also be a data frame."""
    cells = (np.asarray(columns[name]).tolist() for name in columns)
    _write(path, columns, zip(*cells, strict=True))


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]], names: Sequence[str]) -> None:
    """Write the columns with these names. A row may lack some of them."""
    _write(path, names, (map(row.get, names) for row in rows))


def names_in(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """The columns that any row has, in the order in which they first appear."""
    return list(dict.fromkeys(name for row in rows for name in row))
