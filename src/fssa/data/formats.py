"""Chooses the reader for a file, by its first bytes and its suffix."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from fssa.config.data import RASTER_SUFFIXES, VECTOR_SUFFIXES, is_ascii_grid, sidecars
from fssa.data.geo.crs import OptionalCRS, read_crs
from fssa.data.geo.features import read_points
from fssa.data.gridded.ascii_grids import plain_ascii_grid
from fssa.data.gridded.netcdf import read_netcdf
from fssa.data.gridded.rasters import read_raster
from fssa.data.table import Column, Table
from fssa.data.text.delimited import read_delimited, read_rows
from fssa.data.unpacking import first_bytes, unpacked
from fssa.errors import InputError
from fssa.runtime.files import read_text

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_RASTER = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SPREADSHEETS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_spreadsheet(path: Path, content: Path) -> Table:
    """Read the only sheet with data. Sheets with known headings take precedence."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with content.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
            sheets = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
    except CalamineError as error:
        raise InputError(f"{path}: not a readable spreadsheet ({error}). Save it as CSV.") from None
    tables, first_error = {}, None
    for name, rows in sheets.items():
        # Exponent notation keeps a decimal point from being taken for a thousands separator.
        cells = [[f"{c:.17e}" if type(c) is float else str(c).strip() for c in row] for row in rows]
        try:
            tables[name] = read_rows(path, cells)
        except InputError as error:
            first_error = first_error or error
    named = [n for n, table in tables.items() if any(c.heading.is_known for c in table.columns)]
    if len(found := named or list(tables)) > 1:
        raise InputError(f"{path}: has data on the sheets {', '.join(found)}. Keep only one.")
    if not found:
        raise first_error or InputError(f"{path}: has no sheets.")
    return tables[found[0]]


def is_netcdf(content: Path) -> bool:
    start = first_bytes(content)
    # The Climate Data Store may deliver a zip archive under the name that was asked for.
    is_named_so = content.suffix.lower() in (".nc", ".nc4") and not start.startswith(_ARCHIVES)
    return start.startswith(_NETCDF) or is_named_so


def _read(path: Path) -> Table:
    content = unpacked(path)
    start, suffix = first_bytes(content), content.suffix.lower()
    if is_netcdf(content):
        return read_netcdf(path, content)
    if is_ascii_grid(content):
        return read_raster(path, plain_ascii_grid(path, content))
    if start.startswith(_RASTER) or suffix in RASTER_SUFFIXES:
        return read_raster(path, content)
    if suffix in VECTOR_SUFFIXES:
        return read_points(path, content)
    is_archive = start.startswith(_ARCHIVES)
    if is_archive and suffix in _SPREADSHEETS:
        return read_spreadsheet(path, content)
    if is_archive:
        raise InputError(f"{path}: is an archive. Unpack it, and name the file inside.")
    return read_delimited(path, content)


def _crs_or_prj(prj: Path, column: Column) -> OptionalCRS:
    if crs := column.crs():
        return crs
    # Ignore an unreadable .prj, as GDAL does.
    with suppress(InputError):
        return read_crs(read_text(unpacked(prj)).strip(), prj)
    return None


def read_table(path: Path) -> Table:
    """Read a file of any format. If it states no CRS, that of a .prj beside it is used."""
    table = _read(path)
    prjs = [file for name, file in sidecars(path).items() if name.lower().endswith(".prj")]
    if not prjs or path.suffix.lower() in VECTOR_SUFFIXES:
        return table
    columns = [replace(c, crs=cache(partial(_crs_or_prj, prjs[0], c))) for c in table.columns]
    return replace(table, columns=columns)
