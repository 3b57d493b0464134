"""Whether height 0 in the data is the level of a sea, or just the zero of a local datum."""

import numpy as np

from fssa.config.ocean import SEA_WATER_DENSITY
from fssa.config.quantities import ICE_DENSITY
from fssa.data.crs import is_on_earth, read_crs
from fssa.mesh.footprint import rim_of
from fssa.mesh.from_data.heights import SEA_LEVEL_SLACK
from fssa.mesh.from_data.sampled import Sampled
from fssa.physics.geometry import Sea

_STEEPEST_SEA_FLOOR = 0.03
"""A bed that falls more steeply than this, on the whole, is more often a mountain's side."""


def has_sea(data: Sampled, bare: float) -> bool | None:
    """Return None if the data leaves it open. Ice up to the thickness `bare` counts as none."""
    is_low, has_ice = data.bed < -SEA_LEVEL_SLACK, data.thickness > bare
    if data.heights.water or (data.survey.crs and is_on_earth(read_crs(data.survey.crs))):
        return bool(is_low.any())
    given, top = data.heights.fields.get("surface"), data.bed + data.thickness
    is_submerged = given and np.any(given.at(data.points) < -SEA_LEVEL_SLACK)
    # ISMIP-HOM, for one, counts heights from the top of the ice.
    starts_at_zero = abs(top.max()) <= SEA_LEVEL_SLACK < np.ptp(top)
    if is_submerged or starts_at_zero or not is_low[rim_of(data.points, data.cells)[0]].any():
        return False
    across = data.points[is_low] - data.points[is_low].mean(axis=0)
    slope = np.linalg.norm(np.linalg.lstsq(across, data.bed[is_low])[0])
    sea = Sea(0, ICE_DENSITY / SEA_WATER_DENSITY)
    floats = has_ice & is_low & (sea.above_flotation(data.bed, data.thickness) < 0)
    is_covered = has_ice[is_low].all()
    if slope > _STEEPEST_SEA_FLOOR and not given:
        # A fjord's ice reaches the end of the data. A mountain glacier has a snout.
        return True if is_covered and abs(data.bed.max()) > SEA_LEVEL_SLACK else None
    # Where nothing floats, a sea would only flood ground that may be dry.
    return True if floats.any() or is_covered else None
