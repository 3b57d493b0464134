"""Values that change in time, and their exact means over any span."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fssa.config.climate import end_of_steps


class Pieces(NamedTuple):
    """A span of time, cut where the values stop being linear."""

    shares: np.ndarray
    """Of the span. They sum to 1."""
    first: np.ndarray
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

    @property
    def varies(self) -> bool:
        return bool(np.any(self.first != self.first[0]) or np.any(self.last != self.first[0]))

    def _along(self, interval: np.ndarray, times: np.ndarray) -> np.ndarray:
        begin, end = self.edges[interval], self.edges[interval + 1]
        share = np.minimum(np.maximum((times - begin) / (end - begin), 0), 1)
        first = self.first[interval]
        return np.asarray(first + (share * (self.last[interval] - first).T).T)

    def pieces(self, start: float, end: float) -> Pieces:
        begin, stop = self.edges.searchsorted(start, "right"), self.edges.searchsorted(end, "left")
        cuts = np.concatenate([[start], self.edges[begin:stop], [end]])
        interval = np.arange(begin - 1, begin + len(cuts) - 2)
        interval = np.minimum(np.maximum(interval, 0), len(self.edges) - 2)
        shares = (cuts[1:] - cuts[:-1]) / (end - start) if end > start else np.ones(1)
        return Pieces(shares, self._along(interval, cuts[:-1]), self._along(interval, cuts[1:]))

    def mean(self, start: float, end: float) -> np.ndarray:
        shares, first, last = self.pieces(start, end)
        return np.asarray(shares @ (first + last) / 2)
