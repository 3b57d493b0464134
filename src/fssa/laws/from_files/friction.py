"""The friction coefficient from a map in a file of its own."""

import logging
from dataclasses import replace

import numpy as np

from fssa.config.case import Case
from fssa.config.data import DataSource
from fssa.config.plausibility import friction_unit_meant
from fssa.config.units import friction_unit
from fssa.errors import InputError
from fssa.laws.sliding import Frozen
from fssa.mesh.footprint import Footprint, refuse_other_exponent

logger = logging.getLogger(__name__)


def _read(
    given: DataSource, exponent: float, case: Case, footprint: Footprint
) -> tuple[np.ndarray, list[str]]:
    # The readers are slow to import.
    from fssa.data.columns import conversion
    from fssa.data.source import Source
    from fssa.mesh.sampling import FRICTION, Sampler

    source = Source.of(given, "friction", getattr(case.geometry, "length_unit", None), None)
    column = source.column("friction")
    name, unit = column.title or "the friction", column.heading.unit
    size, stated = conversion.friction_size(given.path, name, unit)
    refuse_other_exponent(f"sliding.coefficient: {given.path}", stated, exponent)

    def convert(values: np.ndarray) -> np.ndarray:
        coefficients = conversion.magnitudes(values, size)
        if np.any(coefficients < 0):
            raise InputError(
                f"sliding.coefficient: {given.path}: {name} has negative values, such as "
                f"{values[coefficients < 0][0]:g}. Give C itself and not its logarithm, and mark "
                "gaps as no data."
            )
        return coefficients

    sampler = Sampler(source, FRICTION, case, footprint)
    friction, warnings = sampler.sample(None, convert), list(sampler.warnings)
    if not unit and (other := friction_unit_meant(typical := np.median(friction), exponent)):
        warnings.append(
            f"{given.path}: {name} has no unit, and {typical:.3g} {friction_unit(exponent)} is "
            f"unlikely. Set sliding.coefficient.unit, such as to `{other}`."
        )
    return friction, warnings


def with_friction_map(case: Case, footprint: Footprint) -> Footprint:
    """Add the field `friction`, if `sliding.coefficient` names a file."""
    law = case.sliding
    if isinstance(law, Frozen) or not isinstance(law.coefficient, DataSource):
        return footprint
    friction, warnings = _read(law.coefficient, law.speed_exponent, case, footprint)
    warnings = [warning for warning in warnings if warning not in footprint.warnings]
    for warning in warnings:
        logger.warning("Warning: %s", warning)
    fields = footprint.fields | {"friction": friction}
    return replace(footprint, fields=fields, warnings=(*footprint.warnings, *warnings))
