"""Outlines that are traced from the data: around the ice, and around the known ground."""

from collections.abc import Callable
from functools import partial

import contourpy
import numpy as np
import scipy
import shapely

from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField
from fssa.data.fields.scattered import PointField
from fssa.data.lattice import Lattice
from fssa.errors import InputError
from fssa.mesh.from_data.checks import check_heights
from fssa.mesh.from_data.domain import bounds_of, repaired
from fssa.mesh.from_data.heights import Heights, points_of
from fssa.mesh.from_data.inputs import Inputs

_ROUND_OFF = 1e-7
"""What interpolation leaves on a bare point beside thick ice (km)."""


def nodes_of(lattice: Lattice) -> np.ndarray:
    """The positions of all of a lattice's points, column by column."""
    return lattice.positions(np.indices(lattice.shape).reshape(2, -1).T)


def outer_rings(lattice: Lattice, mask: np.ndarray) -> list[np.ndarray]:
    """Trace the outer ring of each connected patch of the mask, through its outer points.

    Where the mask is 2, the ring passes half way to the next point.
    """
    x, y = (np.argsort(axis) for axis in lattice.axes)
    contours = contourpy.contour_generator(
        lattice.axes[0][x],
        lattice.axes[1][y],
        mask.reshape(lattice.shape)[x][:, y].T.astype(float),
        fill_type="OuterOffset",
    )
    rings, offsets = contours.filled(1 - 1e-10, 2)[:2]
    outer = [np.asarray(ring[: ends[1]]) for ring, ends in zip(rings, offsets, strict=True)]
    return outer if lattice.turn is None else [ring @ lattice.turn.T for ring in outer]


def out_to_margin(is_ice: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Grow a raster mask by one point, to reach the margin where the thickness is 0."""
    grown = scipy.ndimage.binary_dilation(is_ice, np.ones((3, 3))) & is_known
    # Spurs one point wide enclose no area.
    return np.asarray(scipy.ndimage.binary_opening(grown, np.ones((2, 2))))


def _lattice_for(top: Field) -> tuple[Lattice, Callable[[np.ndarray], np.ndarray]]:
    """Return a lattice as fine as the field, and what takes its positions into the frame."""
    if isinstance(top, GridField):
        return top.lattice, partial(top.frame.of, crs=top.crs)
    x, y = (
        np.linspace(0, 1, min(1000, int(4 * np.ptp(along) / top.spacing) + 2)) * np.ptp(along)
        + along.min()
        for along in points_of(top).T
    )
    return Lattice((x, y)), np.asarray


def ice_outline(inputs: Inputs, heights: Heights) -> tuple[shapely.Geometry, float, np.ndarray]:
    """Trace the largest body of ice, with any bare ground that it encloses.

    Also return the area of the other bodies, and the places where thick ice borders on no data.
    """
    top, thinnest = heights.top, inputs.thinnest
    lattice, in_frame = _lattice_for(top)
    points = in_frame(nodes_of(lattice))
    # Sampling in pieces limits the memory.
    pieces = map(heights.known, np.array_split(points, len(points) // 200_000 + 1))
    bed, thickness = np.hstack(list(pieces)).reshape(2, *lattice.shape)
    thickness[np.isnan(bed)] = np.nan
    known = ~np.isnan(thickness)
    # Ice of over half the greatest thickness is too thick to be a margin.
    is_cut = scipy.ndimage.binary_dilation(~known)
    is_cut &= thickness > max(thinnest, np.fmax.reduce(thickness, axis=None) / 2)
    if isinstance(top, PointField):
        known &= top.is_surveyed(points).reshape(lattice.shape)
        if top.is_along_lines:
            inputs.warn(
                f"{top.path}: the points lie along lines, so the domain ends where the lines do. "
                "Give an `outline` if the glacier reaches further."
            )
        # Around scattered points there is always a gap.
        is_cut &= any(np.isnan(field.values).any() for field in heights.fields.values())
    ice = thickness > (_ROUND_OFF if top.name == "thickness" else thinnest)
    if np.all(np.abs(thickness[known]) <= thinnest):
        # With no ice at all, the domain is all the known ground.
        ice = known

    def traced(ice: np.ndarray) -> list[shapely.Polygon]:
        domain = known & ice if inputs.is_cut else out_to_margin(known & ice, known)
        if heights.water and heights.has_cliffs:
            is_water = (heights.water.values > 0) & ~ice
            domain = (domain & ~is_water) * (1 + (ice & scipy.ndimage.binary_dilation(is_water)))
        return [shapely.Polygon(in_frame(ring)) for ring in outer_rings(lattice, domain)]

    bodies = traced(ice)
    if not bodies:
        check_heights(inputs, heights, points[:: len(points) // 100_000 + 1])
        raise InputError(
            f"{top.path}: has no ice where the bed is known. Give an outline to mesh bare ground."
        )
    # Growing the ice to its margin would join two bodies across a strait. Mere specks may join.
    labels = scipy.ndimage.label(known & ice, np.ones((3, 3)))[0]
    counts = np.bincount(labels[labels > 0])
    is_apart = ((counts > 0.01 * counts.max()) & (counts < counts.max()))[labels]
    main = traced(ice & ~is_apart) if is_apart.any() and not inputs.is_earlier else bodies
    largest = max(main or bodies, key=shapely.area)
    return repaired(largest), sum(map(shapely.area, bodies)) - largest.area, points[is_cut.ravel()]


def known_ground(heights: Heights, area: shapely.Geometry) -> shapely.Geometry:
    """Return the part of `area` in which the data gives a bed or a surface, to a 300th of it."""
    x, y = (np.linspace(low, high, 300) for low, high in bounds_of(area).T)
    lattice = Lattice((x, y))
    points = nodes_of(lattice)
    given = heights.given(points)
    known = ~np.isnan(np.fmax(given.get("bed", np.nan), given.get("surface", np.nan)))
    if known[shapely.contains_xy(area, points)].all():
        return area
    patches = [
        shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
        for ring in outer_rings(lattice, known)
    ]
    return area.intersection(shapely.union_all(patches))
