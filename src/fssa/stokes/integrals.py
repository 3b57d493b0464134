"""Integrals of a flow that the thickness and heat equations need, summed over all ranks."""

from mpi4py import MPI

from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem

from fssa.mesh.moving import MovingMesh
from fssa.runtime.compiling import compile_form
from fssa.stokes.coefficients import VertexField
from fssa.stokes.forms import StokesForms


class Integral:
    """A linear form whose entries are added up in the bins that `places` gives them."""

    def __init__(self, form: ufl.Form, places: np.ndarray, bins: int, comm: MPI.Intracomm) -> None:
        self._form, self._places, self._bins, self._comm = compile_form(form), places, bins, comm

    def __call__(self) -> np.ndarray:
        """Its value for the forms' current flow and mesh."""
        entries = np.zeros(len(self._places))
        fem.assemble_vector(entries, self._form)
        total = np.bincount(self._places, entries, self._bins)
        self._comm.Allreduce(MPI.IN_PLACE, total)
        return total


class DepthMeans(NamedTuple):
    """Means over the thickness of the ice."""

    velocity: np.ndarray
    """The horizontal velocity in each cell of the footprint."""
    membrane: np.ndarray
    """The square of the effective stress without its vertical shear, in each cell."""


def column_integrals(forms: StokesForms, moving: MovingMesh) -> Integral:
    """`StokesForms.column_integrals` above each cell of the footprint, flattened."""
    width, count = moving.dimension + 1, len(moving.columns.footprint.cells)
    space = fem.functionspace(moving.mesh, ("DG", 0, (width,)))
    places = np.empty((len(moving.cells), width), dtype=np.int64)
    places[space.dofmap.list[:, 0]] = moving.footprint_cells[:, None] + count * np.arange(width)
    form = forms.column_integrals(ufl.TestFunction(space))
    return Integral(form, places.ravel(), width * count, moving.comm)


def side_outflow(forms: StokesForms, moving: MovingMesh, kind: str) -> Integral:
    """The volume per year through the sides of this kind, at each vertex of the footprint."""
    hats = VertexField(moving)
    form = forms.side_outflow(kind, ufl.TestFunction(hats.function.function_space))
    return Integral(form, hats.column, len(moving.columns.master), moving.comm)
