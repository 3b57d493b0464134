"""Temporary unzipped copies of gzip files, with their sidecar files beside them for GDAL."""

import shutil
import tempfile
import zlib
from functools import cache
from pathlib import Path

from fssa.config.data import is_gzip, open_unzipped, sidecars, unpacked_name
from fssa.errors import InputError


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as the process, because grids are read lazily."""
    return tempfile.TemporaryDirectory(prefix="fssa-")


def _copy(path: Path, copy: Path) -> None:
    with open_unzipped(path) as given, copy.open("wb") as out:
        shutil.copyfileobj(given, out)


def temporary_path(path: Path) -> Path:
    """A path for a copy of the file, in a new folder that holds copies of its sidecar files."""
    copy = Path(tempfile.mkdtemp(dir=_scratch().name), unpacked_name(path).name)
    for name, sidecar in sidecars(path).items():
        _copy(sidecar, copy.with_name(name))
    return copy


def unpacked(path: Path) -> Path:
    """The path of a gzip file's unzipped copy. Any other file's path is returned as it is."""
    try:
        if not is_gzip(path):
            return path
        _copy(path, content := temporary_path(path))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path}: cannot be read ({error}). Fetch it again if it is damaged."
        ) from None
    return content
