"""The sea level, and the basal melt m in km of ice per year. Positive m removes ice.

With the depth d of the base below sea level, each `ocean.melt.kind` gives:

    none         m = 0
    constant     m = rate(t)
    depth        m is linear in d between the given depths, and constant beyond them
    mismip_plus  m = gradient · tanh((base − bed) / cavity) · max(d − depth, 0)
    file         m = m(x, y, t), from a file of its own
"""

import numpy as np

from fssa.config import ocean as kinds
from fssa.config.case import Case
from fssa.config.series import Series
from fssa.data.timeline import Timeline
from fssa.laws.mass_balance import timeline_of
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry, Sea

_INSTANT = 1e-3  # yr


def _timeline(given: float | Series, case: Case) -> Timeline:
    if isinstance(given, Series):
        return timeline_of(given, case)
    return Timeline(np.array([0.0, 1.0]), np.array([given]), np.array([given]))


class OceanForcing:
    def __init__(self, case: Case, footprint: Footprint) -> None:
        """Raise `InputError` if the case's files do not cover its footprint and its years."""
        assert case.ocean and case.density_ratio
        self._law, self._density_ratio = case.ocean.melt, case.density_ratio
        self.sea_level = _timeline(case.ocean.sea_level, case)
        if isinstance(self._law, kinds.FileMelt):
            from fssa.laws.from_files.recorded import read_field  # The readers are slow to import.

            self._rate = read_field(self._law, case, footprint)
        else:
            self._rate = _timeline(getattr(self._law, "rate", 0.0), case)
        self.varies = self.sea_level.varies or self._rate.varies
        self.warnings = self.sea_level.warnings + self._rate.warnings

    def times(self, start: float, end: float) -> np.ndarray:
        """Return `start`, the times in between with a kink or a jump in the forcing, and `end`."""
        return np.union1d(self.sea_level.times(start, end), self._rate.times(start, end))

    def sea(self, time: float) -> Sea:
        return Sea(float(self.sea_level.mean(time, time)[0]), self._density_ratio)

    def sea_level_rate(self, time: float) -> float:
        """Return the rate of the rise just before this time, without any jump."""
        _, first, last = self.sea_level.pieces(time - _INSTANT, time)
        return float(last[-1, 0] - first[-1, 0]) / _INSTANT

    def melt(self, geometry: IceGeometry, start: float, end: float) -> np.ndarray:
        """Return the mean melt from `start` to `end`, as if all ice floated."""
        assert geometry.sea
        depth = geometry.sea.level - geometry.base
        match law := self._law:
            case kinds.DepthMelt():
                return np.interp(depth, law.depths, law.rates)
            case kinds.MismipPlusMelt():
                fading = np.tanh((geometry.base - geometry.bed) / law.cavity)
                return np.asarray(law.gradient * fading * np.maximum(depth - law.depth, 0))
        return np.full_like(depth, self._rate.mean(start, end))
