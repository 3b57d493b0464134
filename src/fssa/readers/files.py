"""The files of a geometry: which gives what, and how their coordinate systems fit together."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fssa.config.data import DataSource
from fssa.config.geometry import DataFile, ask_for_a_second_height
from fssa.config.quantities import ICE_DENSITY, KG_PER_M3
from fssa.errors import InputError
from fssa.readers.columns import conversion
from fssa.readers.columns.headings import read_heading
from fssa.readers.columns.lookup import titles
from fssa.readers.fields.layers import Layer
from fssa.readers.geo import crs as systems
from fssa.readers.geo.outlines import Outline, read_outline
from fssa.readers.source import Source

if TYPE_CHECKING:
    from pyproj import CRS

Warn = Callable[[str], None]
_HEIGHTS = ("bed", "surface", "thickness")


class Files(NamedTuple):
    heights: dict[str, Layer]
    """Two or more of `bed`, `surface`, `thickness` and `base`, in that order."""
    extras: dict[str, Layer]
    """Such as `friction` and `mass_balance`."""
    outline: Outline | None
    friction_exponent: float | None
    balance_density: float | None
    """The density of the ice that a balance given as a mass was turned into."""
    has_water: bool = True
    """Whether a surface at sea level over a deeper bed is water. Earlier releases made it ice."""


def _heights_in(source: Source, names: object, otherwise: str | None) -> list[str]:
    if source.has("base") and not source.has("bed"):
        source.hold("bed")
    if otherwise and not any(map(source.has, _HEIGHTS)):
        source.hold(otherwise)
    chosen = {read_heading(name).name for name in names} if isinstance(names, dict) else set()
    found = [name for name in _HEIGHTS if source.has(name)]
    # Naming two of the three says which to trust.
    return [name for name in found if name in chosen] if len(chosen & {*found}) > 1 else found


def _in_one_file(geometry: DataFile, known: Collection[str]) -> dict[str, Source]:
    """The heights that `path` adds to those that are `known`."""
    assert geometry.path is not None
    source = Source(geometry.path, geometry.columns, geometry.length_unit, geometry.crs, "columns")
    lacking = [name for name in _HEIGHTS if name not in known]
    names = _heights_in(source, geometry.columns, lacking[0] if known and lacking else None)
    names = [name for name in names if name in lacking]
    if known:
        names = names[: max(0, 2 - len(known))]
    if len(known) + len(names) < 2:
        source.refuse_unless_placed()
        source.column(source.axes[0])
        has_more = len(source.table.columns) - len(source.axes) > 1
        if not known and (names or not has_more):
            cure = ask_for_a_second_height(names[0] if names else "surface")
            if not names:
                cure = f"Name the file as `surface`, and not as `path`. {cure}"
            if has_more:
                other = "bed" if names != ["bed"] else "surface"
                cure += f" If it is in this file, name it, as in `columns: {{{other}: NAME}}`."
            has = titles(source.table.columns)
            raise InputError(f"{source.path}: gives only one height (it has: {has}). {cure}")
        source.column(next(name for name in lacking if name not in names))
    has_base = names == ["bed", "surface"] and source.has("base") and not geometry.columns
    if has_base and source.column("base").title != source.column("bed").title:
        names.append("base")
    return dict.fromkeys(names, source)


def _sources(geometry: DataFile) -> dict[str, Source]:
    unit, crs = geometry.length_unit, geometry.crs
    found = {
        name: Source.of(given, name, unit, crs)
        for name, given in geometry.heights.items()
        if isinstance(given, DataSource)
    }
    if geometry.surface_path:
        columns = geometry.surface_columns
        upper = Source(geometry.surface_path, columns, unit, crs, "surface_columns")
        names = _heights_in(upper, columns, "surface")
        found |= dict.fromkeys([name for name in names if name != "bed"] or names, upper)
    if geometry.path:
        found |= _in_one_file(geometry, {*found, *geometry.heights})
    if not found:
        raise InputError(f"{geometry.path}: is not used. Give only one height as a number.")
    beside, source = next(iter(found.items()))
    for name, height in geometry.heights.items():
        if isinstance(height, float):
            source.hold_constant(name, height, beside)
            found[name] = source
    if geometry.is_surely_3d:
        for source in found.values():
            source.as_a_map()
    return {name: found[name] for name in (*_HEIGHTS, "base") if name in found}


def _assumed_crs(files: list[Source | Outline], warn: Warn) -> "CRS | None":
    """For those that state none."""
    stated = [(file.path, file.crs) for file in files if file.crs]
    silent = list(dict.fromkeys(file.path for file in files if not file.crs))
    if not stated or not silent:
        return None
    projected = [(path, crs) for path, crs in stated if crs.is_projected]
    if not projected or any(crs.to_2d() != projected[0][1].to_2d() for _, crs in projected):
        raise InputError(
            f"{silent[0]}: states no coordinate system, so it cannot be laid over "
            f"{stated[0][0]}. Give its own in geometry.crs, as in `crs: EPSG:32632`."
        )
    path, crs = projected[0]
    for other in silent:
        warn(
            f"{other}: states no coordinate system, and is taken to be in that of {path}, "
            f"{systems.name_of(crs)}. geometry.crs says so, or names another."
        )
    return crs.to_2d()


def _refuse_mismatches(sources: dict[str, Source]) -> None:
    first, *others = sources.values()
    for other in others:
        if len(other.axes) != len(first.axes):
            raise InputError(
                f"{other.path}: must have the same coordinates, x or x and y, as {first.path}. "
                "Give both as flowlines or both as maps."
            )
    if "bed" in sources and "surface" in sources:
        bed, surface = sources["bed"], sources["surface"]
        below, above = systems.height_datum(bed.crs), systems.height_datum(surface.crs)
        if below and above and below != above:
            raise InputError(
                f"{surface.path}: has heights above {above}, but {bed.path} above {below}. "
                "Convert one of them, for example with gdalwarp."
            )


def read_files(geometry: DataFile, columns: Mapping[str, str], warn: Warn) -> Files:
    """`columns` names the column for each extra field."""
    sources, outline = _sources(geometry), read_outline(geometry)
    _refuse_mismatches(sources)
    is_only_for_heights = geometry.length_unit and not outline and "mass_balance" not in columns
    if is_only_for_heights and all(one.contradicts_length_unit for one in sources.values()):
        raise InputError(
            f"{next(iter(sources.values())).path}: states other units than length_unit, "
            f"{geometry.length_unit}. Remove the wrong one."
        )
    for source in sources.values():
        source.size_of(source.axes[0])
    assumed = _assumed_crs([*sources.values(), *([outline] if outline else [])], warn)
    heights = {
        name: Layer.of_heights(source, name, source.crs or assumed)
        for name, source in sources.items()
    }
    for layer in heights.values():
        layer.warn_of_crossovers(warn)
    extras, exponent, density = {}, None, None
    for role, title in columns.items():
        candidates = list(sources.values())
        source = next((one for one in candidates[::-1] if one.called(title, role)), candidates[0])
        default_unit = geometry.length_unit if role == "mass_balance" else None
        path, unit = source.path, source.hold_also(role, title, default_unit).heading.unit
        convert: Callable[[np.ndarray], np.ndarray]
        if role == "friction":
            size, exponent = conversion.friction_size(path, title, unit)
            convert = partial(conversion.magnitudes, size=size)
        elif role == "effective_pressure":
            convert = partial(
                conversion.magnitudes, size=conversion.pressure_size(path, title, unit)
            )
        elif role == "surface_temperature":
            convert = partial(conversion.temperatures, path, title, unit=unit)
        elif unit is None:
            raise InputError(
                f"{path}: does not give the unit of {title}. Head it `{title} (m w.e./yr)`, or "
                "with its own unit."
            )
        else:
            size = conversion.balance_size(path, title, unit, ICE_DENSITY / KG_PER_M3)[0]
            convert = partial(conversion.balances, size=size)
            density = ICE_DENSITY if conversion.is_mass(unit) else None
        extras[role] = Layer.of_values(source, role, convert, source.crs or assumed)
    if outline:
        outline = outline._replace(crs=outline.crs or assumed)
    return Files(heights, extras, outline, exponent, density)
