"""The loops over the faces; see `volumes.py` and `transport.py`."""

import cython
import numpy as np

Vector = cython.typedef(cython.const[cython.double][:])
Indices = cython.typedef(cython.const[cython.Py_ssize_t][:])
Result = cython.typedef(cython.double[::1])


@cython.cfunc
def muscl(upwind: float, rise: float, behind: float, smooth_rise: float) -> float:
    """Third-order upwinding (MUSCL), from the rise across the face and the one further upwind.

    Where the values change quickly, the slope is a harmonic mean, as in van Leer's limiter.
    """
    half = 1.5 * rise * behind / (rise + 2 * behind) if rise * behind > 0 else 0.0
    threshold = ((smooth_rise * upwind) ** 2) ** 2
    smoothness = threshold / max(threshold + (rise**2 + behind**2) ** 2, 1e-300)
    half += smoothness * ((behind + 2 * rise) / 6 - half)
    return min(max(upwind + half, 0), 2 * upwind)


def upwind_values(
    speeds: Vector, tail: Vector, head: Vector, before: Vector, after: Vector, smooth_rise: float
) -> np.ndarray:
    """Return each face's value, from the four rows of `ControlVolumes.stencil`."""
    values: Result = np.empty(len(speeds))
    for face in range(len(speeds)):
        if speeds[face] > 0:
            values[face] = muscl(tail[face], head[face] - tail[face], before[face], smooth_rise)
        else:
            values[face] = muscl(head[face], tail[face] - head[face], -after[face], smooth_rise)
    return np.asarray(values)


@cython.ccall
def outgoing(fluxes: Vector, tails: Indices, receivers: Indices, count: cython.int) -> Result:
    """Sum what leaves each of the `count` volumes, and last what leaves the outside."""
    sums: Result = np.zeros(count + 1)
    for face in range(len(fluxes)):
        sums[tails[face] if fluxes[face] > 0 else receivers[face]] += abs(fluxes[face])
    return sums


def forward_euler(
    thickness: Vector,
    moved: Vector,
    gained: Vector,
    tails: Indices,
    receivers: Indices,
    sizes: Vector,
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Move these volumes across the faces, and add the thickness `gained` from the SMB.

    Return the new thickness, the ablation that found no ice, and the volumes that entered and left.
    """
    count = len(sizes)
    outflow: Result = outgoing(moved, tails, receivers, count)
    inflow: Result = np.zeros(count + 1)
    for face in range(len(moved)):
        upwind = tails[face] if moved[face] > 0 else receivers[face]
        downwind = receivers[face] if moved[face] > 0 else tails[face]
        # Limit each volume's outflow to its content, which keeps the thickness positive.
        content = sizes[upwind] * thickness[upwind] if upwind < count else outflow[count]
        share = content / outflow[upwind] if outflow[upwind] > content else 1.0
        inflow[downwind] += share * abs(moved[face])

    new: Result = np.empty(count)
    unmet_melt: Result = np.empty(count)
    for volume in range(count):
        remaining = max(sizes[volume] * thickness[volume] - outflow[volume], 0)
        advected = (remaining + inflow[volume]) / sizes[volume]
        # Ablation comes last, and is limited to the ice that is then there.
        applied = max(gained[volume], -advected)
        new[volume], unmet_melt[volume] = advected + applied, applied - gained[volume]
    return np.asarray(new), np.asarray(unmet_melt), outflow[count], inflow[count]
