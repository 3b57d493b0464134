"""References to data files in a config, and the sidecar files (.prj, .tfw, …) read with them."""

import gzip
import re
import zlib
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    SerializerFunctionWrapHandler,
    Tag,
    WrapSerializer,
)

from fssa.config.fields import Model, in_km
from fssa.config.quantities import Height

HIGHEST_KM = 9.9
"""No bed or surface on Earth is this far from sea level."""
RASTER_SUFFIXES = (".tif", ".tiff", ".img", ".hgt", ".bil")
VECTOR_SUFFIXES = (".shp", ".geojson", ".json", ".gpkg", ".kml", ".fgb", ".zip")
_SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".asc": (".prj",),
    ".bil": (".hdr", ".prj", ".blw"),
    ".tif": (".tfw", ".tifw", ".wld"),
    ".tiff": (".tfw", ".tiffw", ".wld"),
    ".img": (".ige",),
}
_LENGTH = re.compile(
    r"[+-]?[\d.]*\d(e[+-]?\d+)? ?([kcm]?m|ft|feet|(kilo)?met(re|er)s?)?( ?a\.?s\.?l\.?)?", re.I
)
_ASCII_GRID = re.compile(rb"\W*(ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize)\W+\d", re.I)


def _require_file(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}. Paths are relative to the config file")
    return path


ExistingFile = Annotated[Path, AfterValidator(_require_file)]


def require_netcdf4(is_needed: Any) -> Any:
    """A validator for a key that, if set, has NetCDF written."""
    if is_needed and not find_spec("netCDF4"):
        raise ValueError('needs the "geo" extra: pip install netcdf4')
    return is_needed


def open_unzipped(path: Path) -> BinaryIO | gzip.GzipFile:
    """Open a file, through gzip if its content says so."""
    return gzip.open(path) if is_gzip(path) else path.open("rb")


def is_gzip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def is_ascii_grid(path: Path) -> bool:
    """Whether the file is an ESRI ASCII grid, judged by its content. It may be gzipped."""
    with suppress(OSError, EOFError, zlib.error), open_unzipped(path) as stream:
        return bool(_ASCII_GRID.match(stream.read(256).replace(b"\0", b"")))
    return False


def unpacked_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def sidecars(path: Path) -> dict[str, Path]:
    """Find a data file's sidecar files, keyed by the names they need once it is unzipped."""
    plain = unpacked_name(path)
    suffix = ".asc" if is_ascii_grid(path) else plain.suffix.lower()

    def beside(*ends: str) -> list[Path]:
        return [plain.with_suffix(case(end)) for end in ends for case in (str.lower, str.upper)]

    wanted = beside(*_SIDECARS.get(suffix, ()))
    if wanted or suffix in RASTER_SUFFIXES:
        wanted += [plain.with_name(plain.name + end) for end in (".aux.xml", ".msk")]
    # glacier.prj belongs to glacier.shp, if there is one, and not to glacier.csv.
    if suffix not in VECTOR_SUFFIXES and not any(map(Path.is_file, beside(".shp", ".asc", ".bil"))):
        wanted += beside(".prj")
    found = {}
    for file in wanted:
        names = [file]
        if plain != path:
            names += [file.with_name(file.name + path.suffix), path.with_suffix(file.suffix)]
        if existing := next(filter(Path.is_file, names), None):
            found[file.name] = existing
    return found


def with_sidecars(path: Path) -> list[Path]:
    """All files that are read for this one."""
    return [path, *sidecars(path).values()]


def _int_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


# YAML reads a band number or a bare EPSG code as an integer.
TextOrCode = Annotated[str, BeforeValidator(_int_as_text, json_schema_input_type=str | int)]


class DataSource(Model):
    """A quantity in a data file."""

    path: ExistingFile
    """Raster, NetCDF, spreadsheet or text file."""
    variable: TextOrCode | None = None
    """Variable, column or band (by name, or by number from 1), if the file has several."""
    unit: str | None = None
    """Unit of the values, if the file states none."""
    crs: TextOrCode | None = None
    """Coordinate reference system (CRS), such as `EPSG:32632`, if the file states none."""


class VelocitySource(DataSource):
    """A map of the horizontal velocity."""

    x: TextOrCode | None = None
    """The variable of its component along the file's x, if the name leaves that unclear."""
    y: TextOrCode | None = None
    """Along the file's y."""


def _from_path(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | Path) else value


def _as_path(value: DataSource, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
    """Dump a source that has only a path as that path."""
    keys = dump(value)
    is_plain = (
        isinstance(value, DataSource)
        and "path" in keys
        and not (value.variable or value.unit or value.crs)
    )
    return keys["path"] if is_plain else keys


def _number_or_file(value: Any) -> str:
    # Error messages leave bracketed tags out of the dotted key.
    is_number = is_length(value) if isinstance(value, str) else isinstance(value, int | float)
    return "[number]" if is_number else "[file]"


def is_length(text: str) -> bool:
    """Whether the text is a length, such as `0` or `100 m`, and no name like `2003 dem.tif`."""
    return bool(_LENGTH.fullmatch(text.strip()))


HeightInKm = Annotated[Height, in_km(HIGHEST_KM)]
PathOrSource = Annotated[
    DataSource,
    BeforeValidator(_from_path, json_schema_input_type=DataSource | Path),
    WrapSerializer(_as_path),
]
FileOrHeight = Annotated[
    Annotated[PathOrSource, Tag("[file]")] | Annotated[HeightInKm, Tag("[number]")],
    Discriminator(_number_or_file),
]
FileHeightOrEstimate = Annotated[
    Annotated[FileOrHeight, Tag("[given]")] | Annotated[Literal["estimate"], Tag("[estimate]")],
    Discriminator(lambda value: "[estimate]" if value == "estimate" else "[given]"),
]
