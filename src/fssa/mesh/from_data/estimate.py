"""The thickness within an outline from its surface, corrected by any radar points.

Perfectly plastic ice has H = τ / (f ρ g sin α). The stress τ follows from the glacier's range of
heights (Haeberli and Hoelzle 1995). Towards the margin the ice thins as in a parabolic valley.
"""

from dataclasses import replace

import numpy as np
import scipy
import shapely

from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField
from fssa.data.lattice import Lattice
from fssa.errors import InputError
from fssa.mesh.from_data.domain import bounds_of, longer_side
from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.inputs import Inputs
from fssa.mesh.from_data.outline import nodes_of

_WEIGHT = 0.8 * 900 * 9.81 / 100
"""f ρ g (bar/km), where the valley's walls bear 1 − f of the weight."""
_LEAST_SLOPE = np.sin(np.radians(1.5))
"""Flat ice would be infinitely thick."""
_SMOOTHING = 4
"""The slope is a mean over this many thicknesses, as far as stresses along the flow reach."""
_WALL = 2
"""The ice has its full thickness this many thicknesses from the margin, so walls slope by 45°."""
_REACH = 8
"""A radar point's correction fades over this many mean thicknesses."""
_PIXELS, _MOST_ACROSS = 40_000, 1500
"""On the ice, and along the longer side."""


def _stress(height_range: np.ndarray) -> np.ndarray:
    """In bar, for a range in km. The fit alone would leave a small glacier far too thin."""
    fitted = np.polyval([-0.435, 1.598, 0.005], np.minimum(height_range, 1.8))
    return np.asarray(np.clip(fitted, 0.5, 1.5))


def _plastic_thickness(surface: np.ndarray, step: float) -> np.ndarray:
    """Of a raster that is NaN off the ice. Each body of ice has its own stress."""
    is_ice = ~np.isnan(surface)
    bodies, count = scipy.ndimage.label(is_ice)
    low, high = scipy.ndimage.extrema(surface, bodies, np.arange(1, count + 1))[:2]
    depth = np.append(0, _stress(high - low))[bodies] / _WEIGHT

    def thickness(slope: np.ndarray) -> np.ndarray:
        return np.asarray(depth / np.maximum(np.sin(np.arctan(slope)), _LEAST_SLOPE))

    # The walls beside the ice stay out of the slope, and its parts across a valley cancel.
    gradient = np.array(np.gradient(surface, step))
    is_known = is_ice & np.isfinite(gradient).all(axis=0)
    typical = thickness(np.hypot(*gradient)[is_known].mean())[is_ice].mean()
    x, y, weights = (
        scipy.ndimage.gaussian_filter(np.where(is_known, one, 0.0), _SMOOTHING * typical / step)
        for one in (*gradient, 1)
    )
    return thickness(np.hypot(x, y) / np.maximum(weights, 1e-12))


