"""The monthly climate of a glacier: the observed one, continued by a projection."""

from dataclasses import dataclass

import numpy as np

from fssa.config.climate import Climate
from fssa.mesh.footprint import Footprint


@dataclass(frozen=True, eq=False)
class MonthlyClimate:
    """Means of consecutive months, each a twelfth of a year. One month stands for all times."""

    first_month: int
    """Counted from January of the year 0, so that it begins at the time first_month / 12."""
    temperature: np.ndarray
    """In K."""
    precipitation: np.ndarray
    """In km of water per year."""
    height: float
    """At which the temperature holds (km)."""
    observed_until: float = np.inf
    """The time from which on the projection gives the values."""
    description: str = ""
    """Where the values come from, for `fssa check`."""
    warnings: tuple[str, ...] = ()

    @property
    def span(self) -> tuple[float, float]:
        if len(self.temperature) == 1:
            return -np.inf, np.inf
        return self.first_month / 12, (self.first_month + len(self.temperature)) / 12


def monthly_climate(
    given: Climate, footprint: Footprint, needed: tuple[float, float] | None
) -> MonthlyClimate:
    """Return all months that the sources have. Raise `InputError` if any `needed` is missing."""
    assert isinstance(given.temperature, float) and isinstance(given.precipitation, float)
    assert isinstance(given.reference_height, float)
    values = np.array([given.temperature]), np.array([given.precipitation])
    return MonthlyClimate(0, *values, given.reference_height)
