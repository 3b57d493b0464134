"""What any file is opened as: variables that are read on demand, and found by their quantity."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from xarray.core import indexing

from fssa.config.units import (
    JULIAN_YEAR,
    UnitError,
    follows_the_calendar,
    friction_exponent,
    is_mass,
    kilometres,
)
from fssa.data.crs import OptionalCRS
from fssa.data.headings import plain_name, read_heading, split_off_unit, unit_in_title
from fssa.data.quantities import QUANTITIES, Quantity, Scale, is_unit_for
from fssa.data.text_cells import MISSING, Cells, is_number
from fssa.errors import InputError

type Warn = Callable[[str], None]

_WATER = re.compile(r"(^|_)(l?w_?eq?|water_eq(uiv(alent)?)?)(_|$)")
_NOT_WATER = re.compile(r"ice_eq|(of|to)_ice")
_ICE = re.compile(r"ice_eq|(^|_|mm)i_?eq?(_|$)|mm_(\w+_)?ice|^land_ice_surface\w+_rate$")
# `mean_air_temp` is the temperature, but `max_temp` and `solid_precip` are something else.
_FILLERS = re.compile(
    r"(^|_)(air|2m|mean|avg|average|total|sum|amount|rate|daily|monthly|annual)(?=_|$)"
)


class _Lazy(xr.backends.BackendArray):
    def __init__(self, shape: tuple[int, ...], read: Callable[[Any], np.ndarray]) -> None:
        self.shape, self.dtype, self._read = shape, np.dtype(float), read

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._read
        )


def lazy(
    sizes: Mapping[str, int], read: Callable[[Any], np.ndarray], attrs: Any = None
) -> xr.Variable:
    """An array of which `read` fetches only the slices that are used, with NaN for no data."""
    return xr.Variable(sizes, indexing.LazilyIndexedArray(_Lazy((*sizes.values(),), read)), attrs)


def place_of(lines: np.ndarray | None, row: Any) -> str:
    """Begin a message with the row's line, if the file has lines."""
    return "" if lines is None else f"line {lines[row]}: "


