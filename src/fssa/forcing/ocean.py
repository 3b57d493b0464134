"""The sea level and the basal melt of a case, in time."""

import numpy as np

from fssa.case import Case
from fssa.forcing.in_time import Formula, in_time
from fssa.forcing.series import timeline_of
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry, Sea

_INSTANT = 1e-3  # yr


class OceanForcing:
    """Raises `InputError` if the case's files do not cover its footprint and its years."""

    def __init__(self, case: Case, footprint: Footprint) -> None:
        assert case.ocean and case.density_ratio
        self._law, self._density_ratio = case.ocean.melt, case.density_ratio
        self.sea_level = timeline_of(case.ocean.sea_level, case)
        self._melt = in_time(self._law, case, footprint)
        self.varies = self.sea_level.varies or self._melt.varies
        self.warnings = self.sea_level.warnings + self._melt.warnings

    def times(self, start: float, end: float) -> np.ndarray:
        """Return `start`, the times in between with a known kink or jump, and `end`."""
        times = self.sea_level.times(start, end)
        is_formula = isinstance(self._melt, Formula)
        return times if is_formula else np.union1d(times, self._melt.times(start, end))

    def sea(self, time: float) -> Sea:
        """The sea at this time."""
        return Sea(float(self.sea_level.mean(time, time)[0]), self._density_ratio)

    def sea_level_rate(self, time: float) -> float:
        """Return the rate of the rise just before this time, without any jump."""
        _, first, last = self.sea_level.pieces(time - _INSTANT, time)
        return float(last[-1, 0] - first[-1, 0]) / _INSTANT

    def melt(self, geometry: IceGeometry, start: float, end: float) -> np.ndarray:
        """Return the mean melt from `start` to `end`, as if all ice floated."""
        assert geometry.sea
        if not isinstance(self._melt, Formula):
            return np.full_like(geometry.base, self._melt.mean(start, end))
        datum = geometry.sea.level * self._law.from_sea_level
        heights = geometry.base - datum, geometry.bed - datum
        shares, rates = self._melt.samples(start, end, *heights, matters=geometry.is_floating)
        return np.asarray(shares @ rates)
