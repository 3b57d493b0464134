"""What all laws share: a subclass registers itself by its `kind`, and a case chooses it by that."""

import dis
import inspect
import operator
import sys
from contextlib import AbstractContextManager, nullcontext
from functools import cache, partial, reduce
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import (
    ConfigDict,
    PlainValidator,
    SerializerFunctionWrapHandler,
    WithJsonSchema,
    model_serializer,
    model_validator,
)

from fssa.config.fields import Model, keyword, refusal, suggestion
from fssa.errors import InputError
from fssa.laws.plugins import REGISTERED, Plugin, blaming, blank_law, visible_laws


def _describe_kind(schema: dict[str, Any], law: type["Law"]) -> None:
    schema["properties"] = {"kind": {"const": law.kind}} | schema["properties"]
    schema["required"] = ["kind", *schema.get("required", [])]


class Law(Model):
    """Its fields are its keys, and one method is its formula, in km, yr and MPa."""

    model_config = ConfigDict(
        allow_inf_nan=False, validate_default=True, json_schema_extra=_describe_kind
    )

    kind: ClassVar[str]
    case_key: ClassVar[str]
    """The dotted key that takes the `kind`."""
    formula: ClassVar[str] = ""
    """The name of the method, unless data gives the values."""
    arguments: ClassVar[tuple[str, ...]]
    plugin: ClassVar[Plugin | None] = None
    is_shipped: ClassVar[bool] = True

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        cls.plugin = getattr(sys.modules.get(cls.__module__), "__plugin__", None)
        cls.is_shipped = cls.__module__.startswith("fssa.")
        if not cls.is_shipped:
            cls._refuse_reserved_keys()
        if "kind" not in vars(cls):
            return
        if not isinstance(cls.kind, str) or not keyword(cls.kind).isidentifier():
            raise InputError(f'the kind of {cls.__name__} must be a word, as in `kind = "mine"`')
        cls.kind = keyword(cls.kind)
        name = cls.case_key, cls.kind
        other = REGISTERED[cls.plugin].get(name) or REGISTERED[None].get(name)
        # A notebook may define its class again.
        if other and (other.is_shipped or other.plugin):
            raise InputError(f'{cls.case_key} has the kind "{cls.kind}" already. Choose another')
        if not cls.is_shipped:
            cls._refuse_other_signature()
        REGISTERED[cls.plugin][name] = cls

    @classmethod
    def _refuse_reserved_keys(cls) -> None:
        if "kind" in inspect.get_annotations(cls) and "kind" not in vars(cls):
            raise InputError(f'{cls.__name__} must give its kind with no type: `kind = "mine"`')
        for key in cls.model_fields:
            if any(key in vars(base) for base in cls.__mro__[1:]):
                raise InputError(f'"{key}" cannot be a key, as a law uses that name. Rename it')

    @classmethod
    def _refuse_other_signature(cls) -> None:
        method, wanted = getattr(cls, cls.formula), ("self", *cls.arguments)
        needs = f"{cls.__name__} needs the method `{cls.formula}({', '.join(wanted)})`"
        if not inspect.isfunction(method) or method.__module__.startswith("fssa."):
            raise InputError(needs)
        signature = inspect.signature(method)
        try:
            given = signature.bind(*wanted).arguments
        except TypeError:
            raise InputError(f"{needs}, and has `{cls.formula}{signature}`") from None
        if any(name in wanted and value != name for name, value in given.items()):
            raise InputError(f"{needs}, with the arguments in that order")

    @classmethod
    @cache
    def uses(cls, argument: str) -> bool:
        """Whether the formula reads this argument. Trying some values could miss a short pulse."""
        if not cls.formula:
            return False
        code = getattr(cls, cls.formula).__code__
        if code.co_argcount <= len(cls.arguments):  # It passes them on as *args.
            return True
        name = code.co_varnames[1 + cls.arguments.index(argument)]
        operands = (step.argval for step in dis.get_instructions(code))
        return any(name in one if isinstance(one, tuple) else one == name for one in operands)

    @model_validator(mode="before")
    @classmethod
    def _without_kind(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.case_key.endswith("kind"):
            return {key: value for key, value in data.items() if (key, value) != ("kind", cls.kind)}
        return data

    @model_serializer(mode="wrap")
    def _with_kind(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        return {self.case_key.rpartition(".")[2]: self.kind} | dump(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return blank_law, (self.plugin, self.case_key, self.kind), self.__getstate__()

    @classmethod
    def blamed(cls, advice: str = "") -> AbstractContextManager[None]:
        """A context in which any failure is an `InputError` that names the formula's place."""
        code = inspect.unwrap(getattr(cls, cls.formula)).__code__
        return blaming(code.co_filename, code.co_firstlineno, advice)

    def evaluate(self, *values: Any, matters: np.ndarray | bool = True) -> np.ndarray:
        """The formula on arrays, of which the second has one value for each place.

        A user's must be finite wherever it `matters`, and is taken as 0 where else it is not.
        """
        method, shape = getattr(self, self.formula), np.shape(values[1])
        if self.is_shipped:
            return np.zeros(shape) + method(*values)
        advice = ". Use NumPy's functions, such as np.sqrt and np.minimum, which act on arrays"
        with self.blamed(advice), np.errstate(all="ignore"):
            # Copies, as the formula may change them in place.
            result = np.asarray(method(*(np.copy(one)[()] for one in values)))
            if result.dtype.kind not in "fiu" or result.shape not in (shape, ()):
                given = f"the shape {result.shape}" if result.shape else repr(result.item())
                raise InputError(
                    f"{self.formula} must return numbers of shape {shape}, not {given}"
                )
            result = np.zeros(shape) + result
            # What a diverging solver passes in is not the formula's fault.
            is_bad = ~np.isfinite(result)
            if (is_bad & matters).any() and all(np.isfinite(one).all() for one in values):
                at = tuple(np.argwhere(is_bad & matters)[0])
                where = ", ".join(
                    f"{name} = {np.round(one[at] if np.ndim(one) else one, 9)}"
                    for name, one in zip(self.arguments, values, strict=True)
                )
                raise InputError(f"{self.formula} gives {result[at]} for {where}")
        return np.where(is_bad & ~np.asarray(matters), 0, result)


def build(case_key: str, keys: Any, *, others: tuple[str, ...] = ()) -> Any:
    """Validate a section as the law that it names. `others` are further names to suggest."""
    key = case_key.rpartition(".")[2]
    if isinstance(keys, Law) and keys.case_key == case_key:
        return keys
    if not isinstance(keys, dict):
        raise ValueError(f"should hold keys with values, as in `{{{key}: …}}`, not {keys!r:.60}")
    if key not in keys:
        raise refusal(key, "missing.")
    laws = visible_laws(case_key)
    if not (law := laws.get(kind := keyword(str(keys[key])))):
        raise refusal(
            key,
            f'unknown kind "{keys[key]}". {suggestion(kind, [*others, *laws])} '
            "A law of your own needs its file in `plugins`.",
        )
    with nullcontext() if law.is_shipped else law.blamed():  # It may have validators of its own.
        return law.model_validate(keys | {key: kind})


def or_a_plugin(shipped: Any, key: str, kinds: list[str]) -> Any:
    """A type for JSON Schemas, which allows any keys beside a kind that is not shipped."""
    return shipped | Annotated[Any, WithJsonSchema({"not": {"properties": {key: {"enum": kinds}}}})]


def by_kind(case_key: str) -> PlainValidator:
    """The validator of a section, for use below the shipped laws that it takes."""
    shipped = visible_laws(case_key)
    described = or_a_plugin(reduce(operator.or_, shipped.values()), "kind", list(shipped))
    return PlainValidator(partial(build, case_key), json_schema_input_type=described)
