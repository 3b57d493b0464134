"""The real ice within the minimum layer, which only the volumes and balances count.

The mesh needs a layer everywhere. Under the first glacier that layer is ice, and elsewhere it is
not. Its ice does not flow, and melts once all above it has gone. Ice that comes later lies on top.
"""

import numpy as np

from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import FILM, IceGeometry
from fssa.physics.state import State, YearEnd, ice_volume


class MinimumLayer:
    def __init__(self, balance: SurfaceMassBalance, footprint: Footprint, minimum: float) -> None:
        self._balance, self._areas, self._minimum = balance, footprint.vertex_areas, minimum
        self._thin_ice = footprint.fields.get("thin_ice", 0.0)

    def ice(self, state: State | YearEnd) -> np.ndarray:
        """The thickness of ice in the layer. A state with no record has all of it under its ice."""
        if state.ice_in_layer is not None:
            return np.minimum(state.ice_in_layer, self._minimum)
        has_ice = state.geometry.thickness > self._minimum + FILM
        return np.where(has_ice, self._minimum, self._thin_ice * ~state.geometry.is_floating)

    def ice_volume(self, geometry: IceGeometry, in_layer: np.ndarray) -> float:
        return ice_volume(self._areas, geometry.thickness, self._minimum, in_layer)

    def left(self, earlier: State | YearEnd, geometry: IceGeometry, time: float) -> np.ndarray:
        """The ice in the layer once the `earlier` ice has become this `geometry`."""
        if not (ice := self.ice(earlier)).any():
            return ice
        middle = (earlier.geometry.surface + geometry.surface) / 2
        melt, snow = self._balance.late_snow(middle, earlier.time, time)
        excess = geometry.thickness - self._minimum
        unmet = np.clip(geometry.thickening_since(earlier.geometry) - (snow - melt), 0, melt)
        was_bare, is_open_water = excess <= snow + FILM, geometry.is_floating & (excess <= FILM)
        return np.where(is_open_water, 0, np.maximum(ice - was_bare * unmet, 0))
