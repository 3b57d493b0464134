"""Assembly of residuals and matrices in terms of the unknowns.

Walls, periodic sides and the joins between ranks are all one sparse map from the unknowns to a
rank's dolfinx degrees of freedom. Matrices and the solvers' histories are distributed, but every
rank holds the few vectors of the current iterate whole.
"""

from mpi4py import MPI

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from fssa.mesh.moving import MovingMesh
from fssa.runtime.compiling import compile_expression, compile_form
from fssa.stokes.algebra.linear import Partition, SkylineSolver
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
        """Two forms, as in one every cell would also pack the coefficients of the boundary."""
        whole = self._forms.residual()
        parts = (whole.integrals_by_type(kind) for kind in ("cell", "exterior_facet"))
        return [compile_form(ufl.Form(list(integrals))) for integrals in parts]

    @cached_property
    def _linearisation(self) -> Linearisation:
        return Linearisation(self._forms)

    @cached_property
    def _matrix(self) -> MappedMatrix:
        jacobian = compile_form(self._linearisation.jacobian)
        return MappedMatrix(jacobian, self._expansion, self.partition)

    @property
    def matrix(self) -> PETSc.Mat:
        return self._matrix.whole

    @cached_property
    def skyline_solver(self) -> SkylineSolver:
        """Unlike PETSc's solvers, it keeps nothing of earlier matrices, so one serves for all."""
        return SkylineSolver(self.matrix, ~self.unknowns.is_velocity)

    def drop_matrix(self) -> None:
        """Free the matrix and its factors. They are made again on first use."""
        for name in ("_matrix", "skyline_solver"):
            vars(self).pop(name, None)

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
        residual: np.ndarray = self.restriction @ self._local_residual
        self.moving.comm.Allreduce(MPI.IN_PLACE, residual)
        return residual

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
        """Fill `matrix` with Newton's Jacobian at x, or else with Picard's matrix."""
        self.insert(x, self._forms.flow)
        self._linearisation.set_uniform(float(newton))
        self._matrix.assemble()

    def linearise_towards(self, x: np.ndarray, update: np.ndarray) -> None:
        """Fill `matrix` with the secant towards the stress that `update` at x implies."""
        self.insert(x, self._forms.flow)
        self._linearisation.update.x.array[:] = self._expansion @ update
        self._linearisation.set_secant()
        self._matrix.assemble()
