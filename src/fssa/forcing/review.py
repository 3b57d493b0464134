"""Warnings about the forcing, and about ice below flotation, which only an ocean can float."""

import numpy as np

from fssa.config.case import Case
from fssa.config.mass_balance import BY_HEIGHT
from fssa.config.ocean import SEA_WATER_DENSITY
from fssa.config.quantities import ICE_DENSITY, in_kg_per_m3
from fssa.forcing.first_sea import sea_level_warnings
from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.forcing.temperature import SurfaceTemperature
from fssa.ice.geometry import IceGeometry
from fssa.mesh.columns import Columns
from fssa.mesh.footprint import Footprint


def flotation_warning(
    case: Case, footprint: Footprint, geometry: IceGeometry, has_ice: np.ndarray
) -> str | None:
    # Only in data files that are not periodic can z = 0 be taken for sea level.
    if case.ocean or case.geometry.kind != "file" or case.boundary.sides == "periodic":
        return None
    density = case.physics.density if in_kg_per_m3(case.physics.density) else ICE_DENSITY
    above_flotation = geometry.thickness + SEA_WATER_DENSITY / density * geometry.bed
    floats = has_ice & (above_flotation < 0)
    if not floats.any():
        return None
    extent = f"{footprint.vertex_areas @ floats:.3g} {'km' if footprint.dimension == 1 else 'km²'}"
    place = footprint.place(int(np.argmin(np.where(floats, above_flotation, 0))))
    return (
        f"{case.geometry_files[0]}: {extent} of ice would float if its heights are above sea "
        f"level, such as at {place}. With no `ocean`, it is held on its bed, and its flow is "
        "wrong. Add `ocean: {}` to let it float. Or end the data or the outline where the ice "
        "stays grounded, and set boundary.sides: outflow."
    )


def _periodic_warning(case: Case, footprint: Footprint) -> str | None:
    if case.boundary.sides != "periodic" or case.mass_balance.kind not in BY_HEIGHT:
        return None
    opposite = Columns(footprint, case.mesh.nz, case.boundary).master
    if (drop := 1000 * np.abs(footprint.bed - footprint.bed[opposite]).max()) < 1:
        return None
    return (
        f"mass_balance: depends on the height, but the periodic sides differ by {drop:.0f} m. "
        "So it jumps there, and builds a step in the surface. Choose another kind, or other sides."
    )


def forcing_warnings(
    case: Case, footprint: Footprint, balance: SurfaceMassBalance, air: SurfaceTemperature | None
) -> list[str]:
    """Raise `InputError` if the sea lies above the surface that the data gives."""
    sea = sea_level_warnings(case, footprint)
    floating = flotation_warning(
        case, footprint, footprint.geometry, footprint.has_ice(case.geometry)
    )
    climate = *balance.warnings, *(air.timeline.warnings if air else ())
    return [*climate, *sea, *filter(None, [floating, _periodic_warning(case, footprint)])]
