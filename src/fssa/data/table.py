"""The form that all readers return: columns of numbers, which may lie on a grid."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fssa.data.columns.headings import Heading
from fssa.data.geo.crs import OptionalCRS
from fssa.data.gridded.lattice import Lattice

JULIAN_YEAR = 365.25
"""Days in the year that all units refer to."""


class Selection(NamedTuple):
    window: tuple[slice, slice] | None = None
    """The columns and rows of a grid. The values are indexed in that order."""
    time: int | None = None


class TimeAxis(NamedTuple):
    years: np.ndarray
    bounds: np.ndarray | None = None
    """The start and end of each value's interval, with shape (times, 2)."""
    days_per_year: np.ndarray | float = JULIAN_YEAR
    """The length of a year in the file's calendar, per interval or on average."""
    calendar: str | None = None
    """The CF calendar, if the times were dates or counted days. Else they were years or months."""


@dataclass(frozen=True)
class Column:
    title: str
    """The name as the file spells it. Empty if there is no header."""
    heading: Heading
    read: Callable[[Selection], np.ndarray]
    """Reads the values, with NaN for no data. Unused columns are thus never parsed."""
    times: Callable[[], TimeAxis | None] = lambda: None
    crs: Callable[[], OptionalCRS] = lambda: None
    is_depth: bool = False
    """Whether the file says that its values are positive downwards."""
    descriptions: tuple[str, ...] = ()
    """NetCDF's `standard_name` and `long_name`."""
    dates: Callable[[], np.ndarray | None] = lambda: None
    """Reads the cells as decimal years. Returns None if they are not dates."""
    texts: Callable[[], list[str]] = list
    """Reads the cells of a text table or spreadsheet as they are written."""


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[Column]
    lines: np.ndarray | None = None
    """The line number of each row. None unless the file is a text table or spreadsheet."""
    coordinates: int = 0
    """How many of the first columns are axes, which a list of `columns` may leave out."""
    lattice: Lattice | None = None
    """The grid, if any, in the units of the first two columns. Those are then not read."""
    is_from_gis: bool = False
    """True for rasters and vector files, which rarely state the unit of their heights."""

    @property
    def titles(self) -> str:
        return ", ".join(column.title for column in self.columns if column.title) or "no header"
