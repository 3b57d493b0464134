"""A sharp front, and what calves there.

The last control volume of a shelf is covered in part, by ice as thick as that behind it. It passes
nothing on to open water until it is full (Albrecht et al. 2011, The Cryosphere 5, 35).
"""

from functools import partial

import numpy as np

from fssa.physics.geometry import IceGeometry
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stepping.surface.volumes import ControlVolumes

_MOST_OVERFLOW = 0.25
"""A sub-step may fill a volume by this share too much, which then goes on to the next."""
_THIN_FRONT = 0.1
"""A thinner front (km) may overflow by as much ice as one of this thickness."""
_NOTABLE_THINNING = 1.1
"""Where ice stretches by more than this factor across a cell, as below a cliff, a volume is full
before it is as thick as the ice behind it."""
_TAPER_CELLS = 3
"""A shelf that melts away within this many cells ends in a taper, and has no front to keep."""


def _kept(volumes: ControlVolumes, speeds: np.ndarray) -> np.ndarray:
    """Return the share of its thickness that ice keeps while it crosses each volume."""
    inflow, outflow = (volumes.outgoing(sign * speeds) + 1e-30 for sign in (-1, 1))
    return np.asarray(np.minimum(_NOTABLE_THINNING * inflow / outflow, 1))


def sinks(update: ConservativeUpdate, geometry: IceGeometry, speeds: np.ndarray) -> np.ndarray:
    """Return the volumes in which all ice that is there, or that arrives, calves."""
    volumes, marine = update.volumes, update.marine
    assert marine
    return volumes.gather(marine.calves(geometry, volumes.scatter(_kept(volumes, speeds)))) > 0


class Front:
    """The front during one sub-step."""

    def __init__(
        self,
        update: ConservativeUpdate,
        geometry: IceGeometry,
        speeds: np.ndarray,
        balance: np.ndarray,
    ) -> None:
        """The ice starts with these speeds across the faces, and gains `balance` in the volumes."""
        transport, volumes, marine = update.transport, update.volumes, update.marine
        assert marine
        exposure, start = marine.exposure(geometry), transport.above_minimum(geometry)
        self._volumes, self._kept = volumes, _kept(volumes, speeds)
        self._full_thickness = partial(marine.full_thickness, geometry, exposure.is_front)
        self.is_sink = sinks(update, geometry, speeds)
        self.is_near = volumes.gather(volumes.footprint.with_neighbours(exposure.is_front)) > 0

        is_taper = -_TAPER_CELLS * balance * volumes.sizes > start * volumes.outgoing(speeds)
        is_sharp = (volumes.gather(exposure.is_front) > 0) & ~is_taper
        ends = np.array([volumes.tails, volumes.heads])
        self._upwind, self._downwind = upwind, downwind = np.where(speeds > 0, ends, ends[::-1])
        cover = volumes.gather(marine.cover(geometry) * ~exposure.is_open_water)
        calves = self.is_sink[downwind] & (cover[upwind] > 0)
        holds_back = is_sharp[upwind] & ~calves & (upwind != downwind)
        # Ice that flows along a front crosses as much of a face as lies in the ice ahead.
        along = np.minimum(cover[downwind] / np.maximum(cover[upwind], 1e-30), 1)
        self.openness = np.where(holds_back, along, 1.0)
        """The share of each face that ice crosses."""
        self._held_back = np.abs(speeds) * (1 - self.openness)
        self._of_volumes = np.bincount(upwind, self._held_back, len(start))

        rate = volumes.convergence @ transport.discharge(start, self.openness * speeds) + balance
        full = self._kept * volumes.gather(exposure.full)
        room = np.maximum(full - start, 0) + _MOST_OVERFLOW * np.maximum(full, _THIN_FRONT)
        is_filling = (self._of_volumes > 0) & ~self.is_sink
        self.longest_step = 1 / max(float(np.max(is_filling * rate / room)), 1e-30)

    def overflowed(self, above_minimum: np.ndarray, dt: float) -> np.ndarray:
        """Pass on the ice that volumes have beyond being full, after a sub-step of `dt`."""
        volumes, could_leave = self._volumes, dt * self._of_volumes * above_minimum
        # The ice behind has thinned meanwhile, and the front must thin with it.
        full = self._kept * volumes.gather(self._full_thickness(volumes.scatter(above_minimum)))
        leaving = np.clip(volumes.sizes * (above_minimum - full), 0, could_leave)
        moved = self._held_back * (leaving / np.maximum(self._of_volumes, 1e-300))[self._upwind]
        arriving = np.bincount(self._downwind, moved, len(leaving))
        return np.asarray(above_minimum + (arriving - leaving) / volumes.sizes)
