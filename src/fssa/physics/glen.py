"""Glen's flow law."""

from ufl import grad, inner, sym
from ufl.core.expr import Expr


def strain_rate(u: Expr) -> Expr:
    """D = (∇u + ∇uᵀ) / 2."""
    return sym(grad(u))


def viscosity(strain: Expr, rate_factor: Expr, exponent: float, critical_strain_rate: Expr) -> Expr:
    """Glen's law: μ = ½ A^(−1/n) (ε_crit² + ½ D:D)^((1/n − 1) / 2)."""
    squared = critical_strain_rate**2 + inner(strain, strain) / 2
    # So written, it takes only one fractional power for the usual n.
    return (rate_factor * squared ** ((exponent - 1) / 2)) ** (-1 / exponent) / 2


def membrane_stress_squared(strain: Expr, viscosity: Expr, critical_strain_rate: Expr) -> Expr:
    """(2μ)² (ε_crit² + ½ D:D − D_xz² − D_yz²): the effective stress without vertical shear."""
    up = strain.ufl_shape[0] - 1
    shear = sum(strain[axis, up] ** 2 for axis in range(up))
    return (2 * viscosity) ** 2 * (critical_strain_rate**2 + abs(inner(strain, strain) / 2 - shear))
