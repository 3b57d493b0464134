"""Refuses heights that cannot be a glacier's, and warns of those that are unlikely to be."""

import numpy as np

from fssa.data.fields.field import Field
from fssa.errors import InputError
from fssa.mesh.from_data.heights import HEIGHT_ROUNDING, ROUND_OFF, SEA_LEVEL_SLACK, Heights
from fssa.mesh.from_data.inputs import Inputs


def check_heights(
    inputs: Inputs, heights: Heights, points: np.ndarray, bounds: np.ndarray | None = None
) -> None:
    """Check the thickness at these points, that the heights agree, and that they suit `bounds`."""
    (bed, thickness), top, thinnest = heights.known(points), heights.top, inputs.thinnest
    count, below = np.sum(~np.isnan(thickness)), np.sum(thickness < -thinnest)
    ice = thickness[thickness > thinnest]
    if below > 0.9 * count or (below > count / 2 and not len(ice)):
        where = f"at {below} of {count} points"
        if top.name == "thickness":
            raise InputError(
                f"{top.path}: the thickness is negative {where}. Give it as a positive number."
            )
        raise InputError(
            f"{top.path}: the surface lies below the bed {where}. It is probably a thickness: "
            "name it `thickness`. Or the two are swapped."
        )
    if bounds is not None:
        _refuse_degrees(top, bounds, np.append(bed, bed + thickness))
    if below:
        inputs.warn(
            f"{top.path}: {np.sum(thickness <= 0)} of {count} points have no ice "
            f"({below} with the surface below the bed). They get the minimum thickness."
        )
    if "bed" in heights.fields and len(heights.fields) > 2:
        _warn_of_conflicts(inputs, heights, points, count)
    # Only an idealised geometry, which has a bed and no CRS, may be as thick as it is long.
    is_real = top.crs or "bed" not in heights.fields
    by_length = np.ptp(points, axis=0).max() / 10 if is_real else np.inf
    if len(ice) and ice.max() > max(1, min(5, 8 * np.quantile(ice, 0.75), by_length)):
        inputs.warn(
            f"{top.path}: the ice is {1000 * ice.max():.0f} m thick at "
            f"{top.frame.place(points[np.nanargmax(thickness)], top.crs)}, which is unlikely. "
            "Does a value there stand for no data, or are two heights swapped?"
        )


def _warn_of_conflicts(inputs: Inputs, heights: Heights, points: np.ndarray, count: int) -> None:
    given, top, cure = heights.given(points), heights.top, ""
    base = given["surface"] - given["thickness"]
    misfit = np.nan_to_num(np.abs(base - given["bed"]))
    if heights.sea:
        misfit[heights.is_afloat(given) | (heights.water_share(points) > ROUND_OFF)] = 0
    elif np.any((base < -SEA_LEVEL_SLACK) & (base - given["bed"] > SEA_LEVEL_SLACK)):
        cure = " For an ice shelf, add `ocean: {}`."
    if conflicts := np.sum(misfit > HEIGHT_ROUNDING):
        inputs.warn(
            f"{top.path}: at {conflicts} of {count} points the surface is not the bed plus "
            f"the thickness: by {1000 * misfit.max():.0f} m at "
            f"{top.frame.place(points[np.argmax(misfit)], top.crs)}. There the thickness "
            f"is laid on the bed. To trust two other heights, give only those.{cure}"
        )


def warn_of_water(inputs: Inputs, heights: Heights, within: np.ndarray | None = None) -> None:
    """Warn of open water in a case with no ocean: at the points `within`, or else anywhere."""
    water = heights.water
    if water is None or heights.sea:
        return
    points = water.positions(water.values > 0) if within is None else within[water.at(within) > 0.5]
    cure = " If it is ice, give only the bed and the thickness." if len(heights.fields) == 2 else ""
    if len(points):
        inputs.warn(
            f"{water.path}: the surface is at sea level over a deeper bed, as at "
            f"{water.frame.place(points[0], water.crs)}. That is water, and not ice. With no "
            f"ocean, the water is left out, and its bed lies bare and dry.{cure}"
        )


def _refuse_degrees(top: Field, corners: np.ndarray, elevations: np.ndarray) -> None:
    """Refuse a glacier that is much higher than long, as its x and y are probably in degrees."""
    extent, relief = (
        np.ptp(corners, axis=0).max(),
        np.fmax.reduce(elevations) - np.fmin.reduce(elevations),
    )
    positions = corners + top.frame.origin
    # A synthetic domain starts at 0.
    could_be_degrees = positions.min(axis=0).all() and np.abs(positions).max() <= 360
    if extent < relief * (0.5 if could_be_degrees else 0.02):
        raise InputError(
            f"{top.path}: the glacier would be {1000 * extent:.3g} m long and "
            f"{1000 * relief:.3g} m high. If x and y are in degrees, head them lon and lat, or "
            "for a raster set `crs: EPSG:4326`. Otherwise correct their unit."
        )
