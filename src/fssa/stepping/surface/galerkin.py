"""The paper's Galerkin discretisation of the free-surface equation."""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from scipy import sparse
from scipy.sparse.linalg import splu

from fssa.config.numerics import Scheme
from fssa.mesh.moving import cell_vertices, serial_mesh
from fssa.mesh.nodes import Nodes, node_ends
from fssa.physics import free_surface
from fssa.physics.geometry import IceGeometry
from fssa.runtime.compiling import compile_form
from fssa.stepping.surface.change import SurfaceChange, unmet_melt
from fssa.stokes.algebra.obstacle import solve_above


class FreeSurface:
    """Solves (h − h₀)/Δt = u·N + a for the P1 surface h, with the slope of h₀ or of h in N."""

    def __init__(
        self, scheme: Scheme, nodes: Nodes, minimum: float, backward: bool, kinks: bool
    ) -> None:
        columns, footprint = nodes.columns, nodes.columns.footprint
        self._minimum, self._areas = minimum, footprint.vertex_areas
        mesh = serial_mesh(footprint.points, footprint.cells)
        cells = cell_vertices(mesh)
        heights = fem.functionspace(mesh, ("Lagrange", 1))
        self._vertex = np.empty(len(footprint.points), dtype=np.int64)
        self._vertex[heights.dofmap.list] = cells
        degree = nodes.degree if scheme.surface_velocity == "exact" else 1
        velocities = fem.functionspace(mesh, ("Lagrange", degree, (footprint.dimension + 1,)))
        self._node = np.empty(velocities.dofmap.index_map.size_local, dtype=np.int64)
        top = cells * (columns.layers + 1) + columns.layers
        self._node[velocities.dofmap.list] = nodes.number(node_ends(top, degree))
        # Periodic ends share one unknown for their change in height.
        self._unknown, self._masters = columns.distinct, np.unique(columns.master)
        size = len(self._vertex)
        self._expansion = sparse.csr_array(
            (np.ones(size), (np.arange(size), self._unknown[self._vertex]))
        )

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

    def advance(
        self, geometry: IceGeometry, flow: np.ndarray, smb: np.ndarray, dt: float
    ) -> SurfaceChange:
        """Take one Euler step. The caller fills in the boundary flux."""
        surface, floor = geometry.surface, geometry.base + self._minimum
        matrix, factors, right = self._system(surface, flow, smb, dt)
        change, gained = factors.solve(right), dt * self._areas * smb
        total = float(gained.sum())
        new = surface + change[self._unknown]
        if not self._minimum or np.all(new >= floor):
            return SurfaceChange(geometry.with_surface(new), total, total, 0.0, 0.0)
        change = solve_above(matrix, right, (floor - surface)[self._masters], change)
        new = np.maximum(surface + change[self._unknown], floor)  # only round-off is cut
        added = matrix @ change - right
        applied = total + unmet_melt(added, np.bincount(self._unknown, gained))
        return SurfaceChange(geometry.with_surface(new), total, applied, 0.0, float(added.sum()))

    def rate(
        self, surface: np.ndarray, flow: np.ndarray, smb: np.ndarray, held: np.ndarray
    ) -> np.ndarray:
        """Return forward Euler's ∂h/∂t, ignoring the minimum thickness. It is 0 where `held`."""
        matrix, factors, right = self._system(surface, flow, smb, 1.0)
        if not held.any():
            return np.asarray(factors.solve(right)[self._unknown])
        free = np.flatnonzero(~held[self._masters])
        rate = np.zeros(len(right))
        rate[free] = splu(matrix[free][:, free]).solve(right[free])
        return rate[self._unknown]
