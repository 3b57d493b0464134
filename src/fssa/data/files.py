"""Opens the data files of a geometry: which file gives which quantity, and in which CRS."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from fssa.config.data import DataSource
from fssa.config.geometry import DataFile, ask_for_a_second_height
from fssa.config.quantities import ICE_DENSITY, KG_PER_M3
from fssa.data.columns import conversion
from fssa.data.columns.headings import read_heading
from fssa.data.columns.lookup import Names
from fssa.data.fields.layers import Conversion, Layer
from fssa.data.geo.crs import OptionalCRS, height_datum, name_of
from fssa.data.geo.outlines import Outline, read_outline
from fssa.data.source import Source
from fssa.errors import InputError
from fssa.physics.geometry import Sea

Warn = Callable[[str], None]
_HEIGHTS = ("bed", "surface", "thickness")


class Files(NamedTuple):
    heights: dict[str, Layer]
    """Two or more of `bed`, `surface`, `thickness` and `base`, in that order."""
    extras: dict[str, Layer]
    """The other fields, such as `friction` and `mass_balance`."""
    outline: Outline | None
    friction_exponent: float | None
    balance_density: float | None
    """The ice density with which an SMB in mass or w.e. was converted, if it was."""
    has_water: bool = True
    """Whether a surface at sea level over a deeper bed is water. Earlier releases made it ice."""
    sea: Sea | None = None
    """The sea in the data, if the case has an ocean."""
    firn_air: Layer | float | None = None
    """None if it is yet to be estimated."""

    @property
    def has_sea_floor(self) -> bool:
        """False if the ice's base stands in for the bed."""
        bed = self.heights.get("bed")
        return bed is not None and read_heading(bed.source.column("bed").title).name != "base"


def _heights_in(source: Source, names: object, otherwise: str | None) -> list[str]:
    """The heights to read from a file. If it names none, it holds the height `otherwise`."""
    if source.has("base") and not source.has("bed"):
        source.select("bed")
    if otherwise and not any(map(source.has, _HEIGHTS)):
        source.select(otherwise)
    chosen = {read_heading(name).name for name in names} if isinstance(names, dict) else set()
    found = [name for name in _HEIGHTS if source.has(name)]
    # Naming two of the three says which to trust.
    return [name for name in found if name in chosen] if len(chosen & {*found}) > 1 else found


def _only_one_height(source: Source, names: list[str], has_more_columns: bool) -> InputError:
    cure = ask_for_a_second_height(names[0] if names else "surface")
    if not names:
        cure = f"Name the file as `surface`, and not as `path`. {cure}"
    if has_more_columns:
        other = "bed" if names != ["bed"] else "surface"
        cure += f" If it is in this file, name it, as in `columns: {{{other}: NAME}}`."
    has = source.table.titles
    return InputError(f"{source.path}: gives only one height (it has: {has}). {cure}")


def _names_the_base(columns: Names) -> bool:
    """Whether `columns` leaves the base in. Naming the bed and the surface alone says not to."""
    names = {read_heading(name).name for name in columns or ()}
    return "base" in names or not {"bed", "surface"} <= names


def _in_one_file(geometry: DataFile, known: Collection[str], has_ocean: bool) -> dict[str, Source]:
    """The heights that `geometry.path` adds to the `known` ones."""
    assert geometry.path is not None
    source = Source(geometry.path, geometry.columns, geometry.length_unit, geometry.crs, "columns")
    lacking = [name for name in _HEIGHTS if name not in known]
    names = _heights_in(source, geometry.columns, lacking[0] if known and lacking else None)
    names = [name for name in names if name in lacking]
    if known:
        names = names[: max(0, 2 - len(known))]
    if len(known) + len(names) < 2:
        source.require_coordinates()
        source.column(source.axes[0])  # raises if there is no x
        has_more = len(source.table.columns) - len(source.axes) > 1
        if not known and (names or not has_more):
            raise _only_one_height(source, names, has_more)
        source.column(next(name for name in lacking if name not in names))  # raises if missing
    wants_base = names == ["bed", "surface"] and not geometry.columns
    if has_ocean:
        is_lacking = "surface" in names and "thickness" not in (*known, *names)
        wants_base = is_lacking and _names_the_base(geometry.columns)
    if wants_base and source.has("base") and not (has_ocean and geometry.base):
        is_the_bed = "bed" in names and source.column("base").title == source.column("bed").title
        names += [] if is_the_bed else ["base"]
    return dict.fromkeys(names, source)


def _sources(geometry: DataFile, has_ocean: bool) -> dict[str, Source]:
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
        found |= _in_one_file(geometry, {*found, *geometry.heights}, has_ocean)
    if not found:
        raise InputError(f"{geometry.path}: is not used. Give only one height as a number.")
    beside, source = next(iter(found.items()))
    for name, height in geometry.heights.items():
        if isinstance(height, float):
            source.add_constant(name, height, beside)
            found[name] = source
    if has_ocean and geometry.base:
        if "thickness" in found:
            raise InputError(
                f"geometry.base: is not needed, as {found['thickness'].path} gives the thickness. "
                "Give it beside the bed and the surface alone, or leave it out."
            )
        found["base"] = Source.of(geometry.base, "base", unit, crs)
    if geometry.is_surely_3d:
        for source in found.values():
            source.drop_distance()
    return {name: found[name] for name in (*_HEIGHTS, "base") if name in found}


