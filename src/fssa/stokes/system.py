"""The discrete Stokes equations on all columns, or on those that move."""

from mpi4py import MPI

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fssa.config.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.ice.geometry import IceGeometry
from fssa.mesh.moving import MovingMesh
from fssa.mesh.nodes import Nodes
from fssa.physics.fssa import SurfaceLoad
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
    is_iterate: bool = False
    """Whether the geometry is one of an iteration, which tells nothing about later flows."""


UNLOADED = Load()


@dataclass(frozen=True, eq=False)
class Setting:
    """What all systems of one problem share."""

    case: Case
    nodes: Nodes
    comm: MPI.Intracomm
    work: Work
    forcing: Forcing | None
    surface_load: SurfaceLoad

    @property
    def is_ice_sheet(self) -> bool:
        """Whether it is 3D with a margin, on linear cells far wider than ice is thick."""
        footprint = self.nodes.columns.footprint
        is_coarse = footprint.dimension == 2 and np.median(footprint.cell_sizes) > _COARSE_CELL_KM2
        return bool(is_coarse and self.nodes.degree == 1 and self.case.geometry.minimum_thickness)

    @cached_property
    def loose_walls(self) -> np.ndarray:
        """The columns of no-slip sides that may come to be held only sideways.

        With linear elements in 3D, thin ones that are held vertically too have more pressures than
        velocities. False pressures may then push on a margin many cells away.
        """
        columns = self.nodes.columns
        is_loose = np.zeros(len(columns.master), bool)
        if self.case.conserves and columns.footprint.dimension == 2 and self.nodes.degree == 1:
            is_loose[columns.on_sides("no_slip")] = True
        return is_loose

    def bare_walls(self, thickness: np.ndarray) -> np.ndarray:
        return self.loose_walls & (thickness <= thinnest_ice(self.case.geometry.minimum_thickness))

    def first_may_rise(self) -> np.ndarray:
        """On a glacier, not those beside ice: that would slow the iterative solver down."""
        footprint = self.nodes.columns.footprint
        thickness = footprint.geometry.thickness
        if not self.is_ice_sheet:
            thickness = footprint.largest_beside(thickness)
        return self.bare_walls(thickness)

    def directions(self, may_rise: np.ndarray) -> np.ndarray:
        """Those that the walls leave free."""
        return free_directions(self.nodes, self.case.sliding.kind != "none", may_rise)


class System:
    def __init__(self, setting: Setting, is_free: np.ndarray, may_rise: np.ndarray) -> None:
        """Columns that are not free stay at rest. Walls do not hold down those that `may_rise`."""
        self._setting, self.is_free = setting, is_free
        nodes, comm = setting.nodes, setting.comm
        self.moving = MovingMesh(nodes.columns, comm, is_free)
        self.forms = StokesForms(
            setting.case, self.moving, nodes.degree, setting.forcing, setting.surface_load
        )
        self._number_unknowns(may_rise)
        self.assembler = Assembler(self.forms, self.moving, self.unknowns)
        self.guesses = Guesses(self.unknowns.is_velocity, self.assembler.shares)

    def _number_unknowns(self, may_rise: np.ndarray) -> None:
        setting, owners = self._setting, self.moving.owners
        self._may_rise, directions = may_rise, setting.directions(may_rise)
        self.unknowns = Unknowns(setting.nodes, directions, self.is_free, owners, setting.comm.size)

    def fit_walls(self, may_rise: np.ndarray) -> None:
        if not np.array_equal(may_rise, self._may_rise):
            self.drop_solver()
            self._number_unknowns(may_rise)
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

    def arrange(self, geometry: IceGeometry, load: Load, rate_factors: np.ndarray | None) -> None:
        """Make the forms describe this problem."""
        self.moving.move_to(geometry)
        self.forms.set_material(geometry, rate_factors)
        self.forms.lookahead.value = load.lookahead
        self.forms.snow.set(np.broadcast_to(load.snow, geometry.surface.shape))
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
