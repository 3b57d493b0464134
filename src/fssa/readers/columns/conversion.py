"""A file's balances, frictions, pressures, temperatures and ELAs in km, yr, MPa and K.

Marks for no data become NaN.
"""

import re
from pathlib import Path

import numpy as np

from fssa.config.climate import HIGHEST_LINE_KM
from fssa.config.units import (
    UnitError,
    friction_exponent,
    friction_unit,
    in_kelvin,
    is_unit_of,
    size_of,
)
from fssa.errors import InputError
from fssa.readers.columns.no_data import without_marks
from fssa.readers.columns.suffixes import measures

FASTEST_BALANCE = 0.2
"""km/yr. Ten times the fastest melt that has been measured."""


def balance_size(
    path: Path, name: str, unit: str | None, density: float | None
) -> tuple[float, bool]:
    """The unit in km of ice, and whether that is per year. If not, it is a sum over some time."""
    if unit is None:
        raise InputError(
            f"{path}: does not give the unit of {name}. Set `unit`, to one such as `m w.e./yr`."
        )
    if density is None and is_mass(unit) and measures(unit, "mass_balance"):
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
    """Or a water equivalent."""
    return not (is_unit_of(unit, "km") or is_unit_of(unit, "km/yr"))


def friction_size(path: Path, name: str, unit: str | None) -> tuple[float, float | None]:
    """The unit in MPa (yr/km)^(1/m), and the m that it is for if it tells."""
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
    """Frictions or pressures, which are rarely negative."""

    def likely(least: float, most: float) -> tuple[float, float]:
        return min(0, 3 * least), max(0, 3 * most)

    return without_marks(values, likely, size, certain=(999, 9999, 99999))


def temperatures(path: Path, name: str, values: np.ndarray, unit: str | None) -> np.ndarray:
    known = without_marks(values, lambda low, high: (low - 10, high + 10), certain=(99, 99.9, 9999))
    try:
        return in_kelvin(known, unit or "K")
    except UnitError as error:
        raise InputError(f"{path}: {name} {error}.") from None


def balances(values: np.ndarray, size: float | np.ndarray) -> np.ndarray:
    """In km/yr, for values whose unit is `size` km/yr."""

    def likely(least: float, most: float) -> tuple[float, float]:
        # −99 mm is a balance like any other, while −99 m is none.
        fastest = max(-3 * least, 3 * most, 5e-4)
        return -fastest, fastest

    rates = without_marks(values, likely, size, suspects=(-9.9,))
    return np.where(np.abs(rates) < FASTEST_BALANCE, rates, np.nan)


def equilibrium_lines(values: np.ndarray, size: float) -> np.ndarray:
    """In km, for values whose unit is `size` km."""

    def likely(lowest: float, highest: float) -> tuple[float, float]:
        # It passes below sea level only from close by.
        return max(lowest - 1, min(0, lowest - 0.15)), highest + 1

    # Spreadsheets fill gaps with 0, but an experiment of a few knots may mean it.
    zero = [0] if np.count_nonzero(values == 0) < len(values) / 4 else []
    lines = without_marks(values, likely, size, suspects=(-9.9, -9, -1, *zero))
    return np.where(np.abs(lines) <= HIGHEST_LINE_KM, lines, np.nan)
