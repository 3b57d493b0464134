"""Decoding of the text files that users write."""

import codecs
import re
from pathlib import Path

from fssa.errors import InputError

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
