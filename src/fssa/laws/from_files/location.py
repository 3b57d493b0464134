"""Where on Earth a glacier is."""

import numpy as np

from fssa.config.climate import Climate
from fssa.data.climate.cells import Place
from fssa.data.fields.scattered import distances_along
from fssa.data.geo.crs import DEGREES, convert, is_on_earth, read_crs
from fssa.mesh.footprint import Footprint


def glacier_location(given: Climate | None, footprint: Footprint) -> Place | None:
    """The longitude and latitude of the config's `location`, or else of the middle of the ice."""
    if given and given.location:
        return Place(given.location.longitude, given.location.latitude)
    survey = footprint.survey
    if not survey or not survey.crs or not is_on_earth(crs := read_crs(survey.crs)):
        return None
    # Bare ground has the least thickness, but for rounding.
    thickness = footprint.surface - footprint.bed
    has_ice = thickness > thickness.min() + 1e-9
    weights = footprint.vertex_areas * (has_ice if has_ice.any() else 1)
    middle = np.average(footprint.points, axis=0, weights=weights)
    if footprint.dimension == 2:
        middle = middle + footprint.origin
    elif survey.centreline:
        line = np.array(survey.centreline)
        middle = np.array([np.interp(middle[0], distances_along(line), axis) for axis in line.T])
    else:
        return None
    return Place(*convert(middle[None], crs, read_crs(DEGREES))[0].tolist())
