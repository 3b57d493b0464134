"""The times of a file's records: their cadence, their gaps, and when each one holds."""

import numpy as np

from fssa.config.units import JULIAN_YEAR
from fssa.data.calendars import Times, months_of
from fssa.data.dataset import Variable, place_of
from fssa.data.timeline import Timeline
from fssa.errors import InputError

_ROUNDING = 0.004
"""Years by which bounds that should coincide may differ."""


def cadence(years: np.ndarray) -> float | None:
    """The usual time step of a regular series (yr). None if the times are irregular."""
    steps = np.diff(years)
    often, mostly = min(max(1, len(steps) / 2) + 0.1, max(5, len(steps) / 3)), 0.75 * len(steps)
    least_counts = [(1, often), (1 / 12, often), (1 / JULIAN_YEAR, often)]
    least_counts += [(float(np.median(steps)), max(8, mostly))] if len(steps) else []
    # Months differ by three days, and surveys by some weeks.
    usual = (x for x, least in least_counts if np.sum(np.abs(steps - x) < 0.12 * x) >= least)
    return next(usual, None)


def calendar_years(years: np.ndarray) -> np.ndarray | None:
    """The years that the values of a yearly series stand for, or None for any other series.

    Each may be dated at the start, the middle or the end of its year.
    """
    whole = np.floor(years + 1e-6)
    off_centre = np.abs(years - whole - 0.5)
    is_yearly = len(years) > 1 and np.median(np.diff(whole)) == 1 and np.all(np.diff(whole) > 0)
    return whole if is_yearly and np.all((off_centre < 0.05) | (off_centre > 0.45)) else None


def missing_spans(times: Times) -> np.ndarray:
    """The start and end of each gap in a series, with shape (gaps, 2)."""
    if times.bounds is not None:
        spans = np.column_stack([times.bounds[:-1, 1], times.bounds[1:, 0]])
        return spans[spans[:, 1] - spans[:, 0] > _ROUNDING]
    step = cadence(times.years) or np.inf
    spans = np.column_stack([times.years[:-1] + step, times.years[1:]])
    return spans[np.diff(times.years) > 1.5 * step]


def record_indices(
    variable: Variable, times: Times, interpolation: str | None, lines: np.ndarray | None
) -> Timeline:
    """Return a timeline whose values are the indices of the records."""
    path, years, indices = variable.path, times.years, np.arange(len(times.years))
    if times.bounds is None and variable.quantity.is_flux and not interpolation:
        # A year's balance, or a month's sum, holds for that period and is no value at an instant.
        if (whole := calendar_years(years)) is not None:
            years, interpolation = whole, "step"
        elif cadence(years) == 1 / 12 and "mon" in (variable.unit or "").lower():
            years, interpolation = months_of(years, times.calendar) / 12, "step"
    if len(late := np.flatnonzero(np.diff(years) <= 0) + 1):
        raise InputError(
            f"{path}: {place_of(lines, late[0])}times must rise, but {years[late[0]]:.7g} follows "
            f"{years[late[0] - 1]:.7g}. Keep one value for each time, in their order."
        )
    if times.bounds is None or (interpolation == "linear" and len(years) > 1):
        if len(years) < 2:
            raise InputError(f"{path}: needs at least two times. Add one, or give just the value.")
        return Timeline.through(years, indices, interpolation)
    begins, ends = times.bounds.T
    gaps = np.append(begins[1:] - ends[:-1], 0)
    # A few gaps are missing records. With more, the file holds only a season of each year.
    is_seasonal = (gaps > _ROUNDING) & (np.mean(gaps > _ROUNDING) >= 0.5)
    if len(wrong := np.flatnonzero((gaps < -_ROUNDING) | (ends <= begins) | is_seasonal)):
        raise InputError(
            f"{path}: one time's bounds are {begins[wrong[0]]:.7g} and {ends[wrong[0]]:.7g}, and "
            f"the next begins at {(ends + gaps)[wrong[0]]:.7g}. They must cover the time once."
        )
    return Timeline(np.append(begins, ends[-1]), indices, indices)
