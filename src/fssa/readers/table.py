"""Any data file as columns of numbers, which may lie on a grid."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fssa.errors import InputError
from fssa.readers.columns.headings import Heading
from fssa.readers.gridded.lattice import Lattice

if TYPE_CHECKING:
    from pyproj import CRS

JULIAN_YEAR = 365.25
"""In days. It is the year of all units."""


class Selection(NamedTuple):
    """The part of a column to read."""

    window: tuple[slice, slice] | None = None
    """Columns and rows of a grid. Its values are indexed in that order."""
    time: int | None = None


class TimeAxis(NamedTuple):
    years: np.ndarray
    bounds: np.ndarray | None = None
    """(times, 2), where each value stands for an interval."""
    days_per_year: np.ndarray | float = JULIAN_YEAR
    """In the file's calendar: within each interval, or else on average."""


@dataclass(frozen=True)
class Column:
    title: str
    """As the file writes it; empty without a header."""
    heading: Heading
    read: Callable[[Selection], np.ndarray]
    """NaN for no data. Columns that nobody reads may hold anything."""
    times: Callable[[], TimeAxis | None] = lambda: None
    crs: "Callable[[], CRS | None]" = lambda: None
    is_depth: bool = False
    """Whether the file says that its values count downwards."""
    descriptions: tuple[str, ...] = ()
    """What else the file calls it."""
    dates: Callable[[], np.ndarray | None] = lambda: None
    """As decimal years, if its cells are dates."""


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[Column]
    lines: np.ndarray | None = None
    """The line of each row, in a text file."""
    coordinates: int = 0
    """How many of the first columns are axes, which a list of `columns` may leave out."""
    lattice: Lattice | None = None
    """Of a grid, in the units of its first two columns, which then have no values to read."""
    is_from_gis: bool = False
    """Rasters and shapefiles rarely state the unit of their heights."""


def needs_extra(path: Path) -> InputError:
    return InputError(
        f'{path}: reading it needs the "geo" extra: pip install netcdf4 pyogrio pyproj rasterio'
    )
