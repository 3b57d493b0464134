"""Which boundary condition holds on each lateral side of a footprint."""

import numpy as np

from fssa.config.physics import Boundary
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint

WALLS = ("free_slip", "no_slip")
OPEN_SIDES = ("stress_free", "outflow")
"""Both are free of stress. Ice leaves through either, and enters through the first alone."""

# The fraction of its bounding box. A reprojected grid is slightly askew, and a disc fills 0.79.
_FILLED_BY_A_RECTANGLE = 0.9


def default_side(boundary: Boundary, footprint: Footprint) -> str:
    return boundary.sides or ("free_slip" if footprint.dimension == 1 else "no_slip")


def has_named_sides(footprint: Footprint) -> bool:
    """Whether the footprint is a flowline, or a rectangle along x and y."""
    box = np.ptp(footprint.points, axis=0).prod()
    return bool(footprint.cell_sizes.sum() >= _FILLED_BY_A_RECTANGLE * box)


def compass_names(outward: np.ndarray) -> np.ndarray:
    """Name the side that each outward normal faces."""
    axis = np.abs(outward).argmax(axis=1)
    is_positive = outward[np.arange(len(outward)), axis] > 0
    names = np.array([["west", "east"], ["south", "north"]])
    return np.asarray(names[axis, is_positive.astype(int)])


def refuse_misnamed_sides(boundary: Boundary, footprint: Footprint) -> None:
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
