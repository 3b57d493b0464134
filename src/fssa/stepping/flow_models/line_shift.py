"""Carries values on the faces along with the grounding line.

Stokes differs most from the shallow-shelf flow at the line. Left in place, that difference would
hold the line there, and let it move only about one cell for each solve.
"""

import numpy as np
import scipy

from fssa.mesh.columns import Columns
from fssa.physics.geometry import IceGeometry
from fssa.physics.grounding import line_points
from fssa.stepping.surface.volumes import ControlVolumes

_REACH = 10
"""Values move with the line up to this many thicknesses or cells from it, whichever is more.
Doubled: 0.05 and 0.7 m."""


class LineShift:
    """Shifts values on the inner faces by the motion of the nearest point of the line."""

    def __init__(self, columns: Columns, volumes: ControlVolumes) -> None:
        self._points, self._edges = columns.footprint.points, columns.footprint.edges
        ends = np.unique(columns.master)[
            np.column_stack([volumes.tails, volumes.heads])[: volumes.edge_count]
        ]
        self._ends, self._faces = ends, self._points[ends].mean(axis=1)
        self._lengths = np.linalg.norm(np.diff(self._points[ends], axis=1)[:, 0], axis=1)
        self._tree = scipy.spatial.KDTree(self._faces)

    def moved(self, values: np.ndarray, then: IceGeometry, now: IceGeometry) -> np.ndarray:
        """Return values of the geometry `then`, each as far from the line `now` as it was."""
        old, new = (line_points(one, self._points, self._edges) for one in (then, now))
        if not len(old) or not len(new):
            return values
        back = old[scipy.spatial.KDTree(old).query(new)[1]] - new
        distances, nearest = scipy.spatial.KDTree(new).query(self._faces)
        reach = _REACH * np.maximum(now.thickness[self._ends].mean(axis=1), self._lengths)
        reach += 2 * np.linalg.norm(back, axis=1)[nearest]
        shifts = back[nearest] * np.clip(2 - distances / reach, 0, 1)[:, None]
        chosen = np.flatnonzero(shifts.any(axis=1))
        gaps, sources = self._tree.query((self._faces + shifts)[chosen], self._faces.shape[1] + 1)
        weights = 1 / (gaps + 1e-12)
        moved = values.copy()
        moved[chosen] = np.sum(weights * values[sources], axis=1) / weights.sum(axis=1)
        return moved