@dataclass(frozen=True, eq=False)
class Variable:
    """A column, a band or a NetCDF variable."""

    path: Path
    title: str
    """As the file spells it. Empty if there is no header."""
    name: str
    """Its quantity, or else its title in plain form."""
    unit: str | None
    data: xr.Variable
    cells: Cells | None = None
    """Those of a text table or a spreadsheet."""

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES[self.name]

    @property
    def label(self) -> str:
        """The file and the variable, to begin a message."""
        return f"{self.path}: {self.title or f'the {self.quantity.noun}'}"

    @property
    def varying(self) -> list[str]:
        """The dimensions that are longer than 1."""
        return [str(name) for name, size in self.data.sizes.items() if size > 1]

    @property
    def names(self) -> list[str]:
        """Its standard name, its title and its long name, in plain form."""
        return [*map(plain_name, (self.text("standard_name"), self.title, self.text("long_name")))]

    @property
    def texts(self) -> list[str]:
        """Its cells as they are written, if it is a column of a table."""
        return self.cells.texts if self.cells else []

    @property
    def friction_exponent(self) -> float | None:
        """The sliding exponent m that its unit is for, if that tells."""
        is_general = not self.unit or re.fullmatch(self.quantity.plain, self.unit.lower())
        return None if is_general else friction_exponent(self.unit or "")

    @property
    def holds_numbers(self) -> bool:
        """False for a column of remarks. One whose heading has a unit always counts."""
        filled = [text for text in self.texts if text.lower() not in MISSING]
        return bool(self.unit or not self.cells or (filled and all(map(is_number, filled))))

    def text(self, attribute: str) -> str:
        """An attribute, which is empty if it is not there."""
        return str(self.data.attrs.get(attribute, "")).strip()

    def stems(self, quantity: str) -> set[str]:
        """The names that are left of its title without a unit of the quantity."""
        splits = split_off_unit(self.title or self.name, quantity)
        return {name for stem in splits for name in (plain_name(stem), read_heading(stem)[0])}

    def read(self, parts: Mapping[str, Any]) -> np.ndarray:
        """Read a slice or an index along each varying dimension. The axes come in this order."""
        if others := [name for name in self.varying if name not in parts]:
            raise InputError(f"{self.label} also varies along {others[0]}. Save one slice of it.")
        part = self.data.isel({**dict.fromkeys(self.data.dims, 0), **parts}, missing_dims="ignore")
        return np.asarray(part.load().transpose(*parts, missing_dims="ignore"))

    def as_quantity(self, name: str, unit: str | None = None, default: str | None = None) -> Self:
        """Take it for this quantity. `unit` is the config's, and `default` the last resort."""
        stated = unit_in_title(self.title or self.name, name, self.unit)
        if unit and stated and _disagree(unit, stated, name):
            raise InputError(
                f'{self.label} is stated to be in "{stated}", but the config says "{unit}". '
                "Remove the wrong one."
            )
        unit = unit or stated or default
        is_depth = (
            unit and QUANTITIES[name].is_flux and is_unit_for(unit, name) and not is_mass(unit)
        )
        is_water = is_depth and self._is_water(name, plain_name(unit or ""))
        return replace(self, name=name, unit=f"{unit} w.e." if is_water else unit)

    def _is_water(self, name: str, unit: str) -> bool:
        """CF's `lwe` variables are in m s-1, and climate models give the SMB in mm of water."""
        is_in_mm = name == "mass_balance" and unit.startswith(("mm", "millim"))
        if is_in_mm and not any(map(_ICE.search, (unit, *self.names))):
            return True
        is_named_so = any(_WATER.search(x) and not _NOT_WATER.search(x) for x in self.names)
        return is_named_so and name != "precipitation"

    def scale(
        self,
        density: float | None = None,
        days_per_year: np.ndarray | float = JULIAN_YEAR,
        periods: np.ndarray | float | None = 1.0,
    ) -> Scale:
        """Return the conversion to the model's unit.

        A flux of mass has this `density`. One per day or second acts for the `days_per_year` of the
        file's calendar, and a sum is over the records' `periods` (yr), if they are known.
        """
        quantity, unit = self.quantity, self.unit or self.quantity.assumed
        cure = f"Set `unit` to one such as `{quantity.example}`, or state it in the header."
        if not unit:
            raise InputError(f"{self.label} does not give its unit. {cure}")
        if quantity.is_flux and not density and is_unit_for(unit, self.name) and is_mass(unit):
            raise InputError(
                f"{self.label} is water, so physics.density must be that of ice, as `917 kg/m3` is."
            )
        try:
            size, zero, is_sum = quantity.scale(unit, density)
        except UnitError as error:
            raise InputError(f"{self.label} {error}. {cure}") from None
        if not is_sum:
            is_daily = quantity.is_flux and not follows_the_calendar(unit)
            return Scale(size * days_per_year / JULIAN_YEAR if is_daily else size, zero)
        if periods is None:
            raise InputError(
                f'{self.label} is in "{unit}", but does not say over what time. Set `unit` to '
                f"`{unit}/hour`, `{unit}/3 hours`, `{unit}/day`, `{unit}/month` or `{unit}/yr`."
            )
        return Scale(size / periods)

    def converted(
        self, values: np.ndarray, scale: Scale, lines: np.ndarray | None = None
    ) -> np.ndarray:
        """Convert its values to the model's unit, with NaN for no data."""
        quantity, (least, most) = self.quantity, self.quantity.limits
        converted = quantity.marks.masked(values, scale.size) + scale.zero
        is_outlier = (converted < least) | (converted > most)
        if quantity.outliers == "refused" and is_outlier.any():
            raise InputError(
                f"{self.path}: {place_of(lines, is_outlier.argmax())}{values[is_outlier][0]:g} "
                f"{self.unit or quantity.assumed} is no likely {quantity.noun}"
                f"{', which cannot be negative' * (least == 0)}. Correct it, mark it as no data, "
                f"or state its true `unit`, such as `{quantity.example}`."
            )
        return np.where(is_outlier, np.nan, converted)


