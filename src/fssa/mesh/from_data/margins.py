"""Ice that ends on its outline: surveys that end short are completed, and parts are kept apart.

`short` names the heights (`thickness`, `bed`, `surface`) whose points end short. The first is
the survey.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy
import shapely

from fssa.data.fields.field import Field
from fssa.data.fields.scattered import PointField
from fssa.errors import InputError
from fssa.mesh.footprint import rim_of
from fssa.mesh.from_data.averaging import Averager
from fssa.mesh.from_data.estimate import estimated_thickness
from fssa.mesh.from_data.heights import Heights, points_of
from fssa.mesh.from_data.inputs import Inputs

_LEAST_SURVEYED = 0.05
"""A survey that covers a smaller fraction of the outline cannot give its surface."""
_FEWEST_VERTICES = 8
"""A smaller part of an outline is a speck, which may join its neighbour."""


def hull_of(field: Field) -> shapely.Geometry:
    """The convex hull of the points that have a value."""
    return shapely.MultiPoint(field.positions(~np.isnan(field.values))).convex_hull


def _ends_short(field: Field, samples: np.ndarray, reach: float) -> bool:
    # A missing thickness means no ice, so its point still counts as surveyed.
    points = field.positions(~np.isnan(field.values) | (field.name == "thickness"))
    beyond = samples[~shapely.intersects_xy(shapely.MultiPoint(points).convex_hull, samples)]
    return bool(np.any(scipy.spatial.KDTree(points).query(beyond)[0] > reach))


def _has_gaps(
    heights: Heights, field: Field, outline: shapely.Geometry, samples: np.ndarray, reach: float
) -> bool:
    """Whether it leaves out a part of ice that ends on the outline. Other ice is interpolated."""
    points = field.positions(~np.isnan(field.values))
    if scipy.spatial.KDTree(points).query(samples)[0].max() <= reach:
        return False
    thickness, places = np.nan_to_num(heights.known(points)[1]), shapely.points(points)
    shapely.prepare(margin := outline.boundary)
    at_margin = thickness[shapely.dwithin(margin, places, reach / 4)]
    inside = thickness[shapely.intersects(outline, places)]
    return bool(not len(inside) or (len(at_margin) and np.median(at_margin) < 0.6 * inside.mean()))


def _has_own_margin(heights: Heights, name: str, outline: shapely.Geometry, reach: float) -> bool:
    """Whether the survey's ice ends all around it, so that the outline is a wider domain."""
    hull = hull_of(heights.fields[name])
    if not hull.area:
        return False
    places = shapely.get_coordinates(hull.segmentize(reach)), points_of(heights.fields[name])
    rim, whole = (np.nan_to_num(heights.known(one)[1]) for one in places)
    is_inside = outline.contains(hull.exterior.buffer(reach / 2))
    return bool(not whole.any() or (is_inside and rim.max() <= 0.1 * whole.max()))


def _complete_elevation(heights: Heights, short: list[str]) -> str | None:
    """Name the surface or the bed, whichever does reach the outline."""
    return next((n for n in ("surface", "bed") if n in heights.fields and n not in short), None)


def ending_short(
    inputs: Inputs, heights: Heights, outline: shapely.Geometry, samples: np.ndarray, reach: float
) -> list[str]:
    """Name the heights at scattered points that end more than `reach` short of some samples."""
    if inputs.geometry.thickness == "estimate":
        return ["thickness"]

    def is_short(field: Field) -> bool:
        if inputs.is_earlier:
            return _ends_short(field, samples, field.spacing + reach)
        # A few boreholes lie far apart, but do not reach as far.
        near = min(field.spacing, 3 * reach) + reach
        return _ends_short(field, samples, near) or (
            field is heights.depths and _has_gaps(heights, field, outline, samples, near)
        )

    short = [
        name
        for name, field in heights.fields.items()
        if inputs.files.outline
        and not inputs.files.heights[name].source.lattice
        and is_short(field)
    ]
    short.sort(key=lambda name: name != "thickness")
    # A thickness that does reach the outline is not to be replaced.
    if not short or "thickness" in heights.fields.keys() - short:
        return []
    survey = heights.fields[short[0]]
    surveyed = outline.intersection(hull_of(survey))
    ground, share = _complete_elevation(heights, short), surveyed.area / outline.area
    if not ground and share < _LEAST_SURVEYED:
        raise InputError(
            f"{survey.path}: the points cover {100 * share:.0f} % of the outline. "
            "Give a DEM as `surface`, more points, or an outline closer around them."
        )
    for name in {*short} - {"thickness"}:
        heights.fields[name].refuse_holes(surveyed, reach)
    if not ground:
        inputs.warn(
            f"{survey.path}: beyond the points, the surface is continued along its mean slope. "
            "A DEM as `surface` gives the real one."
        )
    return short


