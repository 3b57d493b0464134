"""The bed and the thickness at any point, from whichever two or three heights the data gives."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField
from fssa.errors import InputError
from fssa.physics.geometry import Sea

HEIGHT_ROUNDING = 1.5e-3
"""Rounding to whole metres can make bed + thickness differ from the surface by this (km)."""
SEA_LEVEL_SLACK = 3e-3
"""DEMs put the sea within this of 0 (km). The thinnest ice shelves stand higher."""
MOST_FIRN_AIR = 0.04
"""The air in Antarctica's deepest firn (km)."""
ROUND_OFF = 1e-6
"""The share of a pixel that round-off in a position may give to its neighbour."""

type Given = dict[str, np.ndarray]
"""The data's own heights at some points, by name. A base comes with the thickness above it."""


def points_of(field: Field) -> np.ndarray:
    """The positions of all of a field's values, the missing ones included."""
    return field.positions(np.ones(field.values.shape, dtype=bool))


def bed_and_thickness(given: Given) -> tuple[np.ndarray, np.ndarray]:
    """Derive both from the heights, with no regard to water. The thickness may be negative."""
    if "thickness" not in given:
        return given["bed"], given["surface"] - given["bed"]
    thickness = given["thickness"]
    if "bed" not in given:
        return given["surface"] - np.maximum(np.nan_to_num(thickness), 0), thickness
    between = given.get("surface", np.nan) - given["bed"]
    agrees = (thickness > 0) & (np.abs(between - thickness) <= HEIGHT_ROUNDING)
    return given["bed"], np.where(agrees, between, thickness)


@dataclass(frozen=True, eq=False)
class Heights:
    """Its thickness is that of the ice alone: without any water below it, or air in its firn."""

    fields: dict[str, Field]
    """Two or more of `bed`, `surface`, `thickness` and `base`."""
    water: Field | None = None
    """A mask that is 1 on open water and 0 elsewhere."""
    sea: Sea | None = None
    """The sea on which the ice may float."""
    firn_air: Field | float = 0.0

    @property
    def top(self) -> Field:
        """The field that shows where the ice is: the thickness, or else the surface."""
        return self.fields.get("thickness") or self.fields["surface"]

    @property
    def depths(self) -> Field:
        """The field that radar would give: the thickness, or else the bed."""
        return self.fields.get("thickness") or self.fields["bed"]

    @property
    def spacing(self) -> float:
        """That of the finest field."""
        return min(field.spacing for field in self.fields.values())

    @property
    def has_cliffs(self) -> bool:
        """Whether ice ends in the sea at the edge of a pixel. Between listed points it tapers."""
        return bool(self.sea) and isinstance(self.water, GridField)

    @cached_property
    def _filled(self) -> dict[str, Field]:
        """The fields to interpolate. On a map, a no-data thickness counts as 0."""
        if self.top.name != "thickness" or len(self.top.frame.origin) == 1:
            return self.fields
        return self.fields | {"thickness": replace(self.top, values=np.nan_to_num(self.top.values))}

    def given(
        self, points: np.ndarray, needed: np.ndarray | bool = False, reach: float = 0
    ) -> Given:
        """Interpolate each field. Points that are `needed` may lie `reach` beyond the data."""
        given = {name: field.at(points) for name, field in self._filled.items()}
        for name, field in self._filled.items():
            lacking = np.isnan(given[name]) & needed
            if name == "thickness":
                # Beyond an ice-free edge of the data, there is no ice either.
                given[name][lacking] = field.near(points[lacking], np.inf)
                lacking &= given[name] != 0
            given[name][lacking] = field.near(points[lacking], reach)
        if "base" in given:
            given.setdefault("thickness", given["surface"] - given["base"])
        return given

    def water_share(self, points: np.ndarray) -> np.ndarray:
        """The weight of open water among the data around each point."""
        return np.nan_to_num(self.water.at(points)) if self.water else np.zeros(len(points))

    def air_at(self, points: np.ndarray) -> np.ndarray:
        if isinstance(self.firn_air, Field):
            return np.asarray(np.maximum(self.firn_air.near(points, np.inf), 0))
        return np.full(len(points), self.firn_air)

    def _marine_ice(self, sea: Sea, points: np.ndarray, given: Given) -> np.ndarray:
        thickness, air = bed_and_thickness(given)[1], self.air_at(points)
        ice = thickness - air
        if "thickness" not in given:
            ice = np.minimum(ice, (given["surface"] - air - sea.level) / (1 - sea.density_ratio))
        return np.where(thickness > 0, np.maximum(ice, 0), thickness)

    @cached_property
    def _ice_field(self) -> Field:
        """The thickness at the points of `top`. It is 0 on water, and where there is no data."""
        assert self.sea and self.water
        points, is_dry = points_of(self.top), 1 - self.water.values
        ice = np.nan_to_num(self._marine_ice(self.sea, points, self.given(points))).clip(0)
        return replace(self.top, values=ice.reshape(is_dry.shape) * is_dry)

    def known(
        self, points: np.ndarray, needed: np.ndarray | bool = False, reach: float = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The bed and the thickness, with NaN where data is missing. Thickness may be < 0."""
        given, wet = self.given(points, needed, reach), self.water_share(points)
        if self.sea is None:
            if "thickness" not in given:
                # A bed on a finer grid has hollows between the points of the lowered surface.
                given["surface"] = np.where(wet > 1 - ROUND_OFF, given["bed"], given["surface"])
            return bed_and_thickness(given)
        ice, is_coast = self._marine_ice(self.sea, points, given), wet > ROUND_OFF
        if is_coast.any():
            # Interpolating the surface from the ice or the rock to the water would make ice.
            ice[is_coast] = self._ice_field.at(points[is_coast])
            if self.has_cliffs:
                ice = np.divide(ice, 1 - wet, out=np.zeros_like(ice), where=wet < 0.5)
        return bed_and_thickness(given)[0], ice

    def at(
        self, points: np.ndarray, on_glacier: np.ndarray | bool = True, reach: float = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The bed and the thickness, extended up to `reach` beyond the data's edge."""
        bed, thickness = self.known(points, on_glacier, reach)
        lacking = np.isnan(bed)
        bed[lacking] = self._ground(points[lacking], reach)
        return bed, np.where(on_glacier, np.maximum(thickness, 0), 0)

    def _ground(self, points: np.ndarray, reach: float) -> np.ndarray:
        """Off the glacier and with no bed: the surface, or else the nearest bed or surface."""
        surface = self.fields.get("surface") or self.fields["bed"]
        ground = surface.at(points)
        lacking = np.isnan(ground)
        try:
            ground[lacking] = self.fields.get("bed", surface).near(points[lacking], reach)
        except InputError:
            ground[lacking] = surface.near(points[lacking], reach)
        return ground

    def is_covered(self, points: np.ndarray, thickness: np.ndarray, thinnest: float) -> np.ndarray:
        """Whether each point has ice, ignoring what interpolation smears into bare pixels."""
        if "thickness" in self.fields:
            return (thickness > 0) & ~(self._filled["thickness"].closest(points) <= 0)
        return thickness > thinnest

    def is_afloat(self, given: Given) -> np.ndarray:
        """Whether the base in the data is off the bed, under ice that is thin enough to float."""
        assert self.sea
        bed, thickness = given["bed"], given["thickness"]
        has_cavity = given["surface"] - thickness - bed > HEIGHT_ROUNDING
        can_float = self.sea.above_flotation(bed, thickness) < MOST_FIRN_AIR
        return np.asarray((thickness > 0) & has_cavity & can_float & (bed < self.sea.level))
