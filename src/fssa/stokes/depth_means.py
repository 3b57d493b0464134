"""Depth means of a flow, and its flux through the sides, for the transport of thickness."""

from mpi4py import MPI

from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem

from fssa.machine.compiling import compile_form
from fssa.mesh.moving import MovingMesh
from fssa.stokes.forms import StokesForms, VertexField


class DepthMeans(NamedTuple):
    velocity: np.ndarray
    """The horizontal velocity in each cell of the footprint."""
    membrane: np.ndarray
    """The square of the effective stress without its vertical shear, in each cell."""


class DepthIntegrator:
    def __init__(self, forms: StokesForms, moving: MovingMesh) -> None:
        self._moving, self._width = moving, moving.dimension + 1
        space = fem.functionspace(moving.mesh, ("DG", 0, (self._width,)))
        self._integrals = compile_form(forms.column_integrals(ufl.TestFunction(space)))
        self._footprint_cell = np.empty(len(moving.cells), dtype=np.int64)
        self._footprint_cell[space.dofmap.list[:, 0]] = moving.footprint_cells

    def means(self) -> DepthMeans:
        """The depth means of the forms' current flow and mesh."""
        footprint = self._moving.columns.footprint
        local = np.zeros((len(self._footprint_cell), self._width))
        fem.assemble_vector(local.reshape(-1), self._integrals)
        sums = np.array(
            [np.bincount(self._footprint_cell, part, len(footprint.cells)) for part in local.T]
        )
        self._moving.comm.Allreduce(MPI.IN_PLACE, sums)
        return DepthMeans((sums[2:] / sums[0]).T, sums[1] / sums[0])


class SideIntegrator:
    def __init__(self, forms: StokesForms, moving: MovingMesh, kind: str) -> None:
        self._moving, self._hats = moving, VertexField(moving)
        hats = ufl.TestFunction(self._hats.function.function_space)
        self._outflow = compile_form(forms.side_outflow(kind, hats))

    def outflow(self) -> np.ndarray:
        """Volume per year at each vertex of the footprint, for the forms' current flow and mesh."""
        at_nodes = np.zeros(len(self._hats.column))
        fem.assemble_vector(at_nodes, self._outflow)
        outflow = np.bincount(self._hats.column, at_nodes, len(self._moving.columns.master))
        self._moving.comm.Allreduce(MPI.IN_PLACE, outflow)
        return outflow
