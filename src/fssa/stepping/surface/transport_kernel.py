"""The loops over the faces of the control volumes; see `volumes.py` and `transport.py`."""

from typing import Any

import cython
import numpy as np

Vector = cython.typedef(cython.const[cython.double][:])
Indices = cython.typedef(cython.const[cython.Py_ssize_t][:])
Result = cython.typedef(cython.double[::1])


@cython.cfunc
def muscl(upwind: float, rise: float, behind: float, unlimited_rise: float) -> float:
    """Third-order upwinding (MUSCL), from the rise across the face and the one further upwind.

    Where the values change quickly, the slope is a harmonic mean, as in van Leer's limiter.
    """
    half = 1.5 * rise * behind / (rise + 2 * behind) if rise * behind > 0 else 0.0
    threshold = ((unlimited_rise * upwind) ** 2) ** 2
    smoothness = threshold / max(threshold + (rise**2 + behind**2) ** 2, 1e-300)
    half += smoothness * ((behind + 2 * rise) / 6 - half)
    return min(max(upwind + half, 0), 2 * upwind)


def upwind_values(
    speeds: Vector, at_tails: Vector, at_heads: Vector, behind: Vector, unlimited_rise: float
) -> np.ndarray:
    """Return each inner face's value. `behind` has the rises before the tails, then the heads."""
    count = len(at_tails)
    result = np.empty(count)
    values: Result = result
    for face in range(count):
        tail, head = at_tails[face], at_heads[face]
        if speeds[face] > 0:
            values[face] = muscl(tail, head - tail, behind[face], unlimited_rise)
        else:
            values[face] = muscl(head, tail - head, -behind[count + face], unlimited_rise)
    return result


def cfl_rates(
    excess: Vector, fluxes: Any, sizes: Vector, inverse_cfl: float, round_off: float
) -> np.ndarray:
    """`Transport.cfl_rates`."""
    upwind: Indices = fluxes.upwind
    discharge: Vector = fluxes.discharge
    speeds: Vector = fluxes.speeds
    result = np.zeros(len(sizes))
    rates: Result = result
    outflow: Result = np.zeros(len(sizes))
    for face in range(len(upwind)):
        rates[upwind[face]] += inverse_cfl * speeds[face]
        outflow[upwind[face]] += discharge[face]
    for volume in range(len(sizes)):
        if excess[volume] > round_off:
            emptying = outflow[volume] / excess[volume]
            rates[volume] = max(rates[volume], emptying) / sizes[volume]
        else:
            rates[volume] = 0 * rates[volume]  # NaN must show
    return result


def forward_euler(
    excess: Vector, fluxes: Any, smb: Vector, sizes: Vector, dt: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`Transport.forward_euler`."""
    upwind: Indices = fluxes.upwind
    downwind: Indices = fluxes.downwind
    discharge: Vector = fluxes.discharge
    entering: Vector = fluxes.boundary_inflow
    count = len(sizes)
    outflow: Result = np.zeros(count)
    inflow: Result = np.zeros(count + 1)
    for face in range(len(upwind)):
        outflow[upwind[face]] += dt * discharge[face]
    for face in range(len(upwind)):
        # Outflow is limited to keep the thickness positive.
        content, leaving = sizes[upwind[face]] * excess[upwind[face]], outflow[upwind[face]]
        share = content / leaving if leaving > content else 1.0
        inflow[downwind[face]] += share * dt * discharge[face]

    results = np.empty(count), np.empty(count), np.zeros(4)
    new: Result = results[0]
    unmelted: Result = results[1]
    budget: Result = results[2]
    for volume in range(count):
        size, gain, entered = sizes[volume], dt * smb[volume], dt * entering[volume]
        remaining = max(size * excess[volume] - outflow[volume], 0)
        advected = (remaining + inflow[volume] + entered) / size
        # Ablation comes last, and is limited to the ice that is then there.
        applied = max(gain, -advected)
        new[volume], unmelted[volume] = advected + applied, applied - gain
        budget[0] += size * gain
        budget[1] += size * applied
        budget[2] += entered
    budget[3] = inflow[count]
    return results
