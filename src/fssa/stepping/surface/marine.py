"""The ice in the sea: where it floats, where it melts and gets snow, and what calves."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fssa.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.errors import InputError
from fssa.forcing.ocean import OceanForcing
from fssa.laws.melts import FileMelt
from fssa.mesh.columns import Columns
from fssa.mesh.patches import Patches
from fssa.physics.geometry import IceGeometry, Sea
from fssa.physics.grounding import grounded_shares

_MIN_SHELF_THICKNESS = 0.002
"""Less floating ice (km above the minimum thickness) counts as open water, and gets no snow."""
_OVER_SILL = 1e-9
"""A pond stands this far above its sill (km), so that it outlasts a sea at that very level."""
_LEVEL_BED = 1e-4
"""The beds of two periodic sides may differ by this much from rounding (km)."""


class _Exposure(NamedTuple):
    """How the sea reaches each vertex."""

    is_wet: np.ndarray
    """Where the ice floats on water that joins the open sea. Only there does it melt or calve."""
    is_open_water: np.ndarray
    is_front: np.ndarray
    """The floating vertices of the cells that lie between ice and open water."""
    full: np.ndarray
    """The thickness above the minimum with which ice would cover a front's vertex."""
    melting_share: np.ndarray
    """The area that melts for each vertex, over its own."""


