"""Where the data of a case with an ocean shows open water."""

from dataclasses import replace

import numpy as np
import scipy

from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField
from fssa.mesh.from_data.heights import HEIGHT_ROUNDING, SEA_LEVEL_SLACK
from fssa.physics.geometry import Sea

# Twice the highest calving fronts (km). Data that ends beside higher ice was cut off there.
_HIGHEST_CLIFF = 0.2
NO_ICE = 1e-5
"""Interpolation at reprojected points leaves less than this beside thick ice (km)."""


def _everywhere(field: Field) -> np.ndarray:
    return field.positions(np.ones(field.values.shape, dtype=bool))


def _with_gaps(field: Field, points: np.ndarray) -> np.ndarray:
    """Interpolate, but keep the gaps that `Field.at` bridges on a flowline."""
    if points.shape[1] == 2:
        return field.at(points)
    return np.interp(points[:, 0], _everywhere(field)[:, 0], field.values, np.nan, np.nan)


def _outer_gaps(field: Field) -> np.ndarray:
    """The no-data values that are no holes within the data."""
    is_known = ~np.isnan(field.values)
    if isinstance(field, GridField) or len(field.frame.origin) == 1:
        is_known = scipy.ndimage.binary_fill_holes(is_known)
    return np.asarray(~is_known.ravel())


def find_water(fields: dict[str, Field], top: Field, sea: Sea) -> Field | None:
    """Return a mask at the points of `top` that is 1 on open water, or None if there is none."""
    points = _everywhere(top)
    given = {
        name: field.values.ravel() if field is top else _with_gaps(field, points)
        for name, field in fields.items()
    }
    unknown = np.full(len(points), np.nan)
    bed, surface, base = (given.get(name, unknown) for name in ("bed", "surface", "base"))
    thickness, freeboard = given.get("thickness", surface - base), surface - sea.level

    is_level = np.abs(freeboard) <= SEA_LEVEL_SLACK
    has_no_ice = (thickness <= NO_ICE) | (np.isnan(thickness) & (freeboard <= SEA_LEVEL_SLACK))
    # A thickness that was computed as surface minus bed includes the water.
    has_no_ice |= is_level & (np.abs(surface - bed - thickness) <= HEIGHT_ROUNDING)
    is_submerged = (bed < sea.level) | (np.isnan(bed) & is_level)

    gaps = np.flatnonzero(_outer_gaps(top) & is_submerged & ~has_no_ice)
    edge = np.flatnonzero(top.bordering(~np.isnan(top.values)))
    if len(gaps) and len(edge):
        beside = edge[scipy.spatial.KDTree(points[edge]).query(points[gaps])[1]]
        height = np.where(np.isnan(surface), bed + thickness, surface)[beside] - sea.level
        is_rock = (thickness[beside] <= NO_ICE) | ((surface - bed)[beside] <= HEIGHT_ROUNDING)
        has_no_ice[gaps] = is_rock | ~(height > _HIGHEST_CLIFF)
    is_water = is_submerged & has_no_ice & ~(freeboard > _HIGHEST_CLIFF)
    if not is_water.any():
        return None
    return replace(top, name="water", values=is_water.reshape(top.values.shape).astype(float))


def without_gaps_at_sea(fields: dict[str, Field], water: Field, sea: Sea) -> dict[str, Field]:
    """Where open water has no data, put the surface and the base at sea level, with no ice."""
    filled = dict(fields)
    for name in fields.keys() - {"bed"}:
        values = fields[name].values.copy()
        gaps = np.isnan(values)
        is_water = water.at(fields[name].positions(gaps)) > 0.5
        values[gaps] = np.where(is_water, 0 if name == "thickness" else sea.level, np.nan)
        filled[name] = replace(fields[name], values=values)
    return filled
