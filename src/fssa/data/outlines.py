"""Outlines from GIS files or lists of points, with their nunataks and parts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from fssa.config.data import VECTOR_SUFFIXES
from fssa.config.geometry import DataFile
from fssa.data.crs import OptionalCRS, read_crs, unit_of
from fssa.data.formats.features import read_features
from fssa.data.source import Source
from fssa.data.unpacking import unpacked
from fssa.errors import InputError

_MOST_VERTICES = 1_000_000
"""So many take about 6 s and 0.7 GB to read and to simplify."""
_MOST_RINGS_TO_MERGE = 1000
"""Merging a feature's own rings is slow beyond this, and only orders the corners of a valid one."""


class Outline(NamedTuple):
    path: Path
    area: shapely.Geometry
    """The outlined area, in km or in degrees."""
    crs: OptionalCRS


def polygons(geometry: Any) -> list[shapely.Polygon]:
    """The polygons among the parts of any geometry, or of an array of them."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def _nested(rings: list[shapely.Polygon]) -> shapely.Geometry:
    """Combine rings into one area. A ring within another is a nunatak."""
    # Halving the list spares each ring an overlay with all the others.
    half = len(rings) // 2
    return _nested(rings[:half]).symmetric_difference(_nested(rings[half:])) if half else rings[0]


def _rings(corners: np.ndarray) -> list[np.ndarray]:
    """Split points into rings. Each ends at its first point, or at a row without numbers."""
    rings: list[list[list[float]]] = [[]]
    for corner in corners.tolist():
        is_gap = bool(np.isnan(corner).all())
        if is_gap or (len(rings[-1]) > 2 and corner == rings[-1][0]):
            rings.append([])
        else:
            rings[-1].append(corner)
    # A closing point may be listed twice.
    return [np.array(ring) for ring in rings if len(ring) > 1]


def _refuse_too_many(path: Path, vertices: int) -> None:
    if vertices > _MOST_VERTICES:
        raise InputError(
            f"{path}: has {vertices:,} vertices; the limit is {_MOST_VERTICES:,}. Simplify it, as "
            "with `ogr2ogr -simplify`, or pick one glacier with outline_where."
        )


def _from_points(path: Path, geometry: DataFile) -> Outline:
    source = Source(path, None, geometry.length_unit, geometry.crs)
    source.drop_distance()
    source.assume_names(("x", "y"), ("x", "y", "z"))
    if source.is_grid or len(source.axes) != 2:
        raise InputError(
            f"{path}: an outline is a polygon, or a list of its points with x and y. "
            "Head them `x_m` and `y_m`, or `lon` and `lat`."
        )
    corners = source.coordinates(allows_gaps=True)
    _refuse_too_many(path, len(corners))
    rings = _rings(corners)
    areas = [shapely.Polygon(ring) for ring in rings if len(ring) > 2]
    if not areas or len(areas) < len(rings) or not shapely.is_valid(areas).all():
        raise InputError(
            f"{path}: the outline crosses itself, or has a ring of under three points. "
            "List its points in order, and end each ring with its first point."
        )
    return Outline(path, _nested(areas), source.crs)


def _chosen(path: Path, count: int, attributes: Any, where: Mapping[str, Any]) -> np.ndarray:
    chosen = np.ones(count, dtype=bool)
    for key, wanted in where.items():
        if key not in attributes:
            raise InputError(
                f'{path}: has no attribute "{key}". Give one of: {", ".join(attributes)}.'
            )
        chosen &= [value == wanted or str(value) == str(wanted) for value in attributes[key]]
        if not chosen.any():
            raise InputError(
                f'{path}: has no feature whose {key} is "{wanted}". '
                f'Give one such as "{attributes[key][0] if count else ""}" in outline_where.'
            )
    return chosen


def _merged(path: Path, shapes: np.ndarray) -> shapely.Geometry:
    """The area of polygons, or else that within closed lines or a ring of points."""
    rings = shapely.get_num_geometries(shapely.boundary(shapes[0])) if len(shapes) == 1 else 0
    if rings > _MOST_RINGS_TO_MERGE and polygons(shapes) and shapes[0].is_valid:
        return shapes[0]
    # Glacier inventories have rings that touch themselves.
    areas = polygons(shapely.make_valid(shapes, method="structure", keep_collapsed=False))
    if not areas:
        if len(shapes) > 2 and not shapely.get_dimensions(shapes).any():
            shapes = shapely.linearrings(shapely.get_coordinates(shapes))
        lines = [line for line in shapely.get_parts(shapes) if line.is_ring]
        areas = polygons(_nested(list(map(shapely.Polygon, lines)))) if lines else []
    if not areas:
        raise InputError(f"{path}: holds no polygon, and no closed line. Save it as a polygon.")
    return shapely.union_all(areas)


def _from_features(path: Path, content: Path, geometry: DataFile) -> Outline:
    shapes, attributes, crs = read_features(
        path, content, geometry.outline_layer, how_to_choose="Name one in outline_layer."
    )
    shapes = shapely.force_2d(
        shapes[_chosen(path, len(shapes), attributes, geometry.outline_where or {})]
    )
    if shapely.is_missing(shapes).any() or not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(
            f"{path}: has a feature with no shape, or with a point that is no number. Delete it."
        )
    _refuse_too_many(path, shapely.get_num_coordinates(shapes).sum())
    if crs is None and geometry.crs:
        crs = read_crs(geometry.crs, path)
    default_size = 1.0 if geometry.length_unit == "km" else 1e-3
    size = unit_of(crs) if crs else default_size
    return Outline(
        path, shapely.transform(_merged(path, shapes), lambda points: points * size), crs
    )


def read_outline(geometry: DataFile) -> Outline | None:
    """Read the geometry's outline, if it has one, with all its vertices."""
    if (path := geometry.outline) is None:
        return None
    content = unpacked(path)
    if content.suffix.lower() in VECTOR_SUFFIXES:
        return _from_features(path, content, geometry)
    if geometry.outline_layer or geometry.outline_where:
        raise InputError(
            f"{path}: is a list of points, which has no layers or attributes. "
            "Remove outline_layer and outline_where."
        )
    return _from_points(path, geometry)
