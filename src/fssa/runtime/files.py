"""Files: written whole or not at all, stamped with their format, and decoded if they are text."""

import codecs
import hashlib
import json
import os
import re
import time
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fssa.errors import InputError

FORMAT = 1

_SETTLED_NS = 2 * 10**9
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


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    with replacing(path) as scratch:
        text = json.dumps({"format": FORMAT, **content}, indent=2, ensure_ascii=False)
        scratch.write_text(text + "\n", encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    _check_format(path, content["format"])
    return content


# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode(path: Path) -> tuple[str, int | None]:
    """Return the text with Unix line ends, and the number of its first non-UTF-8 line, if any.

    Bytes that are not UTF-8 are read as Windows-1252, which also covers Latin-1.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    encoding = _encoding(data)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8-sig" else "replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if stray := re.search("[\udc80-\udcff]", text):
        return text.translate(_WINDOWS_1252), text.count("\n", 0, stray.start()) + 1
    return text, None


def read_text(path: Path) -> str:
    return decode(path)[0]


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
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
