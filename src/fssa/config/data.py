"""How a config names a quantity in a data file."""

import gzip
import re
import zlib
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    SerializerFunctionWrapHandler,
    Tag,
    WrapSerializer,
    model_validator,
)

from fssa.config.fields import Model, refusal
from fssa.config.quantities import Height

RASTER_SUFFIXES = (".tif", ".tiff", ".img", ".hgt", ".bil")
VECTOR_SUFFIXES = (".shp", ".geojson", ".json", ".gpkg", ".kml", ".fgb", ".zip")
_COMPANIONS = {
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


def require_file(key: str, path: Path) -> None:
    if not path.is_file():
        raise refusal(key, f"there is no file {path}. Paths are relative to the config file.")


def is_ascii_grid(path: Path) -> bool:
    """ESRI's, whatever its name, packed or not."""
    try:
        with path.open("rb") as stream:
            is_packed = stream.peek(2).startswith(b"\x1f\x8b")
            start = (gzip.GzipFile(fileobj=stream) if is_packed else stream).read(256)
    except (OSError, EOFError, zlib.error):
        return False
    return bool(_ASCII_GRID.match(start.replace(b"\0", b"")))


def unpacked_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def companions(path: Path) -> dict[str, Path]:
    """The files that are read with it, by the names that they need beside its unpacked self."""
    plain = unpacked_name(path)
    suffix = ".asc" if is_ascii_grid(path) else plain.suffix.lower()

    def beside(*ends: str) -> list[Path]:
        return [plain.with_suffix(case(end)) for end in ends for case in (str.lower, str.upper)]

    wanted = beside(*_COMPANIONS.get(suffix, ()))
    if wanted or suffix in RASTER_SUFFIXES:
        wanted += [plain.with_name(plain.name + end) for end in (".aux.xml", ".msk")]
    # glacier.prj is that of glacier.shp, if there is one, and not that of glacier.csv.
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


def with_companions(path: Path) -> list[Path]:
    return [path, *companions(path).values()]


class DataSource(Model):
    """A quantity in a data file."""

    path: Path
    """Raster, NetCDF, spreadsheet or text file."""
    variable: str | None = None
    """Its variable, column or band (by name, or by number from 1), if the file has several."""
    unit: str | None = None
    """Of the values, if the file states none."""
    crs: str | None = None
    """Its coordinate system, such as `EPSG:32632`, if the file states none."""

    @model_validator(mode="before")
    @classmethod
    def _numbers_as_names(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        numbered = [key for key in ("variable", "crs") if type(data.get(key)) is int]
        return data | {key: str(data[key]) for key in numbered}

    @model_validator(mode="after")
    def _exists(self) -> Self:
        require_file("path", self.path)
        return self


def _from_path(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | Path) else value


def _as_path(value: DataSource, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
    keys = dump(value)
    is_plain = (
        isinstance(value, DataSource)
        and "path" in keys
        and not (value.variable or value.unit or value.crs)
    )
    return keys["path"] if is_plain else keys


def _number_or_file(value: Any) -> str:
    # Brackets keep these names out of the keys in messages.
    is_number = is_length(value) if isinstance(value, str) else isinstance(value, int | float)
    return "[number]" if is_number else "[file]"


def is_length(text: str) -> bool:
    """As `0` and `100 m` are, and as `2003 dem.tif` is not."""
    return bool(_LENGTH.fullmatch(text.strip()))


def _on_earth(height: float) -> float:
    if abs(height) > 9.9:
        raise ValueError(f"is in km, and this looks like metres. Write `{height:g} m`")
    return height


_PathOrSource = Annotated[
    DataSource,
    BeforeValidator(_from_path, json_schema_input_type=DataSource | Path),
    WrapSerializer(_as_path),
]
FileOrHeight = Annotated[
    Annotated[_PathOrSource, Tag("[file]")]
    | Annotated[Height, AfterValidator(_on_earth), Tag("[number]")],
    Discriminator(_number_or_file),
]
