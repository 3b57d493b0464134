"""The grounding line inside cells: where the linear height above flotation is 0."""

import numpy as np

from fssa.physics.geometry import FILM, IceGeometry


def grounded_shares(above_flotation: np.ndarray) -> np.ndarray:
    """Return the share of each corner's hat function that lies on the grounded part of its cell.

    The corners are on the last axis. The mean over them is the grounded share of the cell.
    """
    is_grounded = above_flotation >= 0
    shares, corners = is_grounded.astype(float), above_flotation.shape[-1]
    count = is_grounded.sum(axis=-1)
    is_cut = (count > 0) & (count < corners)
    heights, is_tip_grounded = above_flotation[is_cut], (count[is_cut] == 1)[:, None]
    # The line cuts off one corner, the tip, with a smaller cell of the same kind.
    is_tip = is_grounded[is_cut] == is_tip_grounded
    tip = heights[is_tip][:, None]
    edges = np.divide(tip, tip - heights, out=np.ones_like(heights), where=~is_tip)
    moments = np.where(is_tip, corners + 1 - edges.sum(axis=1, keepdims=True), edges)
    on_tip = edges.prod(axis=1, keepdims=True) * moments
    shares[is_cut] = np.where(is_tip_grounded, on_tip, 1 - on_tip)
    return shares


def _sizes(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    spans = points[cells[:, 1:]] - points[cells[:, :1]]
    return np.asarray(np.abs(np.linalg.det(spans)) / points.shape[1])


def grounded_fractions(geometry: IceGeometry, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return the grounded share of each vertex's area."""
    sizes = _sizes(points, cells)
    grounded = grounded_shares(geometry.above_flotation[cells]) * sizes[:, None]
    whole = np.bincount(cells.ravel(), np.repeat(sizes, cells.shape[1]))
    return np.asarray(np.bincount(cells.ravel(), grounded.ravel()) / whole)


def line_cells(geometry: IceGeometry, cells: np.ndarray, minimum: float) -> np.ndarray:
    """Return a mask of the cells in which ice starts to float. A bare coast has no such cell."""
    is_floating = geometry.is_floating[cells]
    has_ice = geometry.thickness[cells] > minimum + FILM
    return np.asarray(is_floating.any(axis=1) & (has_ice & ~is_floating).any(axis=1))


def line_points(geometry: IceGeometry, points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return where the grounding line crosses these edges, which are pairs of vertices."""
    first, second = edges[np.diff(geometry.is_floating[edges]).ravel()].T
    height = geometry.above_flotation
    share = height[first] / (height[first] - height[second])
    return np.asarray(points[first] + share[:, None] * (points[second] - points[first]))


def _flowline_position(geometry: IceGeometry, x: np.ndarray, cells: np.ndarray) -> float:
    """The grounding line of the largest grounded body, and not that of an ice rise."""
    patch = np.cumsum(geometry.is_floating)
    volumes = np.bincount(patch, geometry.thickness * np.gradient(x) * ~geometry.is_floating)
    is_main = ~geometry.is_floating & (patch == volumes.argmax())
    crossings = line_points(geometry, x[:, None], cells[is_main[cells].any(axis=1)])
    return float(crossings.max()) if len(crossings) else np.nan


def marine_measures(
    geometry: IceGeometry,
    points: np.ndarray,
    cells: np.ndarray,
    minimum: float,
    in_layer: np.ndarray,
) -> dict[str, float]:
    """Return the grounded area, the volume above flotation, and a flowline's grounding line."""
    corners, above = cells.shape[1], geometry.above_flotation
    # Hat functions weigh the linear height exactly, on the grounded part of each cell.
    weights = grounded_shares(above[cells]) * _sizes(points, cells)[:, None] / corners
    grounded, surplus = np.bincount(cells.ravel(), weights.ravel()), geometry.thickness - minimum
    measures = {
        "grounded_area": float(grounded @ (surplus > FILM)),
        # On a bed above sea level, all the ice counts.
        "volume_above_flotation": float(max(grounded @ np.minimum(above, surplus + in_layer), 0)),
    }
    if points.shape[1] == 1:
        at_line = cells[line_cells(geometry, cells, minimum)]
        measures["grounding_line_km"] = _flowline_position(geometry, points[:, 0], at_line)
    return measures
