"""Refusals and warnings that only a case with an ocean can meet."""

import numpy as np

from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry
from fssa.physics.grounding import line_cells
from fssa.stepping.surface.marine import MarineIce

# The surface may fall by this share of the freeboard across a cell at the grounding line.
_MOST_FALL = 0.6


def start_warnings(marine: MarineIce, footprint: Footprint, geometry: IceGeometry) -> list[str]:
    """Raise `InputError` if nothing holds any of the ice."""
    icebergs, has_ice = marine.icebergs(geometry), marine.has_ice(geometry)
    if icebergs.any() and np.array_equal(icebergs, has_ice):
        raise InputError(
            "ocean: all the ice floats, and nothing holds it: neither the bed nor a side in "
            "`boundary`. Ground some of it, or close a side: a flowline needs one end with "
            "free_slip or no_slip, and a rectangle two sides that meet."
        )

    def extent(chosen: np.ndarray) -> str:
        area, unit = footprint.vertex_areas @ chosen, "km" if footprint.dimension == 1 else "km²"
        return f"{area:.3g} {unit} of ice, such as at {footprint.place(int(chosen.argmax()))},"

    found = []
    if icebergs.any():
        found.append(
            f"Nothing holds {extent(icebergs)} which calves as icebergs in the first step."
        )
    if (landlocked := geometry.is_landlocked & has_ice).any():
        found.append(
            f"{extent(landlocked)} is thin enough to float, but stays grounded: no bed below sea "
            "level joins it to an open side. If the sea should reach it, extend the mesh."
        )
    return found


def fall_at_line(
    footprint: Footprint, geometry: IceGeometry, speeds: np.ndarray, minimum: float
) -> tuple[float, float]:
    """Return the surface's fall across a grounded cell at the line in freeboards, and its size.

    That fall is half the ratio of the cell's driving force to the force that stretches the shelf.
    Both results are means, weighted by the flux, given the `speeds` at the vertices.
    """
    assert geometry.sea
    cells, sizes = footprint.cells, footprint.cell_sizes
    on_line = np.zeros(len(speeds), bool)
    on_line[cells[line_cells(geometry, cells, minimum)]] = True
    is_chosen = on_line[cells].any(axis=1) & ~geometry.is_floating[cells].any(axis=1)
    lengths = ((footprint.dimension * sizes) ** (1 / footprint.dimension))[is_chosen]
    slopes = np.linalg.norm(footprint.gradients(geometry.surface), axis=1)[is_chosen]
    corners = cells[is_chosen]
    draft = np.maximum(geometry.sea.level - geometry.bed[corners], 0).max(axis=1)
    freeboard = (1 / geometry.sea.density_ratio - 1) * draft
    flux = lengths ** (footprint.dimension - 1) * np.mean(speeds[corners], axis=1) * draft
    if not flux.sum() > 0:
        return 0.0, 0.0
    return float(flux @ (slopes * lengths) / (flux @ freeboard)), float(flux @ lengths / flux.sum())


def coarse_line_warning(
    footprint: Footprint, geometry: IceGeometry, speeds: np.ndarray, minimum: float
) -> str | None:
    fall, size = fall_at_line(footprint, geometry, speeds, minimum)
    if fall <= _MOST_FALL:
        return None
    # Finer cells resolve a steeper surface, so leave some room.
    wanted = float(f"{800 * size * _MOST_FALL / fall:.1g}")
    return (
        f"cells of {1000 * size:.0f} m are too coarse at the grounding line for its position to be "
        f"trusted: the surface falls by {fall:.2g} times the freeboard across one. "
        f"Use mesh.refine for cells of {wanted:g} m or less wherever the line goes."
    )
