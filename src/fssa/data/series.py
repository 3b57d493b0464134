"""Forcing in time, be it one value or a map at each: which records a run needs, and their gaps."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fssa.config.series import Series, coverage_error
from fssa.config.units import JULIAN_YEAR
from fssa.data.calendars import Times, months_of
from fssa.data.dataset import Variable, place_of
from fssa.data.formats import open_dataset
from fssa.data.no_data import looks_like_no_data
from fssa.data.quantities import Scale
from fssa.data.records import read_records
from fssa.data.timeline import Timeline
from fssa.errors import InputError

_ROUNDING = 0.004
"""Years by which bounds that should coincide may differ."""
_NO_DATA_IN_A_SERIES = (-999.9, -999.99, -888.8)
"""A map may have these values by chance, but a series is too short for that."""
# Such as CF's land_ice_basal_specific_mass_balance_flux, and ISMIP6's libmassbffl.
_BASAL_BALANCE = re.compile(r"balance|libmassbf|basal_mass_flux|(^|_)bmb(_|$)")


class Run(NamedTuple):
    """What the readers must know of a run."""

    start: float
    end: float
    """If it is the start, as in a search, all later records are kept."""
    density: float | None
    """Of the ice, in kg/m³."""
    keeps_all: bool = False
    """Whether the earlier records are kept too, as a calibration needs them."""


def _cadence(years: np.ndarray) -> float | None:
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
    step = _cadence(times.years) or np.inf
    spans = np.column_stack([times.years[:-1] + step, times.years[1:]])
    return spans[np.diff(times.years) > 1.5 * step]


def _indices(
    variable: Variable, times: Times, interpolation: str | None, lines: np.ndarray | None
) -> Timeline:
    """Return a timeline whose values are the indices of the records."""
    path, years, indices = variable.path, times.years, np.arange(len(times.years))
    if times.bounds is None and variable.quantity.is_flux and not interpolation:
        # A year's balance, or a month's sum, holds for that period and is no value at an instant.
        if (whole := calendar_years(years)) is not None:
            years, interpolation = whole, "step"
        elif _cadence(years) == 1 / 12 and "mon" in (variable.unit or "").lower():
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


def _is_basal_balance(variable: Variable) -> bool:
    """Whether a melt has the sign of a mass balance, by the first of its names that tells."""
    telling = [x for x in variable.names if bool(_BASAL_BALANCE.search(x)) != ("melt" in x)]
    return variable.name == "melt" and bool(telling) and "melt" not in telling[0]


def needed_records(
    variable: Variable,
    times: Times | None,
    interpolation: str | None,
    run: Run,
    lines: np.ndarray | None = None,
) -> tuple[Timeline, Scale]:
    """Return a timeline of the indices of the records that the run needs, and each one's scale."""
    index = Timeline(np.array([0.0, 1.0]), np.zeros(1, int), np.zeros(1, int))
    size, zero, _ = variable.scale(run.density)
    if times:
        index = _indices(variable, times, interpolation, lines)
        if cause := coverage_error(*index.span, run.start, run.end):
            raise InputError(f"{variable.path}: {cause}")
        index = index if run.keeps_all else index.between(run.start, run.end)
        is_yearly = np.all(np.abs(np.diff(times.years) - 1) <= 0.01) or _cadence(times.years) == 1
        periods = (1.0 if is_yearly else None) if times.bounds is None else np.ptp(times.bounds, 1)
        size = variable.scale(run.density, times.days_per_year, periods).size
    sizes = np.full(len(times.years) if times else 1, size)
    return index, Scale(-sizes if _is_basal_balance(variable) else sizes, zero)


def rows_of(index: Timeline) -> np.ndarray:
    """The indices that a timeline of `needed_records` holds."""
    return np.arange(index.first[0], index.last[-1] + 1)


def joined(
    variable: Variable,
    times: Times | None,
    index: Timeline,
    values: np.ndarray,
    said: Iterable[str],
) -> Timeline:
    """Put the values of the needed records in time, and add to what has been `said` of them."""
    warnings, gaps = list(said), missing_spans(times) if times else np.empty((0, 2))
    if len(gaps := gaps[(gaps[:, 1] > index.edges[0]) & (gaps[:, 0] < index.edges[-1])]):
        more = f", and in {len(gaps) - 1} more gaps" if len(gaps) > 1 else ""
        is_stepped = index.first[0] == index.last[0]
        warnings.append(
            f"{variable.path}: values are missing from {gaps[0, 0]:.7g} until {gaps[0, 1]:.7g}"
            f"{more}. {'The value before holds' if is_stepped else 'Values are interpolated'} "
            "there. Fill the gap if that is not meant."
        )
    freezes = variable.name == "melt" and values.mean() < 0
    if _is_basal_balance(variable):
        doubt = ", but it mostly freezes. If positive values mean melt, name it `melt`"
        warnings.append(
            f"{variable.label} is a basal mass balance, so its negative values melt the ice"
            f"{doubt if freezes else ''}."
        )
    elif freezes:
        warnings.append(
            f"{variable.label} is mostly negative, which adds ice. Give melt as positive."
        )
    count = len(index.first)
    return Timeline(index.edges, values[:count], values[-count:], tuple(warnings))


def _doubtful_marks(variable: Variable, values: np.ndarray) -> Iterator[str]:
    """Warn of values that are read as data, but look like no-data marks."""
    marks, counts = np.unique(values[looks_like_no_data(values)], return_counts=True)
    are_whole = np.count_nonzero(values % 1) == counts[marks % 1 > 0].sum()
    for mark, count in zip(marks, counts, strict=True):
        is_odd = (mark < -900 and count > 1) or (are_whole and mark % 1)
        if is_odd and len(np.unique(values)) > max(2, count):
            yield (
                f"{variable.path}: has {mark:g} in {count} of its rows, which is read as data. "
                "If it stands for no data, delete them."
            )


def read_series(path: Path, given: Series, quantity: str, run: Run) -> Timeline:
    """Read one value in time from the file of a series, in the model's unit."""
    records = read_records(open_dataset(path), quantity, given.column, given.unit)
    variable, times, raw, lines, _ = records
    interpolation = given.interpolation if times.bounds is None else "step"
    index, scale = needed_records(variable, times, interpolation, run, lines)
    is_mark = np.isin(np.round(raw, 3), _NO_DATA_IN_A_SERIES)
    values, rows = variable.converted(np.where(is_mark, np.nan, raw), scale), rows_of(index)
    if len(unlikely := rows[np.isnan(values[rows])]):
        row, known = unlikely[0], variable.quantity
        cause = f"{raw[row]:g} is no data, or not in {variable.unit or known.assumed}"
        cure = "delete the row to bridge the gap"
        raise InputError(
            f"{path}: {place_of(lines, row)}no likely value for {times.years[row]:.7g}: "
            f"{'it is empty' if np.isnan(raw[row]) else cause}. Correct it, or "
            f"{cure if 0 < row < len(raw) - 1 else f'set a `unit` such as `{known.example}`'}."
        )
    is_of_losses = re.search("melt|ablation|loss", variable.title.lower()) and raw[rows].min() >= 0
    if variable.name == "mass_balance" and is_of_losses and raw[rows].any():
        raise InputError(
            f"{variable.label} is positive, so it would add ice. Give melt as a negative "
            "number, or head the column `balance` if the ice does gain."
        )
    return joined(variable, times, index, values[rows], _doubtful_marks(variable, raw[rows]))
