"""Simplification of an outline into polygons that mesh without tiny or sharp cells."""

import numpy as np
import shapely

from fssa.data.outlines import polygons

# Lengths in cell sizes. With these, no edge of a triangle is under a quarter of the cell size, and
# no angle under 17°.
_SIMPLIFY_TOLERANCE = 0.25
_SHORTEST_EDGE = 0.6
_NARROWEST = 0.4
_SHARPEST_DEGREES = 28
_SHARP_CORNERS = {"join_style": "mitre", "mitre_limit": 4}


def bounds_of(area: shapely.Geometry) -> np.ndarray:
    """The lowest and the highest corner of the bounding box."""
    return np.reshape(area.bounds, (2, 2))


def longer_side(area: shapely.Geometry) -> float:
    return float(np.ptp(bounds_of(area), axis=0).max())


def repaired(area: shapely.Geometry) -> shapely.Geometry:
    """Mend rings that cross. A valid area keeps the order of its corners, which gmsh heeds."""
    if area.is_valid:
        return area
    return shapely.make_valid(area, method="structure", keep_collapsed=False)


def _crowding(area: shapely.Geometry, distance: float) -> float:
    """Estimate how many pairs of edges cross when the outline is offset by this distance.

    That is the vertices within the distance, times the outline's turns in right angles. It sets
    the time and the memory of `shapely.buffer`.
    """
    edges = _edges(shapely.get_coordinates(area))
    turns = np.abs(np.angle(edges[1:] * edges[:-1].conj())).sum() / (np.pi / 2)
    return float(turns * len(edges) * distance / area.length)


def simplified(
    area: shapely.Geometry, length: float, most_crowding: float, keeps_specks: bool = False
) -> shapely.Geometry:
    """Drop detail that is far smaller than `length`, if there is as much as pixels leave.

    The outline moves no more than it must, and by at most a quarter of the length.
    """
    plain = area
    for tolerance in _SIMPLIFY_TOLERANCE * length / np.array([16, 4, 1]):
        if plain.area and _crowding(plain, length) > most_crowding:
            plain = area.simplify(tolerance, preserve_topology=keeps_specks)
    return plain


def offset(area: shapely.Geometry, distance: float, most_crowding: float) -> shapely.Geometry:
    """Widen the area by the distance, or narrow it by a negative one."""
    return simplified(area, abs(distance), most_crowding, keeps_specks=True).buffer(distance)


def without_holes(area: shapely.Geometry) -> shapely.Geometry:
    return shapely.union_all([shapely.Polygon(part.exterior) for part in polygons(area)])


def corners_of(part: shapely.Polygon) -> np.ndarray:
    """Those of the outer ring, each once."""
    return np.asarray(shapely.get_coordinates(part.exterior)[:-1])


def _edges(corners: np.ndarray) -> np.ndarray:
    """Return the vector from each corner to the next, as a complex number."""
    return np.asarray((np.roll(corners, -1, axis=0) - corners) @ [1, 1j])


def _angles(corners: np.ndarray) -> np.ndarray:
    edges = _edges(corners)
    return np.asarray(180 - np.abs(np.angle(edges / np.roll(edges, 1), deg=True)))


def _meshes_well(rings: list[np.ndarray], size: float) -> bool:
    whole = shapely.MultiPolygon([shapely.Polygon(ring) for ring in rings])
    return bool(
        whole.is_valid
        and shapely.minimum_clearance(whole) >= _NARROWEST * size
        and min(_angles(ring).min() for ring in rings) >= _SHARPEST_DEGREES
    )


def _smoothed(corners: np.ndarray, size: float) -> np.ndarray:
    """Collapse short edges to their middle, and cut off spikes."""
    while len(corners) > 3:
        lengths, angles = np.abs(_edges(corners)), _angles(corners)
        if lengths.min() < _SHORTEST_EDGE * size:
            at = int(np.argmin(lengths))
            following = (at + 1) % len(corners)
            corners[following] = (corners[at] + corners[following]) / 2
        elif angles.min() < _SHARPEST_DEGREES:
            at = int(np.argmin(angles))
        else:
            break
        corners = np.delete(corners, at, axis=0)
    return corners


def _widened(area: shapely.Geometry, radius: float) -> shapely.Geometry:
    """Widen the tongues, and fill the bays, that a circle of this radius cannot enter."""
    wide = area.buffer(-radius, **_SHARP_CORNERS).buffer(1.01 * radius, **_SHARP_CORNERS)
    narrow = [
        part.buffer(radius, quad_segs=2)
        for part in polygons(area.difference(wide))
        if part.area > radius**2 / 2 or part.disjoint(wide) or part.length > 8 * radius
    ]
    grown = shapely.union_all([area, *narrow])
    closed = grown.buffer(radius, **_SHARP_CORNERS).buffer(-radius, **_SHARP_CORNERS)
    return without_holes(shapely.union(closed, grown))


def meshable(area: shapely.Geometry, size: float) -> tuple[list[np.ndarray], bool]:
    """Return the corners of each part, and whether they had to move.

    Nunataks are meshed too, as ice may yet cover them.
    """
    area = area if isinstance(area, shapely.Polygon) and not area.interiors else without_holes(area)
    tolerance = _SIMPLIFY_TOLERANCE * size
    plain = [corners_of(part.simplify(tolerance)) for part in polygons(area)]
    is_box = len(plain) == 1 and len(plain[0]) == 4 and np.allclose(_angles(plain[0]), 90, atol=1)
    if is_box or _meshes_well(plain, size):
        return plain, False
    area = area.simplify(size / 20)
    for growth in np.arange(0, 2, 0.1):
        body = _widened(area.buffer(growth * size), _NARROWEST * size)
        rings = [_smoothed(corners_of(part.simplify(tolerance)), size) for part in polygons(body)]
        if _meshes_well(rings, size):
            return rings, True
    return [corners_of(part) for part in polygons(body.simplify(tolerance))], True
