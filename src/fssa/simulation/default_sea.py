"""The footprint of a case, and the ocean that the case gets by default if its data shows one."""

import logging

import numpy as np

from fssa.case import Case
from fssa.config.validation import validate
from fssa.errors import InputError
from fssa.forcing.initial_sea import would_float
from fssa.mesh.footprint import Footprint
from fssa.mesh.shapes import make_footprint

logger = logging.getLogger(__name__)


def footprint_of_case(case: Case, on: Footprint | None = None) -> Footprint:
    """Mesh the case's geometry, with the data that the case reads. `on` gives the cells."""
    return make_footprint(
        case.geometry,
        case.mesh,
        case.data_columns,
        case.wants_a_grid,
        case.density_ratio,
        on,
        case.is_cut,
        case.refining_speeds,
    )


def with_default_sea(case: Case, footprint: Footprint) -> tuple[Case, Footprint]:
    """Add an ocean if the data shows one, and read the data anew with it."""
    has_sea = footprint.survey and footprint.survey.has_sea and case.boundary.sides != "periodic"
    if case.ocean is None and has_sea:
        keys = {name: getattr(case, name) for name in case.model_fields_set}
        try:
            afloat = validate(Case, keys | {"ocean": {}}, str)
        except InputError:
            # The scheme is one for grounded ice, which will do as long as none floats.
            if np.any(would_float(case, footprint.geometry) & footprint.has_ice(case.geometry)):
                raise
        else:
            logger.info("The data shows a sea at height 0. For none, set `ocean: false`.")
            case = case.model_copy(update={"ocean": afloat.ocean, "scheme": afloat.scheme})
            footprint = footprint_of_case(case)
    return case, footprint
