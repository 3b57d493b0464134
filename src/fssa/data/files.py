"""Opens the data files of a geometry: which file gives which quantity, and in which CRS."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from fssa.config.data import DataSource
from fssa.config.geometry import DataFile, ask_for_a_second_height
from fssa.config.quantities import ICE_DENSITY, KG_PER_M3
from fssa.config.units import is_mass, kilometres
from fssa.data.crs import OptionalCRS, height_datum, name_of
from fssa.data.dataset import Warn, named, titled
from fssa.data.fields.layers import Layer
from fssa.data.headings import read_heading, unit_in_title
from fssa.data.outlines import Outline, read_outline
from fssa.data.quantities import HEIGHTS, LENGTHS, Scale
from fssa.data.source import Names, Source
from fssa.errors import InputError
from fssa.physics.geometry import Sea

_MAIN_HEIGHTS = HEIGHTS[:3]


class Files(NamedTuple):
    heights: dict[str, Layer]
    """Two or more of `bed`, `surface`, `thickness` and `base`, in that order."""
    extras: dict[str, Layer]
    """The other fields, such as `friction` and `mass_balance`."""
    outline: Outline | None
    sea: Sea | None
    """The sea in the data, if the case has an ocean."""
    firn_air: Layer | float | None
    """None if it is yet to be estimated."""

    @property
    def friction_exponent(self) -> float | None:
        """The m that the friction's unit is for, if it tells."""
        layer = self.extras.get("friction")
        return layer.variable.friction_exponent if layer else None

    @property
    def balance_density(self) -> float | None:
        """The ice density with which an SMB in mass or w.e. was converted, if it was."""
        layer = self.extras.get("mass_balance")
        return ICE_DENSITY if layer and is_mass(layer.variable.unit or "") else None

    @property
    def has_sea_floor(self) -> bool:
        """False if the ice's base stands in for the bed."""
        bed = self.heights.get("bed")
        return bed is not None and read_heading(bed.variable.title)[0] != "base"


def _quantities(columns: Names) -> set[str]:
    return {read_heading(name)[0] for name in columns or ()}


def _heights_in(source: Source, columns: Names, otherwise: str | None) -> list[str]:
    """The heights to read from a file. If it names none, it holds the height `otherwise`."""
    if source.has("base") and not source.has("bed"):
        source.select("bed")
    if otherwise and not source.has(*_MAIN_HEIGHTS):
        source.select(otherwise)
    found = list(filter(source.has, _MAIN_HEIGHTS))
    # Naming two of the three says which to trust.
    chosen = [name for name in found if name in _quantities(columns)]
    return chosen if len(chosen) > 1 and isinstance(columns, dict) else found


def _in_one_file(geometry: DataFile, known: Collection[str], has_ocean: bool) -> dict[str, Source]:
    """The heights that `geometry.path` adds to the `known` ones."""
    assert geometry.path is not None
    source = Source(geometry.path, geometry.columns, geometry.length_unit, geometry.crs)
    lacking = [name for name in _MAIN_HEIGHTS if name not in known]
    names = _heights_in(source, geometry.columns, lacking[0] if known and lacking else None)
    names = [name for name in names if name in lacking][: max(0, 2 - len(known)) if known else 3]
    if len(known) + len(names) < 2:
        source.column(source.axes[0])  # raises if there is no x
        wanted = next(name for name in lacking if name not in names)
        raise InputError(
            f"{source.path}: gives too few heights {source.dataset.contents}. "
            f"{ask_for_a_second_height([*known, *names, 'surface'][0])} If this file has it, name "
            f"it, as in `columns: {{{wanted}: NAME}}`. A file of one unnamed height is given as "
            "`surface`, `bed` or `thickness`, and not as `path`."
        )
    wants_base = names == ["bed", "surface"] and not geometry.columns
    if has_ocean:
        # Naming the bed and the surface alone leaves the base out.
        is_left_out = _quantities(geometry.columns) & {"bed", "surface", "base"} == {
            "bed",
            "surface",
        }
        is_lacking = "surface" in names and "thickness" not in (*known, *names)
        wants_base = is_lacking and not is_left_out and not geometry.base
    if wants_base and source.has("base"):
        is_the_bed = "bed" in names and source.column("base").data is source.column("bed").data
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
        upper = Source(geometry.surface_path, geometry.surface_columns, unit, crs)
        names = _heights_in(upper, geometry.surface_columns, "surface")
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
    for source in found.values() if geometry.is_surely_3d else ():
        source.drop_distance()
    return {name: found[name] for name in HEIGHTS if name in found}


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
    if odd := [other for other in others if len(other.axes) != len(first.axes)]:
        raise InputError(
            f"{odd[0].path}: must have the same coordinates, x or x and y, as {first.path}. "
            "Give both as flowlines or both as maps."
        )
    bed, surface = sources.get("bed"), sources.get("surface")
    below, above = (height_datum(source.crs if source else None) for source in (bed, surface))
    if bed and surface and below and above and below != above:
        raise InputError(
            f"{surface.path}: has heights above {above}, but {bed.path} above {below}. "
            "Convert one of them, for example with gdalwarp."
        )


