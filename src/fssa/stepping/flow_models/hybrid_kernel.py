"""The hybrid SIA+SSA flow, cell by cell. `hybrid.py` explains it and holds its constants."""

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


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def norm_squared(vectors: Matrix, cell: cython.Py_ssize_t) -> float:
    """The squared length of a cell's horizontal vector, which has one or two components."""
    return vectors[cell, 0] ** 2 + (vectors[cell, 1] ** 2 if vectors.shape[1] > 1 else 0)


def driving_stress(
    surface: Vector,
    thickness: Vector,
    cells: cython.const[cython.Py_ssize_t][:, :],
    hat_gradients: cython.const[cython.double][:, :, :],
    outward: Matrix,
    weight: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's thickness, its driving stress τ_d, and the ratio of τ_d to the slope."""
    count, corners = cells.shape[0], cells.shape[1]
    mean: Result = np.zeros(count)
    driving: cython.double[:, ::1] = np.zeros((count, corners - 1))
    per_slope: Result = np.empty(count)
    for cell in range(count):
        for corner in range(corners):
            mean[cell] += thickness[cells[cell, corner]] / corners
            rise = surface[cells[cell, corner]] - surface[cells[cell, 0]]
            for axis in range(corners - 1):
                driving[cell, axis] -= rise * hat_gradients[cell, corner, axis]
        # The sine of the slope, in place of its tangent, keeps cliffs from flowing absurdly fast.
        per_slope[cell] = weight * mean[cell] / sqrt(1 + norm_squared(driving, cell))
        for axis in range(corners - 1):
            driving[cell, axis] *= per_slope[cell]
            # An open side is a cliff, which pushes outwards with ρgH²/2.
            for corner in range(corners):
                vertex = cells[cell, corner]
                driving[cell, axis] += weight / 2 * thickness[vertex] ** 2 * outward[vertex, axis]
    return np.asarray(mean), np.asarray(driving), np.asarray(per_slope)


def drag_and_viscosity(
    driving: Matrix,
    membrane: Vector,
    rate_factor: Vector,
    n: float,
    speed: Vector,
    friction: Vector,
    m: float,
    critical_speed: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return β and μ of sliding ice."""
    beta: Result = np.empty(len(speed))
    viscosity: Result = np.empty(len(speed))
    for cell in range(len(speed)):
        # dτ_b/du at Stokes's speed. At the current one, a steeper slope would lower the stress.
        beta[cell] = drag_per_speed(friction[cell], speed[cell], critical_speed, m) / m
        squared = norm_squared(driving, cell)
        viscosity[cell] = ssa_viscosity(squared, membrane[cell], rate_factor[cell], n)
    return np.asarray(beta), np.asarray(viscosity)


def depth_mean_velocity(
    thickness: Vector,
    basal: Matrix,
    membrane: Vector,
    rate_factor: Vector,
    n: float,
    slides: cython.bint,
    friction: Vector,
    m: float,
    critical_speed: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return ū as shear plus any sliding, and dū/dτ_b. `basal` is τ_b, and `membrane` w τ_m²."""
    velocity: cython.double[:, ::1] = np.empty((len(thickness), basal.shape[1]))
    response: Result = np.empty(len(thickness))
    for cell in range(len(thickness)):
        squared = norm_squared(basal, cell)
        slip: float = 0
        softening = squared + membrane[cell]
        shear = sia_velocity_per_stress(thickness[cell], softening, rate_factor[cell], n)
        if slides:
            speed = (squared / friction[cell] ** 2) ** (m / 2)
            slip = 1 / drag_per_speed(friction[cell], speed, critical_speed, m)
        for axis in range(basal.shape[1]):
            velocity[cell, axis] = (shear + slip) * basal[cell, axis]
        response[cell] = n * shear + m * slip
    return np.asarray(velocity), np.asarray(response)
