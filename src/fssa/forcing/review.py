"""The warnings about the forcing that can be given before a run starts."""

from fssa.config.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.forcing.flotation import flotation_warning
from fssa.forcing.mass_balance import SurfaceBalance
from fssa.forcing.temperature import SurfaceTemperature
from fssa.mesh.footprint import Footprint


def forcing_warnings(
    case: Case, footprint: Footprint, balance: SurfaceBalance, air: SurfaceTemperature | None
) -> list[str]:
    has_ice = footprint.geometry.thickness > thinnest_ice(case.geometry.minimum_thickness)
    floating = flotation_warning(case, footprint, footprint.geometry, has_ice)
    return [*balance.warnings, *(air.timeline.warnings if air else ()), *filter(None, [floating])]
