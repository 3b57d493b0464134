"""The Stokes equations, their stabilisation for equal-order elements, and their wall terms."""

from ufl import as_vector, div, dot, grad, inner
from ufl.core.expr import Expr

from fssa.physics.glen import strain_rate

# The paper's τ = h² / (24 μ). A larger τ smooths the pressure more, and conserves mass less well.
_GLS_DIVISOR = 24


def gravity(weight: float, dimension: int) -> Expr:
    """f = −ρg ẑ."""
    return as_vector([0] * (dimension - 1) + [-weight])


def momentum(u: Expr, p: Expr, v: Expr, viscosity: Expr, force: Expr) -> Expr:
    """2μ D(u):D(v) − p ∇·v − f·v."""
    return 2 * viscosity * inner(strain_rate(u), strain_rate(v)) - p * div(v) - dot(force, v)


def incompressibility(u: Expr, q: Expr) -> Expr:
    """−q ∇·u."""
    return -q * div(u)


def gls(p: Expr, q: Expr, viscosity: Expr, force: Expr, cell_size: Expr) -> Expr:
    """Galerkin least squares (GLS) for P1-P1: −τ (∇p − f)·∇q with τ = h² / (24 μ).

    Without f, ice at rest would move.
    """
    return dot(gls_velocity(p, viscosity, force, cell_size), grad(q))


def gls_velocity(p: Expr, viscosity: Expr, force: Expr, cell_size: Expr) -> Expr:
    """−τ (∇p − f): what GLS adds to the velocity in the balance of mass."""
    return -(cell_size**2) / (_GLS_DIVISOR * viscosity) * (grad(p) - force)


def basal_drag(u: Expr, v: Expr, friction: Expr) -> Expr:
    """β u·v, with the β of a sliding law."""
    return friction * dot(u, v)


def wall_pressure(p: Expr, v: Expr, normal: Expr) -> Expr:
    """p v·n, on a wall that ice slips along.

    v·n vanishes only at the nodes of a faceted wall. This cancels the push that the pressure
    would give between them, so that ice at rest on a bumpy bed stays at rest.
    """
    return p * dot(v, normal)


def wall_seal(u: Expr, q: Expr, normal: Expr) -> Expr:
    """q u·n: the counterpart of `wall_pressure` in the balance of mass.

    Without it, ice would sink into a rough bed between some nodes and well up between others, and
    the pressure would do work on it.
    """
    return q * dot(u, normal)
