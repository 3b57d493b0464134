"""Reading and merging of YAML files, as nested mappings."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import DuplicateKeyError
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from fssa.config.data import is_length
from fssa.config.fields import keyword
from fssa.config.geometry import mismip_bed_named
from fssa.errors import InputError
from fssa.runtime.files import decode

logger = logging.getLogger(__name__)

MAX_VALUES = 200_000
_PATH_KEYS = {"path", "surface_path", "outline", "extends", "compare_with", "plugins"}
# Under `columns`, the same words name a file's columns.
_GEOMETRY_PATH_KEYS = {"bed", "surface", "thickness", "base", "firn_air"}
_STUDY_KEYS = {"experiments", "extends", "defaults"}


def is_study(document: Mapping[str, Any]) -> bool:
    return not _STUDY_KEYS.isdisjoint(document)


def read_document(path: Path) -> dict[str, Any]:
    """Read a YAML mapping, and make its paths relative to the working directory."""
    text, non_utf8_line = decode(path)
    if non_utf8_line:
        logger.warning(
            '%s: line %d is not UTF-8, and is read as Windows-1252: "%s". '
            "If you typed something else, save the file as UTF-8.",
            *(path, non_utf8_line, text.split("\n")[non_utf8_line - 1].strip()[:80]),
        )
    try:
        yaml = YAML(typ="safe", pure=True)
        # Text pasted from a web page has no-break spaces.
        root = yaml.compose(text.replace("\u00a0", " "))
        _refuse_if_huge(path, root)
        document = root and yaml.constructor.construct_document(root)
        if not isinstance(document, dict):
            raise InputError(f"{path}: should hold keys with values, such as `name: value`.")
        resolved: dict[str, Any] = _resolve_paths(document, path.parent)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        cause = str(error.problem)
        if isinstance(error, DuplicateKeyError):
            cause = cause.removeprefix("found ").split(" with value")[0] + ". Keep only one"
        elif "\\t" in cause:
            cause = "a tab. Indent YAML with spaces"
        elif "'`'" in cause:
            cause = "a ` is no YAML. Remove the lines of ``` around the text"
        raise InputError(f"{path}: line {line}: {cause}.") from None
    except InputError:
        raise
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: not YAML: {str(error).splitlines()[0]}.") from None
    return resolved


def _refuse_if_huge(path: Path, root: Node | None) -> None:
    # YAML aliases can expand a small file without bound, so count nodes before building it.
    stack, count = [root], 0
    while stack:
        node = stack.pop()
        if isinstance(node, MappingNode):
            parts = [value for _, value in node.value]
            parts += [key for key, _ in node.value if isinstance(key, MappingNode | SequenceNode)]
        else:
            parts = node.value if isinstance(node, SequenceNode) else []
        stack += parts
        count += len(parts)
        if count > MAX_VALUES:
            raise InputError(f"{path}: has more than {MAX_VALUES:,} values, aliases spelled out.")


def _names_a_file(keys: tuple[str, ...], text: str, folder: Path) -> bool:
    if {"label", "columns", "surface_columns"} & set(keys[-2:-1]):
        return False
    if keys[-1:] == ("bed",) and mismip_bed_named(text) and not (folder / text).is_file():
        return False
    in_geometry = keys[-2:-1] == ("geometry",) and not is_length(text)
    return keys[-1] in _PATH_KEYS or (in_geometry and keys[-1] in _GEOMETRY_PATH_KEYS)


def _resolve_paths(node: Any, folder: Path, keys: tuple[str, ...] = ()) -> Any:
    if isinstance(node, dict):
        return {
            str(name): _resolve_paths(value, folder, (*keys, *str(name).split(".")))
            for name, value in node.items()
        }
    if isinstance(node, list):
        return [_resolve_paths(value, folder, keys) for value in node]
    if isinstance(node, str) and _names_a_file(keys, node, folder):
        named = Path(os.path.expanduser(node))
        return str(named) if named.is_absolute() else os.path.relpath((folder / named).resolve())
    return node


def merge(base: Mapping[str, Any], *overlays: Mapping[str, Any]) -> dict[str, Any]:
    """Merge the overlays into `base` recursively. A sweep or an incompatible mapping replaces."""
    merged = dict(base)
    for overlay in overlays:
        for key, value in overlay.items():
            old = merged.get(key)
            if isinstance(value, Mapping) and isinstance(old, Mapping) and key != "sweep":
                value = merge(old, value) if _can_merge(old, value) else value
            merged[key] = value
    return merged


def _can_merge(*parts: Mapping[str, Any]) -> bool:
    """False if the `kind`s differ, or if a series would get both a path and inline values."""
    kinds = {str(keyword(part["kind"])) for part in parts if "kind" in part}
    keys = {key for part in parts for key in part}
    return len(kinds) < 2 and not ("path" in keys and keys & {"times", "values"})


def nest(dotted: str, value: Any) -> dict[str, Any]:
    """Turn a dotted key into nested mappings: `a.b` and 1 become {a: {b: 1}}."""
    head, _, rest = dotted.partition(".")
    return {head: nest(rest, value) if rest else value}


def flatten(node: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested mappings into dotted keys: {a: {b: 1}} becomes {`a.b`: 1}."""
    flat: dict[str, Any] = {}
    for key, value in node.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat
