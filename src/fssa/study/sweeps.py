"""A sweep's combinations, and the columns that tell them apart: labels and swept keys."""

import itertools
import math
from collections.abc import Callable
from datetime import date
from typing import Any

from fssa.config.documents import flatten, merge, nest
from fssa.errors import InputError

Overlay = dict[str, Any]
"""Case keys as the user wrote them, to be laid over others."""
type Place = Callable[[str], str]
"""Says where the user wrote a dotted key of the experiment: the file, and the whole key."""

MAX_POINTS = 2000
_COLUMNS_WITH_UNITS = {
    "time.dt": "dt_yr",
    "time.end": "end_yr",
    "time.tolerance": "tolerance_km",
    "time.output_tolerance": "output_tolerance_km",
    "geometry.length": "length_km",
    "geometry.width": "width_km",
}
_TAKEN_COLUMNS = ("theta", "euler", "gain", "status", "stable", "steps", "seconds", "cells")


def listed(value: Any) -> list[Any]:
    """A lone value is a list of one."""
    return value if isinstance(value, list) else [value]


def nested(dotted: Overlay) -> Overlay:
    """Turn keys such as `a.b` into nested mappings."""
    return merge({}, *map(nest, dotted, dotted.values()))


def expand(sweep: Overlay | list[Overlay], place: Place, runs_each: int = 1) -> list[Overlay]:
    """One nested overlay for each combination of each block."""
    if sweep == []:
        raise InputError(f"{place('sweep')}: is empty. List a block of keys, or leave it out.")
    blocks = [{key: listed(values) for key, values in block.items()} for block in listed(sweep)]
    if empty := [key for block in blocks for key, values in block.items() if not values]:
        raise InputError(f"{place(f'sweep.{empty[0]}')}: is empty. List at least one value.")
    size = runs_each * sum(math.prod(map(len, block.values())) for block in blocks)
    if size > MAX_POINTS:
        raise InputError(
            f"{place('sweep')}: has {size:,} points{' with stages or members' * (runs_each > 1)}; "
            f"the limit is {MAX_POINTS:,}. List fewer."
        )
    return [
        nested(dict(zip(block, values, strict=True)))
        for block in blocks
        for values in itertools.product(*block.values())
    ]


def without(overlay: Overlay, *sections: str) -> Overlay:
    return {key: value for key, value in overlay.items() if key not in sections}


def labels_in(overlay: Overlay, place: Place, source: str, *taken: str) -> dict[str, Any]:
    """The columns that the overlay's `label` names. `source` is the overlay's key."""
    if not isinstance(overlay.get("label", {}), dict):
        raise InputError(f"{place(f'{source}.label')}: name the column, as in `label.domain`.")
    labels = flatten(overlay.get("label", {}))
    for name, label in labels.items():
        if not isinstance(label, str | int | float) or name in (*_TAKEN_COLUMNS, *taken):
            raise InputError(
                f"{place(f'{source}.label.{name}')}: needs a free name and a plain value."
            )
    return labels


def column_name(key: str) -> str:
    """The column of a dotted case key."""
    section, _, leaf = key.partition(".")
    is_plain = section in ("mesh", "scheme", "boundary")
    return _COLUMNS_WITH_UNITS.get(key, leaf if is_plain else key.replace(".", "_"))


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
    return ", ".join(map(_item_text, value)) if isinstance(value, list) else value


def typed_cells(written: dict[str, Any], read: dict[str, Any]) -> dict[str, str]:
    """The values that were written with a unit or as a date, unless their column has a unit."""

    def is_converted(key: str) -> bool:
        pairs = zip(listed(written[key]), listed(read.get(key)), strict=False)
        return any(isinstance(new, float) and isinstance(old, str | date) for old, new in pairs)

    return {
        column_name(key): str(cell(written, key))
        for key in written
        if key not in _COLUMNS_WITH_UNITS and is_converted(key)
    }
