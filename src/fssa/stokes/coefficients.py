"""Coefficients of the forms, which take their values from the columns."""

import numpy as np
from dolfinx import fem

from fssa.ice.geometry import IceGeometry
from fssa.ice.grounding import grounded_shares
from fssa.mesh.moving import MovingMesh
from fssa.physics import ocean


class VertexField:
    """A P1 function on the columns' vertices."""

    def __init__(self, moving: MovingMesh) -> None:
        space = fem.functionspace(moving.mesh, ("Lagrange", 1))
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
        self.grounded = fem.Function(fem.functionspace(moving.mesh, ("DG", 1)))
        """The weight of the friction: `grounded_shares` of the cell of the footprint below."""
        self.has_water = fem.Function(fem.functionspace(moving.mesh, ("DG", 0)))
        """1 above the cells with a floating corner, and 0 above the others."""
        self._below = moving.footprint_cells
        corners = moving.columns.footprint.cells[self._below]
        column = moving.columns.split(moving.cells)[0]
        self._corner = np.argmax(column[:, :, None] == corners[:, None, :], axis=2)

    def set(self, geometry: IceGeometry) -> None:
        sea, cells = geometry.sea, self._columns.footprint.cells
        assert sea
        self.basal_pressure.set(ocean.sea_pressure(sea, geometry.base, self._weight))
        self.front_pressure.set(ocean.front_pressure(geometry, self._columns.layers, self._weight))
        self.surface_share.set(1 - sea.density_ratio * geometry.is_floating)
        shares = grounded_shares(geometry.above_flotation[cells])[self._below[:, None], self._corner]
        has_water = geometry.is_floating[cells].any(axis=1)[self._below, None]
        for function, values in ((self.grounded, shares), (self.has_water, has_water)):
            function.x.array[function.function_space.dofmap.list] = values