def _assumed_crs(files: list[Source | Outline], warn: Warn) -> OptionalCRS:
    """The CRS to assume for files that state none: the projection of the other files."""
    stated = [(file.path, file.crs) for file in files if file.crs]
    unstated = list(dict.fromkeys(file.path for file in files if not file.crs))
    if not stated or not unstated:
        return None
    projected = [(path, crs) for path, crs in stated if crs.is_projected]
    if not projected or any(crs.to_2d() != projected[0][1].to_2d() for _, crs in projected):
        raise InputError(
            f"{unstated[0]}: states no coordinate system, so it cannot be laid over "
            f"{stated[0][0]}. Give its own in geometry.crs, as in `crs: EPSG:32632`."
        )
    path, crs = projected[0]
    for other in unstated:
        warn(
            f"{other}: states no coordinate system, and is taken to be in that of {path}, "
            f"{name_of(crs)}. geometry.crs says so, or names another."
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
        below, above = height_datum(bed.crs), height_datum(surface.crs)
        if below and above and below != above:
            raise InputError(
                f"{surface.path}: has heights above {above}, but {bed.path} above {below}. "
                "Convert one of them, for example with gdalwarp."
            )


def _conversion(quantity: str, path: Path, title: str, unit: str | None) -> Conversion:
    """The function that converts the values of an extra field to km, yr, MPa and K."""
    if quantity == "surface_temperature":
        return lambda values, _: conversion.temperatures(path, title, values, unit)
    if quantity == "mass_balance":
        if unit is None:
            raise InputError(
                f"{path}: does not give the unit of {title}. Head it `{title} (m w.e./yr)`, or "
                "with its own unit."
            )
        size, _ = conversion.balance_size(path, title, unit, ICE_DENSITY / KG_PER_M3)
        return lambda values, _: conversion.balances(values, size)
    if quantity == "friction":
        size, _ = conversion.friction_size(path, title, unit)
    else:
        size = conversion.pressure_size(path, title, unit)
    return lambda values, _: conversion.magnitudes(values, size)


def _firn_air(geometry: DataFile, beside: Layer) -> Layer | float | None:
    if not isinstance(given := geometry.firn_air, DataSource):
        return given
    source = Source.of(given, "firn_air", geometry.length_unit, geometry.crs)
    _refuse_mismatches({"heights": beside.source, "firn_air": source})
    size = source.unit_size("firn_air")
    return Layer(
        source, "firn_air", lambda v, _: conversion.magnitudes(v, size), source.crs or beside.crs
    )


def read_files(
    geometry: DataFile, columns: Mapping[str, str], warn: Warn, density_ratio: float | None = None
) -> Files:
    """Open a geometry's files. `columns` names the column of each extra field."""
    sources, outline = _sources(geometry, bool(density_ratio)), read_outline(geometry)
    _refuse_mismatches(sources)
    is_only_for_heights = geometry.length_unit and not outline and "mass_balance" not in columns
    if is_only_for_heights and all(one.contradicts_length_unit for one in sources.values()):
        raise InputError(
            f"{next(iter(sources.values())).path}: states other units than length_unit, "
            f"{geometry.length_unit}. Remove the wrong one."
        )
    for source in sources.values():
        source.unit_size(source.axes[0])  # raises if the coordinates have no unit
    assumed = _assumed_crs([*sources.values(), *([outline] if outline else [])], warn)
    heights = {
        name: Layer.of_heights(source, name, source.crs or assumed)
        for name, source in sources.items()
    }
    for layer in heights.values():
        layer.warn_of_crossovers(warn)
    extras, exponent, density = {}, None, None
    candidates = list(sources.values())
    for name, title in columns.items():
        source = next((s for s in candidates[::-1] if s.find_by_name(title, name)), candidates[0])
        default_unit = geometry.length_unit if name == "mass_balance" else None
        unit = source.select_extra(name, title, default_unit).heading.unit
        convert = _conversion(name, source.path, title, unit)
        extras[name] = Layer(source, name, convert, source.crs or assumed)
        if name == "friction":
            _, exponent = conversion.friction_size(source.path, title, unit)
        if name == "mass_balance" and unit and conversion.is_mass(unit):
            density = ICE_DENSITY
    if outline:
        outline = outline._replace(crs=outline.crs or assumed)
    files = Files(heights, extras, outline, exponent, density)
    if not density_ratio:
        return files
    air = _firn_air(geometry, next(iter(heights.values())))
    return files._replace(sea=Sea(geometry.sea_level, density_ratio), firn_air=air)
