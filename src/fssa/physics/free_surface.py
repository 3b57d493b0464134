"""The free-surface equation ∂h/∂t = u·N + a, on the footprint."""

from ufl import as_vector, avg, dot, grad, jump, sqrt
from ufl.core.expr import Expr

# Keeps the direction of the flow defined where the ice is at rest (km/yr).
_LEAST_SPEED = 1e-12
# SUPG's τ is h / (√15 |u|). The steady-state choice, 2 for √15, would make the mass matrix
# indefinite where the flow divides.
_SUPG_DIVISOR_SQUARED = 15


def horizontal(u: Expr) -> Expr:
    """u_H: the velocity without its vertical component."""
    return as_vector([u[i] for i in range(len(u) - 1)])


def emergence(u: Expr, h: Expr) -> Expr:
    """u·N = u_z − u_H·∇h."""
    return u[len(u) - 1] - dot(horizontal(u), grad(h))


def upwinded(w: Expr, u: Expr, cell_size: Expr) -> Expr:
    """The SUPG test function: w + h_K / (√15 |u_H|) u_H·∇w."""
    flow = horizontal(u)
    speed_squared = dot(flow, flow) + _LEAST_SPEED**2
    return w + cell_size / sqrt(_SUPG_DIVISOR_SQUARED * speed_squared) * dot(flow, grad(w))


def kink_penalty(h: Expr, w: Expr, u: Expr, cell_size: Expr, normal: Expr) -> Expr:
    """½ h_e² |u| [∂h/∂n] [∂w/∂n] on the interior facets, for the symmetric scheme."""
    weight = avg(cell_size) ** 2 / 2 * avg(sqrt(dot(u, u)))
    return weight * jump(grad(h), normal) * jump(grad(w), normal)
