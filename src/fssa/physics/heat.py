"""Heat in ice: ρc (∂T/∂t + u·∇T) = ∇·(k∇T) + 2μ D:D, up to the melting point.

T is in kelvin and φ is its test function. Energy is in MPa km³.
"""

import numpy as np
import scipy
from ufl import dot, grad, inner
from ufl.core.expr import Expr

from fssa.physics.constants import SECONDS_PER_YEAR, ZERO_CELSIUS

# EISMINT II (Payne et al. 2000, J. Glaciol. 46, 227): A₀ in Pa⁻³ s⁻¹ and Q in J/mol.
_COLD, _WARM, _WARM_FROM = (3.61e-13, 60e3), (1.73e3, 139e3), 263.15
_GAS_CONSTANT = 8.314
_PER_PA3_S = 1e18 * SECONDS_PER_YEAR


def melting_point(depth: np.ndarray, gradient: float) -> np.ndarray:
    """T_m = 273.15 K − γ d."""
    return ZERO_CELSIUS - gradient * depth


def rate_factor(temperature: np.ndarray, melting: np.ndarray) -> np.ndarray:
    """A = A₀ exp(−Q / R T*) in MPa⁻³ yr⁻¹, where T* = 273.15 K + T − T_m."""
    relative = ZERO_CELSIUS + np.minimum(temperature - melting, 0)
    cold, warm = (a * np.exp(-q / (_GAS_CONSTANT * relative)) for a, q in (_COLD, _WARM))
    return _PER_PA3_S * np.where(relative < _WARM_FROM, cold, warm)


def conduction(temperature: Expr, test: Expr, conductivity: Expr) -> Expr:
    """k ∇T·∇φ."""
    return conductivity * dot(grad(temperature), grad(test))


def advection(inflow: np.ndarray, conductance: np.ndarray) -> np.ndarray:
    """What an inflow F = ρc u·A from a neighbour adds to their conductance K.

    K (B(−F/K) − 1) with B(x) = x / (eˣ − 1), after Scharfetter and Gummel. It is the central F/2
    for slow ice, and turns upwind before it could overshoot.
    """
    return np.asarray(conductance * (1 / scipy.special.exprel(-inflow / conductance) - 1))


def strain_heating(strain: Expr, viscosity: Expr) -> Expr:
    """2μ D:D."""
    return 2 * viscosity * inner(strain, strain)


def frictional_heating(u: Expr, friction: Expr) -> Expr:
    """β u·u, on the bed."""
    return friction * dot(u, u)


def geothermal_heating(flux: Expr, normal: Expr) -> Expr:
    """G |n_z|, on the bed: the flux comes straight up."""
    return flux * abs(normal[len(normal) - 1])
