"""The shallow shelf approximation (SSA) with vertical shear, in NumPy arrays.

    ∇·(2μH (ε + tr ε I)) = τ_b + ρgH ∇h

Here ε is the horizontal strain rate of the depth-averaged velocity ū. Vertical shear lowers both
the viscosity μ and the drag τ_b at a given ū, as in the depth-integrated viscosity approximation
(DIVA; Goldberg 2011, J. Glaciol. 57, 157). On slow ice the model becomes the SIA.
"""

import numpy as np

# Newton's method for the viscosity starts within a factor of 1.5, and then has six digits.
_VISCOSITY_ITERATIONS = 3


def shear_drag(
    speed: np.ndarray, thickness: np.ndarray, rate_factor: np.ndarray, n: float
) -> np.ndarray:
    """τ_b on a frozen bed, from the SIA's ū = 2A/(n + 2) H τ_bⁿ."""
    return np.asarray(((n + 2) * speed / (2 * rate_factor * thickness)) ** (1 / n))


def combined_drag(sliding: np.ndarray, shear: np.ndarray, n: float) -> np.ndarray:
    """τ_b = (τ_sliding⁻ⁿ + τ_shear⁻ⁿ)^(−1/n), from the drags that each alone would need for ū.

    This is exact for Weertman's law with m = n, and for any law if one of the two dominates.
    """
    return np.asarray(sliding / (1 + (sliding / shear) ** n) ** (1 / n))


def viscosity(
    strain_squared: np.ndarray,
    drag: np.ndarray,
    grounded: np.ndarray,
    rate_factor: np.ndarray,
    n: float,
) -> np.ndarray:
    """Solve Glen's law 1/(2μ) = A ((2μ)² ε_e² + τ_b²/3)^((n − 1)/2) for μ.

    τ_b²/3 is the depth mean of the squared shear stress. Only the `grounded` share of a cell has
    any, and its two parts stretch in series.
    """
    power, shear, log_factor = (n - 1) / 2, drag**2 / 3 + 1e-30, np.log(rate_factor)
    by_stretching = -(log_factor + power * np.log(strain_squared)) / n
    log_twice = np.minimum(by_stretching, -(log_factor + power * np.log(shear)))
    for _ in range(_VISCOSITY_ITERATIONS):
        membrane = np.exp(2 * log_twice) * strain_squared
        misfit = log_twice + log_factor + power * np.log(membrane + shear)
        log_twice -= misfit / (1 + 2 * power * membrane / (membrane + shear))
    return np.asarray(
        0.5 / (grounded * np.exp(-log_twice) + (1 - grounded) * np.exp(-by_stretching))
    )


def front_force(
    thickness: np.ndarray, water_pressure: np.ndarray, weight: float, density_ratio: float
) -> np.ndarray:
    """½ρgH² − ½ρw g d²: the outward force per length of a front whose base lies d deep."""
    return np.asarray((weight * thickness**2 - density_ratio * water_pressure**2 / weight) / 2)
