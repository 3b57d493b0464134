"""Where on Earth a glacier is."""

import numpy as np

from fssa.config.climate import Climate
from fssa.data.crs import DEGREES, convert, read_crs
from fssa.data.fields.scattered import on_centreline
from fssa.data.place import Place
from fssa.mesh.footprint import Footprint


def glacier_location(given: Climate | None, footprint: Footprint) -> Place | None:
    """The longitude and latitude of the config's `location`, or else of the middle of the ice."""
    if given and given.location:
        return Place(given.location.longitude, given.location.latitude)
    survey = footprint.survey
    if not (survey and survey.crs and (survey.centreline or footprint.dimension == 2)):
        return None
    # Bare ground has the least thickness, but for rounding.
    thickness = footprint.surface - footprint.bed
    has_ice = thickness > thickness.min() + 1e-9
    weights = footprint.vertex_areas * (has_ice if has_ice.any() else 1)
    middle = np.average(footprint.points, axis=0, weights=weights)
    point = (
        on_centreline(survey.centreline, middle)
        if survey.centreline and len(middle) == 1
        else middle + footprint.origin
    )
    return Place(*convert(point.reshape(1, 2), read_crs(survey.crs), read_crs(DEGREES))[0].tolist())
