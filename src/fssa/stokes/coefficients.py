"""Coefficients of the forms, which take their values from the columns."""

import numpy as np
from dolfinx import fem

from fssa.mesh.moving import MovingMesh
from fssa.physics import ocean
from fssa.physics.geometry import IceGeometry
from fssa.physics.grounding import grounded_shares


class VertexField:
    """A P1 function on the columns' vertices."""

    def __init__(self, moving: MovingMesh) -> None:
        space = moving.linear_space
        self.function = fem.Function(space)
        self.vertex = np.empty(len(self.function.x.array), dtype=np.int64)
        self.vertex[space.dofmap.list] = moving.cells
        self.column = moving.columns.split(self.vertex)[0]

    def set(self, values: np.ndarray) -> None:
        """`values` has one entry for each column, or the shape (columns, levels)."""
        self.function.x.array[:] = values.ravel()[self.column if values.ndim == 1 else self.vertex]


class SeaFields:
    """Where the ice floats, and how hard the sea presses on it."""

    def __init__(self, moving: MovingMesh, ice_weight: float) -> None:
        self._columns, self._weight = moving.columns, ice_weight
        self.basal_pressure, self.front_pressure = VertexField(moving), VertexField(moving)
        self.surface_share = VertexField(moving)
        """The share of a thickening by which the surface rises: 1, or 1 − ρ/ρw where it floats."""
        constant, linear = (fem.functionspace(moving.mesh, ("DG", k)) for k in (0, 1))
        self.has_water = fem.Function(constant)
        """1 above the cells of the footprint with a floating corner, and 0 above the others."""
        self.even_weight, self.corner_weight = fem.Function(constant), fem.Function(linear)
        """A rule for the grounded part of a cell: weights of the whole cell, and of its corners.

        It is exact for linear functions, and has no negative weight. Spreading the friction evenly
        over the cell would put the grounding line several cells too far out.
        """
        self._below = moving.footprint_cells[:, None]
        corners = moving.columns.footprint.cells[self._below]
        column = moving.columns.split(moving.cells)[0]
        self._corner = np.argmax(column[:, :, None] == corners, axis=2)

    def set(self, geometry: IceGeometry) -> None:
        sea, cells = geometry.sea, self._columns.footprint.cells
        assert sea
        self.basal_pressure.set(ocean.sea_pressure(geometry, self._weight))
        self.front_pressure.set(ocean.front_pressure(geometry, self._columns.layers, self._weight))
        self.surface_share.set(1 - sea.density_ratio * geometry.is_floating)
        contact = geometry.off_flotation[cells].max(axis=1, keepdims=True)
        shares = grounded_shares(geometry.above_flotation[cells]) * contact
        least = shares.min(axis=1)[self._below]
        for function, values in (
            (self.has_water, geometry.is_floating[cells].any(axis=1)[self._below]),
            (self.even_weight, least),
            (self.corner_weight, shares[self._below, self._corner] - least),
        ):
            function.x.array[function.function_space.dofmap.list] = values
