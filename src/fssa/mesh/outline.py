"""The edge of a 3D glacier's domain: as given, or around the ice in the data."""

import logging

import contourpy
import numpy as np
import shapely
from scipy import ndimage

from fssa.errors import InputError
from fssa.survey.field import Field
from fssa.survey.source import Source

logger = logging.getLogger(__name__)

_MOST_SAMPLES = 1000


def given_outline(source: Source, origin: np.ndarray) -> shapely.Polygon:
    corners = source.positions()
    if corners.shape[1] != 2 or len(corners) < 3:
        raise InputError(f"{source.path}: an outline needs x and y of at least three points.")
    polygon = shapely.Polygon(corners - origin)
    if not polygon.is_valid:
        raise InputError(f"{source.path}: the outline crosses itself. List its points in order.")
    return polygon


def _surveyed(field: Field) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """A raster's axes and points, and which of them lie among the field's own."""
    axes = (
        field.grid[0]
        if field.grid
        else [
            np.linspace(0, 1, min(_MOST_SAMPLES, int(4 * np.ptp(along) / field.spacing) + 2))
            * np.ptp(along)
            + along.min()
            for along in field.points.T
        ]
    )
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
    if field.grid:
        return axes, points, np.ones(len(points), dtype=bool)
    # A triangle far larger than the spacing at its corners bridges a bay in the survey.
    triangles = field.triangulation.simplices
    corners = field.points[triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    is_local = longest <= 3 * np.maximum(field.spacings[triangles].max(axis=1), field.spacing)
    return axes, points, is_local[field.triangulation.find_simplex(points)]


def ice_outline(bed: Field, top: Field) -> shapely.Polygon:
    """Around the largest body of ice, with any bare ground that it encloses."""
    axes, points, inside = _surveyed(top)
    thickness = top.at(points) - (bed.at(points) if top.name == "surface" else 0 * bed.at(points))
    shape = tuple(map(len, axes))
    known = (inside & ~np.isnan(thickness)).reshape(shape)
    # One point further, to reach the margin where the thickness is 0.
    ice = ndimage.binary_dilation(known & (thickness.reshape(shape) > 0), np.ones((3, 3))) & known
    # Spurs one point wide enclose no area.
    ice = ndimage.binary_opening(ice, np.ones((2, 2)))
    contours = contourpy.contour_generator(
        axes[0], axes[1], ice.T.astype(float), fill_type="OuterOffset"
    )
    rings, offsets = contours.filled(1 - 1e-10, 2)[:2]
    bodies = [shapely.Polygon(ring[: ends[1]]) for ring, ends in zip(rings, offsets, strict=True)]
    if not bodies:
        raise InputError(
            f"{top.path}: has no ice where the bed is known. Give an outline to mesh bare ground."
        )
    largest = max(bodies, key=lambda body: body.area)
    if (rest := sum(body.area for body in bodies) - largest.area) > 0.01 * largest.area:
        logger.warning(
            "%s: %.3g km² of ice lie apart from the largest body and are left out.", top.path, rest
        )
    return largest
