"""A data file with its columns named and their units known."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fssa.errors import InputError
from fssa.survey.delimited import read_delimited
from fssa.survey.field import Field
from fssa.survey.grids import read_geotiff, read_netcdf
from fssa.survey.names import Heading, kilometres, read_heading
from fssa.survey.table import Column, Table

Names = Sequence[str] | dict[str, str] | None

_READERS = {".nc": read_netcdf, ".nc4": read_netcdf, ".tif": read_geotiff, ".tiff": read_geotiff}
_HEIGHTS = ("bed", "surface", "thickness")
# No place on Earth is this far from sea level, so -9999, 9999 and 1e30 all mean no data.
_HIGHEST_KM = 9.9


def _renamed(column: Column, name: str) -> Column:
    given = read_heading(name)
    return replace(column, heading=Heading(given.name, given.unit or column.heading.unit))


def _named(table: Table, names: Names) -> list[Column]:
    columns = list(table.columns)
    if isinstance(names, dict):
        titles = [column.title.lower() for column in columns]
        for title in names.values():
            if title.lower() not in titles:
                raise InputError(
                    f'{table.path}: columns: there is no "{title}". It has: {", ".join(titles)}.'
                )
        chosen = [
            _renamed(columns[titles.index(title.lower())], name) for name, title in names.items()
        ]
        taken = {column.heading.name for column in chosen}
        used = {title.lower() for title in names.values()}
        return chosen + [
            c for c in columns if c.heading.name not in taken and c.title.lower() not in used
        ]
    if not names:
        return columns
    first = 0 if "x" in (read_heading(name).name for name in names) else table.coordinates
    if first + len(names) > len(columns):
        raise InputError(
            f"{table.path}: has {len(columns) - first} columns, but `columns` names {len(names)}."
        )
    for index, name in enumerate(names, first):
        own, given = columns[index].heading, read_heading(name)
        if (
            own.is_known
            and given.is_known
            and "z" not in (own.name, given.name)
            and own.name != given.name
        ):
            raise InputError(
                f'{table.path}: column {index + 1} is headed "{columns[index].title}", '
                f'but `columns` calls it "{name}".'
            )
        columns[index] = _renamed(columns[index], name)
    return columns


class Source:
    def __init__(
        self, path: Path, names: Names, length_unit: str | None, holds: Sequence[str] = ()
    ) -> None:
        """`holds` are the columns of a file that has just so many and does not name them."""
        self._table = table = _READERS.get(path.suffix.lower(), read_delimited)(path)
        self.path, self._length_unit = path, length_unit
        self._columns = _named(table, names)
        if not names and len(holds) == len(self._columns) and not self.has("x"):
            self._columns = _named(table, holds)
        if holds and holds[-1] in _HEIGHTS and not any(map(self.has, _HEIGHTS)):
            others = [c for c in self._columns if c.heading.name not in ("x", "y")]
            others = [c for c in others if c.heading.name == "z"] or others
            if len(others) == 1:
                self._columns.append(_renamed(others[0], holds[-1]))
        stated = [kilometres(c.heading.unit or "") for c in self._columns if c.heading.is_known]
        if length_unit and stated and all(stated) and kilometres(length_unit) not in stated:
            raise InputError(
                f"{path}: states other units than length_unit, {length_unit}. Remove the wrong one."
            )

    def has(self, name: str) -> bool:
        return any(column.heading.name == name for column in self._columns)

    def _column(self, name: str) -> Column:
        found = [column for column in self._columns if column.heading.name == name]
        if len(found) == 1:
            return found[0]
        titles = ", ".join(column.title for column in self._columns if column.title) or "no header"
        cause = f"has {len(found)} columns for {name}" if found else f"has no column for {name}"
        raise InputError(
            f"{self.path}: {cause} (it has: {titles}). "
            "Name them in order, as in `columns: [x, bed, surface]`."
        )

    def _in_km(self, name: str, per_year: bool = False) -> np.ndarray:
        column = self._column(name)
        unit = column.heading.unit or self._length_unit
        if unit is None:
            raise InputError(
                f"{self.path}: does not give the unit of {name}. "
                f"Set length_unit to m or km, or head it {name}_m."
            )
        if (size := kilometres(unit, per_year)) is None:
            cure = "Give ice thickness in m/yr or km/yr" if per_year else "Use m or km"
            raise InputError(f'{self.path}: {name} has the unknown unit "{unit}". {cure}.')
        values = column.read()
        return (_without_sentinels(values) if per_year else values) * size

    def positions(self) -> np.ndarray:
        """In the file's order."""
        points = np.column_stack(
            [self._in_km(axis) for axis in ("x", "y") if axis == "x" or self.has(axis)]
        )
        lines = self._table.lines
        for row in np.flatnonzero(~np.isfinite(points).all(axis=1))[:1]:
            where = "a point" if lines is None else f"line {lines[row]}:"
            raise InputError(f"{self.path}: {where} has no position.")
        return points

    def field(self, name: str, origin: np.ndarray, role: str = "height") -> Field:
        """`role` is `height`, `mass_balance` or `friction`."""
        if role == "friction":
            if unit := self._column(name).heading.unit:
                _check_friction_unit(self.path, name, unit)
            values = _without_sentinels(self._column(name).read())
        else:
            values = self._in_km(name, per_year=role == "mass_balance")
            values = np.where(np.abs(values) < _HIGHEST_KM, values, np.nan)
        if np.isnan(values).all():
            raise InputError(
                f"{self.path}: {name} has no data, or is beyond {_HIGHEST_KM} km everywhere. "
                "Is the unit right?"
            )
        # Micrometres: enough for any survey, and equal coordinates stay equal.
        points, lines = np.round(self.positions() - origin, 9), self._table.lines
        distinct, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
        for row in np.flatnonzero(
            ~np.isclose(values, values[first][which], rtol=1e-12, atol=0, equal_nan=True)
        )[:1]:
            where = (
                "two points"
                if lines is None
                else f"lines {lines[first[which[row]]]} and {lines[row]}"
            )
            raise InputError(f"{self.path}: {where} give different {name} values at one position.")
        if len(distinct) < 2:
            raise InputError(f"{self.path}: needs at least two points.")
        return Field(
            self.path,
            name,
            distinct,
            values[first],
            origin,
            None if lines is None else lines[first],
        )


def _without_sentinels(values: np.ndarray) -> np.ndarray:
    return np.where(
        np.isin(np.abs(values), (999, 9999, 99999)) | (np.abs(values) > 1e29), np.nan, values
    )


def _check_friction_unit(path: Path, name: str, unit: str) -> None:
    if not unit.lower().startswith("mpa") or "km" not in unit.lower():
        raise InputError(f'{path}: {name} is in "{unit}". Give it in MPa (yr/km)^(1/m).')
