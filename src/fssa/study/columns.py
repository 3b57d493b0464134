"""The columns that set a row apart: its labels, and the values of its swept keys."""

from collections.abc import Callable
from datetime import date
from typing import Any

from fssa.config.documents import flatten
from fssa.config.study import Overlay
from fssa.errors import InputError

_COLUMN_NAMES = {
    "time.dt": "dt_yr",
    "time.end": "end_yr",
    "time.tolerance": "tolerance_km",
    "time.output_tolerance": "output_tolerance_km",
    "geometry.length": "length_km",
    "geometry.width": "width_km",
}
_TAKEN_COLUMNS = ("theta", "euler", "gain", "status", "stable", "steps", "seconds", "cells")
_SECTIONS_WITH_PLAIN_COLUMNS = ("mesh", "scheme", "boundary")


def column_name(key: str) -> str:
    section, _, leaf = key.partition(".")
    plain = section in _SECTIONS_WITH_PLAIN_COLUMNS
    return _COLUMN_NAMES.get(key, leaf if plain else key.replace(".", "_"))


def _item_text(item: Any) -> str:
    """A box of `mesh.refine` reads `x 480 to 600 size 0.5`."""
    if isinstance(item, dict):
        return " ".join(f"{key} {_item_text(part)}" for key, part in item.items() if part)
    if isinstance(item, list):
        return " to ".join(map(_item_text, item))
    return f"{item:.10g}" if isinstance(item, float) else str(item)


def cell(values: dict[str, Any], key: str) -> Any:
    """A file may be given by its bare path. A list becomes text, which tables can group by."""
    value = values.get(key, values.get(f"{key}.path"))
    if not isinstance(value, list):
        return value
    return ", ".join(map(_item_text, value))


def typed_cells(swept: dict[str, Any], values: dict[str, Any]) -> dict[str, str]:
    """A column whose name holds a unit is always in that unit."""

    def is_converted(key: str) -> bool:
        written, read = (v if isinstance(v, list) else [v] for v in (swept[key], values[key]))
        pairs = zip(written, read, strict=False)
        return any(isinstance(new, float) and isinstance(old, str | date) for old, new in pairs)

    keys = [key for key in swept if key in values and key not in _COLUMN_NAMES]
    return {column_name(key): str(cell(swept, key)) for key in keys if is_converted(key)}


def pop_labels(overlay: Overlay, place: Callable[[str], str], *taken: str) -> dict[str, Any]:
    """Take the labels out of the overlay, which leaves case keys. `place` locates its keys."""
    labels = overlay.pop("label", {})
    if not isinstance(labels, dict):
        raise InputError(f"{place('label')}: name the column, as in `label.domain`.")
    for name, label in flatten(labels).items():
        if not isinstance(label, str | int | float) or name in (*_TAKEN_COLUMNS, *taken):
            raise InputError(f"{place(f'label.{name}')}: needs a free name and a plain value.")
    return flatten(labels)