def _contradicts(source: Source, unit: str) -> bool:
    """Whether all of the file's lengths state other units."""
    sizes = [kilometres(variable.unit) for variable in named(source.variables, *LENGTHS)]
    return bool(sizes and all(sizes) and kilometres(unit) not in sizes)


def _extra(sources: list[Source], name: str, title: str, assumed: OptionalCRS) -> Layer:
    """A further quantity in a file of heights. The config's `title` may give its unit."""
    source = next((x for x in sources[::-1] if titled(x.variables, title, name)), sources[0])
    variable = source.dataset.one_of(
        titled(source.variables, title, name), f'"{title}"', f"Give the whole name of the {name}"
    )
    default = unit_in_title(title, name, read_heading(title)[1])
    default = default or (source.length_unit if name == "mass_balance" else None)
    source.add(variable := variable.as_quantity(name, None, default))
    return Layer(source, variable, variable.scale(ICE_DENSITY / KG_PER_M3), source.crs or assumed)


def _length(source: Source, name: str, assumed: OptionalCRS) -> Layer:
    variable, size = source.column(name), source.unit_size(name)
    is_depth = variable.text("positive").lower() == "down" and name in ("bed", "surface", "base")
    return Layer(source, variable, Scale(-size if is_depth else size), source.crs or assumed)


def read_files(
    geometry: DataFile, columns: Mapping[str, str], warn: Warn, density_ratio: float | None = None
) -> Files:
    """Open a geometry's files. `columns` names the column of each extra field."""
    sources, outline = _sources(geometry, bool(density_ratio)), read_outline(geometry)
    _refuse_mismatches(sources)
    files, unit = list(sources.values()), geometry.length_unit
    is_only_for_heights = not outline and "mass_balance" not in columns
    if unit and is_only_for_heights and all(_contradicts(source, unit) for source in files):
        raise InputError(
            f"{files[0].path}: states other units than length_unit, {unit}. Remove the wrong one."
        )
    for source in files:
        source.unit_size(source.axes[0])  # raises if the coordinates have no unit
    assumed = _assumed_crs([*files, *([outline] if outline else [])], warn)
    heights = {name: _length(source, name, assumed) for name, source in sources.items()}
    for layer in heights.values():
        layer.warn_of_crossovers(warn)
    extras = {name: _extra(files, name, title, assumed) for name, title in columns.items()}
    outline = outline._replace(crs=outline.crs or assumed) if outline else None
    if not density_ratio:
        return Files(heights, extras, outline, None, None)
    sea = Sea(geometry.sea_level, density_ratio)
    if not isinstance(geometry.firn_air, DataSource):
        return Files(heights, extras, outline, sea, geometry.firn_air)
    firn = Source.of(geometry.firn_air, "firn_air", unit, geometry.crs)
    _refuse_mismatches({"heights": files[0], "firn_air": firn})
    return Files(heights, extras, outline, sea, _length(firn, "firn_air", files[0].crs or assumed))
