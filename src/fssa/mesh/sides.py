"""The lateral sides of a footprint: their boundary conditions, and periodic ones."""

import numpy as np

from fssa.config.geometry import FEWEST_CELLS
from fssa.config.physics import Boundary
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint

WALLS = ("free_slip", "no_slip")
OPEN_SIDES = ("stress_free", "outflow")
"""Both are free of stress. Ice leaves through either, and enters through the first alone."""
OUTLETS = (*OPEN_SIDES, "inflow")
"""The sides that ice crosses. The last has a given velocity."""

_COMPASS = {"west": (-1, 0), "east": (1, 0), "south": (0, -1), "north": (0, 1)}
_FILLED_BY_A_RECTANGLE = 0.9
"""The share of its bounding box. A reprojected grid is slightly askew, and a disc fills 0.79."""


def _grid_shape(points: np.ndarray) -> list[int]:
    return [len(np.unique(along)) for along in points.T]


def periodic_images(points: np.ndarray) -> np.ndarray:
    """Return the vertex that each one stands for, in a grid that is sorted by x and then y."""
    inner = np.arange(len(points)).reshape(_grid_shape(points))[(slice(-1),) * points.shape[1]]
    return np.pad(inner, (0, 1), mode="wrap").ravel()


def refuse_unless_periodic(footprint: Footprint) -> None:
    """Require a grid, equal thickness on opposite sides, and a uniform drop of the bed."""
    points, shape = footprint.points, _grid_shape(footprint.points)
    if np.prod(shape) != len(points) or min(shape) <= FEWEST_CELLS:
        raise InputError(
            "boundary.sides: periodic needs a flowline or a rectangular grid, "
            f"with at least {FEWEST_CELLS} cells each way. Refine the mesh, or choose other sides."
        )
    thickness, images = footprint.geometry.thickness, periodic_images(points)
    # Rounding in a file sets the two sides of a grid apart.
    slack = (1e-6 if footprint.dimension == 1 else 1e-4) * thickness.max()
    worst = int(np.argmax(np.abs(thickness - thickness[images])))
    if abs(thickness[worst] - thickness[images[worst]]) > slack:
        raise InputError(
            "boundary.sides: periodic needs one thickness at both ends, not "
            f"{thickness[images[worst]]:g} and {thickness[worst]:g} km "
            f"(at {footprint.place(worst)}). Make the ends alike, or choose other sides."
        )
    bed = footprint.bed.reshape(shape)
    for axis, name in enumerate("xy"[: footprint.dimension]):
        drops = np.take(bed, 0, axis) - np.take(bed, -1, axis)
        if np.ptp(drops) > 10 * slack:
            raise InputError(
                f"boundary.sides: periodic needs the bed to fall along {name} by one height, "
                f"not by {drops.min():g} to {drops.max():g} km. "
                "Make the ends alike, or choose other sides."
            )


def default_side(boundary: Boundary, footprint: Footprint) -> str:
    """The condition on the sides that have no name, front or margin."""
    return boundary.sides or ("free_slip" if footprint.dimension == 1 else "no_slip")


def has_named_sides(footprint: Footprint) -> bool:
    """Whether the footprint is a flowline or a rectangle along x and y."""
    box = np.ptp(footprint.points, axis=0).prod()
    return bool(footprint.cell_sizes.sum() >= _FILLED_BY_A_RECTANGLE * box)


def compass_names(outward: np.ndarray) -> np.ndarray:
    """The side that each of these normals points to."""
    directions = np.array(list(_COMPASS.values()))[:, : outward.shape[1]]
    return np.array(list(_COMPASS))[np.argmax(outward @ directions.T, axis=1)]


def refuse_misnamed_sides(boundary: Boundary, footprint: Footprint) -> None:
    """Refuse a condition for west, east, south or north, if the footprint has no such side."""
    for name, kind in boundary.named_sides.items():
        if footprint.dimension == 1 and name in ("south", "north"):
            raise InputError(
                f"boundary.{name}: a flowline has only the sides west, where x is least, and east."
            )
        if not has_named_sides(footprint):
            raise InputError(
                f"boundary.{name}: needs a rectangle along x and y, which this mesh is not. "
                f"Write `sides: {kind}` in its place, for the whole edge."
            )
