"""The shape of the ice at one time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

# A thickness below this (km) is round-off from subtracting elevations.
ROUND_OFF = 1e-13
# Numerical diffusion leaves a film of ice up to this thick beyond a margin (km).
FILM = 1e-4
_TIDE = 0.002
"""A height above flotation, over the thickness, that a tide would take away."""


class Sea(NamedTuple):
    """The sea at one time: its level (km), and how ice floats on it."""

    level: float
    density_ratio: float
    """ρ/ρw: the share of floating ice that lies below sea level."""

    def above_flotation(self, bed: np.ndarray, thickness: np.ndarray) -> np.ndarray:
        """H − ρw/ρ (sea level − bed): the thickness beyond that at which the ice would float."""
        return np.asarray(thickness - (self.level - bed) / self.density_ratio)


@dataclass(frozen=True, eq=False)
class IceGeometry:
    """Elevations in km, one for each vertex of the footprint.

    The ice lies between `base` and `surface`. Use `bed` only where the rock itself is meant.
    """

    bed: np.ndarray
    base: np.ndarray
    surface: np.ndarray
    sea: Sea | None = None
    ponds: np.ndarray | float = 0.0
    """How far above sea level the water stands in basins that a falling sea has left."""

    @classmethod
    def grounded(cls, bed: np.ndarray, surface: np.ndarray) -> "IceGeometry":
        """Ice that lies on its bed, with no sea."""
        return cls(bed, bed, surface)

    @classmethod
    def afloat(
        cls, bed: np.ndarray, thickness: np.ndarray, sea: Sea, ponds: np.ndarray | float = 0.0
    ) -> "IceGeometry":
        """The base is max(bed, water level − ρ/ρw H). `ponds` is −∞ where there is no water."""
        base = np.maximum(bed, sea.level - sea.density_ratio * thickness + ponds)
        return cls(bed, base, base + thickness, sea, np.maximum(ponds, 0))

    def depth(self, heights: np.ndarray) -> np.ndarray:
        """How far these heights lie under water."""
        assert self.sea
        return np.asarray(np.maximum(self.sea.level + self.ponds - heights, 0))

    @property
    def thickness(self) -> np.ndarray:
        return np.asarray(self.surface - self.base)

    @property
    def has_positive_thickness(self) -> bool:
        """Whether that holds at every vertex. Otherwise the mesh would fold."""
        return bool(np.all(self.surface > self.base))

    @property
    def is_floating(self) -> np.ndarray:
        return np.asarray(self.base > self.bed)

    @cached_property
    def is_landlocked(self) -> np.ndarray:
        """Where the ice is thin enough to float, but the sea does not reach."""
        assert self.sea
        return ~self.is_floating & (self.sea.above_flotation(self.bed, self.thickness) < -ROUND_OFF)

    @cached_property
    def above_flotation(self) -> np.ndarray:
        """The height above flotation, whose zero is the grounding line. Landlocked ice has 0."""
        assert self.sea
        height = self.sea.above_flotation(self.bed - self.ponds, self.thickness)
        return np.where(self.is_floating, np.minimum(height, -ROUND_OFF), np.maximum(height, 0))

    @property
    def off_flotation(self) -> np.ndarray:
        """From 0 at flotation to 1 where the ice is clearly grounded, or clearly afloat.

        A cell's friction is in proportion to its largest. Else a millimetre of ice would switch all
        the friction of an ice plain on or off.
        """
        share = np.minimum(np.abs(self.above_flotation) / (_TIDE * self.thickness), 1)
        return np.where(self.is_landlocked, 1, share)

    def with_surface(self, surface: np.ndarray) -> "IceGeometry":
        return replace(self, surface=surface)

    def thickened(self, change: np.ndarray) -> "IceGeometry":
        """With this much more ice. Floating ice sinks by most of it."""
        if self.sea is None:
            return self.with_surface(self.surface + change)
        ponds = np.where(self.is_landlocked, -np.inf, self.ponds)
        return self.afloat(self.bed, self.thickness + change, self.sea, ponds)

    def thickening_since(self, earlier: "IceGeometry") -> np.ndarray:
        """The change of thickness, without the round-off of subtracting two thicknesses."""
        return np.asarray((self.surface - earlier.surface) - (self.base - earlier.base))

    def envelope(self, other: "IceGeometry") -> "IceGeometry":
        """The thicker of the two at each vertex."""
        is_thicker = other.thickening_since(self) > 0
        base, surface = np.where(is_thicker, [other.base, other.surface], [self.base, self.surface])
        return replace(self, base=base, surface=surface)
