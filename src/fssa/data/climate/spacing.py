"""How a file's records are spaced in time, and which calendar month each belongs to."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from fssa.data.climate.months import month_name, months_between
from fssa.data.gridded.calendars import GREGORIAN, first_days, years_of
from fssa.data.table import TimeAxis
from fssa.errors import InputError

# Rounding may put a time that is at midnight this many years before it.
_ROUNDING = 1e-6


def _calendar_months(path: Path, years: np.ndarray, calendar: str) -> np.ndarray:
    months = months_between(str(path), years[0] - 1, years[-1] + 1)
    return months[np.searchsorted(years_of(months, 0, calendar), years + _ROUNDING, "right") - 1]


def _twelfths(years: np.ndarray) -> np.ndarray:
    """The months of decimal years, which may be rounded, and mark the start or the middle."""
    offset = np.angle(np.exp(2j * np.pi * 12 * years).mean()) / (2 * np.pi)
    return np.asarray(np.round(12 * years - ((offset + 0.2) % 1 - 0.2)).astype(int))


class Spacing(NamedTuple):
    years: np.ndarray
    """Each record's time, or the middle of its bounds. They rise."""
    bounds: np.ndarray | None
    months: np.ndarray
    step: float
    """The usual time from one record to the next (yr)."""
    calendar: str
    days_per_year: float

    @classmethod
    def of(
        cls, path: Path, axis: TimeAxis, is_kept: np.ndarray, lines: np.ndarray | None
    ) -> tuple[Self, np.ndarray]:
        """The spacing of the records that are kept, and their indices in the order of time."""
        bounds = None if axis.bounds is None else np.sort(axis.bounds.reshape(-1, 2), axis=1)
        years = axis.years if bounds is None else bounds.mean(axis=1)
        rows = np.flatnonzero(is_kept)[np.argsort(years[is_kept], kind="stable")]
        if len(rows) < 2:
            raise InputError(f"{path}: needs values at two times or more. Or give just the number.")
        years, calendar = years[rows], axis.calendar or GREGORIAN
        steps = np.diff(years)
        usual = np.quantile(steps, 0.5, method="lower")
        step = float(steps[np.abs(steps - usual) <= usual / 4].mean())
        months = _calendar_months(path, years, calendar)
        bounds, days = None if bounds is None else bounds[rows], float(np.mean(axis.days_per_year))
        spacing = cls(years, bounds, months, step, calendar, days)
        if spacing.is_monthly and axis.calendar is None:
            spacing = spacing._replace(months=_twelfths(years))
        if (is_repeated := np.diff(spacing.months if spacing.is_monthly else years) == 0).any():
            at = int(is_repeated.argmax()) + 1
            place = "" if lines is None else f"line {lines[rows[at]]}: "
            raise InputError(
                f"{path}: {place}has a second value for one time, in "
                f"{month_name(spacing.months[at])}. Keep one for each time. In a table, "
                "give the times as `date`, or as `year` and `month`."
            )
        return spacing, rows

    @property
    def is_monthly(self) -> bool:
        return 0.8 < 12 * self.step < 1.2

    @property
    def is_coarse(self) -> bool:
        return 12 * self.step >= 1.2

    @property
    def is_annual(self) -> bool:
        return abs(self.step - 1) < 0.02 and bool(np.diff(self.years).min() > 0.8)

    @property
    def step_in_days(self) -> float:
        return self.step * self.days_per_year

    def days_in(self, months: np.ndarray) -> np.ndarray:
        return np.asarray(first_days(months + 1, self.calendar) - first_days(months, self.calendar))
