"""Converts SMB, melt, friction, pressure, temperature, ELA and sea level from a file.

Results are in km, yr, MPa and K. No-data values become NaN.
"""

import re
from pathlib import Path

import numpy as np

from fssa.config.data import HIGHEST_KM
from fssa.config.mass_balance import MAX_ELA_KM
from fssa.config.units import (
    UnitError,
    friction_exponent,
    friction_unit,
    in_kelvin,
    is_unit_of,
    size_of,
)
from fssa.data.columns.no_data import mask_no_data
from fssa.data.columns.suffixes import is_unit_for
from fssa.errors import InputError

_MAX_SMB = 0.2
"""Ten times the fastest measured ablation (km/yr)."""
_MAX_MELT = 0.95
"""Three times the fastest basal melt (km/yr), and less than the no-data value 999 m/yr."""


def balance_size(
    path: Path, name: str, unit: str | None, density: float | None
) -> tuple[float, bool]:
    """The size of an SMB unit in km of ice, and whether it is per year and not a total."""
    if unit is None:
        raise InputError(
            f"{path}: does not give the unit of {name}. Set `unit`, to one such as `m w.e./yr`."
        )
    if density is None and is_mass(unit) and is_unit_for(unit, "mass_balance"):
        raise InputError(
            f"{path}: {name} is water, so physics.density must be that of ice, as `917 kg/m3` is."
        )
    if is_unit_of(unit, "km", density):
        return size_of(unit, "km", density), False
    try:
        return size_of(unit, "km/yr", density), True
    except UnitError as error:
        raise InputError(f"{path}: {name} {error}. Give one such as m/yr or m w.e./yr.") from None


def is_mass(unit: str) -> bool:
    """Whether an SMB unit is a mass or a water equivalent, and not a thickness of ice."""
    return not (is_unit_of(unit, "km") or is_unit_of(unit, "km/yr"))


def friction_size(path: Path, name: str, unit: str | None) -> tuple[float, float | None]:
    """The size of a friction unit in MPa (yr/km)^(1/m), and the exponent m if it implies one."""
    if not unit or re.fullmatch(r"mpa.*km.*1/m\W*", unit.lower()):
        return 1.0, None
    try:
        exponent = friction_exponent(unit)
        return size_of(unit, friction_unit(exponent)), exponent
    except UnitError as error:
        raise InputError(
            f"{path}: {name} {error}. Give one such as `Pa yr/m` or `Pa (s/m)^(1/3)`."
        ) from None


def pressure_size(path: Path, name: str, unit: str | None) -> float:
    try:
        return size_of(unit or "MPa", "MPa")
    except UnitError as error:
        raise InputError(f"{path}: {name} {error}. Give one such as kPa or bar.") from None


def magnitudes(values: np.ndarray, size: float) -> np.ndarray:
    """Scale frictions or pressures by `size`. Negative ones are suspected of being no-data."""

    def plausible(least: float, most: float) -> tuple[float, float]:
        return min(0, 3 * least), max(0, 3 * most)

    return mask_no_data(values, plausible, size, certain=(999, 9999, 99999))


def temperatures(path: Path, name: str, values: np.ndarray, unit: str | None) -> np.ndarray:
    known = mask_no_data(values, lambda low, high: (low - 10, high + 10), certain=(99, 99.9, 9999))
    try:
        return in_kelvin(known, unit or "K")
    except UnitError as error:
        raise InputError(f"{path}: {name} {error}.") from None


def balances(values: np.ndarray, size: float | np.ndarray, limit: float = _MAX_SMB) -> np.ndarray:
    """Convert an SMB to km/yr, from a unit of `size` km/yr."""

    def plausible(least: float, most: float) -> tuple[float, float]:
        # −99 mm is a plausible SMB, while −99 m is a no-data value.
        fastest = max(-3 * least, 3 * most, 5e-4)
        return -fastest, fastest

    rates = mask_no_data(values, plausible, size, suspects=(-9.9,))
    return np.where(np.abs(rates) < limit, rates, np.nan)


def melt_rates(values: np.ndarray, size: float | np.ndarray) -> np.ndarray:
    return balances(values, size, _MAX_MELT)


def sea_levels(values: np.ndarray, size: float) -> np.ndarray:
    """Convert sea levels to km, from a unit of `size` km."""

    def plausible(lowest: float, highest: float) -> tuple[float, float]:
        # −99 m is data in a glacial cycle, and no data in a century.
        margin = max(highest - lowest, abs(lowest) / 2, 2e-4)
        return lowest - margin, highest + max(margin, 1e-3)

    levels = mask_no_data(values, plausible, size, suspects=(-9.9,))
    return np.where(np.abs(levels) < HIGHEST_KM, levels, np.nan)


def equilibrium_lines(values: np.ndarray, size: float) -> np.ndarray:
    """Convert ELAs to km, from a unit of `size` km."""

    def plausible(lowest: float, highest: float) -> tuple[float, float]:
        # An ELA below sea level is plausible only if the other values come close to it.
        return max(lowest - 1, min(0, lowest - 0.15)), highest + 1

    # Spreadsheets fill gaps with 0, but a short, idealised series may mean it.
    zero = [0] if np.count_nonzero(values == 0) < len(values) / 4 else []
    lines = mask_no_data(values, plausible, size, suspects=(-9.9, -9, -1, *zero))
    return np.where(np.abs(lines) <= MAX_ELA_KM, lines, np.nan)
