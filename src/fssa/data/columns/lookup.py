"""Finds the column of a quantity, by its title or by the config's name for it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fssa.data.columns.conversion import is_mass
from fssa.data.columns.headings import POSITIONS, Heading, kilometres, plain_name, read_heading
from fssa.data.columns.suffixes import BALANCES, is_unit_for, split_off_unit, unit_in_title
from fssa.data.table import Column, Table
from fssa.errors import InputError

Names = Sequence[str] | dict[str, str] | None

_INTERCHANGEABLE = ({"x", "distance"}, {"bed", "base"})
_WATER = re.compile(r"(^|_)(l?w_?eq?|water_eq(uiv(alent)?)?)(_|$)")
_ICE = re.compile(r"ice_eq|(of|to)_ice")


def _holds_water(column: Column) -> bool:
    """Whether the names say w.e. CF's `lwe` variables have the unit m s-1, which does not."""
    return any(
        _WATER.search(text) and not _ICE.search(text)
        for text in map(plain_name, (column.title, *column.descriptions))
    )


def as_quantity(table: Table, column: Column, name: str, unit: str | None = None) -> Column:
    """Label a column as the quantity `name`. `unit` is the config's, if it gives one."""
    given = read_heading(name)
    stated = unit_in_title(column.title or column.heading.name, given.name, column.heading.unit)
    unit = unit or given.unit
    if unit and stated and kilometres(unit) and kilometres(stated) not in (None, kilometres(unit)):
        raise InputError(
            f'{table.path}: states that {column.title} is in "{stated}", '
            f'but the config says "{unit}". Remove the wrong one.'
        )
    unit = unit or stated
    is_balance = given.name in BALANCES and unit and is_unit_for(unit, given.name)
    if unit and is_balance and not is_mass(unit) and _holds_water(column):
        unit += " w.e."
    return replace(column, heading=Heading(given.name, unit))


def find_by_name(columns: Sequence[Column], title: str, quantity: str) -> list[Column]:
    """The columns that a config may mean by `title`, which may be an alias or omit the unit."""
    name = read_heading(title).name

    def has_the_name(column: Column) -> bool:
        splits = split_off_unit(column.title or column.heading.name, quantity)
        return any(read_heading(stem).name == name for stem, _ in splits)

    stems = [plain_name(stem) for stem, _ in split_off_unit(title, quantity)]
    found = (
        [c for c in columns if c.heading.name == plain_name(title)]
        or [c for c in columns if c.heading.name == name and (name != "year" or quantity == name)]
        or list(filter(has_the_name, columns))
        or [c for c in columns if c.heading.name == name]
        or [c for c in columns if c.heading.name in stems]
    )
    return [c for c in found if c.title == title] or found


def find_by_title(table: Table, title: str, quantity: str) -> Column:
    """The one column with this title, with or without its unit, or with this number."""
    data = table.columns[table.coordinates :]
    found = (
        [c for c in table.columns if c.title == title]
        or [c for c in table.columns if c.title.lower() == title.lower()]
        or find_by_name([c for c in table.columns if c.title], title, quantity)
        or [c for number, c in enumerate(data, 1) if str(number) == title]
    )
    if len(found) == 1:
        return found[0]
    if found:
        numbers = " or ".join(f'"{data.index(c) + 1}"' for c in found if c in data)
        raise InputError(
            f'{table.path}: has {len(found)} columns called "{title}". Give its number, {numbers}.'
        )
    raise InputError(
        f'{table.path}: there is no "{title}". It has: {table.titles}. '
        'Give one of its names, or a column\'s number such as "2".'
    )


def apply_names(table: Table, names: Names) -> list[Column]:
    """Label the columns as the config's `columns` says: in order, or as {quantity: title}."""
    columns = list(table.columns)
    if isinstance(names, dict):
        used = [
            find_by_title(table, title, read_heading(name).name) for name, title in names.items()
        ]
        chosen = [
            as_quantity(table, column, name) for name, column in zip(names, used, strict=True)
        ]
        taken = {column.heading.name for column in chosen}
        return chosen + [c for c in columns if c.heading.name not in taken and c not in used]
    if not names:
        return columns
    has_positions = any(read_heading(name).name in POSITIONS for name in names)
    first = 0 if has_positions else table.coordinates
    if first + len(names) > len(columns):
        raise InputError(
            f"{table.path}: has {len(columns) - first} columns, but `columns` names {len(names)}. "
            "Give one name for each."
        )
    for index, name in enumerate(names, first):
        own, given = columns[index].heading, read_heading(name)
        both = {own.name, given.name}
        may_rename = (
            "z" in both or both in _INTERCHANGEABLE or not (own.is_known and given.is_known)
        )
        if len(both) > 1 and not may_rename:
            raise InputError(
                f'{table.path}: column {index + 1} is headed "{columns[index].title}", '
                f'but `columns` calls it "{name}". Correct the wrong one.'
            )
        columns[index] = as_quantity(table, columns[index], name)
    return columns


def only_data_column(table: Table, columns: list[Column], name: str) -> Column | None:
    """The only column that can hold `name`, in a file where no title says so. Else None."""
    others = [c for c in columns if c.heading.name not in (*POSITIONS, "year")]
    if name in ("bed", "surface"):
        others = [c for c in others if c.heading.name == "z"] or others
    if len(others) != 1 or (others[0].heading.is_known and others[0].heading.name != "z"):
        return None
    return as_quantity(table, others[0], name)
