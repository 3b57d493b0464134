"""Outlines that are traced from the data: around the ice, and around the known ground."""

from typing import NamedTuple

import contourpy
import numpy as np
import scipy
import shapely

from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField
from fssa.data.fields.scattered import PointField
from fssa.data.files import Warn
from fssa.data.geo.crs import Frame
from fssa.data.gridded.lattice import Lattice
from fssa.errors import InputError
from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.marine import MarineHeights

_MOST_SAMPLES = 1000
_GROUND_SAMPLES = 300
# Ice thicker than this fraction of the greatest thickness is too thick to be a margin.
_THICKEST_MARGIN = 0.5
# What interpolation leaves on a bare point beside thick ice (km).
_ROUND_OFF = 1e-7


class IceOutline(NamedTuple):
    largest: shapely.Polygon
    """The outline of the largest body of ice, with any bare ground that it encloses."""
    left_out: float
    """The area of the other bodies."""
    cut: np.ndarray | None
    """A place where thick ice borders on a gap in the data."""


def _points_of(lattice: Lattice) -> np.ndarray:
    return lattice.positions(np.indices(lattice.shape).reshape(2, -1).T)


def outer_rings(lattice: Lattice, mask: np.ndarray) -> list[np.ndarray]:
    """Trace the outer ring of each connected patch of the mask, through its outer points.

    Where the mask is 2, the ring passes half way to the next point.
    """
    x, y = (np.argsort(axis) for axis in lattice.axes)
    contours = contourpy.contour_generator(
        lattice.axes[0][x],
        lattice.axes[1][y],
        mask[x][:, y].T.astype(float),
        fill_type="OuterOffset",
    )
    rings, offsets = contours.filled(1 - 1e-10, 2)[:2]
    outer = [np.asarray(ring[: ends[1]]) for ring, ends in zip(rings, offsets, strict=True)]
    return outer if lattice.turn is None else [ring @ lattice.turn.T for ring in outer]


def repaired(area: shapely.Geometry) -> shapely.Geometry:
    return shapely.make_valid(area, method="structure", keep_collapsed=False)


def out_to_margin(is_ice: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Grow a raster mask by one point, to reach the margin where the thickness is 0."""
    grown = scipy.ndimage.binary_dilation(is_ice, np.ones((3, 3))) & is_known
    # Spurs one point wide enclose no area.
    return np.asarray(scipy.ndimage.binary_opening(grown, np.ones((2, 2))))


def _lattice_for(top: Field) -> tuple[Lattice, Frame]:
    """Return a lattice as fine as the field, and the frame that its positions are in."""
    if isinstance(top, GridField):
        return top.lattice, Frame(top.crs, np.zeros(2))
    assert isinstance(top, PointField)
    x, y = (
        np.linspace(0, 1, min(_MOST_SAMPLES, int(4 * np.ptp(along) / top.spacing) + 2))
        * np.ptp(along)
        + along.min()
        for along in top.points.T
    )
    return Lattice((x, y)), top.frame


def ice_outline(heights: Heights, thinnest: float, warn: Warn) -> IceOutline:
    top = heights.top
    lattice, own = _lattice_for(top)

    def in_frame(positions: np.ndarray) -> np.ndarray:
        return positions if own is top.frame else top.frame.of(positions, own.crs)

    points = _points_of(lattice)
    thickness = np.empty(len(points))
    # Sampling in chunks limits the memory.
    for part in np.array_split(np.arange(len(points)), len(points) // 200_000 + 1):
        bed, depth = heights.known(in_frame(points[part]))
        thickness[part] = np.where(np.isnan(bed), np.nan, depth)
    known = ~np.isnan(thickness).reshape(lattice.shape)
    is_cut = scipy.ndimage.binary_dilation(~known).ravel()
    is_cut &= thickness > max(thinnest, _THICKEST_MARGIN * np.fmax.reduce(thickness))
    if isinstance(top, PointField):
        known &= top.is_surveyed(points).reshape(lattice.shape)
        if top.is_along_lines:
            warn(
                f"{top.path}: the points lie along lines, so the domain ends where the lines do. "
                "Give an `outline` if the glacier reaches further."
            )
        # Around scattered points there is always a gap.
        is_cut &= any(np.isnan(field.values).any() for field in heights.fields.values())
    ice = thickness.reshape(lattice.shape) > (_ROUND_OFF if top.name == "thickness" else thinnest)
    if known.any() and np.all(np.abs(thickness[known.ravel()]) <= thinnest):
        # With no ice at all, the domain is all the known ground.
        ice = known
    domain = out_to_margin(known & ice, known)
    if isinstance(heights, MarineHeights) and heights.water and heights.has_cliffs:
        is_water = (heights.water.values > 0) & ~ice
        domain = (domain & ~is_water) * (1 + (ice & scipy.ndimage.binary_dilation(is_water)))
    bodies = [shapely.Polygon(in_frame(ring)) for ring in outer_rings(lattice, domain)]
    if not bodies:
        heights.review(in_frame(points[:: len(points) // 100_000 + 1]), thinnest, warn)
        raise InputError(
            f"{top.path}: has no ice where the bed is known. Give an outline to mesh bare ground."
        )
    largest = max(bodies, key=lambda body: body.area)
    rest = sum(body.area for body in bodies) - largest.area
    cut = in_frame(points[is_cut][:1])[0] if is_cut.any() else None
    return IceOutline(largest if largest.is_valid else repaired(largest), rest, cut)


def known_ground(heights: Heights, area: shapely.Geometry) -> shapely.Geometry:
    """Return the part of `area` in which the data gives a bed or a surface."""
    left, bottom, right, top = area.bounds
    x, y = np.linspace([left, bottom], [right, top], _GROUND_SAMPLES).T
    lattice = Lattice((x, y))
    points = _points_of(lattice)
    known = heights.has_ground(points)
    if known[shapely.contains_xy(area, points)].all():
        return area
    rings = outer_rings(lattice, known.reshape(lattice.shape))
    patches = [repaired(shapely.Polygon(ring)) for ring in rings]
    return area.intersection(shapely.union_all(patches))