class MarineIce:
    """The flotation, the melt and the calving of a case with an ocean."""

    def __init__(self, case: Case, columns: Columns) -> None:
        assert case.ocean and case.geometry.minimum_thickness
        self._footprint = footprint = columns.footprint
        self.patches, self.forcing = Patches(columns), OceanForcing(case, footprint)
        bed, level = footprint.bed, self.forcing.sea_level
        is_sloping = np.abs(bed - bed[columns.master]).max() > _LEVEL_BED
        if is_sloping and max(level.first.max(), level.last.max()) > bed.min():
            raise InputError(
                "boundary.sides: periodic joins ends whose beds differ in height, which a level "
                "sea cannot follow. Choose other sides, or leave out `ocean`."
            )
        self.minimum = case.geometry.minimum_thickness
        self._calving_thickness = case.ocean.calving.thinner_than if case.ocean.calving else 0.0
        self._has_melt_map = isinstance(case.ocean.melt, FileMelt)
        self.exposure = lru_cache(2)(self._exposure)  # Each sub-step asks many times.
        first = self.geometry(footprint.geometry.thickness, case.time.start, footprint.geometry)
        self._first_melting = (
            self.exposure(first).melting_share * self.cover(first) * self.has_ice(first)
        )

    def ponds(self, sea: Sea, earlier: IceGeometry) -> np.ndarray:
        """Return how far above this sea the water stands, or −∞ in hollows that have none.

        A hollow that had water `earlier` keeps it up to its sill. Grounded ice is no dam. If it
        were, a shelf would fall onto its bed behind a pinning point.
        """
        sills, bed = self.patches.sills, self._footprint.bed
        flood = (earlier.sea or sea).level + np.max(earlier.ponds)
        is_cut_off = sills >= sea.level
        is_pond = is_cut_off & (sills < flood) & (sills > bed)
        is_dry = is_cut_off & (bed < sea.level)
        return np.where(is_pond, sills - sea.level + _OVER_SILL, np.where(is_dry, -np.inf, 0))

    def geometry(self, thickness: np.ndarray, time: float, earlier: IceGeometry) -> IceGeometry:
        """Return the ice of this thickness, afloat wherever water gets under it."""
        sea = self.forcing.sea(time)
        return IceGeometry.afloat(self._footprint.bed, thickness, sea, self.ponds(sea, earlier))

    def _exposure(self, geometry: IceGeometry) -> _Exposure:
        footprint, floats = self._footprint, geometry.is_floating
        cells, above_minimum = footprint.cells, geometry.thickness - self.minimum
        is_water = floats & (above_minimum < _MIN_SHELF_THICKNESS)
        widen = footprint.with_neighbours
        is_front = floats & widen(is_water) & widen(~is_water)
        full = self.full_thickness(geometry, is_front, above_minimum)

        # Melt in the cells that the grounding line cuts would make it retreat far too fast
        # (Seroussi and Morlighem 2018, The Cryosphere 12, 3085). But a map must keep its total.
        is_wet = self.patches.joined_to_sea(floats)
        melting = is_wet[cells].all(axis=1)
        if self._has_melt_map:
            melting = 1 - grounded_shares(geometry.above_flotation[cells]).mean(axis=1)
        for_each = footprint.cell_sizes * melting / np.maximum(is_wet[cells].sum(axis=1), 1)
        share = is_wet * footprint.around(for_each) / footprint.vertex_areas
        return _Exposure(is_wet, is_water, is_front, full, share)

    def full_thickness(
        self, geometry: IceGeometry, is_front: np.ndarray, above_minimum: np.ndarray
    ) -> np.ndarray:
        """Return that of the ice behind a front, above the minimum, as far as it would float."""
        footprint = self._footprint
        behind = footprint.mean_beside(
            above_minimum, ~is_front, footprint.largest_beside(above_minimum)
        )
        at_flotation = geometry.thickness - geometry.above_flotation - self.minimum
        return np.asarray(np.maximum(np.minimum(behind, at_flotation), _MIN_SHELF_THICKNESS))

    def cover(self, geometry: IceGeometry, thickness: np.ndarray | None = None) -> np.ndarray:
        """Return the covered share at the front of `geometry`, with any new thickness. Else 1."""
        exposure = self.exposure(geometry)
        above_minimum = (geometry.thickness if thickness is None else thickness) - self.minimum
        return np.where(exposure.is_front, np.clip(above_minimum / exposure.full, 0, 1), 1)

    def balances(
        self,
        geometry: IceGeometry,
        smb: np.ndarray,
        melt: np.ndarray,
        thickness: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the surface and the basal balance that act on this ice, as two rows."""
        exposure = self.exposure(geometry)
        melt = exposure.melting_share * (self._with_total(melt) if self._has_melt_map else melt)
        both = np.array([smb, -melt]) * self.cover(geometry, thickness)
        return np.where(exposure.is_open_water & (both > 0), 0, both)

    def _with_total(self, melt: np.ndarray) -> np.ndarray:
        """Scale melt and freezing, so that the first ice gets what the data's shelves would."""
        fields, areas = self._footprint.fields, self._footprint.vertex_areas
        parts = np.array([np.maximum(melt, 0), np.minimum(melt, 0)])
        wanted = parts @ (areas * fields.get("afloat", self._first_melting))
        applied = parts @ (areas * self._first_melting)
        return np.asarray(
            np.divide(wanted, applied, out=np.ones(2), where=wanted * applied > 0) @ parts
        )

    def calves(self, geometry: IceGeometry, kept: np.ndarray) -> np.ndarray:
        """Return where floating ice is too thin, or would be if it came, from the open sea inwards.

        `kept` is the share of its thickness that ice keeps while it crosses each vertex.
        """
        if not self._calving_thickness:
            return np.zeros(len(kept), bool)
        exposure, beside = self.exposure(geometry), self._footprint.largest_beside
        own, behind = geometry.thickness, beside(geometry.thickness)
        # Without looking ahead, a steady front would fill and calve its next cell for ever.
        ahead = behind * np.minimum(behind / beside(behind), kept)
        is_partial = exposure.is_front & ~exposure.is_open_water
        arriving = beside(np.where(is_partial, ahead, own))
        is_partial[self.patches.open_sides] = True  # Ice fills a side's vertices by degrees too.
        thickness = np.select([exposure.is_open_water, is_partial], [arriving, behind], own)
        limit = np.minimum(geometry.thickness - geometry.above_flotation, self._calving_thickness)
        return self.patches.joined_to_sea(exposure.is_wet & (thickness < limit))

    def has_ice(self, geometry: IceGeometry) -> np.ndarray:
        """Return where there is more than the minimum layer and a film."""
        return np.asarray(geometry.thickness > thinnest_ice(self.minimum))

    def icebergs(self, geometry: IceGeometry, is_calved: np.ndarray | bool = False) -> np.ndarray:
        """Return the ice that nothing holds, once that which `is_calved` has gone."""
        remaining = self.has_ice(geometry) & ~np.asarray(is_calved)
        # The traces of ice on open water hold no shelf.
        shelves = self.patches.adrift(remaining & ~self.exposure(geometry).is_open_water, geometry)
        return np.asarray(shelves | self.patches.adrift(remaining & ~shelves, geometry))

    def without_icebergs(self, geometry: IceGeometry) -> IceGeometry:
        """Return the geometry with open water in place of any icebergs."""
        if not (icebergs := self.icebergs(geometry)).any():
            return geometry
        return geometry.thickened(icebergs * (self.minimum - geometry.thickness))
