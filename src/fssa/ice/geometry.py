"""The shape of the ice at one time."""

from dataclasses import dataclass, replace

import numpy as np

# A thickness below this (km) is round-off from subtracting elevations.
ROUND_OFF = 1e-13


@dataclass(frozen=True, eq=False)
class IceGeometry:
    """Elevations in km, one for each vertex of the footprint.

    The ice lies between `base` and `surface`. Use `bed` only where the rock itself is meant.
    """

    bed: np.ndarray
    base: np.ndarray
    surface: np.ndarray

    @classmethod
    def grounded(cls, bed: np.ndarray, surface: np.ndarray) -> "IceGeometry":
        return cls(bed, bed, surface)

    @property
    def thickness(self) -> np.ndarray:
        return np.asarray(self.surface - self.base)

    @property
    def has_positive_thickness(self) -> bool:
        """Whether that holds at every vertex. Otherwise the mesh would fold."""
        return bool(np.all(self.surface > self.base))

    def with_surface(self, surface: np.ndarray) -> "IceGeometry":
        return replace(self, surface=surface)
