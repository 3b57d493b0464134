"""The hybrid SIA+SSA flow, cell by cell. `hybrid_flow.py` explains it and holds its constants."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import sqrt

Vector = cython.typedef(cython.const[cython.double][:])
Matrix = cython.typedef(cython.const[cython.double][:, :])
Result = cython.typedef(cython.double[::1])


@cython.cfunc
def sia_velocity_per_stress(
    thickness: float, stress_squared: float, rate_factor: float, n: float
) -> float:
    """The shallow ice approximation (SIA): ū / τ_b = 2A/(n + 2) H (τ_b² + w τ_m²)^((n − 1)/2).

    The SIA flux is H ū. The membrane stress τ_m, with the weight w, softens the ice.
    """
    return 2 * rate_factor / (n + 2) * thickness * stress_squared ** ((n - 1) / 2)


@cython.cfunc
def ssa_viscosity(
    driving_squared: float, membrane_squared: float, rate_factor: float, n: float
) -> float:
    """Glen's μ = 1 / (2A (τ_d²/3 + τ_m²)^((n − 1)/2)), for the shallow shelf approximation (SSA).

    The term τ_d²/3 is the depth mean of the squared shear stress.
    """
    return 1 / (2 * rate_factor * (driving_squared / 3 + membrane_squared) ** ((n - 1) / 2))


@cython.cfunc
def drag_per_speed(friction: float, speed: float, critical_speed: float, m: float) -> float:
    """Weertman's law: β = C (u + u_crit)^(1/m − 1)."""
    return friction * (speed + critical_speed) ** (1 / m - 1)


def driving_stress(
    surface: Vector,
    thickness: Vector,
    cells: cython.const[cython.Py_ssize_t][:, :],
    hat_gradients: cython.const[cython.double][:, :, :],
    weight: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's thickness, its driving stress τ_d, and the ratio of τ_d to the slope."""
    count, corners = cells.shape[0], cells.shape[1]
    results = np.zeros(count), np.zeros((count, corners - 1)), np.empty(count)
    mean: Result = results[0]
    driving: cython.double[:, ::1] = results[1]
    per_slope: Result = results[2]
    for cell in range(count):
        for corner in range(corners):
            mean[cell] += thickness[cells[cell, corner]] / corners
        slope_squared: float = 0
        for axis in range(corners - 1):
            slope: float = 0
            for corner in range(1, corners):
                rise = surface[cells[cell, corner]] - surface[cells[cell, 0]]
                slope += rise * hat_gradients[cell, corner, axis]
            driving[cell, axis] = -slope
            slope_squared += slope**2
        # The sine of the slope, in place of its tangent, keeps cliffs from flowing absurdly fast.
        per_slope[cell] = weight * mean[cell] / sqrt(1 + slope_squared)
        for axis in range(corners - 1):
            driving[cell, axis] *= per_slope[cell]
    return results


def sliding_balance(
    thickness: Vector, driving: Matrix, known: Any, law: Any, n: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return β and μH, for sliding ice with the `known` rheology."""
    membrane: Vector = known.membrane
    speed: Vector = known.speed
    rate_factor: Vector = known.stretch_factor
    friction: Vector = known.friction
    m: float = law.exponent
    critical_speed: float = law.critical_speed
    results = np.empty(len(thickness)), np.empty(len(thickness))
    beta: Result = results[0]
    resistance: Result = results[1]
    for cell in range(len(thickness)):
        # dτ_b/du at Stokes's speed. At the current one, a steeper slope would lower the stress.
        beta[cell] = drag_per_speed(friction[cell], speed[cell], critical_speed, m) / m
        squared: float = 0
        for axis in range(driving.shape[1]):
            squared += driving[cell, axis] ** 2
        viscosity = ssa_viscosity(squared, membrane[cell], rate_factor[cell], n)
        resistance[cell] = viscosity * thickness[cell]
    return results


def depth_mean_velocity(
    thickness: Vector, basal: Matrix, known: Any, law: Any, n: float, membrane_weight: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return ū as shear plus any sliding, and dū/dτ_b, for the basal stress τ_b."""
    membrane: Vector = known.membrane
    rate_factor: Vector = known.shear_factor
    friction: Vector = known.friction
    slides: cython.bint = law is not None
    m: float = law.exponent if slides else 1
    critical_speed: float = law.critical_speed if slides else 0
    results = np.empty((len(thickness), basal.shape[1])), np.empty(len(thickness))
    velocity: cython.double[:, ::1] = results[0]
    response: Result = results[1]
    for cell in range(len(thickness)):
        squared: float = 0
        slip: float = 0
        for axis in range(basal.shape[1]):
            squared += basal[cell, axis] ** 2
        softening = squared + membrane_weight * membrane[cell]
        shear = sia_velocity_per_stress(thickness[cell], softening, rate_factor[cell], n)
        if slides:
            speed = (squared / friction[cell] ** 2) ** (m / 2)
            slip = 1 / drag_per_speed(friction[cell], speed, critical_speed, m)
        for axis in range(basal.shape[1]):
            velocity[cell, axis] = (shear + slip) * basal[cell, axis]
        response[cell] = n * shear + m * slip
    return results
