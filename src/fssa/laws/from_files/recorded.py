"""Forcing from files: time series of the climate and the ocean, and fields of SMB and melt."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fssa.config import mass_balance as kinds
from fssa.config.case import Case
from fssa.config.ocean import FileMelt, MeltSeries, SeaLevelSeries
from fssa.config.quantities import in_kg_per_m3
from fssa.config.series import Series, coverage_error
from fssa.config.temperature import COLDEST, WARMEST, TemperatureSeries
from fssa.config.units import follows_the_calendar
from fssa.data.climate.spacing import Spacing
from fssa.data.columns import conversion
from fssa.data.columns.headings import kilometres
from fssa.data.columns.no_data import looks_like_no_data
from fssa.data.columns.suffixes import BALANCES
from fssa.data.melt_sign import is_basal_balance, sign_warnings
from fssa.data.series import (
    ROUNDING,
    Records,
    cadence,
    calendar_years,
    missing_spans,
    read_records,
)
from fssa.data.source import Source
from fssa.data.table import JULIAN_YEAR, Column, TimeAxis
from fssa.data.timeline import Timeline
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.sampling import MELT, SMB, Sampler

_QUANTITIES = {
    kinds.HeightSeries: "equilibrium_line",
    kinds.BalanceSeries: "mass_balance",
    TemperatureSeries: "temperature",
    SeaLevelSeries: "sea_level",
    MeltSeries: "melt",
}
# A map may have these values by chance, but a series is too short for that.
_NO_DATA_IN_A_SERIES = (-999.9, -999.99, -888.8)


def _index_timeline(
    path: Path, axis: TimeAxis, interpolation: str | None, lines: np.ndarray | None = None
) -> Timeline:
    """Return a timeline whose values are indices into the file's time axis."""
    indices = np.arange(len(axis.years))
    if (is_out_of_order := np.diff(axis.years) <= 0).any():
        at = int(np.argmax(is_out_of_order))
        place = "" if lines is None else f"line {lines[at + 1]}: "
        raise InputError(
            f"{path}: {place}times must rise, but {axis.years[at + 1]:.7g} follows "
            f"{axis.years[at]:.7g}. Keep one value for each time, in their order."
        )
    if axis.bounds is None or (interpolation == "linear" and len(indices) > 1):
        if len(indices) < 2:
            raise InputError(f"{path}: needs at least two times. Add one, or give just the value.")
        return Timeline.through(axis.years, indices, interpolation or "linear")
    begins, ends = np.sort(axis.bounds.reshape(-1, 2), axis=1).T
    gaps = np.append(begins[1:] - ends[:-1], 0)
    # A few gaps are missing records. With more, the file holds only a season of each year.
    is_wrong = (gaps < -ROUNDING) | (ends <= begins)
    is_wrong |= (gaps > ROUNDING) & (np.mean(gaps > ROUNDING) >= 0.5)
    if is_wrong.any():
        at = int(np.argmax(is_wrong))
        raise InputError(
            f"{path}: one time's bounds are {begins[at]:.7g} and {ends[at]:.7g}, and the next "
            f"begins at {ends[at] + gaps[at]:.7g}. Give bounds that cover the time once."
        )
    return Timeline(np.append(begins, ends[-1]), indices, indices)


def _by_period(
    path: Path, column: Column, axis: TimeAxis, interpolation: str | None
) -> tuple[TimeAxis, str | None]:
    """A year's balance, or a month's sum, holds for that period and is no value at an instant."""
    if interpolation or axis.bounds is not None or column.heading.name not in BALANCES:
        return axis, interpolation
    if (years := calendar_years(axis.years)) is not None:
        return axis._replace(years=years), "step"
    if cadence(axis.years) == 1 / 12 and "mon" in (column.heading.unit or "").lower():
        spacing, _ = Spacing.of(path, axis, np.ones(len(axis.years), bool), None)
        return axis._replace(years=spacing.months / 12), "step"
    return axis, None


