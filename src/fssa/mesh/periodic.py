"""Periodic sides: each vertex on a far edge of a line or a grid stands for one on the near edge."""

import numpy as np

from fssa.errors import InputError
from fssa.mesh.footprint import Footprint

FEWEST_CELLS = 3


def _axes(points: np.ndarray) -> list[np.ndarray]:
    return [np.unique(along) for along in points.T]


def periodic_images(points: np.ndarray) -> np.ndarray:
    """Return the vertex that each one stands for, in a grid that is sorted by x and then y."""
    shape = [len(axis) for axis in _axes(points)]
    inner = np.arange(len(points)).reshape(shape)[(slice(-1),) * len(shape)]
    return np.pad(inner, (0, 1), mode="wrap").ravel()


def refuse_unless_periodic(footprint: Footprint) -> None:
    """Require a grid, equal thickness on opposite sides, and a uniform drop of the bed."""
    points, axes = footprint.points, _axes(footprint.points)
    is_grid = np.prod([len(axis) for axis in axes]) == len(points)
    if not is_grid or min(map(len, axes)) <= FEWEST_CELLS:
        raise InputError(
            "boundary.sides: periodic needs a flowline or a rectangular grid, "
            f"with at least {FEWEST_CELLS} cells each way. Refine the mesh, or choose other sides."
        )
    thickness, images = footprint.geometry.thickness, periodic_images(points)
    # Rounding in a file sets the two sides of a grid apart.
    slack = (1e-6 if len(axes) == 1 else 1e-4) * thickness.max()
    worst = int(np.argmax(np.abs(thickness - thickness[images])))
    if abs(thickness[worst] - thickness[images[worst]]) > slack:
        ends = f"{thickness[images[worst]]:g} and {thickness[worst]:g} km"
        place = ", ".join(f"{x:g}" for x in points[worst] + footprint.origin)
        raise InputError(
            f"boundary.sides: periodic needs one thickness at both ends, not {ends} "
            f"(at {place} km). Make the ends alike, or choose other sides."
        )
    bed = footprint.bed.reshape([len(axis) for axis in axes])
    for axis, name in enumerate("xy"[: len(axes)]):
        drops = np.take(bed, 0, axis) - np.take(bed, -1, axis)
        if np.ptp(drops) > 10 * slack:
            raise InputError(
                f"boundary.sides: periodic needs the bed to fall along {name} by one height, "
                f"not by {drops.min():g} to {drops.max():g} km. "
                "Make the ends alike, or choose other sides."
            )
