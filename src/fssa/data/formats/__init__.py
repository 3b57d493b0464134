"""Opens a file of any format, which its first bytes and its suffix tell."""

from pathlib import Path

from fssa.config.data import RASTER_SUFFIXES, VECTOR_SUFFIXES, is_ascii_grid
from fssa.data.dataset import Dataset
from fssa.data.formats.ascii_grids import plain_ascii_grid
from fssa.data.formats.features import open_points
from fssa.data.formats.netcdf import open_netcdf
from fssa.data.formats.rasters import open_raster
from fssa.data.formats.tables import open_delimited, open_spreadsheet
from fssa.data.unpacking import unpacked
from fssa.errors import InputError

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_RASTER = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_dataset(path: Path) -> Dataset:
    """Open a file, which may be gzipped. Its values are read only when they are used."""
    content = unpacked(path)
    with content.open("rb") as stream:
        start, suffix = stream.read(8), content.suffix.lower()
    # The Climate Data Store may deliver a zip archive under the name that was asked for.
    if start.startswith(_ARCHIVES) and suffix not in VECTOR_SUFFIXES:
        if suffix in (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"):
            return open_spreadsheet(path, content)
        raise InputError(f"{path}: is an archive. Unpack it, and name the file inside.")
    if start.startswith(_NETCDF) or suffix in (".nc", ".nc4"):
        return open_netcdf(path, content)
    if is_ascii_grid(content):
        return open_raster(path, plain_ascii_grid(path, content))
    if start.startswith(_RASTER) or suffix in RASTER_SUFFIXES:
        return open_raster(path, content)
    return (open_points if suffix in VECTOR_SUFFIXES else open_delimited)(path, content)
