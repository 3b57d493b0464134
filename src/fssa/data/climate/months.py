"""Series of consecutive calendar months, which are counted from January of the year 0."""

from dataclasses import dataclass, field

import numpy as np

from fssa.data.climate.cells import Place
from fssa.errors import InputError

SLACK = 0.06
"""Months by which a date, or a time with few digits, may miss the start of a month."""
_LONGEST_SERIES = 500_000


def month_name(month: float) -> str:
    year, index = divmod(int(month), 12)
    return f"{year}-{index + 1:02}"


def runs(months: np.ndarray) -> list[np.ndarray]:
    """Split rising months into groups of consecutive ones."""
    return np.split(months, np.flatnonzero(np.diff(months) > 1) + 1) if len(months) else []


def listed(months: np.ndarray) -> str:
    """Name rising months, as in `4 months (1999-05, 2003-01 to 2003-03)`."""
    groups = runs(months)
    names = [" to ".join(map(month_name, np.unique(run[[0, -1]]))) for run in groups[:4]]
    if len(months) == 1:
        return names[0]
    return f"{len(months)} months ({', '.join(names)}{', …' if len(groups) > 4 else ''})"


@dataclass(frozen=True, eq=False)
class Months:
    """Temperature (K) or precipitation (km w.e./yr). A single value holds at all times."""

    source: str
    """The file or the key, for messages."""
    first: int
    values: np.ndarray
    """NaN in gaps."""
    mended: dict[str, np.ndarray] = field(default_factory=dict)
    """Warnings that concern some months only, with `{}` in place of those."""
    warnings: tuple[str, ...] = ()
    centre: Place | None = None
    """Of the grid's cell."""

    @property
    def is_steady(self) -> bool:
        return len(self.values) == 1

    @property
    def numbers(self) -> np.ndarray:
        return self.first + np.arange(len(self.values))

    @property
    def start(self) -> float:
        return -np.inf if self.is_steady else self.first

    @property
    def stop(self) -> float:
        return np.inf if self.is_steady else self.first + len(self.values)

    @property
    def coverage(self) -> str:
        return f"{self.source} covers {month_name(self.start)} to {month_name(self.stop - 1)}"

    def at(self, months: np.ndarray) -> np.ndarray:
        return np.asarray(self.values[0 * months if self.is_steady else months - self.first])


def months_between(source: str, start: float, end: float) -> np.ndarray:
    """The months that reach into the time between two years."""
    if end - start > _LONGEST_SERIES:
        raise InputError(
            f"{source}: goes from the year {start:.7g} to {end:.7g}, which is too long to take "
            f"month by month. Give calendar years, and at most {_LONGEST_SERIES:,} of them."
        )
    return np.arange(int(np.floor(12 * start + SLACK)), int(np.ceil(12 * end - SLACK)))


def interpolated_means(
    times: np.ndarray, values: np.ndarray, interpolation: str | None, months: np.ndarray
) -> np.ndarray:
    """Exact monthly means of a linear or stepwise series, which is constant beyond its times."""
    edges = np.append(months, months[-1] + 1)
    cuts = np.union1d(edges, np.clip(12 * times, edges[0], edges[-1]))
    middles = (cuts[:-1] + cuts[1:]) / 2
    if interpolation == "step":
        pieces = values[np.maximum(np.searchsorted(12 * times, middles, "right") - 1, 0)]
    else:
        pieces = np.interp(middles, 12 * times, values)
    return np.bincount(np.searchsorted(edges, cuts[:-1], "right") - 1, pieces * np.diff(cuts))
