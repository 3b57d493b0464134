"""Assembly of residuals and matrices in terms of the unknowns.

Walls, periodic sides and the joins between ranks are all one sparse map from the unknowns to a
rank's dolfinx degrees of freedom. Matrices and the solvers' histories are distributed, but every
rank holds the few vectors of the current iterate whole.
"""

from mpi4py import MPI

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem, la

from fssa.mesh.moving import MovingMesh
from fssa.runtime.compiling import compile_expression, compile_form
from fssa.stokes.algebra.linear import Partition
from fssa.stokes.algebra.mapped import MappedMatrix
from fssa.stokes.forms import StokesForms
from fssa.stokes.linearisation import Linearisation
from fssa.stokes.unknowns import Unknowns


def _flow_entries(space: fem.FunctionSpace, moving: MovingMesh, unknowns: Unknowns) -> np.ndarray:
    """The entry of the flattened flow that each degree of freedom holds."""
    width = moving.dimension + 1
    nodes = unknowns.nodes.of(moving.cells)
    entries = np.empty(
        space.dofmap.index_map.size_local * space.dofmap.index_map_bs, dtype=np.int64
    )
    for component in range(width):
        if unknowns.nodes.degree == 1:
            dofs = space.dofmap.list * width + component
        else:
            part = space.sub(0).sub(component) if component < moving.dimension else space.sub(1)
            dofs = part.dofmap.list
        entries[dofs] = nodes[:, : dofs.shape[1]] * width + component
    return entries


def _compiled_apart(form: ufl.Form) -> list[fem.Form]:
    """Two forms, as in one every cell would also pack the coefficients of the boundary."""
    parts = (form.integrals_by_type(kind) for kind in ("cell", "exterior_facet"))
    return [compile_form(ufl.Form(list(integrals))) for integrals in parts if integrals]


class Assembler:
    """The residual and the matrix of the forms, for a vector x of unknowns."""

    def __init__(self, forms: StokesForms, moving: MovingMesh, unknowns: Unknowns) -> None:
        self._forms, self.moving = forms, moving
        self.entries = _flow_entries(forms.space, moving, unknowns)
        self._local_residual = np.zeros(len(self.entries))
        self.use(unknowns)

    def use(self, unknowns: Unknowns) -> None:
        """Replace the unknowns, but keep the compiled forms."""
        self.unknowns, self.partition = unknowns, Partition(unknowns.counts, self.moving.comm)
        self._expansion = unknowns.expansion[self.entries].tocsr()
        self.restriction, self._given = self._expansion.T, unknowns.given.ravel()[self.entries]
        self.drop_matrix()

    @cached_property
    def _residual(self) -> list[fem.Form]:
        return _compiled_apart(self._forms.residual())

    @cached_property
    def _linearisation(self) -> Linearisation:
        return Linearisation(self._forms)

    @cached_property
    def _jacobian(self) -> list[fem.Form]:
        return _compiled_apart(self._linearisation.jacobian)

    @cached_property
    def local(self) -> la.MatrixCSR:
        """The Jacobian of this rank's cells, for dolfinx's degrees of freedom."""
        return fem.create_matrix(self._jacobian[0])

    @cached_property
    def mapped(self) -> MappedMatrix:
        """The same of all cells, for the unknowns."""
        return MappedMatrix(self.local, self._expansion, self.partition)

    def drop_matrix(self) -> None:
        """Free the matrices. They are made again on first use."""
        for name in ("local", "mapped"):
            vars(self).pop(name, None)

    def _assemble(self) -> None:
        self.local.data[:] = 0
        for part in self._jacobian:
            fem.assemble_matrix(self.local, part)

    def insert(self, x: np.ndarray, function: fem.Function) -> None:
        """Copy the flow that these unknowns stand for into the function."""
        function.x.array[:] = self._expansion @ x + self._given

    def insert_flow(self, flow: np.ndarray, function: fem.Function) -> None:
        """Copy a flow, which may have been solved with other unknowns, into the function."""
        function.x.array[:] = flow.ravel()[self.entries]

    def residual(self, x: np.ndarray) -> np.ndarray:
        """F(x), whole on every rank."""
        self.insert(x, self._forms.flow)
        self._local_residual[:] = 0
        for part in self._residual:
            fem.assemble_vector(self._local_residual, part)
        return self.summed(self._local_residual)

    def summed(self, local: np.ndarray) -> np.ndarray:
        """From each rank's forces on its degrees of freedom, to those on all unknowns."""
        forces: np.ndarray = self.restriction @ local
        self.moving.comm.Allreduce(MPI.IN_PLACE, forces)
        return forces

    def freeze_tau(self, x: np.ndarray | None) -> None:
        """Freeze GLS's τ as it is at x, or with None let it follow the flow again."""
        frozen = self._forms.frozen_viscosity
        if x is None or self.unknowns.nodes.degree > 1:
            frozen.x.array[:] = 0
            return
        self.insert(x, self._forms.flow)
        frozen.interpolate(self._cell_viscosity)

    def cell_viscosities(self) -> np.ndarray:
        """The viscosity of the forms' current flow, at the centres of this rank's cells."""
        cells = np.arange(len(self.moving.cells), dtype=np.int32)
        return np.ravel(self._cell_viscosity.eval(self.moving.mesh, cells))

    @cached_property
    def _cell_viscosity(self) -> fem.Expression:
        points = self._forms.frozen_viscosity.function_space.element.interpolation_points
        # With n = 1 the viscosity is a bare number; the constant ties it to the mesh.
        on_mesh = fem.Constant(self.moving.mesh, 1.0) * self._forms.viscosity(self._forms.flow)
        return compile_expression(on_mesh, points)

    def linearise(self, x: np.ndarray, newton: bool) -> None:
        """Fill `local` with Newton's Jacobian at x, or else with Picard's matrix."""
        self.insert(x, self._forms.flow)
        self._linearisation.set_uniform(float(newton))
        self._assemble()

    def linearise_towards(self, x: np.ndarray, update: np.ndarray) -> None:
        """Fill `local` with the secant towards the stress that `update` at x implies."""
        self.insert(x, self._forms.flow)
        self._linearisation.update.x.array[:] = self._expansion @ update
        self._linearisation.set_secant()
        self._assemble()
