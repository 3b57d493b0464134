"""The surface temperature in kelvin, at the footprint's vertices.

T = min(0 °C, surface(t) + radial_gradient · r − lapse_rate · (h − reference_height))
"""

import numpy as np

from fssa.case import Case
from fssa.config.series import Series
from fssa.config.temperature import COLDEST, Isothermal
from fssa.data.timeline import mean_above_zero
from fssa.errors import InputError
from fssa.forcing.series import timeline_of
from fssa.mesh.footprint import Footprint
from fssa.physics.constants import ZERO_CELSIUS


class SurfaceTemperature:
    """Raises `InputError` if the keys give a surface that is too cold for any glacier."""

    def __init__(self, case: Case, footprint: Footprint) -> None:
        assert not isinstance(case.temperature, Isothermal)
        self._given = given = case.temperature
        self._radial = given.radial_gradient * footprint.radii
        if isinstance(given.surface, Series) and given.surface.path:
            from fssa.forcing.maps import read_temperature  # The readers are slow to import.

            self.timeline = read_temperature(given.surface, case, footprint)
        else:
            self.timeline = timeline_of(
                given.surface or footprint.fields["surface_temperature"], case
            )
        if (coldest := self.annual(footprint.surface, case.time.start).min()) < COLDEST:
            raise InputError(
                f"temperature: the surface would be as cold as {coldest:.4g} K. "
                "Check its lapse_rate, reference_height and radial_gradient."
            )

    def annual(self, surface: np.ndarray, time: float) -> np.ndarray:
        """The temperature at this time, with any seasons averaged out."""
        return self.mean(surface, *self.timeline.year_around(time))

    def mean(self, surface: np.ndarray, start: float, end: float) -> np.ndarray:
        """Average from `start` to `end`, which may be equal. Each instant is capped at 0 °C."""
        cooling = self._given.lapse_rate * (surface - self._given.reference_height)
        shares, first, last = self.timeline.pieces(start, end)
        freezing = ZERO_CELSIUS - self._radial + cooling
        return np.asarray(
            ZERO_CELSIUS - shares @ mean_above_zero(freezing - first, freezing - last)
        )
