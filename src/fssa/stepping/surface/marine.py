"""The ice in the sea: where it floats, where it melts and gets snow, and what calves."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fssa.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.errors import InputError
from fssa.forcing.ocean import OceanForcing
from fssa.mesh.columns import Columns
from fssa.mesh.patches import Patches
from fssa.physics.geometry import IceGeometry, Sea

_MIN_SHELF_THICKNESS = 0.002
"""Snow on less floating ice (km above the minimum thickness) falls into the sea. Doubled: under
0.02 m on average."""
_LEVEL_BED = 1e-4
"""The beds of two periodic sides may differ by this much from rounding (km)."""


class _Exposure(NamedTuple):
    """How the sea reaches each vertex."""

    is_wet: np.ndarray
    """Where the ice floats on water that joins the open sea. Only there does it melt or calve."""
    is_open_water: np.ndarray
    melting_share: np.ndarray
    """The share of each vertex's area that lies in cells which are wet all over."""


class MarineIce:
    """The flotation, the melt and the icebergs of a case with an ocean."""

    def __init__(self, case: Case, columns: Columns) -> None:
        assert case.ocean and case.geometry.minimum_thickness
        self._footprint, self.patches = columns.footprint, Patches(columns)
        self.forcing = OceanForcing(case, columns.footprint)
        bed, level = columns.footprint.bed, self.forcing.sea_level
        is_sloping = np.abs(bed - bed[columns.master]).max() > _LEVEL_BED
        if is_sloping and max(level.first.max(), level.last.max()) > bed.min():
            raise InputError(
                "boundary.sides: periodic joins ends whose beds differ in height, which a level "
                "sea cannot follow. Choose other sides, or leave out `ocean`."
            )
        self.minimum = case.geometry.minimum_thickness
        self._calving_thickness = case.ocean.calving.thinner_than if case.ocean.calving else 0.0
        # Each sub-step asks for these many times.
        self.landlocked = lru_cache(1)(self._landlocked)
        self.exposure = lru_cache(2)(self._exposure)

    def _landlocked(self, sea: Sea) -> np.ndarray:
        """Return the hollows below sea level that a higher bed encloses. Nothing floats there.

        Grounded ice is no dam. If it were, a shelf would fall onto its bed behind a pinning point.
        """
        is_low = self._footprint.bed < sea.level
        return np.asarray(is_low & ~self.patches.joined_to_sea(is_low))

    def geometry(self, thickness: np.ndarray, time: float) -> IceGeometry:
        """Return the ice of this thickness, afloat wherever the sea gets under it."""
        sea = self.forcing.sea(time)
        return IceGeometry.afloat(self._footprint.bed, thickness, sea, self.landlocked(sea))

    def _exposure(self, geometry: IceGeometry) -> _Exposure:
        is_wet = self.patches.joined_to_sea(geometry.is_floating)
        cells, sizes = self._footprint.cells, self._footprint.cell_sizes
        # Melt in the cells that the grounding line cuts would make it retreat far too fast
        # (Seroussi and Morlighem 2018, The Cryosphere 12, 3085).
        afloat = sizes * is_wet[cells].all(axis=1) / cells.shape[1]
        areas = np.bincount(cells.ravel(), afloat.repeat(cells.shape[1]))
        is_open_water = is_wet & (geometry.thickness < self.minimum + _MIN_SHELF_THICKNESS)
        return _Exposure(is_wet, is_open_water, areas / self._footprint.vertex_areas)

    def balances(self, geometry: IceGeometry, smb: np.ndarray, melt: np.ndarray) -> np.ndarray:
        """Return the surface and the basal balance that act on this ice, as two rows."""
        exposure = self.exposure(geometry)
        both = np.array([smb, -exposure.melting_share * melt])
        return np.where(exposure.is_open_water & (both > 0), 0, both)

    def is_at_front(self, geometry: IceGeometry) -> np.ndarray:
        """Return the vertices of the cells that lie between ice and open water."""
        is_water, widen = self.exposure(geometry).is_open_water, self._footprint.with_neighbours
        return widen(is_water) & widen(~is_water)

    def calving_threshold(self, geometry: IceGeometry) -> np.ndarray:
        """Return the thickness below which ice calves: it must both float and be thin."""
        afloat = geometry.thickness - geometry.above_flotation
        return np.asarray(
            self.exposure(geometry).is_wet * np.minimum(afloat, self._calving_thickness)
        )

    def has_ice(self, geometry: IceGeometry) -> np.ndarray:
        """Return where there is more than the minimum layer and the traces beyond a front."""
        return np.asarray(geometry.thickness > thinnest_ice(self.minimum))

    def icebergs(self, geometry: IceGeometry, is_calved: np.ndarray | bool = False) -> np.ndarray:
        """Return the ice that nothing holds, once that which `is_calved` has gone."""
        remaining = self.has_ice(geometry) & ~np.asarray(is_calved)
        return self.patches.adrift(remaining, geometry)

    def without_icebergs(self, geometry: IceGeometry) -> IceGeometry:
        """Return the geometry with open water in place of any icebergs."""
        if not (icebergs := self.icebergs(geometry)).any():
            return geometry
        return geometry.thickened(icebergs * (self.minimum - geometry.thickness))
