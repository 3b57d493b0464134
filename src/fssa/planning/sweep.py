"""Expansion of a sweep into its points."""

import itertools
import math
from collections.abc import Callable
from typing import Any

from fssa.config.documents import merge, nest
from fssa.config.study import Overlay
from fssa.errors import InputError

MAX_POINTS = 2000


def expand(sweep: Overlay | list[Overlay], place: Callable[[str], str]) -> list[Overlay]:
    """One nested overlay for each combination of each block. A lone value is a list of one."""
    if sweep == []:
        raise InputError(f"{place('sweep')}: is empty. List a block of keys, or leave it out.")
    blocks: list[dict[str, list[Any]]] = [
        {key: values if isinstance(values, list) else [values] for key, values in block.items()}
        for block in (sweep if isinstance(sweep, list) else [sweep])
    ]
    for block in blocks:
        for key, values in block.items():
            if not values:
                raise InputError(f"{place(f'sweep.{key}')}: is empty. List at least one value.")
    size = sum(math.prod(map(len, block.values())) for block in blocks)
    if size > MAX_POINTS:
        raise InputError(
            f"{place('sweep')}: has {size:,} points; the limit is {MAX_POINTS:,}. List fewer."
        )
    return [
        merge({}, *map(nest, block, values))
        for block in blocks
        for values in itertools.product(*block.values())
    ]
