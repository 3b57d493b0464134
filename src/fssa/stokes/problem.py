"""The flow of the ice of a given geometry."""

from mpi4py import MPI

import gc
from contextlib import nullcontext
from functools import cache, partial
from typing import Any

import numpy as np
from petsc4py import PETSc

from fssa.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.forcing.bed import friction_coefficient
from fssa.laws.sliding import Coulomb
from fssa.mesh.columns import Columns
from fssa.mesh.footprint import Footprint
from fssa.mesh.nodes import Nodes
from fssa.mesh.patches import Patches
from fssa.physics.geometry import IceGeometry
from fssa.runtime.limits import default_element
from fssa.stokes.active_columns import ActiveColumns
from fssa.stokes.integrals import DepthMeans, column_integrals, side_outflow
from fssa.stokes.picard import SolverCounts, StoppingCriterion
from fssa.stokes.system import UNLOADED, Load, Setting, System, Walls
from fssa.stokes.walls import floating_nodes, free_directions, free_shifts, refuse_rigid_motion
from fssa.stokes.weak_bed import CoulombBed

_FALSE_PRESSURE = 3
"""A pressure on a side is false if it is this many times that under the thickest ice.

Doubling it moves the surface of a melting ice cap by under 2 cm on average.
"""
# Ice with a margin on larger cells is an ice sheet. That decides how the solver starts.
_GLACIER_CELL_KM2 = 4