def _cropped(path: Path, index: Timeline, case: Case) -> Timeline:
    """Keep the intervals that the run needs: all later ones if it has no end, as in a search."""
    start, end, count = case.time.start, case.time.end, len(index.first)
    if cause := coverage_error(index.edges[0], index.edges[-1], start, end):
        raise InputError(f"{path}: {cause}")
    if case.calibration and end == start:  # Observations may be of any year.
        return index
    first = int(np.clip(index.edges.searchsorted(start, "right") - 1, 0, count - 1))
    stop = int(np.clip(index.edges.searchsorted(end), first + 1, count)) if end > start else count
    return Timeline(index.edges[first : stop + 1], index.first[first:stop], index.last[first:stop])


def _gap_warnings(path: Path, axis: TimeAxis, index: Timeline) -> Iterator[str]:
    gaps = missing_spans(axis)
    gaps = gaps[(gaps[:, 1] > index.edges[0]) & (gaps[:, 0] < index.edges[-1])]
    if len(gaps):
        more = f", and in {len(gaps) - 1} more gaps" if len(gaps) > 1 else ""
        is_stepped = np.array_equal(index.first, index.last)
        bridge = "The value before holds" if is_stepped else "Values are interpolated"
        yield (
            f"{path}: values are missing from {gaps[0, 0]:.7g} until {gaps[0, 1]:.7g}{more}. "
            f"{bridge} there. Fill the gap if that is not meant."
        )


def _rate_factors(path: Path, column: Column, axis: TimeAxis | None, case: Case) -> np.ndarray:
    """Return each time's factor to km of ice per year. A depth or mass is a sum over its period."""
    quantity, unit = column.heading
    name = column.title or ("the melt" if quantity == "melt" else "the balance")
    size, is_rate = conversion.balance_size(path, name, unit, in_kg_per_m3(case.physics.density))
    if axis is None:
        return np.array([size])
    factors = np.full(len(axis.years), size)
    if is_rate:
        if follows_the_calendar(unit or ""):
            return factors
        # A rate per second or per day acts for as many days as the file's year has.
        return factors * axis.days_per_year / JULIAN_YEAR
    if axis.bounds is not None:
        return np.asarray(factors / np.ptp(axis.bounds.reshape(-1, 2), axis=1))
    if np.any(np.abs(np.diff(axis.years) - 1) > 0.01) and cadence(axis.years) != 1:
        raise InputError(
            f'{path}: {name} is in "{unit}", but does not say over what time. '
            f"Set unit to `{unit}/yr` or `{unit}/month`."
        )
    return factors


