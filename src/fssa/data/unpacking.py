"""Temporary unzipped copies of gzip files, with their sidecar files beside them for GDAL."""

import gzip
import shutil
import tempfile
import zlib
from functools import cache
from pathlib import Path

from fssa.config.data import sidecars, unpacked_name
from fssa.errors import InputError


def first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(64)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as the process, because grids are read lazily."""
    return tempfile.TemporaryDirectory(prefix="fssa-")


def _is_gzip(path: Path) -> bool:
    return first_bytes(path).startswith(b"\x1f\x8b")


def _copy(path: Path, copy: Path) -> None:
    try:
        with (gzip.open if _is_gzip(path) else open)(path, "rb") as given, copy.open("wb") as out:
            shutil.copyfileobj(given, out)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: damaged or incomplete ({error}). Fetch it again.") from None


def temporary_path(path: Path) -> Path:
    """A path for a copy of the file, in a new folder that holds copies of its sidecar files."""
    copy = Path(tempfile.mkdtemp(dir=_scratch().name), unpacked_name(path).name)
    for name, sidecar in sidecars(path).items():
        _copy(sidecar, copy.with_name(name))
    return copy


def unpacked(path: Path) -> Path:
    """The path of a gzip file's unzipped copy. Any other file's path is returned as it is."""
    if not _is_gzip(path):
        return path
    _copy(path, content := temporary_path(path))
    return content
