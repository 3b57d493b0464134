"""Glen's flow law."""

from ufl import grad, inner, sym
from ufl.core.expr import Expr


def strain_rate(u: Expr) -> Expr:
    """D = (∇u + ∇uᵀ) / 2."""
    return sym(grad(u))


def viscosity(
    strain: Expr, rate_factor: float, exponent: float, critical_strain_rate: float
) -> Expr:
    """μ = ½ A^(−1/n) (ε_crit² + ½ D:D)^((1/n − 1) / 2)."""
    squared = critical_strain_rate**2 + inner(strain, strain) / 2
    return rate_factor ** (-1 / exponent) / 2 * squared ** ((1 / exponent - 1) / 2)
