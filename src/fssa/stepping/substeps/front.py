"""A sharp front, and what calves there.

The last control volume of a shelf is covered in part, by ice as thick as that behind it. It passes
nothing on to open water until it is full (Albrecht et al. 2011, The Cryosphere 5, 35).
"""

import numpy as np

from fssa.physics.geometry import IceGeometry
from fssa.stepping.surface.conservative import ConservativeUpdate

_MOST_OVERFLOW = 0.25
"""A sub-step may fill a volume by this share too much, which then goes on to the next."""
_THIN_FRONT = 0.1
"""A thinner front (km) may overflow by as much ice as one of this thickness."""
_NOTABLE_THINNING = 1.1
"""Where ice thins by more than this factor across a cell, as below a cliff, a volume is full before
it is as thick as the ice behind it."""


class Front:
    """The front at the start of a sub-step, in which the ice has these speeds across the faces."""

    def __init__(self, update: ConservativeUpdate, geometry: IceGeometry, speeds: np.ndarray):
        transport, volumes, marine = update.transport, update.volumes, update.marine
        assert marine
        self._volumes, self._start = volumes, transport.above_minimum(geometry)
        exposure = marine.exposure(geometry)
        # The floor keeps resting ice from counting as stretched.
        inflow, outflow = (volumes.outgoing(sign * speeds) + 1e-30 for sign in (-1, 1))
        kept = np.minimum(_NOTABLE_THINNING * inflow / outflow, 1)
        self._full = kept * volumes.gather(exposure.full)

        self.is_sink = volumes.gather(marine.calves(geometry, volumes.scatter(kept))) > 0
        """Where all ice that is there, or that arrives, calves."""
        cover = volumes.gather(marine.cover(geometry) * ~exposure.is_open_water)
        ends = np.array([volumes.tails, volumes.heads])
        self._upwind, self._downwind = upwind, downwind = np.where(speeds > 0, ends, ends[::-1])
        holds_back = (volumes.gather(exposure.is_front) > 0)[upwind] & ~self.is_sink[downwind]
        holds_back[volumes.edge_count :] = False
        along_front = np.minimum(cover[downwind] / np.maximum(cover[upwind], 1e-30), 1)
        self.openness = np.where(holds_back, along_front, 1.0)
        """The share of each face that ice crosses."""
        self._held_back = np.abs(speeds) * (1 - self.openness)
        self._of_volumes = np.bincount(upwind, self._held_back, len(cover))

    def longest_step(self, thickening: np.ndarray) -> float:
        """Return the time in which these rates would overfill a volume by too much."""
        room = np.maximum(self._full - self._start, 0) + _MOST_OVERFLOW * np.maximum(
            self._full, _THIN_FRONT
        )
        return 1 / max(float(np.max((self._of_volumes > 0) * thickening / room)), 1e-30)

    def overflowed(self, above_minimum: np.ndarray, dt: float) -> np.ndarray:
        """Pass on the ice that volumes have beyond being full, after a sub-step of `dt`."""
        sizes, could_leave = self._volumes.sizes, dt * self._of_volumes * above_minimum
        leaving = np.clip(sizes * (above_minimum - self._full), 0, could_leave)
        moved = self._held_back * (leaving / np.maximum(self._of_volumes, 1e-300))[self._upwind]
        arriving = np.bincount(self._downwind, moved, len(sizes))
        return np.asarray(above_minimum + (arriving - leaving) / sizes)
