"""The discrete Stokes equations on all columns, or on those that move."""

from mpi4py import MPI

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fssa.config.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.mesh.moving import MovingMesh
from fssa.mesh.nodes import Nodes
from fssa.stokes.assembly import Assembler
from fssa.stokes.forms import Forcing, StokesForms
from fssa.stokes.guesses import Guesses
from fssa.stokes.methods import fastest_method
from fssa.stokes.newton import Newton
from fssa.stokes.picard import Goal, Picard, Work
from fssa.stokes.unknowns import Unknowns
from fssa.stokes.walls import free_directions

_COARSE_CELL_KM2 = 4.0


@dataclass(frozen=True)
class Load:
    """The anticipated weight on the surface; see `fssa.physics.fssa`."""

    lookahead: float = 0.0
    snow: np.ndarray | float = 0.0
    earlier_flow: np.ndarray | None = None
    """The load counts only the change of the velocity from this flow."""


UNLOADED = Load()


@dataclass(frozen=True, eq=False)
class Setting:
    """What all systems of one problem share."""

    case: Case
    nodes: Nodes
    comm: MPI.Intracomm
    work: Work
    forcing: Forcing | None

    @property
    def is_ice_sheet(self) -> bool:
        """Whether it is 3D with a margin, on linear cells far wider than ice is thick."""
        footprint = self.nodes.columns.footprint
        is_coarse = footprint.dimension == 2 and np.median(footprint.cell_sizes) > _COARSE_CELL_KM2
        return bool(is_coarse and self.nodes.degree == 1 and self.case.geometry.minimum_thickness)

    def may_rise(self, surface: np.ndarray) -> np.ndarray:
        """The columns of a no-slip side that it holds only sideways.

        With linear elements in 3D, these are in ground that is bare, or was at the start. Held,
        they would have more pressures than velocities, which would push on a margin far away.
        """
        footprint, case = self.nodes.columns.footprint, self.case
        may_rise = np.zeros(len(surface), bool)
        if case.conserves and footprint.dimension == 2 and self.nodes.degree == 1:
            wall = self.nodes.columns.on_sides("no_slip")
            thickness = np.minimum(footprint.surface, surface)[wall] - footprint.bed[wall]
            may_rise[wall] = thickness <= thinnest_ice(case.geometry.minimum_thickness)
        return may_rise

    def directions(self, surface: np.ndarray) -> np.ndarray:
        """Those that the walls leave free."""
        slides = self.case.sliding.kind != "none"
        return free_directions(self.nodes, slides, self.may_rise(surface))


class System:
    def __init__(self, setting: Setting, is_free: np.ndarray) -> None:
        """Columns that are not free stay at rest."""
        self._setting, self.is_free = setting, is_free
        nodes, comm = setting.nodes, setting.comm
        self.moving = MovingMesh(nodes.columns, comm, is_free)
        self.forms = StokesForms(setting.case, self.moving, nodes.degree, setting.forcing)
        self._number_unknowns(nodes.columns.footprint.surface)
        self.assembler = Assembler(self.forms, self.moving, self.unknowns)
        self.guesses = Guesses(self.unknowns.is_velocity, self.assembler.shares)

    def _number_unknowns(self, surface: np.ndarray) -> None:
        setting, owners = self._setting, self.moving.owners
        self._may_rise, directions = setting.may_rise(surface), setting.directions(surface)
        self.unknowns = Unknowns(setting.nodes, directions, self.is_free, owners, setting.comm.size)

    def fit_walls(self, surface: np.ndarray) -> None:
        """Before a solve under this surface, which may have laid more of a side bare."""
        differs = self._setting.may_rise(surface) != self._may_rise
        footprint = self.moving.columns.footprint
        if differs.any() and differs[footprint.with_neighbours(self.is_free)].any():
            self.drop_solver()
            self._number_unknowns(surface)
            self.assembler.use(self.unknowns)
            self.guesses = Guesses(self.unknowns.is_velocity, self.assembler.shares)

    @cached_property
    def solver(self) -> Newton | Picard:
        case, work = self._setting.case, self._setting.work
        if case.solver.method == "picard":
            return Picard(self.assembler, work)
        return Newton(
            self.assembler, work, fastest_method(self.unknowns, self._setting.is_ice_sheet)
        )

    @property
    def has_solver(self) -> bool:
        return "solver" in vars(self)

    def forget(self) -> None:
        """Its factorisation and its earlier solutions."""
        vars(self).pop("solver", None)
        self.guesses.forget()

    def drop_solver(self) -> None:
        """To free its memory."""
        self.forget()
        self.assembler.drop_matrix()

    def arrange(self, surface: np.ndarray, load: Load, rate_factors: np.ndarray | None) -> None:
        """Make the forms describe this problem."""
        self.moving.move_to(surface)
        self.forms.set_material(surface, rate_factors)
        self.forms.lookahead.value = load.lookahead
        self.forms.snow.set(np.broadcast_to(load.snow, surface.shape))
        if load.earlier_flow is None:
            self.forms.earlier_flow.x.array[:] = 0
        else:
            self.insert(load.earlier_flow, earlier=True)

    def insert(self, flow: np.ndarray, earlier: bool = False) -> None:
        function = self.forms.earlier_flow if earlier else self.forms.flow
        self.assembler.insert_flow(flow, function)

    def solve(self, shape: np.ndarray | None, guess: np.ndarray | None, goal: Goal) -> np.ndarray:
        """The arranged problem. With its `shape`, earlier solutions give the first guess."""
        x = None if shape is None else self.guesses.guess(shape)
        if x is None:
            x = np.zeros(self.unknowns.size) if guess is None else self.unknowns.from_flow(guess)
        x = self.solver.solve(x, goal)
        if shape is not None:
            self.guesses.remember(shape, x, goal.tolerance)
        return self.unknowns.to_flow(x)
