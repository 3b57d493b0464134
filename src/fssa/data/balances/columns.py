"""Finds the glacier, the years, the balances and the heights in a table of observed balances."""

import re
from dataclasses import replace

import numpy as np

from fssa.config.calibration import BalanceTable
from fssa.config.units import is_mass
from fssa.data.dataset import Dataset, Variable, Warn, named, recognised
from fssa.data.headings import KNOWN, plain_name
from fssa.data.quantities import is_unit_for
from fssa.errors import InputError

_GLACIERS = ("name", "glacier_name", "glacier", "wgms_id", "glacier_id", "rgi_id", "rgiid")
_BAND = re.compile(r"(\d+\.?\d*)(?: ?[-–] ?(\d+\.?\d*))? ?[(\[]?([a-z][^)\]]*)?[)\]]?")
_ANNUAL = r"annual|(^|_)(net|b_?[an])(_|$)"
_BALANCE = r"balance|(^|_)(s?mb|b_?[an]?)(_|$)"
_CUMULATIVE = r"(^|_)cum"
_NOT_ANNUAL = (
    r"winter|summer|accumulation|ablation|melt|precip|snow|runoff"
    r"|(^|_)(b_?[ws]|unc\w*|err\w*|sigma|std?|sd|stdev|code)(_|$)"
)


def matching(variables: list[Variable], pattern: str) -> list[Variable]:
    """Those in whose titles, in plain form, the pattern is found."""
    return [variable for variable in variables if re.search(pattern, plain_name(variable.title))]


def _label(text: str) -> str:
    """A spreadsheet gives the identifier 491 as a float."""
    return f"{float(text):.0f}" if re.fullmatch(r"\d+\.0*|\d\.\d+e\+\d+", text) else text


def rows_of_glacier(table: Dataset, given: BalanceTable) -> np.ndarray:
    """Which rows belong to the glacier. A row that names none continues the one above."""
    columns, wanted = named(table.variables, *_GLACIERS), plain_name(given.glacier or "")
    rows = range(table.variables[0].data.size)
    labels = [tuple(_label(column.texts[row]) for column in columns) for row in rows]
    for row in rows[1:]:
        labels[row] = labels[row] if any(labels[row]) else labels[row - 1]
    everyone = [label for label in dict.fromkeys(labels) if any(label)]
    chosen = [label for label in everyone if not wanted or wanted in map(plain_name, label)]
    # An identifier decides, as the spelling of a name may vary.
    deciding = [k for k, one in enumerate(columns) if one.name in ("wgms_id", "glacier_id")]
    is_one = all(
        len({plain_name(label[k]) for label in chosen} - {""}) < 2
        for k in deciding or range(len(columns))
    )
    if is_one and (chosen or not wanted):
        return np.array([not wanted or label in chosen for label in labels])
    similar = [label for label in everyone if wanted[:5] in plain_name(" ".join(label))]
    examples = "; ".join(", ".join(filter(None, x)) for x in (chosen or similar or everyone)[:5])
    cause = f"has {len(chosen) or 'no'} glaciers" + (f' called "{given.glacier}"' if wanted else "")
    cure = f"Set `glacier` to a name or an identifier, such as of: {examples}"
    raise InputError(f"{table.path}: {cause}. {cure if everyone else 'Remove `glacier`'}.")


def year_column(table: Dataset) -> Variable:
    first, found = table.variables[0], named(table.variables, "year", "end_date", "date_end")
    is_first = not first.title or (len(table.variables) == 2 and first.name not in KNOWN)
    found = matching(found, "year|yr") or found or [first] * is_first
    return table.one_of(found[:1], "the years", "Head it `year`")


def years_in(column: Variable, start: int = 0) -> np.ndarray:
    """The years from the row `start` on. 1952/53 is 1953."""
    assert column.cells
    cells = replace(column.cells, texts=column.texts[start:], lines=column.cells.lines[start:])
    dates = cells.dates(column.title)
    return cells.numbers if dates is None else dates


def balance_column(table: Dataset, given: BalanceTable) -> Variable:
    """The annual balances, and never those of a season, their errors or their running sum."""
    if given.column:
        found = [table.find("observed_balance", given.column, None)]
    else:
        time = year_column(table)
        others = [one for one in table.variables if one is not time and one.name not in _GLACIERS]
        usable = [one for one in others if not matching([one], _NOT_ANNUAL)]
        usable = [one for one in usable if not matching([one], _CUMULATIVE)] or usable
        balances = matching(usable, _BALANCE)
        found = (
            matching(balances, _ANNUAL)
            or recognised(balances, "mass_balance")
            or balances
            or [
                one for one in usable if _is_water(one.unit) or (len(others) == 1 and not one.title)
            ]
        )
    variable = table.one_of(found, "the annual balances", "Name it in `column`")
    if matching(found, _CUMULATIVE):
        raise InputError(
            f"{variable.label} is cumulative. Give each year's own balance, which is the "
            "difference from the year before, or use `geodetic_balance` for the whole period."
        )
    return variable.as_quantity("observed_balance")


def _is_water(unit: str | None) -> bool:
    return bool(unit and is_unit_for(unit, "mass_balance") and is_mass(unit))


def wgms_unit(table: Dataset, variable: Variable, warn: Warn) -> str | None:
    """The unit of a table that is laid out as WGMS's are. A wide one has no title for it."""
    first, has_id = table.variables[0], bool(named(table.variables, "wgms_id"))
    if variable.title == "annual_balance" and named(table.variables, "glacier_id"):
        return "m w.e." if named(table.variables, "glacier_name") else None
    looks_so = variable.title == "ANNUAL_BALANCE" or has_id or not (first.title or first.texts[0])
    if looks_so and not (has_id or "wgms" in table.path.name.lower()):
        warn("states no unit, and is taken to be in WGMS's mm w.e. Set `unit`.")
    return "mm w.e." if looks_so else None


def band_limits(table: Dataset) -> list[Variable]:
    """The lower and the upper limit of WGMS's elevation bands, if the table has both."""
    ends = ("", "_bound", "_elevation", "_height", "_altitude")
    limits = [named(table.variables, *(side + end for end in ends)) for side in ("lower", "upper")]
    return [found[0] for found in limits] if all(limits) else []


def heights_in_header(
    table: Dataset, time: Variable, bands: list[Variable]
) -> tuple[np.ndarray, str | None] | None:
    """The heights and their unit, if all titles are like `2425`, `2425 m` or `2400-2450`."""
    found = [match for band in bands if (match := _BAND.fullmatch(band.title))]
    is_bare = not any(band.title for band in bands) and not time.texts[0][:1].isdigit()
    if len(bands) < 2 or not (is_bare or len(found) == len(bands)):
        return None
    middles = [(float(match[1]) + float(match[2] or match[1])) / 2 for match in found]
    heights = np.array(middles or [band.data.values[0] for band in bands])
    are_years = np.median(np.abs(np.diff(heights))) == 1 and heights.min() > 9
    if are_years or not np.isfinite(heights).all():
        raise InputError(
            f"{table.path}: should head each column with its height. "
            "Transpose it, if it has a column for each year."
        )
    return heights, found[0][3] if found else None
