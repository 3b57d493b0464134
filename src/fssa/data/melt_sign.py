"""The sign of basal melt in a file. Melt is positive, and a basal mass balance its opposite."""

import re
from pathlib import Path

import numpy as np

from fssa.data.columns.headings import plain_name
from fssa.data.table import Column

# Such as CF's land_ice_basal_specific_mass_balance_flux, and ISMIP6's libmassbffl.
_BALANCE = re.compile(r"balance|libmassbf|basal_mass_flux|(^|_)bmb(_|$)")


def is_basal_balance(column: Column) -> bool:
    """Go by the first name that tells: the standard name, the title, and then the long name."""
    names = [*column.descriptions[:1], column.title, *column.descriptions[1:]]
    for name in map(plain_name, names):
        if (is_balance := bool(_BALANCE.search(name))) != ("melt" in name):
            return is_balance
    return False


def sign_warnings(path: Path, column: Column, melt: np.ndarray) -> tuple[str, ...]:
    """`melt` has the sign that is used in the run. Other quantities get no warning."""
    if column.heading.name != "melt":
        return ()
    name, freezes = column.title or "the melt", melt.mean() < 0
    if is_basal_balance(column):
        result = "so its negative values melt the ice"
        if freezes:
            result += ", but it mostly freezes. If positive values mean melt, name it `melt`"
        return (f"{path}: {name} is a basal mass balance, {result}.",)
    if freezes:
        return (f"{path}: {name} is mostly negative, which adds ice. Give melt as positive.",)
    return ()
