"""Calving of floating ice below a thickness, at a front that can still advance."""

import numpy as np

from fssa.physics.geometry import IceGeometry
from fssa.stepping.surface.conservative import ConservativeUpdate

_CELLS_AHEAD = 2
"""Ice must be thick enough to last for this many cells before it enters open water. Otherwise a
steady front would fill and calve its next cell for ever. Doubled: under 0.02 m on average."""


def calving_front(
    update: ConservativeUpdate, geometry: IceGeometry, speeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split the control volumes whose ice is too thin into the sinks, and those that are filling.

    In a sink, all ice that is there or that arrives calves. A volume is filling if, with these
    speeds, it would become thick enough to last. It is thin only because the front has not yet
    crossed it. If that ice calved too, short sub-steps would stop every front.
    """
    transport, volumes, marine = update.transport, update.volumes, update.marine
    assert marine
    threshold = volumes.gather(marine.calving_threshold(geometry))
    is_thin = volumes.gather(geometry.thickness) < threshold
    if not is_thin.any():
        return is_thin, is_thin
    discharge = transport.discharge(transport.above_minimum(geometry) * ~is_thin, speeds)
    inflow = volumes.outgoing(-discharge)
    stretching = volumes.scatter(np.maximum(-volumes.convergence @ speeds, 0))
    behind = volumes.footprint.largest_beside(stretching) * marine.exposure(geometry).is_open_water
    thinning = volumes.outgoing(speeds) + _CELLS_AHEAD * volumes.sizes * volumes.gather(behind)
    is_filling = is_thin & (inflow > threshold * thinning)
    return is_thin & ~is_filling, is_filling
