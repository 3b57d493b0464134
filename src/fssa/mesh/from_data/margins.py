"""Ice between a survey's points and an outline that is wider: it thins to 0 on the outline."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from fssa.errors import InputError
from fssa.readers.fields.field import Field
from fssa.readers.fields.heights import Heights
from fssa.readers.fields.scattered import Listed
from fssa.readers.files import Files, Warn

_POINTS_ON_THE_OUTLINE = 1000
# Of the outline's area. A survey of less is probably that of another glacier.
_LEAST_SURVEYED = 0.05


def _known(field: Field) -> np.ndarray:
    return field.positions(~np.isnan(field.values))


def _hull(points: np.ndarray) -> shapely.Geometry:
    return shapely.MultiPoint(points).convex_hull


def hull_of(field: Field) -> shapely.Geometry:
    return _hull(_known(field))


def short_of(files: Files, heights: Heights, samples: np.ndarray, reach: float) -> list[str]:
    """The heights at listed points that end more than `reach` short of some of the samples."""
    short = []
    for name, field in heights.fields.items():
        if files.outline and not files.heights[name].source.lattice:
            # A thickness with no data is known to be none.
            points = field.positions(~np.isnan(field.values) | (name == "thickness"))
            beyond = samples[~shapely.intersects_xy(_hull(points), samples)]
            if len(beyond) and KDTree(points).query(beyond)[0].max() > field.spacing + reach:
                short.append(name)
    # A thickness that does reach the outline is not to be replaced.
    return short if "thickness" in short or "thickness" not in heights.fields else []


def bare_at_the_edge(cells: np.ndarray, thickness: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """With the same volume. The mesh cuts the outline's corners, and averaging spreads the ice."""
    sides = np.sort(np.stack([cells, np.roll(cells, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    sides, counts = np.unique(sides, axis=0, return_counts=True)
    inner = thickness.copy()
    inner[sides[counts == 1]] = 0
    return inner * (areas @ thickness) / (areas @ inner) if inner.any() else thickness


def _listed(like: Field, name: str, points: np.ndarray, values: np.ndarray) -> Listed:
    points, first = np.unique(points, axis=0, return_index=True)
    return Listed(like.path, name, like.frame, like.crs, values[first], like.line_at, points)


def _continued(points: np.ndarray, heights: np.ndarray, further: np.ndarray) -> np.ndarray:
    """From the nearest point, along the mean slope."""
    centred = points - points.mean(axis=0)
    slope = np.linalg.lstsq(centred, heights - heights.mean())[0]
    nearest = KDTree(points).query(further)[1]
    return np.asarray(heights[nearest] + (further - points[nearest]) @ slope)


def _ground(heights: Heights, short: list[str]) -> str | None:
    """The height that does reach the outline."""
    return next((n for n in ("surface", "bed") if n in heights.fields and n not in short), None)


def _survey(heights: Heights, short: list[str]) -> Field:
    return heights.fields["thickness" if "thickness" in short else short[0]]


def review_survey(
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
    if not _ground(heights, short):
        warn(
            f"{survey.path}: beyond the points, the surface is continued along its mean slope. "
            "A DEM as `surface` gives the real one."
        )


def thinned_to(outline: shapely.Geometry, heights: Heights, short: list[str]) -> Heights:
    survey = _survey(heights, short)
    points = _known(survey)
    bed, thickness = heights.known(points)
    ground = _ground(heights, short)
    is_known = ~np.isnan(thickness) & (~np.isnan(bed) | bool(ground))
    points, bed, thickness = points[is_known], bed[is_known], thickness[is_known]
    edge = outline.segmentize(outline.length / _POINTS_ON_THE_OUTLINE)
    margin = np.round(shapely.get_coordinates(edge), 9)
    everywhere = np.vstack([margin, points])
    thinned = _listed(survey, "thickness", everywhere, np.append(0 * margin[:, 0], thickness))
    if ground:
        return replace(heights, fields={ground: heights.fields[ground], "thickness": thinned})
    surface = bed + np.maximum(thickness, 0)
    surface = np.append(_continued(points, surface, margin), surface)
    return Heights(
        {"surface": _listed(survey, "surface", everywhere, surface), "thickness": thinned}
    )
