"""Piecewise linear time series, and their exact means over any time span."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fssa.config.series import end_of_steps

# A series with a shorter interval than this (yr) is taken to resolve the seasons.
_SEASONAL_INTERVAL = 0.9


def mean_above_zero(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Return the mean of max(v, 0) while v goes linearly from `first` to `last`."""
    low, high = np.minimum(first, last), np.maximum(np.maximum(first, last), 0)
    time_above = np.minimum(high / np.maximum(np.abs(last - first), 1e-100), 1)
    return np.asarray(time_above * (high + np.maximum(low, 0)) / 2)


def year_within(span: tuple[float, float], time: float) -> tuple[float, float]:
    """Return the year around this time, moved or cut to lie within the span."""
    start = max(span[0], min(time - 0.5, span[1] - 1))
    return start, min(start + 1, span[1])


@dataclass(frozen=True, eq=False)
class Timeline:
    """A series that is linear within each interval, and constant before and after them all.

    A value is a number, or an array over the vertices.
    """

    edges: np.ndarray
    first: np.ndarray
    """The value at the start of each interval."""
    last: np.ndarray
    warnings: tuple[str, ...] = ()

    @classmethod
    def through(cls, times: np.ndarray, values: np.ndarray, interpolation: str | None) -> Self:
        """The series through these values: linear, or in steps."""
        if interpolation == "step":
            return cls(np.append(times, end_of_steps(times.tolist())), values, values)
        return cls(times, values[:-1], values[1:])

    @property
    def span(self) -> tuple[float, float]:
        return self.edges[0], self.edges[-1]

    @cached_property
    def varies(self) -> bool:
        return bool(np.any(self.first != self.first[0]) or np.any(self.last != self.first[0]))

    @cached_property
    def _is_seasonal(self) -> bool:
        return self.varies and bool(np.diff(self.edges).min() < _SEASONAL_INTERVAL)

    def year_around(self, time: float) -> tuple[float, float]:
        """Return the year over which to average out the seasons, or (time, time) without any."""
        return year_within(self.span, time) if self._is_seasonal else (time, time)

    def between(self, start: float, end: float) -> Self:
        """Keep the intervals from `start` to `end`, or all later ones if those are equal."""
        begin = self.edges[1:-1].searchsorted(start, "right")
        stop = max(begin, self.edges[1:-1].searchsorted(end if end > start else np.inf)) + 1
        return type(self)(
            self.edges[begin : stop + 1], self.first[begin:stop], self.last[begin:stop]
        )

    def times(self, start: float, end: float) -> np.ndarray:
        """Return `start`, the times in between with a kink or a jump, and `end`."""
        if not self.varies:
            return np.array([start, end], dtype=float)
        begin, stop = self.edges.searchsorted(start, "right"), self.edges.searchsorted(end, "left")
        return np.concatenate([[start], self.edges[begin:stop], [end]])

    def _interpolate(self, interval: np.ndarray, times: np.ndarray) -> np.ndarray:
        begin, end = self.edges[interval], self.edges[interval + 1]
        share = np.minimum(np.maximum((times - begin) / (end - begin), 0), 1)[:, None]
        first, last = (ends[interval].reshape(len(times), -1) for ends in (self.first, self.last))
        return np.asarray(first + share * (last - first))

    def pieces(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Cut the span into pieces within which the series is linear.

        Return each piece's share of the span, and the values at its start and at its end. Those
        are (pieces, vertices), or (pieces, 1) for a number.
        """
        cuts = self.times(start, end)
        interval = self.edges[1:-1].searchsorted(cuts[:-1], "right")
        shares = (cuts[1:] - cuts[:-1]) / (end - start) if end > start else np.ones(1)
        return shares, self._interpolate(interval, cuts[:-1]), self._interpolate(interval, cuts[1:])

    def mean(self, start: float, end: float) -> np.ndarray:
        shares, first, last = self.pieces(start, end)
        return np.asarray(shares @ (first + last) / 2)
