"""The laws as UFL expressions, for the Stokes equations."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import basix.ufl
import numpy as np
import ufl
from numpy.lib.mixins import NDArrayOperatorsMixin
from ufl.algorithms.check_arities import ArityMismatch
from ufl.core.expr import Expr

from fssa.config.numerics import Scheme
from fssa.errors import InputError
from fssa.laws.sliding import Frozen, SlidingLaw
from fssa.laws.stabilisation import Stabilisation
from fssa.physics import fssa

# As in arrays, a comparison counts as 1 or 0.
_IN_UFL: dict[Any, Callable[..., Expr]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.negative: operator.neg,
    np.absolute: abs,
    np.sqrt: ufl.sqrt,
    np.cbrt: lambda x: ufl.sign(x) * abs(x) ** (1 / 3),
    np.square: lambda x: x**2,
    np.hypot: lambda x, y: ufl.sqrt(x**2 + y**2),
    np.exp: ufl.exp,
    np.expm1: lambda x: ufl.exp(x) - 1,
    np.log: ufl.ln,
    np.log10: lambda x: ufl.ln(x) / np.log(10),
    np.log1p: lambda x: ufl.ln(1 + x),
    np.arctan: ufl.atan,
    np.arcsinh: lambda x: ufl.ln(x + ufl.sqrt(1 + x**2)),
    **{getattr(np, name): getattr(ufl, name) for name in ("sin", "cos", "tan", "tanh", "sign")},
    np.minimum: ufl.min_value,
    np.maximum: ufl.max_value,
    np.clip: lambda x, low, high: ufl.min_value(ufl.max_value(x, low), high),
    np.less: lambda x, y: ufl.conditional(ufl.lt(x, y), 1, 0),
    np.less_equal: lambda x, y: ufl.conditional(ufl.le(x, y), 1, 0),
    np.greater: lambda x, y: ufl.conditional(ufl.gt(x, y), 1, 0),
    np.greater_equal: lambda x, y: ufl.conditional(ufl.ge(x, y), 1, 0),
    np.bitwise_and: ufl.min_value,
    np.bitwise_or: ufl.max_value,
    np.where: lambda holds, x, y: ufl.conditional(ufl.ne(holds, 0), x, y),
    np.ones_like: lambda x: ufl.as_ufl(1.0),
    np.full_like: lambda x, value: ufl.as_ufl(value),
}


@dataclass(eq=False)
class _AsArray(NDArrayOperatorsMixin):
    """A UFL scalar that takes NumPy's operators and functions, so one formula serves for both."""

    expression: Expr

    def __array_ufunc__(self, ufunc: Any, method: str, *values: Any, **options: Any) -> "_AsArray":
        options.pop("out", None)  # `x *= 2` binds x to the result.
        function = ufunc if method == "__call__" else getattr(ufunc, method)
        return self.__array_function__(function, (), values, options)

    def __array_function__(
        self, function: Any, types: Any, values: Any, options: Any
    ) -> "_AsArray":
        if function not in _IN_UFL or options:
            known = ", ".join(sorted(one.__name__ for one in _IN_UFL))
            raise InputError(f"Stokes cannot take np.{function.__name__} so. It takes: {known}")
        return _AsArray(_IN_UFL[function](*map(_expression, values)))

    def __bool__(self) -> bool:
        raise InputError("Stokes cannot branch on a value. Use np.where, np.minimum or np.maximum")


def _expression(value: Any) -> Expr:
    return value.expression if isinstance(value, _AsArray) else ufl.as_ufl(value)


def friction(law: SlidingLaw, u: Expr, coefficient: Expr, pressure: Expr) -> Expr:
    """β = τ_b / |u|, where |u|² = u_crit² + u·u keeps it finite at rest."""
    speed = ufl.sqrt(law.critical_speed**2 + ufl.dot(u, u))
    with law.blamed():
        return _expression(law.drag(*map(_AsArray, (speed, coefficient, pressure)))) / speed


def surface_load(
    scheme: Scheme, u: Expr, v: Expr, normal: Expr, lookahead: Expr, snow: Expr, weight: float
) -> Expr:
    """The scheme's stabilising term. It vanishes in a solve that looks no time ahead."""
    arguments = u, v, normal, lookahead, snow, weight
    if not isinstance(scheme, Stabilisation):
        is_symmetric = scheme.coupling == "symmetric"
        return (fssa.symmetric_surface_load if is_symmetric else fssa.surface_load)(*arguments)
    with scheme.blamed(". Use UFL's functions, such as ufl.dot and ufl.sqrt"):
        term = scheme.form(*arguments)
        if not isinstance(term, Expr | float | int) or ufl.as_ufl(term).ufl_shape:
            raise InputError("form must return a scalar UFL expression, with no `* ds`")
        if re.search(r"\b(nan|inf)\b", str(term)):
            raise InputError("form has a factor that is nan or inf")
        term = ufl.conditional(lookahead > 0, term, 0)
        try:  # Beside a term with v, one that lacks v does not pass either.
            ufl.algorithms.compute_form_data((term + v[0]) * ufl.ds)
        except ArityMismatch:
            raise InputError("form must be linear in v, in each of its terms") from None
    return term


def try_forms(law: Frozen | SlidingLaw, scheme: Scheme, dimension: int) -> None:
    """Build the drag and the stabilising term without a mesh, to raise any `InputError`."""
    cell = "triangle" if dimension == 2 else "tetrahedron"
    element = basix.ufl.element("Lagrange", cell, 1, shape=(dimension,))
    domain = ufl.Mesh(element)
    space, scalar = ufl.FunctionSpace(domain, element), ufl.Constant(domain)
    u, v = ufl.Coefficient(space), ufl.TestFunction(space)
    if isinstance(law, SlidingLaw):
        friction(law, u, scalar, scalar)
    surface_load(scheme, u, v, ufl.FacetNormal(domain), scalar, scalar, 1.0)
