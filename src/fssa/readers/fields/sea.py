"""Open water, which a DEM gives as a surface at sea level."""

import numpy as np

# DEMs put the sea within this of 0 (km). The thinnest ice shelves stand higher.
SEA_LEVEL_SLACK = 3e-3
# Freeboard over thickness. If no surface stands this high, the geometry is an idealised slab.
_LEAST_FREEBOARD = 1 / 40


def _is_a_plane(points: np.ndarray, heights: np.ndarray) -> bool:
    stride = len(points) // 50_000 + 1
    terms = np.column_stack([points - points.mean(axis=0), np.ones(len(points))])
    plane = terms @ np.linalg.lstsq(terms[::stride], heights[::stride])[0]
    return bool(np.abs(heights - plane).max() <= SEA_LEVEL_SLACK)


def is_at_sea_level(bed: np.ndarray, surface: np.ndarray) -> np.ndarray:
    """Whether the surface is at sea level, over a deeper bed."""
    return (np.abs(surface) <= SEA_LEVEL_SLACK) & (surface - bed > SEA_LEVEL_SLACK) & (bed < 0)


def open_water(points: np.ndarray, bed: np.ndarray, surface: np.ndarray) -> np.ndarray:
    """Whether each point is open water. None is, if height 0 does not seem to be sea level.

    ISMIP-HOM's slabs, for one, have a surface that passes through 0.
    """
    depth = surface - bed
    level = np.count_nonzero(is_at_sea_level(bed, surface))
    low = np.count_nonzero((surface <= 3 * SEA_LEVEL_SLACK) & (depth > SEA_LEVEL_SLACK) & (bed < 0))
    # Ice that slopes through 0 has as many points just above it, or below it, as at it.
    is_sea = (
        level > 2 / 3 * low
        and np.any(surface > np.maximum(SEA_LEVEL_SLACK, _LEAST_FREEBOARD * depth))
        and not _is_a_plane(points, surface)
    )
    return is_sea & (surface <= SEA_LEVEL_SLACK) & (bed < np.minimum(surface, 0))
