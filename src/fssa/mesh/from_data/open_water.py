"""Where the data shows open water, for cases with an ocean and without one."""

from dataclasses import replace

import numpy as np
import scipy

from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField
from fssa.mesh.from_data.heights import (
    HEIGHT_ROUNDING,
    SEA_LEVEL_SLACK,
    Heights,
    bed_and_thickness,
    points_of,
)
from fssa.physics.geometry import Sea

NO_ICE = 1e-5
"""Interpolation at reprojected points leaves less than this beside thick ice (km)."""
_HIGHEST_CLIFF = 0.2
"""Twice the highest calving fronts (km). Data that ends beside higher ice was cut off there."""
_LEAST_FREEBOARD = 1 / 40
"""Freeboard over thickness. If no surface stands this high, the geometry is an idealised slab."""


def _is_a_plane(points: np.ndarray, heights: np.ndarray) -> bool:
    stride = len(points) // 50_000 + 1
    terms = np.column_stack([points - points.mean(axis=0), np.ones(len(points))])
    plane = terms @ np.linalg.lstsq(terms[::stride], heights[::stride])[0]
    return bool(np.abs(heights - plane).max() <= SEA_LEVEL_SLACK)


def _water_at_zero(
    points: np.ndarray, bed: np.ndarray, surface: np.ndarray, thickness: np.ndarray
) -> np.ndarray:
    """Whether each point is open water. ISMIP-HOM's slabs, whose surface passes 0, have none."""
    is_deep = (surface - bed > SEA_LEVEL_SLACK) & (bed < 0)
    is_level = is_deep & (np.abs(surface) <= SEA_LEVEL_SLACK)
    # Ice that slopes through 0 has as many points just above it, or below it, as at it.
    is_sea = (
        is_level.sum() > 2 / 3 * np.sum(is_deep & (surface <= 3 * SEA_LEVEL_SLACK))
        and np.any(surface > np.maximum(SEA_LEVEL_SLACK, _LEAST_FREEBOARD * (surface - bed)))
        and not _is_a_plane(points, surface)
    )
    is_low = (surface <= SEA_LEVEL_SLACK) & (bed < np.minimum(surface, 0))
    return np.asarray((is_level & (thickness <= HEIGHT_ROUNDING)) | (is_sea & is_low))


def without_open_water(heights: Heights) -> Heights:
    """For a case with no ocean: lay the bed bare where the surface is that of the sea."""
    fields, field = heights.fields, heights.fields.get("surface")
    if not field or "bed" not in fields or not np.any(field.values <= SEA_LEVEL_SLACK):
        return heights
    is_known = ~np.isnan(field.values)

    def on_surface_grid(name: str, values: np.ndarray) -> Field:
        everywhere = np.full(field.values.shape, np.nan)
        everywhere[is_known] = values
        return replace(field, name=name, values=everywhere)

    points, surface = field.positions(is_known), field.values[is_known]
    given = heights.given(points) | {"surface": surface}
    bed, thickness = bed_and_thickness(given)
    is_water = _water_at_zero(points, bed, surface, thickness)
    if not is_water.any():
        return heights
    if "thickness" not in given:
        fields = fields | {"surface": on_surface_grid("surface", np.where(is_water, bed, surface))}
    elif np.any(thickness[is_water] > HEIGHT_ROUNDING):
        # A thickness computed as surface minus bed includes the water.
        ice = on_surface_grid("thickness", np.where(is_water, 0, thickness))
        fields = {"bed": fields["bed"], "thickness": ice}
    return Heights(fields, on_surface_grid("water", is_water))


def _beside(field: Field | None, top: Field, points: np.ndarray) -> np.ndarray:
    """A field at the points of `top`, with the gaps that `Field.at` bridges on a flowline."""
    if field is None:
        return np.full(len(points), np.nan)
    if field is top:
        return field.values.ravel()
    if points.shape[1] == 2:
        return field.at(points)
    return np.interp(points[:, 0], points_of(field)[:, 0], field.values, np.nan, np.nan)


def _water_in(sea: Sea, fields: dict[str, Field], top: Field) -> np.ndarray:
    """Whether each point of `top` is open water."""
    points = points_of(top)
    bed, surface, base, thickness = (
        _beside(fields.get(name), top, points) for name in ("bed", "surface", "base", "thickness")
    )
    thickness, freeboard = (
        thickness if "thickness" in fields else surface - base,
        surface - sea.level,
    )
    is_level = np.abs(freeboard) <= SEA_LEVEL_SLACK
    has_no_ice = (thickness <= NO_ICE) | (np.isnan(thickness) & (freeboard <= SEA_LEVEL_SLACK))
    # A thickness that was computed as surface minus bed includes the water.
    has_no_ice |= is_level & (np.abs(surface - bed - thickness) <= HEIGHT_ROUNDING)
    is_submerged = (bed < sea.level) | (np.isnan(bed) & is_level)

    # No data is water too, unless it is a hole in the data or lies beside high ice.
    is_known = is_inside = ~np.isnan(top.values)
    if isinstance(top, GridField) or points.shape[1] == 1:
        is_inside = scipy.ndimage.binary_fill_holes(is_known)
    gaps = np.flatnonzero(~is_inside.ravel() & is_submerged & ~has_no_ice)
    edge = np.flatnonzero(top.bordering(is_known))
    if len(gaps) and len(edge):
        height = np.where(np.isnan(surface), bed + thickness, surface) - sea.level
        is_rock = (thickness <= NO_ICE) | (surface - bed <= HEIGHT_ROUNDING)
        nearest = edge[scipy.spatial.KDTree(points[edge]).query(points[gaps])[1]]
        has_no_ice[gaps] = (is_rock | ~(height > _HIGHEST_CLIFF))[nearest]
    return np.reshape(is_submerged & has_no_ice & ~(freeboard > _HIGHEST_CLIFF), is_known.shape)


def with_sea(fields: dict[str, Field], sea: Sea, firn_air: Field | float) -> Heights:
    """Find the open water. Where it has no data, put the surface and the base at sea level."""
    top, filled = Heights(fields).top, dict(fields)
    water = replace(top, name="water", values=_water_in(sea, fields, top).astype(float))
    if not water.values.any():
        return Heights(fields, None, sea, firn_air)
    for name in fields.keys() - {"bed"}:
        values, gaps = fields[name].values.copy(), np.isnan(fields[name].values)
        is_water = water.at(fields[name].positions(gaps)) > 0.5
        values[gaps] = np.where(is_water, 0 if name == "thickness" else sea.level, np.nan)
        filled[name] = replace(fields[name], values=values)
    return Heights(filled, water, sea, firn_air)
