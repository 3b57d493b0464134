"""Turns pydantic's errors into messages that name the file, the key and the cause."""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fssa.config.fields import keyword, suggestion
from fssa.errors import InputError


def validate[M: BaseModel](model: type[M], data: Any, place: Callable[[str], str]) -> M:
    """Build a model, or raise `InputError`. `place` says where the user wrote a dotted key."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = (f"{place(_key(details, data))}: {_cause(details)}" for details in error.errors())
        raise InputError("\n".join(dict.fromkeys(lines))) from None


def _key(details: ErrorDetails, data: Any) -> str:
    parts = []
    for part in details["loc"]:
        # pydantic also lists the branch of a union that it took, which is no key of the file.
        if isinstance(data, dict) and part not in data and part == keyword(data.get("kind")):
            continue
        if "[" not in str(part):
            parts.append(str(part))
            data = data.get(part) if isinstance(data, dict) else None
    if details["type"] == "refusal":
        parts.append(details["ctx"]["key"])
    if details["type"].startswith("union_tag"):
        parts.append("kind")
    return ".".join(parts)


def _cause(details: ErrorDetails) -> str:
    context, value = details.get("ctx", {}), details["input"]
    match details["type"]:
        case "refusal":
            return details["msg"]
        case "missing" | "union_tag_not_found":
            return "missing."
        case "union_tag_invalid":
            kinds = context["expected_tags"].replace("'", "").split(", ")
            return f'unknown kind "{context["tag"]}". {suggestion(context["tag"], kinds)}'
        case "model_type" | "model_attributes_type" | "dict_type":
            return f"should hold keys with values, not {_shown(value)}."
        case "too_short":
            return "is empty."
        case "value_error":
            return f"{str(context['error']).removesuffix('.')}."
    return f"{details['msg'].removeprefix('Input ')}, not {_shown(value)}."


def _shown(value: Any) -> str:
    return "nothing" if value is None else repr(value)[:60]
