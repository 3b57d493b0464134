"""YAML files as nested mappings: reading them, and laying one over another."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import DuplicateKeyError
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from fssa.config.fields import keyword
from fssa.errors import InputError
from fssa.text import read_text

MAX_VALUES = 200_000
_PATH_KEYS = {"path", "surface_path", "outline", "extends", "compare_with"}


def read_document(path: Path) -> dict[str, Any]:
    """The file's mapping, its paths made relative to the working directory."""
    # Text pasted from a web page has no-break spaces.
    text = read_text(path).replace("\u00a0", " ")
    try:
        document = YAML(typ="safe", pure=True).load(text)
        if not isinstance(document, dict):
            raise InputError(f"{path}: should hold keys with values, such as `name: value`.")
        _refuse_if_huge(path, document)
        anchored: dict[str, Any] = _anchor_paths(document, path.parent)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        cause = str(error.problem)
        if isinstance(error, DuplicateKeyError):
            cause = cause.removeprefix("found ").split(" with value")[0]
        elif "\\t" in cause:
            cause = "a tab. Indent YAML with spaces"
        raise InputError(f"{path}: line {line}: {cause}.") from None
    except InputError:
        raise
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: not YAML: {str(error).splitlines()[0]}.") from None
    return anchored


def _refuse_if_huge(path: Path, document: Any) -> None:
    # Aliases let a small file stand for an endless one.
    waiting = [document]
    for _ in range(MAX_VALUES):
        if not waiting:
            return
        node = waiting.pop()
        if isinstance(node, dict | list):
            waiting.extend(node.values() if isinstance(node, dict) else node)
    raise InputError(f"{path}: has more than {MAX_VALUES:,} values.")


def _anchor_paths(node: Any, folder: Path, key: str = "") -> Any:
    if isinstance(node, dict):
        return {str(name): _anchor_paths(value, folder, str(name)) for name, value in node.items()}
    if isinstance(node, list):
        return [_anchor_paths(value, folder, key) for value in node]
    if isinstance(node, str) and key.split(".")[-1] in _PATH_KEYS and not key.startswith("label."):
        named = Path(os.path.expanduser(node))
        return str(named) if named.is_absolute() else os.path.relpath((folder / named).resolve())
    return node


def merge(base: Mapping[str, Any], *overlays: Mapping[str, Any]) -> dict[str, Any]:
    """Mappings merge key by key. A sweep, or a mapping of another `kind`, replaces the old one."""
    merged = dict(base)
    for overlay in overlays:
        for key, value in overlay.items():
            old = merged.get(key)
            if isinstance(value, Mapping) and isinstance(old, Mapping) and key != "sweep":
                kinds = {str(keyword(part["kind"])) for part in (old, value) if "kind" in part}
                if len(kinds) < 2:
                    value = merge(old, value)
            merged[key] = value
    return merged


def nest(dotted: str, value: Any) -> dict[str, Any]:
    """`a.b` and 1 become {a: {b: 1}}."""
    head, _, rest = dotted.partition(".")
    return {head: nest(rest, value) if rest else value}


def flatten(node: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """{a: {b: 1}} becomes {`a.b`: 1}."""
    flat: dict[str, Any] = {}
    for key, value in node.items():
        flat |= (
            flatten(value, f"{prefix}{key}.")
            if isinstance(value, Mapping)
            else {prefix + key: value}
        )
    return flat
