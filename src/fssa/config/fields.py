"""The base class and number types of the config models, which tolerate variant spellings."""

import difflib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    TypeVar,
    get_args,
    get_origin,
)

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError


def refusal(key: str, message: str) -> PydanticCustomError:
    """A validation error about `key`, a dotted path below the model that raises it."""
    return PydanticCustomError("refusal", "{message}", {"key": key, "message": message})


def check[M: BaseModel](method: Callable[[M], None]) -> Any:
    """Decorates a method that looks at a section's keys together, and may raise a `refusal`."""

    def validator(section: M) -> M:
        method(section)
        return section

    return model_validator(mode="after")(validator)


def suggestion(word: str, known: list[str]) -> str:
    """A sentence that names the closest of the known words, or else all of them."""
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f'Did you mean "{close[0]}"?' if close else f"Choose from: {', '.join(known)}."


def _reject_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def keyword(value: Any) -> Any:
    """Normalise the spelling of a keyword: `Free-Slip` becomes `free_slip`."""
    if not isinstance(value, str):
        return value
    return value.strip().lower().replace("-", "_").replace(" ", "_")


def normalise_kind(section: Any) -> Any:
    """Normalise a section's `kind`, before pydantic chooses a model by it."""
    if isinstance(section, dict) and "kind" in section:
        return {**section, "kind": keyword(section["kind"])}
    return section


_Numeric = BeforeValidator(_reject_bool)
Number = Annotated[float, Field(allow_inf_nan=False), _Numeric]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), _Numeric]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), _Numeric]
Fraction = Annotated[float, Field(gt=0, lt=1, allow_inf_nan=False), _Numeric]
Count = Annotated[int, Field(ge=1, le=10**9), _Numeric]


class Unlikely(NamedTuple):
    """A value in the unit of a bare number, and the unit that may have been meant."""

    key: str
    value: float
    unit: str
    meant: str | None = None

    def warning(self, is_bare: bool) -> str:
        """Only a number that was written without a unit may have been meant in another."""
        said = f"{self.key} is {self.value:g} {self.unit}, which is unlikely."
        if self.meant and is_bare:
            return (
                f"{said} A bare number is in {self.unit}; "
                f"did you mean `{self.value:g} {self.meant}`?"
            )
        return f"{said} Is its unit right?"


@dataclass(frozen=True)
class Usual:
    """Marks a key's plausible magnitudes, and the units that larger or smaller ones suggest."""

    unit: str
    most: float
    if_larger: str
    least: float = 0
    if_smaller: str = ""

    def doubts(self, key: str, value: float) -> Iterator[str | Unlikely]:
        """Yield the value if it lies outside the range."""
        if not self.least <= abs(value) <= self.most:
            meant = self.if_larger if abs(value) > self.most else self.if_smaller
            yield Unlikely(key, value, self.unit, meant)


def refuse_slips(unit: str, meant: dict[float, str | None]) -> AfterValidator:
    """A validator that refuses a number which cannot be meant in `unit`.

    `meant` gives, in falling order, the magnitudes above which another unit is meant, or None.
    """

    def require(value: float) -> float:
        if other := next((name for least, name in meant.items() if abs(value) > least), None):
            cause = "looks like metres" if other == "m" else "cannot be meant so"
            raise ValueError(
                f"is in {unit}, the unit of a bare number, and {value:g} {cause}. "
                f"Write `{value:g} {other}`"
            )
        return value

    return AfterValidator(require)


def in_km(most: float) -> AfterValidator:
    """A validator that refuses a height so large that it must be in metres."""
    return refuse_slips("km", {most: "m"})


def as_list(value: Any) -> Any:
    """One name stands for a list of it."""
    return [value] if isinstance(value, str | Path) else value


Files = Annotated[list[Path], BeforeValidator(as_list, json_schema_input_type=list[str] | str)]


def _choices(annotation: Any) -> dict[str, Any]:
    """The values of the literals in a type, by their spelling."""
    if get_origin(annotation) is Literal:
        return {str(choice): choice for choice in get_args(annotation)}
    return {text: one for part in get_args(annotation) for text, one in _choices(part).items()}


class Model(BaseModel):
    """A section of a config. It is immutable, and refuses an unknown key with a suggestion."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        defer_build=True,
    )
    alternatives: ClassVar[tuple[str, ...]] = ()
    """Keys of which exactly one must be given."""

    def doubts(self) -> Iterator[str | Unlikely]:
        """Warnings about keys that are valid, but implausible together."""
        yield from ()

    @check
    def _one_alternative(self) -> None:
        given = [key for key in self.alternatives if getattr(self, key) is not None]
        if self.alternatives and len(given) != 1:
            raise refusal(self.alternatives[0], f"give either {' or '.join(self.alternatives)}.")

    @model_validator(mode="before")
    @classmethod
    def _normalise_spelling(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        # Keys such as `from` cannot be names in Python, and are aliases.
        normalised, fields = {}, {one.alias or name: one for name, one in cls.model_fields.items()}
        for key, value in data.items():
            if key not in fields:
                hint = suggestion(str(key), list(fields))
                if str(key)[:1].isdigit():
                    hint = "Write decimals with a point, and thousands without a comma."
                raise refusal(str(key), f"unknown key. {hint}")
            if isinstance(value, str):
                value = _choices(fields[key].annotation).get(keyword(value), value)
            normalised[key] = normalise_kind(value)
        return normalised


def keys_of(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Any, FieldInfo]]:
    """Each dotted key of a section, however deep, with its value and its field."""
    for name, field in type(section).model_fields.items():
        key, value = prefix + (field.alias or name), getattr(section, name)
        yield key, value, field
        for number, part in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if isinstance(part, BaseModel):
                yield from keys_of(part, f"{key}." if number is None else f"{key}.{number}.")


def _number_or_keys(value: Any) -> str:
    # Error messages leave bracketed tags out of the dotted key.
    return "[keys]" if isinstance(value, dict | Model) else "[number]"


_N = TypeVar("_N")
_M = TypeVar("_M")
NumberOr = Annotated[
    Annotated[_N, Tag("[number]")] | Annotated[_M, Tag("[keys]")], Discriminator(_number_or_keys)
]
"""A key that holds one number, or a model such as a series or a map."""
