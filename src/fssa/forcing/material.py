"""The properties of the ice and of its bed that a map or a fit gives, as fields of a footprint."""

from dataclasses import replace

import numpy as np

from fssa.case import Case
from fssa.config.calibration import MAPS, value_of
from fssa.config.data import DataSource
from fssa.config.plausibility import friction_unit_meant
from fssa.config.units import flow_law_of, friction_unit
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint, refuse_other_exponent
from fssa.mesh.transfer import Transfer

_FIELDS = MAPS | {"temperature.geothermal_flux": "geothermal_flux"}


def _rate_factor(case: Case, values: np.ndarray, label: str, unit: str) -> np.ndarray:
    n, (stated, is_hardness) = case.physics.glen_exponent, flow_law_of(unit)
    if abs(stated / n - 1) > 0.01:
        raise InputError(
            f"{label} has the unit of a flow law with n = {stated:.3g}. "
            "Set physics.glen_exponent to that."
        )
    values = values**-n if is_hardness else values
    # The strain rate per year under 0.1 MPa: about 0.1 when temperate, and 1e-4 at −50 °C.
    if not 1e-7 < np.median(values) * 0.1**n < 1e3:
        raise InputError(f'{label} is that of no ice, if it is in "{unit}". Set its true `unit`.')
    return values


def _read(key: str, case: Case, footprint: Footprint) -> tuple[np.ndarray, list[str]]:
    from fssa.forcing.maps import read_map  # The readers are slow to import.

    found, variable = read_map(value_of(case, key), _FIELDS[key], case, footprint)
    values, warnings = found.first[0], list(found.warnings)
    if key == "physics.rate_factor":
        return _rate_factor(case, values, variable.label, variable.unit or ""), warnings
    if key == "sliding.coefficient":
        exponent, typical = value_of(case, "sliding.speed_exponent"), np.median(values)
        refuse_other_exponent(f"{key}: {variable.path}", variable.friction_exponent, exponent)
        if not variable.unit and (other := friction_unit_meant(typical, exponent)):
            warnings.append(
                f"{variable.label} has no unit, and {typical:.3g} {friction_unit(exponent)} is "
                f"unlikely. Set {key}.unit, such as to `{other}`."
            )
    return values, warnings


def with_maps(case: Case, footprint: Footprint, fitted: Footprint | None = None) -> Footprint:
    """Add the `fitted` fields, which may lie on other cells, and read the maps that it lacks."""
    fields, warnings = dict(footprint.fields), list(footprint.warnings)
    if fitted:
        onto, keys = Transfer(fitted, footprint).values, value_of(case, "calibration.fit_maps")
        fields |= {MAPS[key]: onto(fitted.fields[MAPS[key]]) for key in keys}
    for key, name in _FIELDS.items():
        if isinstance(value_of(case, key), DataSource) and name not in fields:
            fields[name], said = _read(key, case, footprint)
            warnings += said
    return replace(footprint, fields=fields, warnings=(*dict.fromkeys(warnings),))