class Stokes:
    """The Stokes problem of a case, solved for one geometry after another."""

    def __init__(
        self,
        case: Case,
        footprint: Footprint,
        comm: MPI.Intracomm,
        counts: SolverCounts | None = None,
    ) -> None:
        self.case, self.footprint = case, footprint
        self.friction = friction_coefficient(case, footprint)
        self.element = case.mesh.element or default_element(footprint.dimension + 1)
        self.columns = Columns(footprint, case.mesh.nz, case.boundary)
        self.nodes = Nodes(self.columns, degree=2 if self.element == "taylor_hood" else 1)
        self.counts = counts or SolverCounts()
        self._patches = Patches(self.columns) if case.ocean else None
        self.rate_factors: np.ndarray | None = None
        """(columns, levels), for the solves to come, if the case has a temperature or a map."""
        if "rate_factor" in footprint.fields:
            self.rate_factors = np.outer(footprint.fields["rate_factor"], np.ones(case.mesh.nz + 1))

        self._releasable = np.zeros(len(footprint.points), bool)
        if case.conserves and footprint.dimension == 2 and self.element == "gls":
            self._releasable[self.columns.on_sides("no_slip")] = True
        is_coarse = bool(np.median(footprint.cell_sizes) > _GLACIER_CELL_KM2)
        thickness = footprint.geometry.thickness
        if not is_coarse:  # Hold a bare side next to ice, which keeps the iterative solver fast.
            thickness = footprint.largest_beside(thickness)
        self.vertical_slip = self.first_vertical_slip = self._bare_side(thickness)
        """The columns that no-slip sides hold only sideways; see `_release_walls`."""

        self._coulomb_bed, walls = None, self.walls(footprint.geometry)
        if slides := case.sliding.kind != "none":
            directions = free_directions(self.nodes, slides, *walls)
            if not self.friction.any():
                refuse_rigid_motion(self.nodes, directions)
            if isinstance(case.sliding, Coulomb):
                # The sea bears some of the weight, so marine ice is not tested for sliding off.
                shifts = free_shifts(self.nodes, directions)[: 0 if case.ocean else None]
                self._coulomb_bed = CoulombBed(case, footprint, shifts)

        self._setting = Setting(case, self.nodes, comm, self.counts)
        self.whole = System(self._setting, np.ones(len(footprint.points), bool), walls)
        self.solving = self.whole
        """The system of the latest solve, which has only the active columns."""
        needs_all = case.solver.method == "picard" or slides or self.columns.periodic or case.ocean
        needs_all = needs_all or bool(
            {*footprint.fields} & {"inflow", "rate_factor", "enhancement"}
        )
        self._active = None if needs_all else ActiveColumns(case, self.nodes, comm.size)
        # These are compiled on first use.
        self._side_outflow = cache(partial(side_outflow, self.whole.forms, self.whole.moving))
        self._column_integrals = cache(
            partial(column_integrals, self.whole.forms, self.whole.moving)
        )

    def walls(self, geometry: IceGeometry) -> Walls:
        """The boundary conditions of this geometry that can change during a run."""
        slides = self.case.sliding.kind != "none"
        return Walls(self.vertical_slip, floating_nodes(self.nodes, geometry, slides))

    def arrange(self, geometry: IceGeometry, flow: np.ndarray | None = None) -> System:
        """The whole system, with this geometry and this flow in its forms."""
        self.whole.arrange(geometry, UNLOADED, self.rate_factors)
        if flow is not None:
            self.whole.assembler.insert_flow(flow, self.whole.forms.flow)
        return self.whole

    def solve(
        self,
        geometry: IceGeometry,
        load: Load = UNLOADED,
        guess: np.ndarray | None = None,
        tolerance: float | None = None,
        is_rough: bool = False,
    ) -> np.ndarray:
        """Velocity and pressure at every node. `guess` is a flow from a similar problem."""
        if self._patches and self._patches.is_all_adrift(geometry):
            return self.flow_at_rest()
        self.counts.begin_solve()
        solver = self.case.solver
        stop = StoppingCriterion(
            tolerance or solver.tolerance, self._noise(geometry), solver.max_iterations, is_rough
        )
        # What drives the flow is the slope of the surface, with the snow on it.
        loaded = geometry.with_surface(geometry.surface + load.snow)
        uses_history = solver.method == "newton" and not load.is_iterate
        slopes = np.ravel(self.footprint.gradients(loaded.surface)) if uses_history else None
        if self._active and guess is not None:
            needed = self._active.needed(loaded, guess, self._largest_rate_factor)
            self.solve_for(self._active.refitted(needed, self.solving, self.counts.iterations))

        while True:
            self.solving.fit_walls(self.walls(geometry))
            self.solving.arrange(geometry, load, self.rate_factors)
            with self._coulomb_bed.checked(geometry) if self._coulomb_bed else nullcontext():
                flow = self.solving.solve(slopes, guess, stop)
            if self._release_walls(geometry, loaded, flow):
                guess = None  # or some of the false pressure would stay
            elif self._activate_columns(geometry, loaded, flow):
                guess = flow
            else:
                self.counts.solves += 1
                return flow

    def _release_walls(self, geometry: IceGeometry, loaded: IceGeometry, flow: np.ndarray) -> bool:
        """If a no-slip side shows a false pressure, let it slip vertically there and where bare.

        With P1-P1 in 3D, thin columns that are held in all directions have more pressures than
        velocities, and false pressures may push on a margin many cells away. A release costs a new
        matrix, so it waits for such a pressure. Returns whether to solve again.
        """
        is_held = self._releasable & ~self.vertical_slip
        if not is_held.any():
            return False
        thickest = max(geometry.thickness.max(), loaded.thickness.max())
        pressures = np.abs(self.at_vertices(flow)[..., -1]).max(axis=1)
        is_false = is_held & (pressures > _FALSE_PRESSURE * self.case.physics.weight * thickest)
        if is_false.any():
            self.vertical_slip = self.vertical_slip | is_false | self._bare_side(geometry.thickness)
        return bool(is_false.any())

    def _bare_side(self, thickness: np.ndarray) -> np.ndarray:
        return self._releasable & (thickness <= thinnest_ice(self.case.geometry.minimum_thickness))

    def _activate_columns(
        self, geometry: IceGeometry, loaded: IceGeometry, flow: np.ndarray
    ) -> bool:
        """If ice moves at the edge of the active columns, add more. Returns whether to solve again.

        It also completes `flow` with the pressure of the inactive columns.
        """
        if self._active is None or self.solving is self.whole:
            return False
        active = self.solving.is_active
        self._active.fill_pressure(flow, geometry, active)
        needed = self._active.needed(loaded, flow, self._largest_rate_factor)
        self.solve_for(active | self._active.grown(needed, active))
        return self.solving.is_active is not active

    def solve_for(self, active: np.ndarray) -> None:
        """Solve only for these columns from now on, until others move."""
        if np.array_equal(active, self.solving.is_active):
            return
        self.solving.drop_solver()
        self.solving = self.whole
        gc.collect()
        PETSc.garbage_cleanup(self._setting.comm)
        if not active.all():
            self.solving = System(self._setting, active, self.walls(self.footprint.geometry))

    def forget(self, active: np.ndarray | None) -> None:
        """Drop what earlier solves left behind, so that the next are those of a new process."""
        # A run may be resumed on more ranks, which need more columns.
        if active is None or not self._active or active.sum() < self._active.fewest:
            active = self.whole.is_active
        self.solve_for(active)
        for system in (self.whole, self.solving):
            system.forget()
        PETSc.garbage_cleanup(self._setting.comm)
        if self._active:
            self._active.fitted_at = self.counts.iterations

    def flow_at_rest(self) -> np.ndarray:
        return np.zeros((len(self.nodes), self.footprint.dimension + 2))

    def outflow(self, geometry: IceGeometry, flow: np.ndarray, kind: str) -> np.ndarray:
        """Volume per year that leaves each column through the sides of this kind."""
        if kind == "no_slip" or not len(self.columns.on_sides(kind)):
            return np.zeros_like(geometry.surface)
        self.arrange(geometry, flow)
        return self._side_outflow(kind)()

    def depth_means(self, geometry: IceGeometry, flow: np.ndarray) -> DepthMeans:
        """The depth-averaged velocity and membrane stress of this flow."""
        self.arrange(geometry, flow)
        integrals = self._column_integrals()
        volume, membrane, *velocity = integrals().reshape(-1, len(self.footprint.cells))
        return DepthMeans((np.array(velocity) / volume).T, membrane / volume)

    def at_vertices(self, flow: np.ndarray) -> np.ndarray:
        """(columns, levels, d + 1) velocity and pressure, from the bed up."""
        shape = (len(self.footprint.points), self.columns.layers + 1)
        return flow[self.nodes.at(np.arange(shape[0] * shape[1]).reshape(shape))]

    def from_vertices(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `at_vertices`, which is linear between them."""
        (first, second), twice = self.nodes.between, self.nodes.depth.max() - self.nodes.depth
        return np.asarray((values[first, twice // 2] + values[second, (twice + 1) // 2]) / 2)

    @property
    def _largest_rate_factor(self) -> float:
        given: Any = (
            self.case.physics.rate_factor if self.rate_factors is None else self.rate_factors
        )
        return float(np.max(given))

    def _noise(self, geometry: IceGeometry) -> float:
        """The speed that round-off in the overburden gives to ice at rest (km/yr)."""
        ice, softest = self.case.physics, self._largest_rate_factor
        power = 1 / ice.glen_exponent
        fluidity = 2 * softest**power * ice.least_strain_rate(softest) ** (1 - power)
        return float(1e-14 * ice.weight * geometry.thickness.max() ** 2 * fluidity)
