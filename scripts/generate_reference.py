"""Write docs/config.md's key tables and the JSON Schemas from the config models."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from fssa.case import Case
from fssa.study.keys import Study
from fssa.study.schema import json_schema

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- Generated from the models by scripts/generate_reference.py: -->"

type Schema = dict[str, Any]


def _branches(node: Schema) -> list[Schema]:
    """Flatten a union into its alternatives, looking inside a mapping of unions too."""
    inner = node.get("oneOf") or node.get("anyOf")
    values = node.get("additionalProperties")
    if isinstance(values, dict) and "oneOf" in values:
        inner = values["oneOf"]
    return [leaf for branch in inner for leaf in _branches(branch)] if inner else [node]


def _default(node: Schema) -> str:
    if isinstance(node.get("default"), float):
        return f"{node['default']:g}"
    text = json.dumps(node.get("default"))
    return "" if text in ("null", "{}", "[]") else text.strip('"')


def _listed(names: Iterable[Any]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _row(key: str, default: str, meaning: str) -> str:
    return " | ".join([key, default, meaning.replace("|", "\\|")]).replace("  ", " ")


class KeyTable:
    """The rows for one top-level model. A key that models share is explained at its first use."""

    def __init__(self, schema: Schema) -> None:
        self._definitions = schema["$defs"]
        self._first_use: dict[str, str] = {}
        self._last_choices: list[Any] = []
        self.rows = list(self._keys(schema, "", list(schema["properties"])))

    def _keys(self, model: Schema, prefix: str, keys: list[str]) -> Iterator[str]:
        for key in keys:
            node = model["properties"][key]
            references = [branch["$ref"] for branch in _branches(node) if "$ref" in branch]
            models = [self._definitions[reference.split("/")[-1]] for reference in references]
            section = prefix + key + (".NAME" if key == "experiments" else "")
            if len(models) > 1:
                yield from self._kinds(models, section)
            elif models:
                yield from self._model(models[0], section, section, node.get("description"))
            else:
                default = "required" if key in model.get("required", []) else _default(node)
                yield _row(f"`{section}`", default, self._choices(node) + node["description"])

    def _choices(self, node: Schema) -> str:
        """The values that a key takes, unless the row above has listed them."""
        choices = [choice for branch in _branches(node) for choice in branch.get("enum", [])]
        is_new, self._last_choices = choices != self._last_choices, choices
        return f"{_listed(choices)}. " if choices and is_new else ""

    def _kinds(self, kinds: list[Schema], section: str) -> Iterator[str]:
        """List the keys that all kinds share, and then each kind with the keys that it adds."""
        shared = [
            key
            for key, node in kinds[0]["properties"].items()
            if all(kind["properties"].get(key) == node for kind in kinds)
        ]
        yield from self._keys(kinds[0], f"{section}.", shared)
        for kind in kinds:
            heading = f"{section}.kind: {kind['properties']['kind']['const']}"
            yield from self._model(kind, section, heading, skip=["kind", *shared])

    def _model(
        self,
        model: Schema,
        section: str,
        heading: str,
        description: str | None = None,
        skip: Iterable[str] = (),
    ) -> Iterator[str]:
        by_first_use = defaultdict(list)
        for key, node in model["properties"].items():
            # Whatever their types, the series of different quantities are documented alike.
            documented = repr([key, node.get("description", node), node.get("default")])
            if key not in skip:
                first = self._first_use.get(documented)
                by_first_use[first].append(key)
                self._first_use[documented] = first or heading
        own, meaning = by_first_use.pop(None, []), description or model["description"]
        repeated = [self._as_before(keys, first, section) for first, keys in by_first_use.items()]
        if repeated and not meaning.startswith("As `"):
            meaning += f" Takes {', and '.join(repeated)}."
        yield _row(f"**`{heading}`**", "", meaning)
        yield from self._keys(model, f"{section}.", own)

    def _as_before(self, keys: list[str], first: str, section: str) -> str:
        is_whole = len(keys) == list(self._first_use.values()).count(first) > 1
        name = first.removeprefix(f"{section}.kind: ")
        return f"the keys of `{name}`" if is_whole else f"{_listed(keys)} like `{name}`"


def generated_files() -> dict[Path, str]:
    page = [(DOCS / "config.md").read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    for title, model in (("Case", Case), ("Study", Study)):
        page += ["", f"## {title} keys", "", "Key | Default | Meaning", "---|---|---"]
        page += KeyTable(model.model_json_schema()).rows
    schemas = {
        DOCS / f"{kind}.schema.json": json.dumps(json_schema(kind), indent=2, ensure_ascii=False)
        + "\n"
        for kind in ("case", "study")
    }
    return {DOCS / "config.md": "\n".join(page) + "\n", **schemas}


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8")
