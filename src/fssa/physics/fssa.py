"""The free-surface stabilisation algorithm (FSSA) of Löfgren, Ahlkrona and Helanow.

Its load is the weight of the ice that a step is about to add, per unit area of the surface.
A piece ds of the surface covers n_z ds of the footprint, and N = n / n_z.
"""

from ufl import dot
from ufl.core.expr import Expr


def surface_load(
    u: Expr, v: Expr, normal: Expr, lookahead: Expr, snow: Expr, weight: float
) -> Expr:
    """FSSA: ρg (θΔt u + s ẑ)·n v_z, where θΔt is the lookahead and s = θΔt a the snow."""
    up = len(u) - 1
    return weight * (lookahead * dot(u, normal) + snow * normal[up]) * v[up]


def symmetric_surface_load(
    u: Expr, v: Expr, normal: Expr, lookahead: Expr, snow: Expr, weight: float
) -> Expr:
    """The same load along the normal: ρg (½Δt u·N + s) v·n, with lookahead ½Δt and s = Δt a."""
    up = len(u) - 1
    return weight * (lookahead * dot(u, normal) / normal[up] + snow) * dot(v, normal)
