"""Files: written whole or not at all, stamped with their format, and decoded if they are text."""

import hashlib
import json
import os
import time
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from charset_normalizer import from_bytes

from fssa.errors import InputError

FORMAT = 1
"""Of stored files. An earlier fssa refuses a higher one."""

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_SETTLED_NS = 2 * 10**9
"""The coarsest tick of a file system's clock."""
_digests: dict[tuple[int, ...], str] = {}


def file_digest(path: Path) -> str:
    """Of the content. A process reads each file once, unless it changes."""
    with path.open("rb") as stream:
        status = os.fstat(stream.fileno())
        # Unlike the time of modification, no tool can set that of the last change back.
        key = (status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns)
        if key in _digests:
            return _digests[key]
        # A second change within one tick of the file system's clock would go unseen.
        is_settled = time.time_ns() - status.st_ctime_ns > _SETTLED_NS
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    if is_settled:
        _digests[key] = digest
    return digest


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` once it is complete and on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial.{path.name}")
    try:
        yield scratch
        with scratch.open("rb") as stream:
            os.fsync(stream.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write it as UTF-8."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write a mapping, with the format's number."""
    write_text(path, json.dumps({"format": FORMAT, **content}, indent=2, ensure_ascii=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """Read what `write_json` wrote."""
    content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    _check_format(path, content["format"])
    return content


def read_text(path: Path) -> str:
    """A user's text file, in UTF-8, 16 or 32 or in Windows-1252, with Unix line ends."""
    try:
        # The usual threshold is for prose, and takes tables of numbers for noise.
        matches = from_bytes(path.read_bytes(), cp_isolation=_ENCODINGS, threshold=1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    # Valid UTF-8 is never so by chance, unless it is UTF-16 with its zero bytes.
    match = min(matches, key=lambda m: m.encoding != "utf_8" or "\0" in str(m), default=None)
    if match is None:
        raise InputError(f"{path}: is not text. Save it as UTF-8.")
    return str(match).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write an .npz file, with the format's number."""
    with replacing(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, format=FORMAT, **arrays)


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """Every array of the file. The archive's checksums expose a damaged one."""
    try:
        with path.open("rb") as stream, np.load(stream) as archive:
            arrays = dict(archive)
        version = int(arrays.pop("format"))
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: damaged or incomplete ({error}).") from None
    _check_format(path, version)
    return arrays


def _check_format(path: Path, version: int) -> None:
    if version > FORMAT:
        raise InputError(f"{path}: format {version} is from a later fssa. Upgrade to read it.")
