"""Finds the glacier, the years, the balances and the heights in a table of observed balances."""

import re
from collections.abc import Callable

import numpy as np

from fssa.config.calibration import BalanceTable
from fssa.data.columns.conversion import is_mass
from fssa.data.columns.headings import kilometres, plain_name
from fssa.data.columns.lookup import as_quantity, find_by_name, find_by_title
from fssa.data.columns.suffixes import is_unit_for
from fssa.data.table import Column, Selection, Table
from fssa.data.text.cells import Cells
from fssa.errors import InputError

Warn = Callable[[str], None]

_GLACIERS = ("name", "glacier_name", "glacier", "wgms_id", "glacier_id", "rgi_id", "rgiid")
_BAND = re.compile(r"(\d+\.?\d*)(?: ?[-–] ?(\d+\.?\d*))? ?[(\[]?([a-z][^)\]]*)?[)\]]?")
_ANNUAL = re.compile(r"annual|(^|_)(net|b_?[an])(_|$)")
_BALANCE = re.compile(r"balance|(^|_)(s?mb|b_?[an]?)(_|$)")
_CUMULATIVE = re.compile(r"(^|_)cum")
_NOT_ANNUAL = re.compile(
    r"winter|summer|accumulation|ablation|melt|precip|snow|runoff"
    r"|(^|_)(b_?[ws]|unc\w*|err\w*|sigma|std?|sd|stdev|code)(_|$)"
)


def titled(table: Table, *names: str) -> list[Column]:
    return [column for column in table.columns if column.heading.name in names]


def _label(text: str) -> str:
    """A spreadsheet gives the identifier 491 as a float."""
    return f"{float(text):.0f}" if re.fullmatch(r"\d+\.0*|\d\.\d+e\+\d+", text) else text


def rows_of_glacier(table: Table, given: BalanceTable) -> np.ndarray:
    """Which rows belong to the glacier. A row that names none continues the one above."""
    assert table.lines is not None
    columns = titled(table, *_GLACIERS)
    labels = list(zip(*(map(_label, c.texts()) for c in columns), strict=True)) or [()] * len(
        table.lines
    )
    for row in range(1, len(labels)):
        labels[row] = labels[row] if any(labels[row]) else labels[row - 1]
    everyone = chosen = [label for label in dict.fromkeys(labels) if any(label)]
    wanted = plain_name(given.glacier or "")
    if wanted:
        chosen = [label for label in everyone if wanted in map(plain_name, label)]
    # An identifier decides, as the spelling of a name may vary.
    deciding = [k for k, c in enumerate(columns) if c.heading.name in ("wgms_id", "glacier_id")]
    is_one = all(
        len({plain_name(label[k]) for label in chosen} - {""}) < 2
        for k in deciding or range(len(columns))
    )
    if is_one and (chosen or not wanted):
        return np.array([not wanted or label in chosen for label in labels])
    if not everyone:
        raise InputError(f"{table.path}: has no column of glaciers' names. Remove `glacier`.")
    similar = [label for label in everyone if wanted[:5] in plain_name(" ".join(label))]
    examples = "; ".join(
        ", ".join(filter(None, one)) for one in (chosen or similar or everyone)[:5]
    )
    cause = f"has {len(chosen) or 'no'} glaciers" + (f' called "{given.glacier}"' if wanted else "")
    raise InputError(
        f"{table.path}: {cause}. Set `glacier` to a name or an identifier, such as of: {examples}."
    )


def year_column(table: Table) -> Column:
    found = titled(table, "year", "end_date", "date_end")
    found.sort(key=lambda column: not re.search("year|yr", column.title.lower()))
    first = table.columns[0]
    if found or not first.title or (len(table.columns) == 2 and not first.heading.is_known):
        return found[0] if found else first
    raise InputError(
        f"{table.path}: has no column of years (it has: {table.titles}). Head it `year`."
    )


def years_in(table: Table, column: Column, start: int = 0) -> np.ndarray:
    """The years from the row `start` on. 1952/53 is 1953."""
    assert table.lines is not None
    cells = Cells(table.path, [[x] for x in column.texts()[start:]], [*table.lines[start:]], ",")
    dates = cells.years(0, "date" in column.title.lower())
    return cells.column(0, Selection()) if dates is None else dates


