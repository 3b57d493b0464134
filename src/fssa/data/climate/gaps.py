"""Gaps in a monthly series: which are filled, which are refused, and what is said of them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fssa.data.climate.months import Months, listed, runs
from fssa.errors import InputError

LONGEST_FILLED = 6
"""Months."""

type Use = Callable[[np.ndarray], np.ndarray]
"""Tells which of some months are used."""


def calendar_means(series: Months) -> np.ndarray:
    """The mean of all Januaries, Februaries and so on. NaN for a month that is never there."""
    is_known = ~np.isnan(series.values)
    months = series.numbers[is_known] % 12
    counts = np.bincount(months, minlength=12)
    return np.bincount(months, series.values[is_known], 12) / np.where(counts, counts, np.nan)


def filled(series: Months, quantity: str, is_used: Use, longest: float) -> Months:
    """Fill gaps of up to `longest` months. Others stay NaN, or are refused if they are used."""
    values, means = series.values.copy(), calendar_means(series)
    missing = series.numbers[np.isnan(values)]
    for gap in runs(missing):
        if len(gap) <= longest and not np.isnan(means[gap % 12]).any():
            values[gap - series.first] = means[gap % 12]
        elif is_used(gap).any():
            raise InputError(
                f"{series.source}: the {quantity} is missing in {listed(gap)}. Fill the gap, "
                "or keep the run and any reference years clear of it."
            )
    warning = f"the {quantity} is missing in {{}}, and is set to that calendar month's mean."
    return replace(series, values=values, mended=series.mended | {warning: missing})


def warnings_of(series: Months, is_used: Use) -> Iterator[str]:
    yield from series.warnings
    for warning, months in series.mended.items():
        if len(used := months[is_used(months)]):
            yield f"{series.source}: {warning.format(listed(used))}"
