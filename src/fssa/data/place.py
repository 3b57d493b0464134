"""A place on Earth, in degrees."""

from typing import Any, NamedTuple

import numpy as np

_EARTH_RADIUS = 6371


class Place(NamedTuple):
    longitude: float
    latitude: float

    def __str__(self) -> str:
        east, north = (self.longitude + 180) % 360 - 180, self.latitude
        return f"{abs(north):.2f}° {'NS'[north < 0]}, {abs(east):.2f}° {'EW'[east < 0]}"

    def distance(self, longitude: Any, latitude: Any) -> Any:
        """Along great circles (km), by the haversine formula."""
        east, north = np.radians(longitude - self.longitude), np.radians(latitude - self.latitude)
        cosines = np.cos(np.radians(latitude)) * np.cos(np.radians(self.latitude))
        haversine = np.sin(north / 2) ** 2 + cosines * np.sin(east / 2) ** 2
        return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))
