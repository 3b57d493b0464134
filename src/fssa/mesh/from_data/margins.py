"""Thickness surveys that end short of the outline: the ice is tapered to 0 on the outline.

`short` names the heights (`bed`, `surface`, `thickness`) whose points end short.
"""

import numpy as np
import scipy
import shapely

from fssa.data.fields.field import Field
from fssa.data.fields.scattered import PointField
from fssa.data.files import Files, Warn
from fssa.errors import InputError
from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.marine import MarineHeights

_POINTS_ON_THE_OUTLINE = 1000
# A survey that covers a smaller fraction of the outline is probably that of another glacier.
_LEAST_SURVEYED = 0.05


def hull_of(field: Field) -> shapely.Geometry:
    return shapely.MultiPoint(field.positions(~np.isnan(field.values))).convex_hull


def ending_short(files: Files, heights: Heights, samples: np.ndarray, reach: float) -> list[str]:
    """Name the heights at scattered points that end more than `reach` short of some samples."""
    short = []
    for name, field in heights.fields.items():
        if files.outline and not files.heights[name].source.lattice:
            # A missing thickness means no ice, so its point still counts as surveyed.
            points = field.positions(~np.isnan(field.values) | (name == "thickness"))
            hull = shapely.MultiPoint(points).convex_hull
            beyond = samples[~shapely.intersects_xy(hull, samples)]
            if (
                len(beyond)
                and scipy.spatial.KDTree(points).query(beyond)[0].max() > field.spacing + reach
            ):
                short.append(name)
    # A thickness that does reach the outline is not to be replaced.
    return short if "thickness" in short or "thickness" not in heights.fields else []


def zero_on_boundary(cells: np.ndarray, thickness: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Remove the ice that averaging spread onto the mesh's boundary, and keep the volume."""
    sides = np.sort(np.stack([cells, np.roll(cells, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    sides, counts = np.unique(sides, axis=0, return_counts=True)
    inner = thickness.copy()
    inner[sides[counts == 1]] = 0
    return inner * (areas @ thickness) / (areas @ inner) if inner.any() else thickness


def _listed(like: Field, name: str, points: np.ndarray, values: np.ndarray) -> PointField:
    points, first = np.unique(points, axis=0, return_index=True)
    return PointField(like.path, name, like.frame, like.crs, values[first], like.line_at, points)


def _extrapolated(points: np.ndarray, heights: np.ndarray, further: np.ndarray) -> np.ndarray:
    """Extrapolate the heights to `further`, from the nearest point along the mean slope."""
    centred = points - points.mean(axis=0)
    slope = np.linalg.lstsq(centred, heights - heights.mean())[0]
    nearest = scipy.spatial.KDTree(points).query(further)[1]
    return np.asarray(heights[nearest] + (further - points[nearest]) @ slope)


def _complete_elevation(heights: Heights, short: list[str]) -> str | None:
    """Name the surface or the bed, whichever does reach the outline."""
    return next((n for n in ("surface", "bed") if n in heights.fields and n not in short), None)


def _survey(heights: Heights, short: list[str]) -> Field:
    return heights.fields["thickness" if "thickness" in short else short[0]]


def check_coverage(
    heights: Heights, short: list[str], outline: shapely.Geometry, reach: float, warn: Warn
) -> None:
    survey = _survey(heights, short)
    surveyed = outline.intersection(hull_of(survey))
    covers = (
        f"{survey.path}: the points cover {100 * surveyed.area / outline.area:.0f} % of the outline"
    )
    if surveyed.area < _LEAST_SURVEYED * outline.area:
        raise InputError(f"{covers}. Give more points, or an outline closer around them.")
    for name in {*short} - {"thickness"}:
        heights.fields[name].refuse_holes(surveyed, reach)
    warn(f"{covers}. From them the thickness falls linearly to 0 on the outline.")
    if not _complete_elevation(heights, short):
        warn(
            f"{survey.path}: beyond the points, the surface is continued along its mean slope. "
            "A DEM as `surface` gives the real one."
        )


def tapered_to(outline: shapely.Geometry, heights: Heights, short: list[str]) -> Heights:
    """Add points of zero thickness along the outline. Unchanged if no height ends short."""
    if not short:
        return heights
    survey = _survey(heights, short)
    points = survey.positions(~np.isnan(survey.values))
    bed, thickness = heights.known(points)
    ground = _complete_elevation(heights, short)
    is_known = ~np.isnan(thickness) & (~np.isnan(bed) | bool(ground))
    points, bed, thickness = points[is_known], bed[is_known], thickness[is_known]
    edge = outline.segmentize(outline.length / _POINTS_ON_THE_OUTLINE)
    margin = np.round(shapely.get_coordinates(edge), 9)
    everywhere = np.vstack([margin, points])
    tapered = _listed(survey, "thickness", everywhere, np.append(0 * margin[:, 0], thickness))
    if ground:
        # The tapered thickness is that of the ice alone, and water is worth no warning at sea.
        water = None if isinstance(heights, MarineHeights) else heights.water
        return Heights({ground: heights.fields[ground], "thickness": tapered}, water)
    surface = bed + np.maximum(thickness, 0)
    surface = np.append(_extrapolated(points, surface, margin), surface)
    return Heights(
        {"surface": _listed(survey, "surface", everywhere, surface), "thickness": tapered}
    )
