"""A user's own term on the surface, in the place of FSSA's."""

from abc import abstractmethod
from typing import Annotated, Any

from pydantic import PlainValidator, SerializeAsAny

from fssa.config.fields import keyword
from fssa.config.numerics import COUPLINGS, Scheme
from fssa.errors import InputError
from fssa.laws.law import Law, build, or_a_plugin


class Stabilisation(Law, Scheme):
    """Subclass this with a `kind`, any keys as fields, and `form`. It steps as `fssa` does.

    `scheme.coupling` names the kind, and the keys stand beside it.
    """

    case_key = "scheme.coupling"
    formula = "form"
    arguments = ("u", "v", "normal", "lookahead", "snow", "weight")

    coupling: str  # type: ignore[assignment]

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if keyword(vars(cls).get("kind")) in COUPLINGS:
            raise InputError(f'scheme.coupling has the kind "{cls.kind}" already. Choose another')
        super().__pydantic_init_subclass__(**kwargs)

    @abstractmethod
    def form(self, u: Any, v: Any, normal: Any, lookahead: Any, snow: Any, weight: float) -> Any:
        """Return the UFL integrand on the surface, for the left-hand side and linear in v.

        `lookahead` is θΔt, `snow` is θΔt times the SMB, and `weight` is ρg.
        """


def _scheme(keys: Any) -> Scheme:
    if isinstance(keys, dict) and keyword(keys.get("coupling", "fssa")) not in COUPLINGS:
        return build(Stabilisation.case_key, keys, others=COUPLINGS)
    return Scheme.model_validate(keys)


AnyScheme = Annotated[
    Scheme,
    PlainValidator(_scheme, json_schema_input_type=or_a_plugin(Scheme, "coupling", [*COUPLINGS])),
    SerializeAsAny(),
]