def _rates(column: Column, values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    if column.heading.name == "mass_balance":
        return conversion.balances(values, factors)
    return (-1 if is_basal_balance(column) else 1) * conversion.melt_rates(values, factors)


def _in_model_units(path: Path, records: Records, case: Case) -> np.ndarray:
    """Convert a series to km, yr and K. Implausible values become NaN."""
    column, axis, values, _ = records
    quantity, unit = column.heading
    values = np.where(np.isin(np.round(values, 3), _NO_DATA_IN_A_SERIES), np.nan, values)
    if quantity in BALANCES:
        return _rates(column, values, _rate_factors(path, column, axis, case))
    if quantity == "temperature":
        kelvin = conversion.temperatures(path, column.title or "the column", values, unit)
        if unit is None and not np.any(kelvin >= COLDEST):
            raise InputError(
                f"{path}: does not give the temperature's unit, and it cannot be K. "
                "Set `unit: degC`, or head it T_degC."
            )
        return np.where((kelvin >= COLDEST) & (kelvin <= WARMEST), kelvin, np.nan)
    is_sea = quantity == "sea_level"
    if size := kilometres(unit or ""):
        return (conversion.sea_levels if is_sea else conversion.equilibrium_lines)(values, size)
    title = "sea_level_m" if is_sea else "ela_m"
    raise InputError(f"{path}: does not give the height's unit. Set `unit: m`, or head it {title}.")


def _value_warnings(path: Path, column: Column, values: np.ndarray) -> Iterator[str]:
    """Warn of raw values that look like no-data markers."""
    marks, counts = np.unique(values[looks_like_no_data(values)], return_counts=True)
    are_whole = np.count_nonzero(values % 1) == counts[marks % 1 > 0].sum()
    for mark, count in zip(marks, counts, strict=True):
        is_odd = (mark < -900 and count > 1) or (are_whole and mark % 1)
        if is_odd and len(np.unique(values)) > max(2, count):
            yield (
                f"{path}: has {mark:g} in {count} of its rows, which is read as data. "
                "If it stands for no data, delete them."
            )


def _refuse_positive_melt(path: Path, column: Column, values: np.ndarray) -> None:
    is_of_losses = re.search("melt|ablation|loss", column.title.lower()) and values.min() >= 0
    if column.heading.name == "mass_balance" and is_of_losses and values.any():
        raise InputError(
            f"{path}: {column.title} is positive, so it would add ice. Give melt as a negative "
            "number, or head the column `balance` if the ice does gain."
        )


def read_series(path: Path, series: Series, case: Case) -> Timeline:
    records = read_records(path, series, _QUANTITIES[type(series)])
    column, axis, given, lines = records
    periods = _by_period(
        path, column, axis, series.interpolation if axis.bounds is None else "step"
    )
    index = _cropped(path, _index_timeline(path, *periods, lines), case)
    values, needed = _in_model_units(path, records, case), np.union1d(index.first, index.last)
    if len(unlikely := needed[np.isnan(values[needed])]):
        row = unlikely[0]
        place = "" if lines is None else f"line {lines[row]}: "
        value = f"{given[row]:g} {column.heading.unit or 'K'}"
        cause = "it is empty" if np.isnan(given[row]) else f"{value} is no data, or in another unit"
        cure = ", or delete the row to bridge the gap" if 0 < row < len(values) - 1 else ""
        raise InputError(
            f"{path}: {place}no likely value for {axis.years[row]:.7g}: {cause}. Correct it{cure}."
        )
    _refuse_positive_melt(path, column, given[needed])
    warnings = (*_gap_warnings(path, axis, index), *_value_warnings(path, column, given[needed]))
    warnings += sign_warnings(path, column, values[needed])
    return Timeline(index.edges, values[index.first], values[index.last], warnings)


def read_field(given: kinds.FileBalance | FileMelt, case: Case, footprint: Footprint) -> Timeline:
    """Read the SMB or the basal melt, in km of ice per year at each vertex."""
    path, quantity = given.path, MELT if isinstance(given, FileMelt) else SMB
    source = Source.of(given, quantity.name, getattr(case.geometry, "length_unit", None), None)
    column = source.column(quantity.name)
    if source.has("year"):
        raise InputError(
            f"{path}: has a column of times. Remove it, or save a field in time as NetCDF. "
            "For one value in time, use `kind: constant` with this path as its `rate`."
        )
    axis = column.times()
    periods = axis and _by_period(path, column, axis, given.interpolation)
    index = periods and _cropped(path, _index_timeline(path, *periods), case)
    factors = _rate_factors(path, column, axis, case)
    sampler = Sampler(source, quantity, case, footprint)

    def read(time: int | None) -> np.ndarray:
        try:
            return sampler.sample(time, lambda values: _rates(column, values, factors[time or 0]))
        except InputError as error:
            when = f" That is in {axis.years[time]:.7g}." if axis and time is not None else ""
            raise InputError(f"{error}{when}") from None

    if axis is None or index is None:
        steady = read(None)[None]
        warnings = (*sampler.warnings, *sign_warnings(path, column, steady))
        return Timeline(np.array([0.0, 1.0]), steady, steady, warnings)
    values = np.array([read(time) for time in range(index.first[0], index.last[-1] + 1)])
    gaps = _gap_warnings(path, axis, index)
    warnings = (*sampler.warnings, *gaps, *sign_warnings(path, column, values))
    return Timeline(index.edges, values[: len(index.first)], values[-len(index.last) :], warnings)
