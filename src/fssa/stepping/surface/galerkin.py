"""The Galerkin transport: the paper's discretisation of the free-surface equation."""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.mesh.moving import cell_vertices, serial_mesh
from fssa.mesh.nodes import node_ends
from fssa.physics import free_surface
from fssa.physics.geometry import IceGeometry
from fssa.runtime.compiling import compile_form
from fssa.stepping.surface.change import MassBudget, SurfaceChange
from fssa.stepping.surface.update import SurfaceUpdate
from fssa.stokes.algebra.obstacle import solve_above
from fssa.stokes.problem import Stokes


class GalerkinUpdate(SurfaceUpdate):
    """Solves (h − h₀)/Δt = u·N + a for the P1 surface h."""

    def __init__(
        self, stokes: Stokes, balance: SurfaceMassBalance, backward: bool, kinks: bool
    ) -> None:
        """N has the slope of h if `backward`, or else of h₀. `kinks` penalises its jumps."""
        super().__init__(stokes, balance)
        scheme, columns, footprint = stokes.case.scheme, stokes.columns, stokes.footprint
        mesh = serial_mesh(footprint.points, footprint.cells)
        cells = cell_vertices(mesh)
        heights = fem.functionspace(mesh, ("Lagrange", 1))
        self._vertex = np.empty(len(footprint.points), dtype=np.int64)
        self._vertex[heights.dofmap.list] = cells
        degree = stokes.nodes.degree if scheme.surface_velocity == "exact" else 1
        velocities = fem.functionspace(mesh, ("Lagrange", degree, (footprint.dimension + 1,)))
        self._node = np.empty(velocities.dofmap.index_map.size_local, dtype=np.int64)
        top = cells * (columns.layers + 1) + columns.layers
        self._node[velocities.dofmap.list] = stokes.nodes.number(node_ends(top, degree))
        # Periodic ends share one unknown for their change in height.
        self._unknown, self._masters = columns.distinct, np.unique(columns.master)
        self._expansion = sparse.eye_array(len(self._masters)).tocsr()[self._unknown[self._vertex]]

        self._u = u = fem.Function(velocities)
        self._h = h = fem.Function(heights)
        self._a = fem.Function(heights)
        self._dt = dt = fem.Constant(mesh, 0.0)
        change, w = ufl.TrialFunction(heights), ufl.TestFunction(heights)
        cell_size, dx = ufl.CellDiameter(mesh), ufl.dx(degree=degree + 1)
        test = free_surface.upwinded(w, u, cell_size) if scheme.upwind else w
        rate = free_surface.emergence(u, h + change if backward else h) + self._a
        equation = (change - dt * rate) * test * dx
        if kinks:
            penalty = free_surface.kink_penalty(h + change, w, u, cell_size, ufl.FacetNormal(mesh))
            equation += dt * penalty * ufl.dS(degree=2)
        self._left, self._right = map(compile_form, ufl.system(equation))
        self._matrix = fem.create_matrix(self._left)
        self._is_constant = not (backward or scheme.upwind or kinks)
        self._factorised: tuple[sparse.csc_array, Any] | None = None

    def _system(
        self, surface: np.ndarray, flow: np.ndarray, smb: np.ndarray, dt: float
    ) -> tuple[sparse.csc_array, Any, np.ndarray]:
        """Return the matrix, its factors and the right-hand side, for the change in height."""
        self._u.x.array[:] = flow[self._node, :-1].ravel()
        self._h.x.array[:], self._a.x.array[:] = surface[self._vertex], smb[self._vertex]
        self._dt.value = dt
        if self._factorised is None or not self._is_constant:
            self._matrix.data[:] = 0
            fem.assemble_matrix(self._matrix, self._left)
            matrix = sparse.csc_array(self._expansion.T @ self._matrix.to_scipy() @ self._expansion)
            self._factorised = matrix, splu(matrix)
        right = np.zeros(len(surface))
        fem.assemble_vector(right, self._right)
        return *self._factorised, self._expansion.T @ right

    def euler_step(
        self, start: IceGeometry, current: IceGeometry, flow: np.ndarray, smb: np.ndarray, dt: float
    ) -> SurfaceChange:
        """A minimum thickness makes the step a variational inequality."""
        surface, floor = start.surface, start.base + self.minimum
        matrix, factors, right = self._system(surface, flow, smb, dt)
        change = factors.solve(right)
        new, added = surface + change[self._unknown], np.zeros_like(change)
        if self.minimum and not np.all(new >= floor):
            change = solve_above(matrix, right, (floor - surface)[self._masters], change)
            new = np.maximum(surface + change[self._unknown], floor)  # Only round-off is cut.
            added = matrix @ change - right

        gained = np.bincount(self._unknown, dt * self.stokes.footprint.vertex_areas * smb)
        unmet_melt = np.clip(added, 0, np.maximum(-gained, 0))
        # A little ice leaks through a curved free-slip side too.
        leak = -dt * self.stokes.outflow(current, flow, "free_slip")
        entering = -dt * self.stokes.outflow(current, flow, "stress_free")
        budget = MassBudget(
            mass_balance=gained.sum(),
            applied_balance=gained.sum() + unmet_melt.sum(),
            boundary_flux=leak.sum() + entering.sum(),
            bound_added=added.sum(),
            boundary_inflow=np.maximum(entering, 0).sum(),
        )
        return SurfaceChange(start.with_surface(new), budget)

    def rate(
        self, geometry: IceGeometry, flow: np.ndarray, smb: ArrayLike = 0, fixed: ArrayLike = False
    ) -> np.ndarray:
        surface = geometry.surface
        matrix, _, right = self._system(surface, flow, np.full_like(surface, smb), 1.0)
        free = np.flatnonzero(~np.full(len(surface), fixed)[self._masters])
        rate = np.zeros(len(right))
        rate[free] = splu(matrix[free][:, free]).solve(right[free])
        return rate[self._unknown]
