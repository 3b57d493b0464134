"""Calving of floating ice below a thickness, at a front that can still advance."""

from typing import NamedTuple

import numpy as np

from fssa.physics.geometry import IceGeometry
from fssa.stepping.surface.marine import MarineIce
from fssa.stepping.surface.transport import Transport

# Ice must be thick enough to last for this many cells before it enters open water. Otherwise a
# steady front would fill and calve its next cell for ever.
_CELLS_AHEAD = 2


class CalvingFront(NamedTuple):
    """Two masks of the control volumes, which together are all the ice that is too thin."""

    is_sink: np.ndarray
    """All ice that is here, or that arrives, calves."""
    is_filling: np.ndarray
    """The ice here is thin only because the front has not yet crossed the cell.

    If that calved too, short sub-steps would stop every front.
    """


def calving_front(
    transport: Transport, marine: MarineIce, geometry: IceGeometry, speeds: np.ndarray
) -> CalvingFront:
    """A cell is filling if, with these speeds, it would become thick enough to last."""
    volumes, count = transport.volumes, len(transport.volumes.sizes)
    least = volumes.gather(marine.thinnest_lasting(geometry))
    is_thin = volumes.gather(geometry.thickness) < least
    if not is_thin.any():
        return CalvingFront(is_thin, is_thin)
    fluxes = transport.fluxes(np.maximum(transport.excess(geometry), 0) * ~is_thin, speeds)
    inflow = np.bincount(fluxes.downwind, fluxes.discharge, count + 1)[:-1]
    stretching = volumes.scatter(np.maximum(-transport.convergence @ speeds, 0))
    behind = volumes.footprint.largest_beside(stretching) * marine.exposure(geometry).is_open_water
    outflow_per_thickness = np.bincount(fluxes.upwind, fluxes.speeds, count)
    outflow_per_thickness += _CELLS_AHEAD * volumes.sizes * volumes.gather(behind)
    is_filling = is_thin & (inflow > least * outflow_per_thickness)
    return CalvingFront(is_thin & ~is_filling, is_filling)
