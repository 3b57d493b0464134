"""Any data file as columns of numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fssa.survey.names import Heading


@dataclass(frozen=True)
class Column:
    title: str
    """As the file writes it; empty without a header."""
    heading: Heading
    read: Callable[[], np.ndarray]
    """Columns that nobody reads may hold anything."""


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[Column]
    lines: np.ndarray | None = None
    """The line of each row, in a text file."""
    coordinates: int = 0
    """How many of the first columns are a grid's axes, which a list of `columns` may leave out."""
