"""Rewrites ESRI ASCII grids in plain form, because GDAL reads anything else silently as 0."""

import re
from pathlib import Path

import numpy as np

from fssa.data.text_cells import Cells, decimal_mark, is_number
from fssa.data.unpacking import temporary_path
from fssa.errors import InputError
from fssa.runtime.files import read_text

_KEY = re.compile(
    r"\W*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata(?:_value)?)[\s,;:=]+(.*?)[\s,;]*",
    re.IGNORECASE,
)
_PLAIN = re.compile(
    r"(?:[ \t]*+[+-]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?+\d++)?+(?![^ \t]))*+[ \t]*"
)
_NOTE = re.compile(r"(?!na|null|inf)[a-z]", re.IGNORECASE)
_COMMENT = re.compile(r"#(?!N/A).*")


def example_header(columns: int, rows: int) -> str:
    return f"`ncols {columns}`, `nrows {rows}`, `xllcorner 0`, `yllcorner 0` and `cellsize 100`"


def _header(path: Path, lines: dict[int, str]) -> dict[str, float]:
    """Parse the header, and remove its lines from `lines`."""
    header = {}
    for line, text in list(lines.items())[:9]:
        if found := _KEY.fullmatch(text):
            key, value = re.sub("nodata$", "nodata_value", found[1].lower()), found[2]
            del lines[line]
            if key == "nodata_value" and not is_number(value):
                word = re.compile(rf"(?<!\S){re.escape(value)}(?!\S)")
                lines |= {at: word.sub("nan", row) for at, row in lines.items() if value}
            else:
                header[key] = Cells(path, [value], [line], decimal_mark([value])).numbers.item()
    given = [key for key, v in header.items() if v > 0 or (key[1:3] == "ll" and np.isfinite(v))]
    keys = "ncols", "nrows", "xll", "yll", "cellsize|dx", "cellsize|dy"
    if not all(any(re.match(key, one) for one in given) for key in keys):
        raise InputError(
            f"{path}: the grid's header is incomplete. "
            f"It needs five lines such as {example_header(4, 3)}."
        )
    return header


def plain_ascii_grid(path: Path, content: Path) -> Path:
    """Check the grid, and return a copy that has only plain numbers."""
    texts = (_COMMENT.sub("", text).strip() for text in read_text(content).split("\n"))
    lines = {line: text for line, text in enumerate(texts, 1) if text}
    header = _header(path, lines)
    columns, rows = round(header["ncols"]), round(header["nrows"])
    while lines and _NOTE.match(lines[max(lines)]):
        lines.popitem()  # notes under the grid
    if odd := {line: text for line, text in lines.items() if not _PLAIN.fullmatch(text)}:
        # Commas separate the values only where nothing else does.
        is_spaced = any(re.search(r"[^,\s][\s;]+\S", text) for text in lines.values())
        gap = r"\s*;\s*|\s+" if is_spaced else r"\s*,\s*"
        cells = {line: re.split(gap, text.rstrip(",;")) for line, text in lines.items()}
        mark = decimal_mark([cell for row in cells.values() for cell in row])
        for line in odd:
            values = Cells(path, cells[line], [line] * len(cells[line]), mark).numbers.tolist()
            lines[line] = " ".join(repr(v) if np.isfinite(v) else "nan" for v in values)
    if (count := sum(len(text.split()) for text in lines.values())) != columns * rows:
        raise InputError(
            f"{path}: has {count} values, but ncols and nrows make {columns * rows}. "
            f"Correct them, or write NaN for each value that is missing."
        )
    keys = [f"{key} {value!r}".removesuffix(".0") for key, value in header.items()]
    plain = temporary_path(path)
    plain.write_text("\n".join([*keys, *(f" {text}" for text in lines.values()), ""]), "ascii")
    return plain
