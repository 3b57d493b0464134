"""Write docs/config.md's key tables and the JSON Schemas from the config models."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from fssa.config.case import Case
from fssa.config.schema import json_schema
from fssa.config.study import Study

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- Generated from the models by scripts/generate_reference.py: -->"

type Schema = dict[str, Any]


class Row(NamedTuple):
    key: str
    default: str
    meaning: str
    is_heading: bool = False

    def markdown(self) -> str:
        meaning = self.meaning.replace("|", "\\|")
        if self.is_heading:
            return f"| **`{self.key}`** | | {meaning} |"
        return f"| `{self.key}` | {self.default} | {meaning} |"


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


def _meaning(node: Schema) -> str:
    choices = [f"`{choice}`" for branch in _branches(node) for choice in branch.get("enum", [])]
    return (f"{', '.join(choices)}. " if choices else "") + str(node["description"])


class KeyTable:
    """The rows for one top-level model. A nested model's keys are listed only at its first use."""

    def __init__(self, schema: Schema) -> None:
        self._definitions = schema["$defs"]
        self._first_use: dict[tuple[str, ...], str] = {}
        self.rows = list(self._keys(schema, ""))

    def _models(self, node: Schema) -> list[Schema]:
        references = [branch["$ref"] for branch in _branches(node) if "$ref" in branch]
        return [self._definitions[reference.split("/")[-1]] for reference in references]

    def _keys(self, model: Schema, prefix: str, skip: tuple[str, ...] = ()) -> Iterator[Row]:
        for key, node in model["properties"].items():
            if key == "kind" or key in skip:
                continue
            models = self._models(node)
            if len(models) > 1:
                suffix = ".NAME." if key == "experiments" else "."
                yield from self._kinds(models, prefix + key + suffix)
            elif models:
                yield from self._nested(models[0], prefix + key, node.get("description"))
            else:
                default = "required" if key in model.get("required", []) else _default(node)
                yield Row(prefix + key, default, _meaning(node))

    def _nested(self, model: Schema, key: str, description: str | None) -> Iterator[Row]:
        description = description or str(model["description"])
        # The series of different quantities are different models with the same documentation.
        keys = tuple(f"{key}: {one.get('description')}" for key, one in model["properties"].items())
        if first := self._first_use.get(keys):
            if not description.startswith("As `"):
                description += f" It has the keys of `{first}` above."
            yield Row(key, "", description, is_heading=True)
            return
        self._first_use[keys] = key
        yield Row(key, "", description, is_heading=True)
        yield from self._keys(model, f"{key}.")

    def _kinds(self, kinds: list[Schema], prefix: str) -> Iterator[Row]:
        """List the keys that all kinds share, and then each kind with the keys that it adds."""
        first = kinds[0]
        shared = tuple(
            key for key in first["properties"] if all(_same(key, first, k) for k in kinds)
        )
        own = tuple(key for key in first["properties"] if key not in shared)
        yield from self._keys(first, prefix, skip=own)
        for index, kind in enumerate(kinds):
            repeated = tuple(
                key
                for key in kind["properties"]
                if key not in shared and any(_same(key, kind, other) for other in kinds[:index])
            )
            description = kind["description"]
            if repeated:
                description += (
                    f" It also takes {', '.join(f'`{key}`' for key in repeated)} as above."
                )
            name = kind["properties"]["kind"]["const"]
            yield Row(f"{prefix}kind: {name}", "", description, is_heading=True)
            yield from self._keys(kind, prefix, skip=shared + repeated)


def _same(key: str, model: Schema, other: Schema) -> bool:
    """Whether two models define this key alike."""
    return bool(model["properties"][key] == other["properties"].get(key))


def generated_files() -> dict[Path, str]:
    page = [(DOCS / "config.md").read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    for title, model in (("Case", Case), ("Study", Study)):
        page += ["", f"## {title} keys", "", "| Key | Default | Meaning |", "|---|---|---|"]
        page += [row.markdown() for row in KeyTable(model.model_json_schema()).rows]
    schemas = {
        DOCS / f"{kind}.schema.json": json.dumps(json_schema(kind), indent=2, ensure_ascii=False)
        + "\n"
        for kind in ("case", "study")
    }
    return {DOCS / "config.md": "\n".join(page) + "\n", **schemas}


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8")
