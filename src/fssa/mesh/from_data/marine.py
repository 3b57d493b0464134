"""The bed and the thickness at any point, from data in which ice may float."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField
from fssa.data.files import Warn
from fssa.mesh.from_data.heights import HEIGHT_ROUNDING, SEA_LEVEL_SLACK, Heights
from fssa.mesh.from_data.open_water import find_water, without_gaps_at_sea
from fssa.physics.geometry import Sea

MOST_FIRN_AIR = 0.04
"""The air in Antarctica's deepest firn (km)."""
# The share of a pixel that round-off in a position may give to its neighbour.
ROUND_OFF = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class MarineHeights(Heights):
    """Its thickness is that of the ice alone: without the water below it, and the firn's air."""

    sea: Sea
    firn_air: Field | float

    @classmethod
    def of(cls, fields: dict[str, Field], sea: Sea, firn_air: Field | float) -> Self:
        if water := find_water(fields, Heights(fields).top, sea):
            fields = without_gaps_at_sea(fields, water, sea)
        return cls(fields, water, sea=sea, firn_air=firn_air)

    def warn_of_water(self, warn: Warn, within: np.ndarray | None = None) -> None:
        """With an ocean, water is expected."""

    @property
    def has_cliffs(self) -> bool:
        """Whether ice ends at the edge of its last pixel. Between listed points it tapers."""
        return isinstance(self.water, GridField)

    def water_share(self, points: np.ndarray) -> np.ndarray:
        """The weight of open water among the data around each point."""
        return np.nan_to_num(self.water.at(points)) if self.water else np.zeros(len(points))

    def air_at(self, points: np.ndarray) -> np.ndarray:
        if isinstance(self.firn_air, Field):
            return np.asarray(np.maximum(self.firn_air.near(points, np.inf), 0))
        return np.full(len(points), self.firn_air)

    def as_given(
        self, points: np.ndarray, needed: np.ndarray | bool = False, reach: float = 0
    ) -> dict[str, np.ndarray]:
        """The data's own heights, with the thickness if they give a base."""
        return Heights(self.fields)._values(points, needed, reach)

    def _ice(self, given: dict[str, np.ndarray], air: np.ndarray) -> np.ndarray:
        thickness = super()._bed_and_thickness(given)[1]
        ice = thickness - air
        if "thickness" not in given:
            freeboard = given["surface"] - air - self.sea.level
            ice = np.minimum(ice, freeboard / (1 - self.sea.density_ratio))
        return np.where(thickness > 0, np.maximum(ice, 0), thickness)

    @cached_property
    def _ice_field(self) -> Field:
        """The thickness at the points of `top`. It is 0 on water, and where there is no data."""
        top = self.top
        points = top.positions(np.ones(top.values.shape, dtype=bool))
        thickness = np.nan_to_num(self._ice(self.as_given(points), self.air_at(points))).clip(0)
        is_dry = 1 - self.water.values if self.water else 1
        return replace(top, name="thickness", values=thickness.reshape(top.values.shape) * is_dry)

    def _values(
        self, points: np.ndarray, needed: np.ndarray | bool = False, reach: float = 0
    ) -> dict[str, np.ndarray]:
        given = self.as_given(points, needed, reach)
        ice, wet = self._ice(given, self.air_at(points)), self.water_share(points)
        if (is_coast := wet > ROUND_OFF).any():
            # Interpolating the surface from the ice or the rock to the water would make ice.
            ice[is_coast] = self._ice_field.at(points[is_coast])
            if self.has_cliffs:
                ice = np.divide(ice, 1 - wet, out=np.zeros_like(ice), where=wet < 0.5)
        return given | {"floor": super()._bed_and_thickness(given)[0], "ice": ice, "wet": wet}

    def _bed_and_thickness(self, values: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        return values["floor"], values["ice"]

    def is_afloat(self, given: dict[str, np.ndarray]) -> np.ndarray:
        """Whether the base in the data is off the bed, under ice that is thin enough to float."""
        bed, thickness = given["bed"], given["thickness"]
        has_cavity = given["surface"] - thickness - bed > HEIGHT_ROUNDING
        can_float = self.sea.above_flotation(bed, thickness) < MOST_FIRN_AIR
        return np.asarray((thickness > 0) & has_cavity & can_float & (bed < self.sea.level))

    def _misfit(self, values: dict[str, np.ndarray]) -> np.ndarray:
        is_sea = self.is_afloat(values) | (values["wet"] > ROUND_OFF)
        return np.where(is_sea, 0, super()._misfit(values))

    def _cure_for_shelves(self, values: dict[str, np.ndarray]) -> str:
        return ""

    def highest_surface(self, points: np.ndarray, thinnest: float) -> float | None:
        highest = super().highest_surface(points, thinnest)
        if highest is not None or "surface" not in self.fields or "bed" not in self.fields:
            return highest
        # A surface that is all under water was read as having no ice, though ice was meant.
        given = self.as_given(points)
        surface = given["surface"][given["surface"] - given["bed"] > SEA_LEVEL_SLACK]
        is_drowned = len(surface) and surface.max() < self.sea.level - SEA_LEVEL_SLACK
        return float(surface.max()) if is_drowned else None
