"""The flow of the ice of a given geometry."""

from mpi4py import MPI

import gc
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from fssa.config.case import Case
from fssa.config.physics import BoundedLaw
from fssa.errors import InputError, SolverError
from fssa.ice.geometry import IceGeometry
from fssa.mesh.columns import Columns
from fssa.mesh.footprint import Footprint
from fssa.mesh.nodes import Nodes
from fssa.physics import fssa
from fssa.physics.sliding import friction_coefficient
from fssa.stokes.active_columns import ActiveColumns
from fssa.stokes.depth_means import DepthIntegrator, DepthMeans, SideIntegrator
from fssa.stokes.forms import Forcing
from fssa.stokes.picard import Goal, Work
from fssa.stokes.rigid import can_move_rigidly, free_shifts
from fssa.stokes.system import UNLOADED, Load, Setting, System
from fssa.stokes.weak_bed import CoulombBed

# Times the pressure under the thickest ice.
_FALSE_PRESSURE = 3


class Stokes:
    def __init__(
        self,
        case: Case,
        footprint: Footprint,
        comm: MPI.Intracomm,
        forcing: Forcing | None = None,
        surface_load: fssa.SurfaceLoad = fssa.surface_load,
    ) -> None:
        self.case, self.footprint = case, footprint
        flowline = footprint.dimension == 1
        self.friction = friction_coefficient(case, footprint)
        self.element = element = case.mesh.element or ("taylor_hood" if flowline else "gls")
        self.columns = Columns(footprint, case.mesh.nz, case.boundary)
        self.nodes = Nodes(self.columns, degree=2 if element == "taylor_hood" else 1)
        slides = case.sliding.kind != "none"
        self.work = Work()
        self._setting = setting = Setting(case, self.nodes, comm, self.work, forcing, surface_load)
        self.may_rise = self.first_may_rise = setting.first_may_rise()
        """The columns that no-slip sides hold only sideways. A solve may add to them."""
        is_slippery = slides and not self.friction.any()
        if is_slippery and can_move_rigidly(self.nodes, setting.directions(self.may_rise)):
            raise InputError(
                "sliding: the friction is 0 everywhere, and nothing holds the ice: "
                "neither the shape of the bed nor the sides. Give sliding.column values above 0."
            )
        self._coulomb_bed = None
        if isinstance(case.sliding, BoundedLaw):
            shifts = free_shifts(self.nodes, setting.directions(self.may_rise))
            self._coulomb_bed = CoulombBed(case, footprint, shifts)
        self.rate_factors: np.ndarray | None = None
        """(columns, levels), for the solves to come, if the case has a temperature."""
        self.whole = System(setting, np.ones(len(footprint.points), bool), self.may_rise)
        self.solving = self.whole
        """The system of the latest solve."""
        self._is_tuned = case.solver.method == "newton"
        can_rest = self._is_tuned and not (slides or forcing or self.columns.periodic)
        self._still = ActiveColumns(case, self.nodes, comm.size) if can_rest else None
        self._side_integrators: dict[str, SideIntegrator] = {}

    def arrange(self, geometry: IceGeometry, flow: np.ndarray | None = None) -> System:
        """The whole system, with this geometry and this flow in its forms."""
        self.whole.arrange(geometry, UNLOADED, self.rate_factors)
        if flow is not None:
            self.whole.insert(flow)
        return self.whole

    def solve(
        self,
        geometry: IceGeometry,
        load: Load = UNLOADED,
        guess: np.ndarray | None = None,
        tolerance: float | None = None,
    ) -> np.ndarray:
        """Velocity and pressure at every node. `guess` is a flow from a similar problem."""
        if self._coulomb_bed is None:
            return self._solve(geometry, load, guess, tolerance)
        self._coulomb_bed.refuse_landslide(geometry)
        try:
            return self._solve(geometry, load, guess, tolerance)
        except SolverError as error:
            raise self._coulomb_bed.explain(geometry, error) from None

    def _solve(
        self, geometry: IceGeometry, load: Load, guess: np.ndarray | None, tolerance: float | None
    ) -> np.ndarray:
        # What drives the flow is the slope of the surface, with the snow on it.
        loaded = geometry.with_surface(geometry.surface + load.snow)
        has_history = self._is_tuned and not load.is_iterate
        shape = np.ravel(self.footprint.gradients(loaded.surface)) if has_history else None
        solver = self.case.solver
        goal = Goal(tolerance or solver.tolerance, self._noise(geometry), solver.max_iterations)
        if self._still and guess is not None:
            stirring = self._still.stirring(loaded, guess, self._softest)
            self.solve_for(self._still.worth_solving(stirring, self.solving, self.work.iterations))
        while True:
            self.solving.fit_walls(self.may_rise)
            self.solving.arrange(geometry, load, self.rate_factors)
            guess = flow = self.solving.solve(shape, guess, goal)
            if self._free_walls(geometry, loaded, flow):
                guess = None  # or some of the false pressure would stay
                continue
            if self._still is None or self.solving is self.whole:
                break
            self._still.fill_pressure(flow, geometry, self.solving.is_free)
            if not self._grow(loaded, flow):
                break
        self.work.solves += 1
        return flow

    def _free_walls(self, geometry: IceGeometry, loaded: IceGeometry, flow: np.ndarray) -> bool:
        """Whether a side showed a false pressure. Then it may now rise there, and where it is bare.

        That costs a new matrix, so it waits for such a pressure.
        """
        is_held = self._setting.loose_walls & ~self.may_rise
        if not is_held.any():
            return False
        thickest = max(geometry.thickness.max(), loaded.thickness.max())
        pressures = np.abs(self.at_vertices(flow)[..., -1]).max(axis=1)
        is_false = is_held & (pressures > _FALSE_PRESSURE * self.case.physics.weight * thickest)
        if is_false.any():
            self.may_rise = self.may_rise | is_false | self._setting.bare_walls(geometry.thickness)
        return bool(is_false.any())

    def _grow(self, geometry: IceGeometry, flow: np.ndarray) -> bool:
        """Whether ice moved up to the edge of what was solved for, which is now wider."""
        assert self._still
        stirring, now = self._still.stirring(geometry, flow, self._softest), self.solving.is_free
        if np.any(stirring & ~now):
            self.solve_for(now | self._still.with_room(stirring, is_growing=True))
        return self.solving.is_free is not now

    def solve_for(self, is_free: np.ndarray) -> None:
        """From now on, these columns only, until others move."""
        if np.array_equal(is_free, self.solving.is_free):
            return
        self.solving.drop_solver()
        self.solving = self.whole
        gc.collect()
        PETSc.garbage_cleanup(self._setting.comm)
        if not is_free.all():
            self.solving = System(self._setting, is_free, self.may_rise)

    def forget(self, is_free: np.ndarray | None) -> None:
        """All that earlier solves left behind, so that the next ones are those of a new process."""
        # A run may be resumed on more ranks.
        if is_free is None or not (self._still and self._still.is_enough(is_free)):
            is_free = self.whole.is_free
        self.solve_for(is_free)
        for system in (self.whole, self.solving):
            system.forget()
        PETSc.garbage_cleanup(self._setting.comm)
        if self._still:
            self._still.fitted_at = self.work.iterations

    def flow_at_rest(self) -> np.ndarray:
        return np.zeros((len(self.nodes), self.footprint.dimension + 2))

    def outflow(self, geometry: IceGeometry, flow: np.ndarray, kind: str) -> np.ndarray:
        """Volume per year that leaves each column through the sides of this kind."""
        if kind == "no_slip" or not len(self.columns.on_sides(kind)):
            return np.zeros_like(geometry.surface)
        whole = self.arrange(geometry, flow)
        if kind not in self._side_integrators:
            self._side_integrators[kind] = SideIntegrator(whole.forms, whole.moving, kind)
        return self._side_integrators[kind].outflow()

    def depth_means(self, geometry: IceGeometry, flow: np.ndarray) -> DepthMeans:
        self.arrange(geometry, flow)
        return self._integrator.means()

    @cached_property
    def _integrator(self) -> DepthIntegrator:
        return DepthIntegrator(self.whole.forms, self.whole.moving)

    def at_vertices(self, flow: np.ndarray) -> np.ndarray:
        """(columns, levels, d + 1) velocity and pressure, from the bed up."""
        shape = (len(self.footprint.points), self.columns.layers + 1)
        return flow[self.nodes.at(np.arange(shape[0] * shape[1]).reshape(shape))]

    @property
    def _softest(self) -> float:
        given = self.rate_factors
        return self.case.physics.rate_factor if given is None else float(given.max())

    def _noise(self, geometry: IceGeometry) -> float:
        """The speed that round-off in the overburden gives to ice at rest (km/yr)."""
        ice = self.case.physics
        thickness = geometry.thickness.max()
        fluidity = (
            2
            * self._softest ** (1 / ice.glen_exponent)
            * ice.critical_strain_rate ** (1 - 1 / ice.glen_exponent)
        )
        return float(1e-14 * ice.weight * thickness**2 * fluidity)
