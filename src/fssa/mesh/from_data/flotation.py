"""How well floating ice in the data agrees with flotation, and the air in its firn."""

import re
from dataclasses import replace

import numpy as np

from fssa.data.fields.layers import Layer
from fssa.data.files import Files
from fssa.mesh.from_data.heights import (
    MOST_FIRN_AIR,
    SEA_LEVEL_SLACK,
    Heights,
    bed_and_thickness,
)
from fssa.mesh.from_data.inputs import Inputs
from fssa.physics.geometry import Sea

_LEAST_FIRN_AIR = 0.001
"""Rounding the heights to whole metres can pass for less air than this (km)."""
_NOTABLE_MISFIT = 0.005
"""Tides, and densities that are a little off, move a shelf's surface by less (km)."""


def _air_for_flotation(sea: Sea, surface: np.ndarray, thickness: np.ndarray) -> np.ndarray:
    """The air a with which the ice floats: surface − a − sea level = (1 − ρ/ρw)(H − a)."""
    level, ratio = sea
    return np.asarray((surface - level - (1 - ratio) * thickness) / ratio)


def _warn_of_sea_level(inputs: Inputs, heights: Heights, sea: Sea, points: np.ndarray) -> None:
    given = heights.given(points[heights.water_share(points) > 0.99])
    water = given["surface"][given["surface"] - given["bed"] > SEA_LEVEL_SLACK]
    if len(water) and abs((level := np.median(water)) - sea.level) > SEA_LEVEL_SLACK:
        inputs.warn(
            f"{heights.fields['surface'].path}: the open water's surface is at "
            f"{1000 * level:.0f} m, but geometry.sea_level is {1000 * sea.level:g} m. If "
            "the heights are above an ellipsoid, subtract the geoid, or set geometry.sea_level "
            f"and ocean.sea_level to `{1000 * level:.0f} m`."
        )


def _warn_of_unknown_floor(inputs: Inputs, heights: Heights, sea: Sea, points: np.ndarray) -> None:
    (base, thickness), top = bed_and_thickness(heights.given(points)), heights.top
    floats = (thickness > 0) & (base < sea.level - MOST_FIRN_AIR)
    floats &= _air_for_flotation(sea, base + thickness, thickness) < MOST_FIRN_AIR / 2
    if floats.any():
        inputs.warn(
            f"{top.path}: at {floats.sum()} of {np.sum(thickness > 0)} points the ice is at or "
            f"near flotation, as at {top.frame.place(points[floats][0], top.crs)}, but the data "
            "has no bed. The sea floor is put at the ice's base, so a shelf has no cavity and "
            "drags on it. Give geometry.bed."
        )


def _shelves(heights: Heights, sea: Sea, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points at which the data has ice afloat, and the air with which it floats there."""
    given = heights.given(points)
    if not {"bed", "surface", "thickness"} <= given.keys():
        return points[:0], np.empty(0)
    floats = heights.is_afloat(given)
    floats &= floats.sum() >= 3  # Fewer may be errors.
    return points[floats], _air_for_flotation(sea, given["surface"], given["thickness"])[floats]


def _is_ice_equivalent(files: Files) -> bool:
    """Whether the file says that its heights are free of air, or is BedMachine's.

    An extract of that may have lost its name and its title, but has `firn` beside the heights.
    """
    top, air = files.heights.get("thickness") or files.heights["surface"], files.firn_air
    source = top.source
    title = [text for name, text in source.dataset.attrs.items() if name.lower() == "title"]
    said = str([source.path.name, title, top.variable.data.attrs])
    has_firn = isinstance(air, Layer) and air.variable.label == f"{source.path}: firn"
    return bool(re.search("(?i)bed.?machine|ice.equivalent", said) or (has_firn and source.is_grid))


def _is_free_of_air(files: Files, needed: np.ndarray, air: np.ndarray) -> bool:
    """Whether the config's air is out of the heights already. Shelves, if there are any, tell."""
    if not len(needed):
        return _is_ice_equivalent(files)
    # Densities that are a little off make the shelves show less air, but more than this.
    floats_without = bool(np.median(needed) < np.median(air) / 4)
    return floats_without and (isinstance(files.firn_air, Layer) or _is_ice_equivalent(files))


def check_flotation(inputs: Inputs, heights: Heights, points: np.ndarray) -> Heights:
    """Check marine data at these points, and settle its firn's air, also for later reading."""
    sea, files, path = heights.sea, inputs.files, heights.top.path
    if sea is None:
        return heights
    if {"bed", "surface"} <= heights.fields.keys():
        _warn_of_sea_level(inputs, heights, sea, points)
    points = points[heights.water_share(points) < 0.01]
    if not files.has_sea_floor:
        _warn_of_unknown_floor(inputs, heights, sea, points)
    shelves, needed = _shelves(heights, sea, points)

    air = float(np.median(needed)) if len(needed) else 0.0
    if files.firn_air is None and _LEAST_FIRN_AIR <= air <= MOST_FIRN_AIR:
        inputs.warn(
            f"{path}: the floating ice stands as if its firn held {1000 * air:.1f} m of air, "
            f"which is taken off all the ice. Set geometry.firn_air to `{1000 * air:.1f} m` to "
            "confirm this, or to 0 to keep the thickness."
        )
        inputs.files, heights = files._replace(firn_air=air), replace(heights, firn_air=air)
    elif (
        files.firn_air
        and not inputs.is_earlier
        and _is_free_of_air(files, needed, heights.air_at(shelves))
    ):
        inputs.warn(
            f"geometry.firn_air: is not taken off, as the heights in {path} are free of air "
            "already, like BedMachine's. Leave this key out."
        )
        inputs.files, heights = files._replace(firn_air=0.0), replace(heights, firn_air=0.0)

    misfits = sea.density_ratio * (needed - heights.air_at(shelves))
    if len(misfits) and (typical := np.median(np.abs(misfits))) > _NOTABLE_MISFIT:
        inputs.warn(
            f"{path}: the floating ice stands about {1000 * typical:.0f} m "
            f"{'higher' if np.median(misfits) > 0 else 'lower'} than flotation allows. Its "
            "thickness is kept, and its surface moves. Check physics.density, ocean.density and "
            "geometry.firn_air, and for heights above an ellipsoid geometry.sea_level."
        )
    return heights
