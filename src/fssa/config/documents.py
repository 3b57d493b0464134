"""Reading and merging of YAML files, as nested mappings."""

import os
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from fssa.config.data import is_length
from fssa.config.fields import keyword
from fssa.config.geometry import mismip_bed_named
from fssa.errors import InputError
from fssa.runtime.files import read_text

MAX_VALUES = 200_000
_PATH_KEYS = {"path", "surface_path", "outline", "extends", "compare_with", "plugins"}
# Under `columns`, the same words name a file's columns.
_GEOMETRY_PATH_KEYS = {"bed", "surface", "thickness", "base", "firn_air"}
_ADVICE = {
    "'\\t'": "a tab. Indent YAML with spaces",
    "'`'": "a ` is no YAML. Remove the lines of ``` around the text",
}


def is_study(document: Mapping[str, Any]) -> bool:
    """Whether the document has a key that only a study takes."""
    return any(key in document for key in ("experiments", "extends", "defaults"))


def read_document(path: Path) -> dict[str, Any]:
    """Read a YAML mapping, and make its paths relative to the working directory."""
    # Text pasted from a web page has no-break spaces.
    text, yaml = read_text(path).replace("\u00a0", " "), YAML(typ="safe", pure=True)
    try:
        if _is_huge(root := yaml.compose(text)):
            raise ValueError(f"has more than {MAX_VALUES:,} values, aliases spelled out")
        document = root and yaml.constructor.construct_document(root)
        if not isinstance(document, dict):
            raise ValueError("should hold keys with values, such as `name: value`")
        return dict(_resolve_paths(document, path.parent))
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        # ruamel quotes both values of a duplicate key, which may be whole sections.
        cause = str(error.problem).removeprefix("found ").partition(" with value")[0]
        cause = next((said for sign, said in _ADVICE.items() if sign in cause), cause)
        raise InputError(f"{path}: line {line}: {cause}.") from None
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}.") from None


def _is_huge(root: Node | None) -> bool:
    """YAML aliases can expand a small file without bound, so count its nodes before building it."""
    stack, count = [root], 0
    while stack and count <= MAX_VALUES:
        if isinstance(node := stack.pop(), MappingNode | SequenceNode):
            stack += chain(*node.value) if isinstance(node, MappingNode) else node.value
            count += len(node.value)
    return count > MAX_VALUES


def _names_a_file(keys: tuple[str, ...], text: str, folder: Path) -> bool:
    if {"label", "columns", "surface_columns"} & set(keys[-2:-1]):
        return False
    is_keyword = {"bed": mismip_bed_named(text), "thickness": keyword(text) == "estimate"}
    if is_keyword.get(keys[-1]) and not (folder / text).is_file():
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
