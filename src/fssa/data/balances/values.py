"""Converts observed balances to km w.e., and tests them against their unit."""

import re
from pathlib import Path

import numpy as np

from fssa.config.calibration import BalanceTable
from fssa.config.quantities import WATER_DENSITY
from fssa.config.units import is_unit_of, size_of
from fssa.data.balances.columns import Warn, titled
from fssa.data.columns.no_data import mask_no_data
from fssa.data.table import Column, Table
from fssa.errors import InputError

# The largest annual balances (km w.e.). A table must reach a thousandth of them, so that no values
# are plausible both in m and in mm.
LARGEST_OF_A_GLACIER, LARGEST_OF_A_BAND = 0.01, 0.025
# A value such as −9.99 is no data if it is this far from all others (km w.e.).
_OUTLYING = 0.003
# The variance of the changes from year to year, over that of the values, is 2 for white noise.
_SMOOTH_AS_A_SUM = 0.2


def wgms_unit(table: Table, column: Column | None, warn: Warn) -> str | None:
    """The unit of a file that is laid out as WGMS's are. `column` is None for a wide profile."""
    if column is None:
        looks_so = not table.columns[0].title and not table.columns[0].texts()[0]
    elif column.title == "annual_balance" and titled(table, "glacier_id"):
        return "m w.e." if titled(table, "glacier_name") else None
    else:
        looks_so = column.title == "ANNUAL_BALANCE" or bool(titled(table, "wgms_id"))
    if looks_so and not (titled(table, "wgms_id") or "wgms" in table.path.name.lower()):
        warn(f"{table.path}: states no unit, and is taken to be in WGMS's mm w.e. Set `unit`.")
    return "mm w.e." if looks_so else None


def _size(path: Path, unit: str) -> float | None:
    """The size of a year's sum or of a rate, in km w.e."""
    if re.search(r"(\b|m|_)(ice|i\.? ?eq?)(\b|_)", unit, re.IGNORECASE):
        raise InputError(f'{path}: the balances are in "{unit}". Convert them from ice to w.e.')
    targets = [target for target in ("km", "km/yr") if is_unit_of(unit, target, WATER_DENSITY)]
    return size_of(unit, targets[0], WATER_DENSITY) if targets else None


def unit_size(given: BalanceTable, stated: str | None, assumed: str | None) -> tuple[str, float]:
    """The unit and its size: the config's or the file's, or else the `assumed` one."""
    path, cure = given.path, "Set `unit`, as in `unit: m w.e.` or `unit: mm w.e.`"
    if not (unit := given.unit or stated or assumed):
        raise InputError(f"{path}: does not give the unit of its balances. {cure}")
    if not (size := _size(path, unit)):
        raise InputError(f'{path}: "{unit}" is no unit of a specific balance. {cure}')
    if stated and not np.isclose(_size(path, stated) or size, size, atol=0):
        raise InputError(
            f'{path}: states that the balances are in "{stated}", '
            f'but the config says "{unit}". Remove the wrong one.'
        )
    return unit, size


def without_no_data(
    path: Path, values: np.ndarray, size: float, lines: np.ndarray, warn: Warn
) -> np.ndarray:
    """The balances in km w.e., with NaN for no-data values."""
    balances = mask_no_data(values, lambda low, high: (low - _OUTLYING, high + _OUTLYING), size)
    if (marked := np.isnan(balances) & ~np.isnan(values)).any():
        warn(
            f"{path}: line {lines[marked][0]}: {values[marked][0]:g} is taken for no data. "
            f"Such values are left out: {marked.sum()} in all."
        )
    # −999 mm is a likely balance. A long table in mm has a few by chance.
    doubtful = np.isin(values, (-999, -999.9, -999.99)) & ~marked
    if doubtful.sum() > len(values) // 300:
        warn(
            f"{path}: line {lines[doubtful][0]}: {values[doubtful][0]:g} is taken for a balance. "
            "If it means no data, leave such cells empty."
        )
    return balances


def refuse_implausible(
    path: Path, balances: np.ndarray, lines: np.ndarray, unit: str, largest: float
) -> None:
    at = np.abs(balances).argmax()
    found = f"a balance of {1e3 * balances[at]:g} m w.e., if read in {unit}"
    if abs(balances[at]) > largest:
        raise InputError(
            f"{path}: line {lines[at]}: has {found}, which is too large for one year. Correct the "
            "value, or the unit in the header or in `unit`. Balances must not be cumulative."
        )
    if abs(balances[at]) <= largest / 1000:
        raise InputError(
            f"{path}: has at most {found}, which is too small for a glacier. "
            "Correct the unit in the header or in `unit`, as in `unit: m w.e.`"
        )


def warn_if_cumulative(path: Path, balances: np.ndarray, warn: Warn) -> None:
    if len(balances) > 4 and np.var(np.diff(balances)) < _SMOOTH_AS_A_SUM * np.var(balances):
        warn(
            f"{path}: the balances change so smoothly that they may be cumulative. "
            "If so, give each year's own balance."
        )
