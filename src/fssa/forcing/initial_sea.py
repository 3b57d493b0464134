"""The sea at the start of a run, and whether it suits the geometry."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fssa.case import Case
from fssa.config.ocean import SEA_WATER_DENSITY
from fssa.config.quantities import ICE_DENSITY, in_kg_per_m3
from fssa.errors import InputError
from fssa.forcing.series import timeline_of
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry, Sea

# More than the melting of all ice would add (km).
_HIGHEST_LIKELY_LEVEL = 0.2


def initial_sea(case: Case) -> Sea | None:
    """The sea at the start of the run, if the case has an ocean."""
    if not (case.ocean and case.density_ratio):
        return None
    level = timeline_of(case.ocean.sea_level, case).mean(case.time.start, case.time.start)
    return Sea(level.item(), case.density_ratio)


def floated(case: Case, footprint: Footprint) -> IceGeometry:
    """The first geometry, if the sea reaches every bed below its level."""
    if not (sea := initial_sea(case)):
        return footprint.geometry
    return IceGeometry.afloat(footprint.bed, footprint.geometry.thickness, sea)


def would_float(case: Case, geometry: IceGeometry) -> np.ndarray:
    """Where the ice of a case with no ocean is too thin to rest on its bed in a sea at height 0."""
    density = case.physics.density if in_kg_per_m3(case.physics.density) else ICE_DENSITY
    return Sea(0, density / SEA_WATER_DENSITY).above_flotation(geometry.bed, geometry.thickness) < 0


def with_open_sides(case: Case, footprint: Footprint) -> Footprint:
    """Fit the marks of the sides that open by default to the case.

    Where data ends in floating ice, that is a front, unless the case has chosen its sides. The
    Galerkin transport cannot let ice out.
    """
    fields = dict(footprint.fields)
    if not case.conserves:
        fields.pop("is_margin", None)
    if case.ocean and case.geometry.kind == "file" and not case.boundary.kinds:
        fields["faces_water"] = np.maximum(
            fields.get("faces_water", 0.0), floated(case, footprint).is_floating
        )
    return replace(footprint, fields=fields)


def sea_level_warnings(case: Case, footprint: Footprint) -> Iterator[str]:
    """Refuse a sea above the data's surface. Ice that is given by its thickness is just lifted."""
    if not (sea := initial_sea(case)):
        return
    said = f"ocean.sea_level: is {1000 * sea.level:g} m at the start"
    cure = "Correct it; a bare number is in km."
    highest = footprint.survey.highest_surface if footprint.survey else None
    if highest is not None and sea.level > highest:
        surface = getattr(case.geometry, "surface", None)
        file = getattr(surface, "path", None) or getattr(case.geometry, "surface_path", None)
        raise InputError(
            f"{said}, which puts the sea above the surface of the ice in "
            f"{file or case.geometry_files[0]}, at most {1000 * highest:.0f} m. {cure} If the "
            "data has another datum, give the sea's height in it here and in geometry.sea_level."
        )
    if highest is None and sea.level > max(_HIGHEST_LIKELY_LEVEL, footprint.surface.max()):
        yield f"{said}, above all the ice, which is lifted to float there. {cure}"
