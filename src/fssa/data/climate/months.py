"""Series of consecutive calendar months, which are counted from January of the year 0."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fssa.config.series import end_of_steps
from fssa.data.place import Place
from fssa.errors import InputError

SLACK = 0.06
"""Months by which a date, or a time with few digits, may miss the start of a month."""
_LONGEST_SERIES = 500_000


def month_name(month: float) -> str:
    """As in `1999-05`."""
    year, index = divmod(int(month), 12)
    return f"{year}-{index + 1:02}"


def _runs(months: np.ndarray) -> list[np.ndarray]:
    """Split rising months into groups of consecutive ones."""
    return np.split(months, np.flatnonzero(np.diff(months) > 1) + 1) if len(months) else []


def _listed(months: np.ndarray) -> str:
    """Name rising months, as in `4 months (1999-05, 2003-01 to 2003-03)`."""
    groups = _runs(months)
    names = [" to ".join(map(month_name, np.unique(run[[0, -1]]))) for run in groups[:4]]
    count = f"{len(months)} months ({', '.join(names)}{', …' if len(groups) > 4 else ''})"
    return names[0] if len(months) == 1 else count


@dataclass(frozen=True, eq=False)
class Months:
    """Temperature (K) or precipitation (km w.e./yr). A single value holds at all times."""

    source: str
    """The file or the key, for messages."""
    first: int
    values: np.ndarray
    """NaN in gaps."""
    mended: dict[str, np.ndarray] = field(default_factory=dict)
    """What was mended, with `{}` in place of the months, and those months."""
    warnings: tuple[str, ...] = ()
    centre: Place | None = None
    """Of the grid's cell."""

    @property
    def is_steady(self) -> bool:
        return len(self.values) == 1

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

    @property
    def calendar_means(self) -> np.ndarray:
        """The mean of all Januaries, Februaries and so on. NaN for a month that is never there."""
        known = np.flatnonzero(~np.isnan(self.values))
        return means_by((self.first + known) % 12, self.values[known], 12)

    def filled(self, quantity: str, used: np.ndarray, longest: float) -> "Months":
        """Fill gaps of up to `longest` months, and warn of what was mended in the `used` months.

        Longer gaps stay NaN, or are refused if they are used.
        """
        values, means = self.values.copy(), self.calendar_means
        missing = self.first + np.flatnonzero(np.isnan(values))
        for gap in _runs(missing):
            if len(gap) <= longest and not np.isnan(means[gap % 12]).any():
                values[gap - self.first] = means[gap % 12]
            elif np.isin(gap, used).any():
                raise InputError(
                    f"{self.source}: the {quantity} is missing in {_listed(gap)}. Fill the gap, "
                    "or keep the run and any reference years clear of it."
                )
        mended = self.mended | {
            "is missing in {}, and is set to that calendar month's mean": missing
        }
        warnings = [
            f"{self.source}: the {quantity} {text.format(_listed(np.intersect1d(months, used)))}."
            for text, months in mended.items()
            if np.isin(months, used).any()
        ]
        return replace(self, values=values, warnings=(*self.warnings, *warnings))


def means_by(groups: np.ndarray, values: np.ndarray, count: int = 0) -> np.ndarray:
    """The mean of the values in each group, or NaN for an empty one."""
    counts = np.bincount(groups, minlength=count)
    return np.bincount(groups, values, count) / np.where(counts, counts, np.nan)


def months_between(source: str, start: float, end: float) -> np.ndarray:
    """The months that reach into the time between two years."""
    if end - start > _LONGEST_SERIES:
        raise InputError(
            f"{source}: goes from the year {start:.7g} to {end:.7g}, which is too long to take "
            f"month by month. Give calendar years, and at most {_LONGEST_SERIES:,} of them."
        )
    return np.arange(int(np.floor(12 * start + SLACK)), int(np.ceil(12 * end - SLACK)))


def interpolated(
    source: str, times: np.ndarray, values: np.ndarray, is_stepped: bool, span: Sequence[float] = ()
) -> Months:
    """The exact monthly means of a linear or stepwise series, which is constant beyond its times.

    They cover the `span`, by default that of the times. Yearly values cover their years in full.
    """
    if not span and is_stepped:
        span = times[0], end_of_steps(times.tolist())
    elif not span and abs(np.median(np.diff(times)) - 1) < 0.02:
        span = np.floor(times[0] + 1e-6), np.floor(times[-1] + 1e-6) + 1
    months = months_between(source, *(span or times[[0, -1]]))
    if len(months) < 2:
        raise InputError(f"{source}: covers less than two months. Give just the number.")
    edges = np.append(months, months[-1] + 1)
    cuts = np.union1d(edges, np.clip(12 * times, edges[0], edges[-1]))
    middles = (cuts[:-1] + cuts[1:]) / 2
    steps = values[np.maximum(np.searchsorted(12 * times, middles, "right") - 1, 0)]
    pieces = steps if is_stepped else np.interp(middles, 12 * times, values)
    means = np.bincount(np.searchsorted(edges, cuts[:-1], "right") - 1, pieces * np.diff(cuts))
    return Months(source, int(months[0]), means)