def _tapered(thickness: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """At these distances from the margin."""
    inwards = np.minimum(distance / (_WALL * np.maximum(thickness, 1e-12)), 1)
    return np.asarray(thickness * inwards * (2 - inwards))


def _spread(rasters: list[np.ndarray], is_free: np.ndarray, reach: float) -> np.ndarray:
    """Fill the free pixels of each from the others, by u = reach² ∇²u. Nothing crosses rock."""
    along, across = (
        scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
        for n in is_free.shape
    )
    free = np.flatnonzero(is_free)
    rows = scipy.sparse.kronsum(across, along, "csr")[free]
    solve = scipy.sparse.linalg.factorized(
        (rows[:, free] + scipy.sparse.eye_array(len(free)) / reach**2).tocsc()
    )
    filled = np.where(is_free, 0, rasters)
    for values in filled:
        values[is_free] = solve(-(rows @ values.ravel()))
    return filled


def _corrected(
    plastic: np.ndarray, distance: np.ndarray, measured: np.ndarray, step: float
) -> tuple[np.ndarray, str]:
    """Fit the estimate's scale and walls to the pixels that are `measured`, and spread the rest."""
    is_ice, is_measured = distance > 0, ~np.isnan(measured)
    typical = plastic[is_ice].mean()

    def scaled(logs: np.ndarray) -> np.ndarray:
        return _tapered(np.exp(logs[0]) * plastic, np.exp(logs[1]) * distance)

    def residuals(logs: np.ndarray) -> np.ndarray:
        # Changes of e count as one point that is missed by the mean, so a few cannot decide.
        return np.append((scaled(logs) - measured)[is_measured] / typical, logs)

    logs = scipy.optimize.least_squares(residuals, np.zeros(2)).x
    thickness = scaled(logs)
    misfit = np.nan_to_num(measured - thickness)
    # An excess could take all of the thinner ice beside it. As a share, it leaves some.
    change, share = _spread(
        [misfit, np.minimum(misfit, 0) / np.maximum(thickness, 1e-12)],
        is_free=is_ice & ~is_measured,
        reach=_REACH * thickness[is_ice].mean() / step,
    )
    error = 1000 * np.sqrt(np.mean(misfit[is_measured] ** 2))
    return (
        np.maximum(thickness + change, thickness * (1 + share)),
        f"It is scaled by {np.exp(logs[0]):.2f}, and then misses them by {error:.0f} m RMS",
    )


def _measured(heights: Heights, survey: Field, raster: GridField) -> np.ndarray:
    """The mean of the survey's thicknesses in each pixel of the ice, or NaN."""
    points = survey.positions(is_known := ~np.isnan(survey.values))
    is_plain = survey.name == "thickness" and not heights.sea
    values = survey.values[is_known] if is_plain else heights.known(points)[1]
    used = ~np.isnan(values + raster.closest(points))
    if np.sum(values[used] > 0) <= np.sum(values[used] < 0):
        raise InputError(
            f"{survey.path}: no point lies within the outline, or most give no positive thickness. "
            "Check their coordinates and their sign, or give `thickness: estimate`."
        )
    pixels = np.ravel_multi_index(
        np.rint(raster.indices(points[used])).astype(int).T, raster.values.shape
    )
    sums, counts = (
        np.bincount(pixels, one, raster.values.size) for one in (values[used].clip(0), None)
    )
    return np.reshape(sums / np.where(counts, counts, np.nan), raster.values.shape)


def estimated_thickness(
    inputs: Inputs,
    heights: Heights,
    ground: Field,
    outline: shapely.Geometry,
    name: str,
    reach: float,
) -> GridField:
    """Take the slope from `ground`, and any points from the height of this name."""
    step = max(np.sqrt(outline.area / _PIXELS), longer_side(outline) / _MOST_ACROSS)
    x, y = (
        np.arange(low - 1.5 * step, high + 2 * step, step) for low, high in bounds_of(outline).T
    )
    points, frame = nodes_of(Lattice((x, y))), ground.frame
    is_ice = shapely.contains_xy(outline, points).reshape(len(x), len(y))
    surface = np.full(is_ice.shape, np.nan)
    surface[is_ice] = ground.near(points[is_ice.ravel()], reach)
    survey, lattice = heights.fields[name], Lattice((x + frame.origin[0], y + frame.origin[1]))
    raster = GridField(survey.path, "thickness", frame, frame.crs, surface, lambda _: None, lattice)
    plastic = _plastic_thickness(surface, step)
    distance = step * (scipy.ndimage.distance_transform_edt(is_ice) - is_ice / 2)
    if inputs.geometry.thickness == "estimate":
        inputs.warn(
            "geometry.thickness: is an estimate from the surface's slope. The volume may be off by "
            "a third, and the thickness at a place by half. Radar points would correct it."
        )
        return replace(raster, values=_tapered(plastic, distance))
    thickness, said = _corrected(plastic, distance, _measured(heights, survey, raster), step)
    inputs.warn(
        f"{survey.path}: the points leave out parts of the outline, whose thickness is an estimate "
        f"from the slope. {said}. Far from them it may be off by half."
    )
    return replace(raster, values=thickness)
