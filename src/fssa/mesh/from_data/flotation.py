"""How well floating ice in the data agrees with flotation, and the air in its firn."""

import numpy as np

from fssa.data.files import Files, Warn
from fssa.mesh.from_data.heights import SEA_LEVEL_SLACK
from fssa.mesh.from_data.marine import MOST_FIRN_AIR, MarineHeights

# Lengths in km.
_LEAST_FIRN_AIR = 0.001
_NOTABLE_MISFIT = 0.005
_FEWEST_POINTS = 3


def _air_for_flotation(heights: MarineHeights, given: dict[str, np.ndarray]) -> np.ndarray:
    """The air a with which the ice floats: surface − a − sea level = (1 − ρ/ρw)(H − a)."""
    level, ratio = heights.sea
    return np.asarray((given["surface"] - level - (1 - ratio) * given["thickness"]) / ratio)


def _warn_of_sea_level(heights: MarineHeights, points: np.ndarray, warn: Warn) -> None:
    given = heights.as_given(points)
    is_deep = given["surface"] - given["bed"] > SEA_LEVEL_SLACK
    water = given["surface"][is_deep & (heights.water_share(points) > 0.99)]
    if len(water) and abs((level := np.median(water)) - heights.sea.level) > SEA_LEVEL_SLACK:
        warn(
            f"{heights.fields['surface'].path}: the open water's surface is at "
            f"{1000 * level:.0f} m, but geometry.sea_level is {1000 * heights.sea.level:g} m. If "
            "the heights are above an ellipsoid, subtract the geoid, or set geometry.sea_level "
            f"and ocean.sea_level to `{1000 * level:.0f} m`."
        )


def _warn_of_unknown_floor(heights: MarineHeights, points: np.ndarray, warn: Warn) -> None:
    given = heights.as_given(points)
    if "thickness" not in given:
        given["thickness"] = given["surface"] - given["bed"]
    if "surface" not in given:
        given["surface"] = given["bed"] + given["thickness"]
    has_ice = given["thickness"] > 0
    is_deep = given["surface"] - given["thickness"] < heights.sea.level - MOST_FIRN_AIR
    floats = has_ice & is_deep & (_air_for_flotation(heights, given) < MOST_FIRN_AIR / 2)
    if floats.any():
        top = heights.top
        warn(
            f"{top.path}: at {floats.sum()} of {has_ice.sum()} points the ice is at or near "
            f"flotation, as at {top.frame.place(points[floats][0], top.crs)}, but the data has no "
            "bed. The sea floor is put at the ice's base, so a shelf has no cavity and drags on "
            "it. Give geometry.bed."
        )


def _is_measured_afloat(heights: MarineHeights) -> bool:
    names = heights.fields.keys()
    return {"bed", "surface"} <= names and bool(names & {"thickness", "base"})


def _estimate(heights: MarineHeights, needed: np.ndarray, warn: Warn) -> float:
    air = float(np.median(needed))
    if not _LEAST_FIRN_AIR <= air <= MOST_FIRN_AIR:
        return 0.0
    warn(
        f"{heights.top.path}: the floating ice stands as if its firn held {1000 * air:.1f} m of "
        f"air, which is taken off all the ice. Set geometry.firn_air to `{1000 * air:.1f} m` to "
        "confirm this, or to 0 to keep the thickness."
    )
    return air


def review_flotation(
    files: Files, heights: MarineHeights, points: np.ndarray, warn: Warn
) -> float | None:
    """Check the data at these points. Return the firn's air, if the config leaves that open."""
    if {"bed", "surface"} <= heights.fields.keys():
        _warn_of_sea_level(heights, points, warn)
    points = points[heights.water_share(points) < 0.01]
    if not files.has_sea_floor:
        _warn_of_unknown_floor(heights, points, warn)
    if not _is_measured_afloat(heights):
        return None
    given = heights.as_given(points)
    floats = heights.is_afloat(given)
    if floats.sum() < _FEWEST_POINTS:
        return None
    needed, estimate = _air_for_flotation(heights, given)[floats], None
    if files.firn_air is None:
        estimate = _estimate(heights, needed, warn)
    air = heights.air_at(points[floats]) if estimate is None else estimate
    misfits = heights.sea.density_ratio * (needed - air)
    if (typical := np.median(np.abs(misfits))) > _NOTABLE_MISFIT:
        side = "higher" if np.median(misfits) > 0 else "lower"
        warn(
            f"{heights.top.path}: the floating ice stands about {1000 * typical:.0f} m {side} than "
            "flotation allows. Its thickness is kept, and its surface moves. Check "
            "physics.density, ocean.density and geometry.firn_air, and for heights above an "
            "ellipsoid geometry.sea_level."
        )
    return estimate
