"""Georeferencing: the working CRS and origin (the frame), and the glacier's outline in it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from fssa.data.fields.field import Field
from fssa.data.fields.layers import Layer, around
from fssa.data.files import Files, Warn
from fssa.data.geo import crs as systems
from fssa.data.geo.crs import Frame
from fssa.errors import InputError
from fssa.mesh.from_data.flotation import review_flotation
from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.marine import MarineHeights
from fssa.mesh.from_data.outline import ice_outline, repaired
from fssa.mesh.from_data.sampled import no_data_error

_NOTABLE_DISTORTION = 0.01


def _corner(layer: Layer) -> np.ndarray:
    lattice = layer.source.lattice
    if lattice and lattice.turn is None:
        return np.array([axis.min() for axis in lattice.axes])
    return np.asarray(layer.source.positions.min(axis=0))


def frame_for(files: Files, positions: np.ndarray, of: Frame) -> Frame:
    """Choose a frame whose lengths are true around these positions, given in the frame `of`."""
    first = next(iter(files.heights.values()))
    if of.crs is None:
        return Frame(None, _corner(first))
    positions = positions[:: len(positions) // 200 + 1] + of.origin
    preferred = [
        files.heights[name] for name in ("thickness", "bed", "surface") if name in files.heights
    ]
    crs = systems.choose_projection(
        [layer.crs for layer in preferred if layer.crs], positions, of.crs
    )
    if first.crs and first.crs.to_2d() == crs:
        return Frame(crs, _corner(first))
    return Frame(crs, np.floor(systems.convert(positions, of.crs, crs).min(axis=0)))


def _warn_of_projections(files: Files, frame: Frame, points: np.ndarray, warn: Warn) -> None:
    if frame.crs is None:
        return
    stated = {layer.source.path: layer.crs for layer in files.heights.values()}
    stated |= {files.outline.path: files.outline.crs} if files.outline else {}
    is_one_datum = len({crs.geodetic_crs for crs in stated.values() if crs}) == 1
    middle = points.mean(axis=0) + frame.origin
    for path, crs in stated.items():
        problem = crs and not is_one_datum and systems.datum_warning(frame.crs, crs, middle)
        if problem:
            warn(f"{path}: {problem}")
    if (error := systems.distortion(frame.crs, points + frame.origin)) > _NOTABLE_DISTORTION:
        warn(f"geometry: is too large for a plane. Lengths are off by up to {100 * error:.2g} %.")


def _bounding_box(layer: Layer, frame: Frame) -> shapely.Geometry:
    points = frame.of(layer.source.positions, layer.crs)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return shapely.Polygon()
    return shapely.box(*points.min(axis=0), *points.max(axis=0))


def _span(layer: Layer) -> float:
    """Return the rough size of the layer's data in km."""
    is_in_degrees = layer.crs is not None and layer.crs.is_geographic
    return float(np.ptp(layer.source.positions, axis=0).max()) * (111 if is_in_degrees else 1)


def read_heights(files: Files, frame: Frame, area: shapely.Geometry) -> Heights:
    fields = {name: layer.field(frame, area) for name, layer in files.heights.items()}
    if files.sea:
        return marine_heights(files, fields, lambda layer: layer.field(frame, area))
    return Heights(fields).without_open_water() if files.has_water else Heights(fields)


def marine_heights(
    files: Files, fields: dict[str, Field], read: Callable[[Layer], Field]
) -> MarineHeights:
    assert files.sea
    air = read(files.firn_air) if isinstance(files.firn_air, Layer) else files.firn_air or 0.0
    if isinstance(air, Field) and np.isnan(air.values).all():
        raise no_data_error(air)
    return MarineHeights.of(fields, files.sea, air)


def with_firn_air(
    files: Files, heights: Heights, points: np.ndarray, warn: Warn
) -> tuple[Files, Heights]:
    """Review the floating ice at these points, and add the air that it shows in the firn."""
    if isinstance(heights, MarineHeights) and (
        air := review_flotation(files, heights, points, warn)
    ):
        return files._replace(firn_air=air), replace(heights, firn_air=air)
    return files, heights


def _refuse_unless_overlapping(heights: Heights, area: shapely.Geometry, other: object) -> None:
    for field in heights.fields.values():
        everywhere = field.bordering(np.ones(field.values.shape, dtype=bool))
        points = field.positions(everywhere)
        points = points[np.isfinite(points).all(axis=1)]
        if not shapely.MultiPoint(points).convex_hull.buffer(field.spacing).intersects(area):
            middle = field.frame.place(shapely.get_coordinates(area.centroid)[0], field.crs)
            raise InputError(
                f"{field.path}: does not reach {middle}, where {other} lies. "
                "Correct the unit or the coordinate system of one, or give a file that covers it."
            )
        if np.isnan(field.values).all() and (field.name != "thickness" or len(points) > 2):
            raise no_data_error(field)


def _with_outline(files: Files) -> tuple[Frame, shapely.Geometry]:
    assert files.outline is not None
    path, area, crs = files.outline
    frame = frame_for(files, shapely.get_coordinates(area), Frame(crs, np.zeros(2)))
    if crs and crs != frame.crs:
        # Straight edges become curves when they are reprojected.
        area = area.segmentize(area.envelope.length / 200)
    outline = shapely.transform(
        area, lambda positions: systems.convert(positions, crs, frame.crs) - frame.origin
    )
    if not outline.is_valid:
        outline = repaired(outline)
    _refuse_unless_overlapping(read_heights(files, frame, outline), outline, path)
    return frame, outline


def _around_ice(files: Files, thinnest: float, warn: Warn) -> tuple[Frame, shapely.Geometry]:
    smallest = min(files.heights.values(), key=_span)
    smallest.refuse_if_too_large()
    frame = frame_for(files, smallest.source.positions, Frame(smallest.crs, np.zeros(2)))
    area, left_out = _bounding_box(smallest, frame), 0.0
    heights = read_heights(files, frame, area)
    _refuse_unless_overlapping(heights, area, smallest.source.path)
    heights.warn_of_water(warn)
    # A large raster is read coarsely at first, and then more finely around the ice.
    while True:
        outline, rest, cut = ice_outline(heights, thinnest, warn)
        spacing, left_out = heights.top.spacing, max(left_out, rest)
        heights = read_heights(files, frame, outline.envelope.buffer(2 * spacing))
        if heights.top.spacing > 0.8 * spacing:
            break
    if cut is not None and not outline.contains(shapely.Point(cut).buffer(3 * spacing)):
        warn(
            f"{heights.top.path}: the data ends under thick ice, such as at "
            f"{frame.place(cut, heights.top.crs)}, and the domain ends there too."
        )
    if left_out > 0.01 * outline.area:
        warn(
            f"{heights.top.path}: {left_out:.3g} km² of ice lie apart from the largest body and "
            "are left out. An outline can take them in."
        )
    final = frame_for(files, around(outline), frame)
    if final.crs == frame.crs:
        return frame, outline
    moved = shapely.transform(outline, lambda points: final.of(points + frame.origin, frame.crs))
    return final, moved.buffer(0)


def place(files: Files, thinnest: float, warn: Warn) -> tuple[Frame, shapely.Geometry]:
    """Return the frame and the outline, which is the user's or else is traced around the ice."""
    frame, outline = _with_outline(files) if files.outline else _around_ice(files, thinnest, warn)
    _warn_of_projections(files, frame, around(outline), warn)
    shapely.prepare(outline)
    return frame, outline
