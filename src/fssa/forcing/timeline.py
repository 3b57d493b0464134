"""Values that change in time, and their exact means over any span."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fssa.config.climate import end_of_steps

# A series with a shorter interval than this (yr) may tell summer from winter.
_SEASON = 0.9


def mean_above_zero(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The mean of max(v, 0) while v goes evenly from `first` to `last`."""
    low, high = np.minimum(first, last), np.maximum(np.maximum(first, last), 0)
    time_above = np.minimum(high / np.maximum(np.abs(last - first), 1e-100), 1)
    return np.asarray(time_above * (high + np.maximum(low, 0)) / 2)


class Pieces(NamedTuple):
    """A span of time, cut where the values stop being linear."""

    shares: np.ndarray
    """Of the span. They sum to 1."""
    first: np.ndarray
    """(pieces, vertices), or (pieces, 1) if the value is a number."""
    last: np.ndarray


@dataclass(frozen=True, eq=False)
class Timeline:
    """Linear within each interval, and constant before and after them all.

    A value is a number, or an array over the vertices.
    """

    edges: np.ndarray
    first: np.ndarray
    """The value at the start of each interval."""
    last: np.ndarray
    warnings: tuple[str, ...] = ()

    @classmethod
    def through(cls, times: np.ndarray, values: np.ndarray, interpolation: str) -> Self:
        if interpolation == "step":
            return cls(np.append(times, end_of_steps(times.tolist())), values, values)
        return cls(times, values[:-1], values[1:])

    @cached_property
    def varies(self) -> bool:
        return bool(np.any(self.first != self.first[0]) or np.any(self.last != self.first[0]))

    @cached_property
    def is_seasonal(self) -> bool:
        return self.varies and bool(np.diff(self.edges).min() < _SEASON)

    def year_around(self, time: float) -> tuple[float, float]:
        """The span whose mean is the climate at this time: the instant itself, without seasons."""
        if not self.is_seasonal:
            return time, time
        first, last = self.edges[0], self.edges[-1]
        start = max(first, min(time - 0.5, last - 1))
        return start, min(start + 1, last)

    def times(self, start: float, end: float) -> np.ndarray:
        """These two, and the edges between them."""
        begin, stop = self.edges.searchsorted(start, "right"), self.edges.searchsorted(end, "left")
        return np.concatenate([[start], self.edges[begin : stop * self.varies], [end]])

    def _along(self, interval: np.ndarray, times: np.ndarray) -> np.ndarray:
        begin, end = self.edges[interval], self.edges[interval + 1]
        share = np.minimum(np.maximum((times - begin) / (end - begin), 0), 1)[:, None]
        first, last = (ends[interval].reshape(len(times), -1) for ends in (self.first, self.last))
        return np.asarray(first + share * (last - first))

    def pieces(self, start: float, end: float) -> Pieces:
        cuts = self.times(start, end)
        interval = self.edges.searchsorted(cuts[:-1], "right") - 1
        interval = np.minimum(np.maximum(interval, 0), len(self.edges) - 2)
        shares = (cuts[1:] - cuts[:-1]) / (end - start) if end > start else np.ones(1)
        return Pieces(shares, self._along(interval, cuts[:-1]), self._along(interval, cuts[1:]))

    def mean(self, start: float, end: float) -> np.ndarray:
        shares, first, last = self.pieces(start, end)
        return np.asarray(shares @ (first + last) / 2)
