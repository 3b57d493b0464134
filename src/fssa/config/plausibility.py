"""Warnings about values that are valid but implausible, mostly from a wrong unit or sign."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from fssa.config.fields import Model, Unlikely, Usual, keys_of
from fssa.config.series import Series

_NUMBER = re.compile(r"[-+−\d.,_ ]+([eE][-+]?\d+)?")


def bare_keys(written: Any, key: str = "") -> frozenset[str]:
    """The dotted keys that hold a number with no unit, or a list or a series with one."""
    if isinstance(written, dict | list):
        parts = written.items() if isinstance(written, dict) else enumerate(written)
        below = {name: bare_keys(part, f"{key}.{name}".lstrip(".")) for name, part in parts}
        is_bare = any(below.values()) if isinstance(written, list) else below.get("values")
        return frozenset([key] if is_bare else []).union(*below.values())
    is_number = isinstance(written, str | int | float) and _NUMBER.fullmatch(str(written).strip())
    return frozenset([key] if is_number else [])


def doubts_on(case: Model) -> Iterator[str | Unlikely]:
    """Check each key against its field's `Usual`, and ask each section for its `doubts`."""
    for key, value, field in keys_of(case):
        if isinstance(value, Model):
            yield from value.doubts()
        usual = _usual([*field.metadata, field.annotation])
        if usual and isinstance(value, Series | list | tuple):
            value = max((value.values if isinstance(value, Series) else value) or [0], key=abs)
        if usual and value and isinstance(value, float | int):
            yield from usual.doubts(key, value)
    yield from case.doubts()


def _usual(annotation: Any) -> Usual | None:
    if isinstance(annotation, Usual):
        return annotation
    parts = annotation if isinstance(annotation, list) else get_args(annotation)
    return next(filter(None, map(_usual, parts)), None)


def friction_unit_meant(friction: float, m: float) -> str | None:
    """The likely unit of a coefficient that is too large to be in MPa (yr/km)^(1/m)."""
    if friction < 1000:
        return None
    time = "s" if friction > (1e7 if m == 1 else 1e5) else "yr"
    return f"Pa {time}/m" if m == 1 else f"Pa ({time}/m)^(1/{m:g})"
