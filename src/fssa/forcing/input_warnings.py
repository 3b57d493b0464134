"""Warnings about the forcing, and about ice that would float if the data had a sea."""

from collections.abc import Iterator

import numpy as np

from fssa.case import Case
from fssa.forcing.initial_sea import floated, sea_level_warnings, would_float
from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.forcing.ocean import OceanForcing
from fssa.forcing.temperature import SurfaceTemperature
from fssa.mesh.columns import Columns
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry


def flotation_warning(
    case: Case, footprint: Footprint, geometry: IceGeometry, has_ice: np.ndarray
) -> str | None:
    """Warn of ice that is held on its bed, where the data leaves open if there is a sea."""
    is_dry = not footprint.survey or footprint.survey.has_sea is False
    if case.ocean is not None or is_dry or case.boundary.sides == "periodic":
        return None
    if not (floats := has_ice & would_float(case, geometry)).any():
        return None
    extent = f"{footprint.vertex_areas @ floats:.3g} {'km' if footprint.dimension == 1 else 'km²'}"
    return (
        f"{case.geometry_files[0]}: {extent} of ice would float if height 0 is sea level, such as "
        f"at {footprint.place(int(floats.argmax()))}. It stays on its bed. Set `ocean: {{}}` to "
        "let it float, or `ocean: false` to confirm that there is no sea."
    )


def _periodic_warnings(case: Case, footprint: Footprint) -> Iterator[str]:
    if case.boundary.sides == "periodic" and case.mass_balance.depends_on_height:
        opposite = Columns(footprint, case.mesh.nz, case.boundary).master
        if (drop := 1000 * np.abs(footprint.bed - footprint.bed[opposite]).max()) >= 1:
            yield (
                "mass_balance: depends on the height, but the periodic sides differ by "
                f"{drop:.0f} m. So it jumps there, and builds a step in the surface. "
                "Choose another kind, or other sides."
            )


def _try_formulas(case: Case, footprint: Footprint, balance: SurfaceMassBalance) -> None:
    """Evaluate a user's laws on the first geometry, so that `fssa check` finds their faults."""
    from fssa.forcing import bed
    from fssa.laws import symbolic  # UFL is slow to import.

    geometry, start = floated(case, footprint), case.time.start
    balance.annual(geometry.surface, start)
    if case.ocean and not case.ocean.melt.is_shipped:
        OceanForcing(case, footprint).melt(geometry, start, start)
    bed.checked_pressure(case, footprint, geometry)
    symbolic.try_forms(case.sliding, case.scheme, footprint.dimension + 1)


def forcing_warnings(
    case: Case, footprint: Footprint, balance: SurfaceMassBalance, air: SurfaceTemperature | None
) -> list[str]:
    """Raise `InputError` if the sea lies above the surface that the data gives."""
    if case.plugins:
        _try_formulas(case, footprint, balance)
    floating = flotation_warning(
        case, footprint, footprint.geometry, footprint.has_ice(case.geometry)
    )
    return [
        *balance.warnings,
        *(air.timeline.warnings if air else ()),
        *sea_level_warnings(case, footprint),
        *filter(None, [floating]),
        *_periodic_warnings(case, footprint),
    ]
