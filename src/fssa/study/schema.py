"""JSON Schemas for editors, generated from the models."""

from typing import Any

from fssa.case import Case
from fssa.study.keys import Study

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_CASE_KEYS = {"case", "defaults", "reference", "spin_up"}


def _without_requirements(node: Any) -> Any:
    """Make all keys optional, as they may come from `defaults`, a sweep or an extended file."""
    if isinstance(node, list):
        return [_without_requirements(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        "anyOf" if key == "oneOf" else key: _without_requirements(value)
        for key, value in node.items()
        if key not in ("required", "discriminator")
    }


def json_schema(kind: str) -> dict[str, Any]:
    """The schema of a `case` or a `study` file."""
    case = Case.model_json_schema()
    if kind == "case":
        return {"$schema": _DIALECT, **case}
    study = Study.model_json_schema()
    for model in (study, *study["$defs"].values()):
        for key in _CASE_KEYS & model["properties"].keys():
            model["properties"][key] = {
                "anyOf": [{"$ref": "#/$defs/Case"}, {"type": "null"}],
                "description": model["properties"][key]["description"],
            }
    study["$defs"] |= case.pop("$defs") | {"Case": case}
    return {"$schema": _DIALECT, **_without_requirements(study)}
