"""The friction coefficient from a map in a file of its own."""

from dataclasses import replace

import numpy as np

from fssa.case import Case
from fssa.config.data import DataSource
from fssa.config.plausibility import friction_unit_meant
from fssa.config.units import friction_unit
from fssa.laws.sliding import Frozen
from fssa.mesh.footprint import Footprint, refuse_other_exponent


def with_friction_map(case: Case, footprint: Footprint) -> Footprint:
    """Add the field `friction` and its warnings, if `sliding.coefficient` names a file."""
    law = case.sliding
    if isinstance(law, Frozen) or not isinstance(law.coefficient, DataSource):
        return footprint
    from fssa.forcing.maps import read_map  # The readers are slow to import.

    found, variable = read_map(law.coefficient, "friction", case, footprint)
    exponent, warnings, typical = law.speed_exponent, list(found.warnings), np.median(found.first)
    place = f"sliding.coefficient: {variable.path}"
    refuse_other_exponent(place, variable.friction_exponent, exponent)
    if not variable.unit and (other := friction_unit_meant(typical, exponent)):
        warnings.append(
            f"{variable.label} has no unit, and {typical:.3g} {friction_unit(exponent)} is "
            f"unlikely. Set sliding.coefficient.unit, such as to `{other}`."
        )
    fields = footprint.fields | {"friction": found.first[0]}
    return replace(
        footprint, fields=fields, warnings=(*dict.fromkeys([*footprint.warnings, *warnings]),)
    )