def _on_ground(heights: Heights, ground: str, ice: Field) -> Heights:
    # The thickness is that of the ice alone, and water is worth no warning at sea.
    water = None if heights.sea else heights.water
    return Heights({ground: heights.fields[ground], "thickness": ice}, water)


def _extrapolated(points: np.ndarray, heights: np.ndarray, further: np.ndarray) -> np.ndarray:
    """Extrapolate the heights to `further`, from the nearest point along the mean slope."""
    slope = np.linalg.lstsq(points - points.mean(axis=0), heights - heights.mean())[0]
    nearest = scipy.spatial.KDTree(points).query(further)[1]
    return np.asarray(heights[nearest] + (further - points[nearest]) @ slope)


def _tapered_to(outline: shapely.Geometry, heights: Heights, short: list[str]) -> Heights:
    """Add a thousand points of zero thickness along the outline."""
    survey, ground = heights.fields[short[0]], _complete_elevation(heights, short)
    points = survey.positions(~np.isnan(survey.values))
    bed, thickness = heights.known(points)
    is_known = ~np.isnan(thickness) & (~np.isnan(bed) | bool(ground))
    points, bed, thickness = points[is_known], bed[is_known], thickness[is_known]
    margin = np.round(shapely.get_coordinates(outline.segmentize(outline.length / 1000)), 9)
    everywhere, first = np.unique(np.vstack([margin, points]), axis=0, return_index=True)
    thinned = np.append(0 * margin[:, 0], thickness)[first]
    ice = PointField(
        survey.path, "thickness", survey.frame, survey.crs, thinned, survey.line_at, everywhere
    )
    if ground:
        return _on_ground(heights, ground, ice)
    surface = bed + np.maximum(thickness, 0)
    surface = np.append(_extrapolated(points, surface, margin), surface)[first]
    return Heights({"surface": replace(ice, name="surface", values=surface), "thickness": ice})


def completion(
    inputs: Inputs, heights: Heights, outline: shapely.Geometry, short: list[str], reach: float
) -> Callable[[Heights], Heights]:
    """Return what carries any reading of these heights out to the outline."""
    if not short:
        return lambda read: read
    is_surveyed = inputs.geometry.thickness != "estimate"
    if inputs.is_earlier or (is_surveyed and _has_own_margin(heights, short[0], outline, reach)):
        return partial(_tapered_to, outline, short=short)
    ground = _complete_elevation(heights, short)
    whole = heights if ground else _tapered_to(outline, heights, short)
    field = whole.fields[ground or "surface"]
    ice = estimated_thickness(inputs, heights, field, outline, short[0], reach)
    return lambda read: _on_ground(read if ground else whole, field.name, ice)


def kept_apart(outline: shapely.Geometry, averager: Averager, thickness: np.ndarray) -> np.ndarray:
    """Lay bare the thinner end of each edge that joins two parts. Each part keeps its volume."""
    parts, areas = shapely.get_parts(outline), averager.areas
    parts = parts[shapely.area(parts) > _FEWEST_VERTICES * areas.max()]
    if len(parts) < 2:
        return thickness
    part = shapely.STRtree(parts).nearest(shapely.points(averager.points[: len(areas)]))
    edges = np.column_stack([averager.cells.ravel(), np.roll(averager.cells, 1, axis=1).ravel()])
    joins, kept = np.sort(edges[np.ptp(part[edges], axis=1) > 0]), thickness.copy()
    kept[joins[np.arange(len(joins)), thickness[joins].argmin(axis=1)]] = 0
    before, after = (np.bincount(part, areas * one) for one in (thickness, kept))
    return np.asarray(kept * (before / np.maximum(after, 1e-300))[part])


def zero_on_rim(averager: Averager, thickness: np.ndarray) -> np.ndarray:
    """Remove the ice that averaging spread onto the mesh's rim, and keep the volume."""
    inner, areas = thickness.copy(), averager.areas
    inner[rim_of(averager.points, averager.cells)[0]] = 0
    return inner * (areas @ thickness) / (areas @ inner) if inner.any() else thickness
