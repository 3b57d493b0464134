"""The ice in the sea: where it floats, where it melts and gets snow, and what calves."""

import numpy as np

from fssa.config.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.forcing.ocean import OceanForcing
from fssa.ice.geometry import IceGeometry
from fssa.mesh.columns import Columns
from fssa.mesh.patches import Patches

# Snow on less floating ice than this (km above the minimum thickness) falls into the sea.
_THINNEST_SHELF = 0.002


class MarineIce:
    def __init__(self, case: Case, columns: Columns) -> None:
        assert case.ocean and case.geometry.minimum_thickness
        self._footprint, self._patches = columns.footprint, Patches(columns)
        self.forcing = OceanForcing(case, columns.footprint)
        self.minimum = case.geometry.minimum_thickness
        self.calving_thickness = case.ocean.calving.thinner_than if case.ocean.calving else 0.0

    def geometry(self, thickness: np.ndarray, time: float) -> IceGeometry:
        """Return the ice of this thickness, afloat wherever the sea gets under it."""
        bed, sea = self._footprint.bed, self.forcing.sea(time)
        is_landlocked = self._patches.landlocked(sea.floating_base(thickness) > bed)
        return IceGeometry.afloat(bed, thickness, sea, is_landlocked)

    def balances(self, geometry: IceGeometry, smb: np.ndarray, melt: np.ndarray) -> np.ndarray:
        """Return the surface and the basal balance that act on this ice, as two rows."""
        both = np.array([smb, -self.melting_share(geometry) * melt])
        return np.where(self.is_open_water(geometry) & (both > 0), 0, both)

    def melting_share(self, geometry: IceGeometry) -> np.ndarray:
        """Return the share of each vertex's area that lies in cells which float whole.

        Melt in the cells that the grounding line cuts would make it retreat far too fast
        (Seroussi and Morlighem 2018, The Cryosphere 12, 3085).
        """
        cells, sizes = self._footprint.cells, self._footprint.cell_sizes
        afloat = sizes * geometry.is_floating[cells].all(axis=1) / cells.shape[1]
        areas = np.bincount(cells.ravel(), afloat.repeat(cells.shape[1]))
        return np.asarray(areas / self._footprint.vertex_areas)

    def is_open_water(self, geometry: IceGeometry) -> np.ndarray:
        return geometry.is_floating & (geometry.thickness < self.minimum + _THINNEST_SHELF)

    def is_thin(self, geometry: IceGeometry) -> np.ndarray:
        """Return where the ice floats and is thin enough to calve. That includes open water."""
        return geometry.is_floating & (geometry.thickness < self.calving_thickness)

    def icebergs(self, geometry: IceGeometry, is_calved: np.ndarray | bool = False) -> np.ndarray:
        """Return the ice that nothing holds, once that which `is_calved` has gone."""
        has_ice = (geometry.thickness > thinnest_ice(self.minimum)) & ~np.asarray(is_calved)
        return self._patches.adrift(has_ice, geometry.is_floating)

    def is_adrift(self, geometry: IceGeometry) -> bool:
        """Whether nothing holds even the minimum layer, so that the flow has no solution."""
        everywhere = np.ones_like(geometry.is_floating)
        return bool(self._patches.adrift(everywhere, geometry.is_floating).any())