def whole_years(table: Table, years: np.ndarray, lines: np.ndarray, warn: Warn) -> np.ndarray:
    if (unknown := ~(np.abs(years) < 9999)).any():
        raise InputError(
            f"{table.path}: line {lines[unknown][0]}: has no year. Give one, or delete the row."
        )
    if (grouped := (years % 1 != 0) & (np.abs(years) < 3)).any():
        raise InputError(
            f"{table.path}: line {lines[grouped][0]}: {years[grouped][0]:g} is no year. "
            "Write years and balances without thousands points."
        )
    if (dated := years % 1 != 0).any() and "end" not in year_column(table).title.lower():
        warn(
            f"{table.path}: line {lines[dated][0]}: has a date, which is taken for the end of a "
            f"balance year, {years[dated][0] // 1:.0f}. Give whole years to be sure."
        )
    return np.floor(years).astype(int)


def balance_column(table: Table, given: BalanceTable) -> Column:
    """The annual balances, and never those of a season, their errors or their running sum."""
    if given.column:
        found = [find_by_title(table, given.column, "mass_balance")]
    else:
        time = year_column(table)
        others = [c for c in table.columns if c is not time and c not in titled(table, *_GLACIERS)]
        usable = [c for c in others if not _NOT_ANNUAL.search(plain_name(c.title))]
        usable = [c for c in usable if not _CUMULATIVE.search(plain_name(c.title))] or usable
        named = [c for c in usable if _BALANCE.search(plain_name(c.title))]
        found = (
            [c for c in named if _ANNUAL.search(plain_name(c.title))]
            or find_by_name(named, "mass_balance", "mass_balance")
            or named
            or [c for c in usable if _is_water(c) or (len(others) == 1 and not c.title)]
        )
    if len(found) != 1:
        raise InputError(
            f"{table.path}: has {len(found) or 'no'} columns of annual balances "
            f"(it has: {table.titles}). Name one in `column`."
        )
    if _CUMULATIVE.search(plain_name(found[0].title)):
        raise InputError(
            f"{table.path}: {found[0].title} is cumulative. Give each year's own balance, which is "
            "the difference from the year before, or use `geodetic_balance` for the whole period."
        )
    return as_quantity(table, found[0], "mass_balance")


def _is_water(column: Column) -> bool:
    unit = column.heading.unit
    return bool(unit and is_unit_for(unit, "mass_balance") and is_mass(unit))


def band_limits(table: Table) -> list[Column]:
    """The lower and the upper limit of WGMS's elevation bands, if the table has both."""
    ends = ("", "_bound", "_elevation", "_height", "_altitude")
    limits = [titled(table, *(side + end for end in ends)) for side in ("lower", "upper")]
    return [found[0] for found in limits] if all(limits) else []


def heights_in_header(table: Table, bands: list[Column]) -> tuple[np.ndarray, str | None] | None:
    """The heights and their unit, if all titles are like `2425`, `2425 m` or `2400-2450`."""
    assert table.lines is not None
    if any(column.title for column in bands):
        found = [match for column in bands if (match := _BAND.fullmatch(column.title))]
        middles = [(float(match[1]) + float(match[2] or match[1])) / 2 for match in found]
        return (np.array(middles), found[0][3]) if len(found) == len(bands) else None
    # A header of bare numbers passes for the first row, but has no year.
    if table.columns[0].texts()[0][:1].isdigit():
        return None
    heights = np.array([numbers(column)[0] for column in bands])
    if not np.isfinite(heights).all():
        raise InputError(
            f"{table.path}: line {table.lines[0]}: lacks a height. Head each column with its own."
        )
    return heights, None


def heights_in_km(table: Table, heights: np.ndarray, unit: str | None) -> np.ndarray:
    """No glacier lies wholly between 9 m and sea level, so bare numbers tell their unit."""
    size = kilometres(unit) if unit else (1e-3 if heights.max() > 9 else 1)
    if size is None or not np.all((heights * size > -0.1) & (heights * size < 9)):
        raise InputError(
            f"{table.path}: has heights from {heights.min():g} to {heights.max():g} {unit or 'm'}, "
            "which no glacier has. Give them in m above sea level."
        )
    return heights * size


def numbers(column: Column) -> np.ndarray:
    return column.read(Selection())
