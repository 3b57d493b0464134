"""Georeferencing: the working CRS and origin (the frame), and the glacier's outline in it."""

import logging

import numpy as np
import shapely

from fssa.data import crs as systems
from fssa.data.crs import Frame, OptionalCRS
from fssa.data.fields.layers import Layer, around
from fssa.data.files import Files
from fssa.data.outlines import Outline
from fssa.errors import InputError
from fssa.mesh.from_data.checks import warn_of_water
from fssa.mesh.from_data.domain import longer_side, repaired, simplified
from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.inputs import Inputs, refuse_if_empty
from fssa.mesh.from_data.outline import ice_outline

logger = logging.getLogger(__name__)


def frame_for(files: Files, positions: np.ndarray, crs: OptionalCRS) -> Frame:
    """Choose a frame whose lengths are true around these positions, which are given in `crs`."""
    first = next(iter(files.heights.values()))
    lattice = first.source.lattice
    axes = lattice.axes if lattice and lattice.turn is None else first.source.positions.T
    corner = np.array([x.min() for x in axes])
    if crs is None:
        return Frame(None, corner)
    positions = positions[:: len(positions) // 200 + 1]
    layers = map(files.heights.get, ("thickness", "bed", "surface"))
    working = systems.choose_projection(
        [one.crs for one in layers if one and one.crs], positions, crs
    )
    if first.crs and first.crs.to_2d() == working:
        return Frame(working, corner)
    return Frame(working, np.floor(systems.convert(positions, crs, working).min(axis=0)))


def _warn_of_projections(inputs: Inputs, working: "systems.CRS", positions: np.ndarray) -> None:
    files = inputs.files
    stated = {layer.source.path: layer.crs for layer in files.heights.values()}
    stated |= {files.outline.path: files.outline.crs} if files.outline else {}
    is_one_datum = len({crs.geodetic_crs for crs in stated.values() if crs}) == 1
    for path, crs in stated.items():
        if (
            crs
            and not is_one_datum
            and (problem := systems.datum_warning(working, crs, positions.mean(axis=0)))
        ):
            inputs.warn(f"{path}: {problem}")
    if (error := systems.distortion(working, positions)) > 0.01:
        inputs.warn(
            f"geometry: is too large for a plane. Lengths are off by up to {100 * error:.2g} %."
        )


def _finite(points: np.ndarray) -> np.ndarray:
    """Leave out the points that a projection cannot reach."""
    return np.asarray(points[np.isfinite(points).all(axis=1)])


def _refuse_unless_overlapping(heights: Heights, area: shapely.Geometry, other: object) -> None:
    for field in heights.fields.values():
        edge = _finite(field.positions(field.bordering(np.ones(field.values.shape, dtype=bool))))
        if not shapely.MultiPoint(edge).convex_hull.buffer(field.spacing).intersects(area):
            middle = field.frame.place(shapely.get_coordinates(area.centroid)[0], field.crs)
            raise InputError(
                f"{field.path}: does not reach {middle}, where {other} lies. "
                "Correct the unit or the coordinate system of one, or give a file that covers it."
            )
        if field.name != "thickness" or len(edge) > 2:
            refuse_if_empty(field)


def _with_outline(inputs: Inputs, given: Outline) -> tuple[Frame, shapely.Geometry]:
    path, area, crs = given
    frame = frame_for(inputs.files, shapely.get_coordinates(area), crs)
    if crs and crs != frame.crs:
        # Straight edges become curves when they are reprojected.
        area = area.segmentize(area.envelope.length / 200)
    outline = repaired(
        shapely.transform(area, lambda at: systems.convert(at, crs, frame.crs) - frame.origin)
    )
    _refuse_unless_overlapping(inputs.read_heights(frame, outline), outline, path)
    return frame, outline


def _span(layer: Layer) -> float:
    """Return the rough size of the layer's data in km."""
    is_in_degrees = layer.crs is not None and layer.crs.is_geographic
    return float(np.ptp(layer.source.positions, axis=0).max()) * (111 if is_in_degrees else 1)


def _around_ice(inputs: Inputs) -> tuple[Frame, shapely.Geometry]:
    smallest = min(inputs.files.heights.values(), key=_span)
    smallest.refuse_if_too_large()
    frame = frame_for(inputs.files, smallest.source.positions, smallest.crs)
    area = shapely.MultiPoint(_finite(frame.of(smallest.source.positions, smallest.crs))).envelope
    heights, left_out = inputs.read_heights(frame, area), 0.0
    _refuse_unless_overlapping(heights, area, smallest.source.path)
    warn_of_water(inputs, heights)
    # A large raster is read coarsely at first, and then more finely around the ice.
    spacing = np.inf
    while heights.top.spacing <= 0.8 * spacing:
        outline, rest, cut = ice_outline(inputs, heights)
        spacing, left_out = heights.top.spacing, max(left_out, rest)
        heights = inputs.read_heights(frame, outline.envelope.buffer(2 * spacing))
    if len(cut) and not outline.contains(shapely.Point(cut[0]).buffer(3 * spacing)):
        inputs.warn(
            f"{heights.top.path}: the data ends under thick ice, such as at "
            f"{frame.place(cut[0], heights.top.crs)}, and the domain ends there too."
        )
    if left_out > 0.01 * outline.area:
        inputs.warn(
            f"{heights.top.path}: {left_out:.3g} km² of ice lie apart from the largest body and "
            "are left out. An outline can take them in."
        )
    final = frame_for(inputs.files, around(outline) + frame.origin, frame.crs)
    if final.crs == frame.crs:
        return frame, outline
    moved = shapely.transform(outline, lambda points: final.of(points + frame.origin, frame.crs))
    return final, moved.buffer(0)


def place(inputs: Inputs) -> tuple[Frame, shapely.Geometry]:
    """Return the frame and the outline, which is the user's or else is traced around the ice."""
    given, mesh = inputs.files.outline, inputs.mesh
    frame, outline = _with_outline(inputs, given) if given else _around_ice(inputs)
    if frame.crs:
        if not inputs.on:
            logger.info("Working in %s.", systems.name_of(frame.crs))
        _warn_of_projections(inputs, frame.crs, around(outline) + frame.origin)
    # A cell size that is too large for the glacier is refused later, and must not erase it here.
    size = min(mesh.size_along(longer_side(outline)), longer_side(outline) / 10)
    plain = simplified(outline, size, inputs.most_crowding)
    if plain.area < 0.9 * outline.area:
        raise InputError(
            f"{given.path if given else 'geometry'}: much of the outline is specks and strips, "
            "far narrower than a cell. Merge them, or make the mesh finer."
        )
    shapely.prepare(plain)
    return frame, plain
