"""Sliding laws: the basal drag τ_b (MPa) at the sliding speed u (km/yr).

A law is a function of its keys, u > 0, the friction coefficient C and the effective pressure N.
Stokes calls it with UFL expressions and the multirate flows with NumPy arrays, so it may use only
arithmetic and `abs`. To add one, write its model in `config/physics.py` and list it in `LAWS`.
"""

from collections.abc import Callable

import numpy as np
from ufl import dot, sqrt
from ufl.core.expr import Expr

from fssa.config.case import Case
from fssa.config.physics import (
    CoulombSliding,
    Frozen,
    LinearSliding,
    PressureDependentLaw,
    SlidingLaw,
    WeertmanSliding,
)
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry
from fssa.physics.ocean import sea_pressure

type Values = Expr | np.ndarray

# Effective pressures (MPa): under the minimum layer, and the least that a law is given.
_HOLD_ON_ROCK, _NO_PRESSURE = 0.05, 1e-6


def linear(law: LinearSliding, speed: Values, coefficient: Values, pressure: Values) -> Values:
    """Linear sliding: τ_b = C u."""
    return coefficient * speed


def weertman(law: WeertmanSliding, speed: Values, coefficient: Values, pressure: Values) -> Values:
    """Weertman's law: τ_b = C u^(1/m)."""
    return coefficient * speed ** (1 / law.exponent)


def coulomb(law: CoulombSliding, speed: Values, coefficient: Values, pressure: Values) -> Values:
    """Regularised Coulomb (Schoof 2005): τ_b = τ / (1 + (τ / fN)^m)^(1/m), τ = C u^(1/m)."""
    m = law.exponent
    drag = coefficient * speed ** (1 / m)
    return drag / (1 + abs(drag / (law.max_friction * pressure)) ** m) ** (1 / m)


LAWS: dict[str, Callable[..., Values]] = {
    "linear": linear,
    "weertman": weertman,
    "coulomb": coulomb,
}


def friction(law: SlidingLaw, u: Expr, coefficient: Expr, pressure: Expr) -> Expr:
    """β = τ_b / |u|, where |u|² = u_crit² + u·u keeps it finite at rest."""
    speed = sqrt(law.critical_speed**2 + dot(u, u))
    return LAWS[law.kind](law, speed, coefficient, pressure) / speed


def friction_coefficient(case: Case, footprint: Footprint) -> np.ndarray:
    """C at the footprint's vertices. It is 0 on a frozen bed."""
    law = case.sliding
    if isinstance(law, Frozen):
        return np.zeros(len(footprint.points))
    is_rectangle = len(getattr(case.geometry, "sides", ())) == 2
    along = footprint.points[:, : 2 if is_rectangle else 1]
    sines = np.sin(2 * np.pi * (along - along.min(axis=0)) / np.ptp(along, axis=0))
    wave = 1 + law.variation * sines.prod(axis=1)
    given = law.coefficient
    return np.asarray(
        wave * (given if isinstance(given, float) else footprint.friction(law.exponent))
    )


def net_pressure(
    case: Case, thickness: np.ndarray, sea: np.ndarray | float, measured: np.ndarray | None
) -> np.ndarray:
    """N = ρgH − max(flotation · ρgH, the sea's pressure), unless the data gives it (MPa)."""
    law, overburden = case.sliding, case.physics.weight * thickness
    if not isinstance(law, PressureDependentLaw):
        return overburden
    modelled = np.minimum((1 - law.flotation) * overburden, overburden - sea)
    # The minimum layer stands for bare rock, and must not slide off it. Its hold fades above that.
    layer = case.geometry.minimum_thickness
    hold = _HOLD_ON_ROCK * (2 - thickness / layer) if layer else 0
    least = law.least_pressure or np.maximum(hold, _NO_PRESSURE)
    return np.maximum(modelled if measured is None else measured, least)


def effective_pressure(case: Case, footprint: Footprint, geometry: IceGeometry) -> np.ndarray:
    """N at the footprint's vertices."""
    sea = sea_pressure(geometry.sea, geometry.base, case.physics.weight) if geometry.sea else 0.0
    return net_pressure(case, geometry.thickness, sea, footprint.fields.get("effective_pressure"))