def _disagree(unit: str, stated: str, name: str) -> bool:
    if is_unit_for(unit, name) and is_unit_for(stated, name) and QUANTITIES[name].is_observed:
        sizes = [QUANTITIES[name].scale(one).size for one in (unit, stated)]
    else:
        sizes = [kilometres(one) or np.nan for one in (unit, stated)]
    return bool(abs(sizes[0] / sizes[1] - 1) > 0.02)


def named(variables: Sequence[Variable], *names: str) -> list[Variable]:
    """Those of these quantities, or with these plain titles."""
    return [variable for variable in variables if variable.name in names]


def recognised(variables: Sequence[Variable], quantity: str) -> list[Variable]:
    """Those whose names say that they are the quantity, by the best group of names that any has."""

    def spellings(variable: Variable) -> set[str]:
        stems = variable.stems(quantity) | {variable.name, plain_name(variable.title)}
        return {_FILLERS.sub("", stem).strip("_") for stem in stems} | {variable.names[0]}

    groups = [set(group.split()) for group in (quantity, *QUANTITIES[quantity].hints)]
    matches = ([one for one in variables if group & spellings(one)] for group in groups)
    return named(variables, quantity) or next(filter(None, matches), [])


def titled(variables: Sequence[Variable], title: str, quantity: str) -> list[Variable]:
    """Those that a config may mean by `title`, which may be an alias, or omit or add the unit."""
    name = read_heading(title)[0]
    return (
        [one for one in variables if one.title == title]
        or [one for one in variables if one.title.lower() == title.lower()]
        or named(variables, plain_name(title))
        # T is more likely the temperature than the time.
        or [one for one in named(variables, name) if name != "year"]
        or [one for one in variables if {name, plain_name(title)} & one.stems(quantity)]
        or named(variables, name, *map(plain_name, split_off_unit(title, quantity)))
    )


@dataclass(frozen=True, eq=False)
class Dataset:
    """An open file. Its variables are a list, as a table's titles may be empty or repeated."""

    path: Path
    variables: list[Variable]
    axes: int = 0
    """How many of the first variables are coordinates by the file's own format."""
    lines: np.ndarray | None = None
    """The line number of each row. None unless the file is a text table or a spreadsheet."""
    is_from_gis: bool = False
    """True for rasters and vector files, which rarely state the unit of their heights."""
    crs_of: Callable[[Variable], OptionalCRS] = lambda _: None
    everything: dict[str, Variable] = field(default_factory=dict)
    """All of a NetCDF file's variables by title, also its times, bounds and scalars."""
    attrs: dict[str, Any] = field(default_factory=dict)

    @property
    def contents(self) -> str:
        """List the titles, for a message."""
        titles = ", ".join(variable.title for variable in self.variables if variable.title)
        return f"(it has: {titles or 'no header'})"

    def one_of(self, found: list[Variable], what: str, cure: str) -> Variable:
        """Return the only variable that was found, or else refuse."""
        if len(found) != 1:
            count = f"{len(found)} columns" if found else "no column"
            raise InputError(f"{self.path}: has {count} for {what} {self.contents}. {cure}.")
        return found[0]

    def find(
        self, quantity: str, title: str | None, unit: str | None, among: Sequence[Variable] = ()
    ) -> Variable:
        """Return the variable that the config's `title` names or numbers, as the quantity.

        Without a title, it is the one `among` these that is named so, or else that holds numbers.
        """
        numbered = [x for k, x in enumerate(self.variables[self.axes :], 1) if str(k) == title]
        if title:
            found, what = titled(self.variables, title, quantity) or numbered, f'"{title}"'
        else:
            found, what = recognised(among, quantity) or list(among), QUANTITIES[quantity].noun
            found = [one for one in found if len(found) == 1 or one.holds_numbers]
        cure = 'Name it in `variable` or `column`, by its whole name or by its number, such as "2"'
        return self.one_of(found, what, cure).as_quantity(
            quantity, unit, default=unit_in_title(title or "", quantity, None)
        )
