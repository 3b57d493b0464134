"""Plain copies of packed files, with their companions beside them, as GDAL wants them."""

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
    """It lasts as long as the process, as grids are read bit by bit."""
    return tempfile.TemporaryDirectory(prefix="fssa-")


def _is_packed(path: Path) -> bool:
    return first_bytes(path).startswith(b"\x1f\x8b")


def _copy(path: Path, copy: Path) -> None:
    try:
        with (gzip.open if _is_packed(path) else open)(path, "rb") as given, copy.open("wb") as out:
            shutil.copyfileobj(given, out)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: damaged or incomplete ({error}). Fetch it again.") from None


def place_for_a_copy(path: Path) -> Path:
    """In a new folder that holds the file's companions."""
    copy = Path(tempfile.mkdtemp(dir=_scratch().name), unpacked_name(path).name)
    for name, companion in sidecars(path).items():
        _copy(companion, copy.with_name(name))
    return copy


def unpacked(path: Path) -> Path:
    """The file that a gzip file holds, or else the file itself."""
    if not _is_packed(path):
        return path
    _copy(path, content := place_for_a_copy(path))
    return content
