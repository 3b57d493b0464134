"""Smooth fields on a footprint, made from rough ones."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, splu

from fssa.mesh.columns import Columns

_THICKNESSES = 2
"""The surface shows little of what the bed does within this many thicknesses."""
_LEVEL = 3
"""A change of a whole map is this much more likely than a local one."""


def smoother(columns: Columns, cells: float) -> LinearOperator:
    """f ↦ m, where m − ∇·(L²∇m) = f, and L is so many cells and a few thicknesses."""
    footprint, hats = columns.footprint, columns.footprint.hat_gradients
    lengths = cells * footprint.spacings + _THICKNESSES * footprint.geometry.thickness
    lengths = lengths[footprint.cells].mean(axis=1)
    local = (lengths**2 * footprint.cell_sizes)[:, None, None] * (hats @ hats.mT)
    corners = columns.distinct[footprint.cells]
    places = np.broadcast_arrays(corners[:, :, None], corners[:, None, :])
    stiffness = sparse.csc_array((local.ravel(), tuple(map(np.ravel, places))))
    areas, count = footprint.vertex_areas, len(footprint.points)
    factors = splu(
        sparse.csc_array(stiffness + sparse.diags_array(np.bincount(columns.distinct, areas)))
    )

    def inverse(loads: np.ndarray) -> np.ndarray:
        return np.asarray(factors.solve(np.bincount(columns.distinct, loads))[columns.distinct])

    return LinearOperator(
        (count, count),
        lambda f: inverse(areas * f.ravel()),
        lambda g: areas * inverse(g.ravel()),
        dtype=float,
    )


class SmoothMaps:
    """Maps as functions of controls, whose sum of squares is their roughness and their change.

    Each map has one control for its level, and one for each vertex.
    """

    def __init__(
        self, columns: Columns, first: np.ndarray, factors: Sequence[float], area: float
    ) -> None:
        """A map may change by its factor as a whole, and again locally. `area` is that observed."""
        self._first, self._bounds = first, np.log(factors)[:, None]
        self._smooth = smoother(columns, 1)
        self._scales = np.sqrt(area / columns.footprint.vertex_areas)
        self.size = first.size + len(first)

    def _changes(self, controls: np.ndarray) -> np.ndarray:
        """(2, maps, vertices): the change of each logarithm's level, and the local one."""
        rows = controls.reshape(len(self._first), -1)
        local = (self._smooth @ (self._scales * rows[:, 1:]).T).T
        return np.array(np.broadcast_arrays(_LEVEL * rows[:, :1], local))

    def of(self, controls: np.ndarray) -> np.ndarray:
        """(maps, vertices)."""
        bounded = self._bounds * np.tanh(self._changes(controls) / self._bounds)
        return np.asarray(self._first * np.exp(bounded.sum(axis=0)))

    def jacobian(self, controls: np.ndarray) -> LinearOperator:
        """That of the maps' flat logarithms."""
        slopes = 1 - np.tanh(self._changes(controls) / self._bounds) ** 2

        def transposed(weights: np.ndarray) -> np.ndarray:
            level, local = slopes * weights.reshape(self._first.shape)
            return np.column_stack(
                [_LEVEL * level.sum(axis=1), self._scales * (self._smooth.T @ local.T).T]
            )

        return LinearOperator(
            (self._first.size, self.size),
            lambda change: np.sum(slopes * self._changes(change), axis=0),
            transposed,
            dtype=float,
        )
