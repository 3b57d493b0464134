"""The discrete Stokes equations on all columns, or on the active ones."""

from mpi4py import MPI

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from fssa.case import Case, plugins_in_use
from fssa.errors import SolverError
from fssa.mesh.moving import MovingMesh
from fssa.mesh.nodes import Nodes
from fssa.physics.geometry import IceGeometry
from fssa.stokes.algebra.linear import LinearSolver
from fssa.stokes.assembly import Assembler
from fssa.stokes.direct import MumpsSolver, SkylineSolver
from fssa.stokes.forms import StokesForms
from fssa.stokes.guesses import Guesses
from fssa.stokes.picard import Picard, SolverCounts, StoppingCriterion
from fssa.stokes.rescues import RescuedNewton
from fssa.stokes.two_level import TwoLevelSolver
from fssa.stokes.unknowns import Unknowns
from fssa.stokes.walls import free_directions, given_flow


@dataclass(frozen=True)
class Load:
    """The FSSA load: the weight that the step will add to the surface; see `fssa.physics.fssa`."""

    lookahead: float = 0.0
    snow: np.ndarray | float = 0.0
    earlier_flow: np.ndarray | None = None
    """The load counts only the change of the velocity from this flow."""
    is_iterate: bool = False
    """Whether the geometry is an implicit step's iterate, whose flow is no guess for others."""


UNLOADED = Load()


class Walls(NamedTuple):
    """The boundary conditions that change during a run; see `free_directions`."""

    vertical_slip: np.ndarray
    floating: np.ndarray


@dataclass(frozen=True, eq=False)
class Setting:
    """What all systems of one problem share."""

    case: Case
    nodes: Nodes
    comm: MPI.Intracomm
    counts: SolverCounts


class System:
    """The mesh, the forms, the unknowns and the solver of some columns."""

    def __init__(self, setting: Setting, is_active: np.ndarray, walls: Walls) -> None:
        """Inactive columns stay at rest."""
        self._setting, self.is_active = setting, is_active
        nodes, comm = setting.nodes, setting.comm
        self.moving = MovingMesh(nodes.columns, comm, is_active)
        self.forms = StokesForms(setting.case, self.moving, nodes.degree)
        self._number_unknowns(walls)
        self.assembler = Assembler(self.forms, self.moving, self.unknowns)
        self.guesses = Guesses(self.unknowns.is_velocity, self.assembler.partition)

    def _number_unknowns(self, walls: Walls) -> None:
        setting, owners, ranks = self._setting, self.moving.owners, self._setting.comm.size
        self._walls, slides = walls, setting.case.sliding.kind != "none"
        directions = free_directions(setting.nodes, slides, *walls)
        given = given_flow(setting.nodes, walls.floating)
        self.unknowns = Unknowns(setting.nodes, directions, self.is_active, owners, ranks, given)

    def fit_walls(self, walls: Walls) -> None:
        """Renumber the unknowns if other columns now slip vertically, or other nodes float."""
        if not all(map(np.array_equal, walls, self._walls)):
            self.drop_solver()
            PETSc.garbage_cleanup(self._setting.comm)
            self._number_unknowns(walls)
            self.assembler.use(self.unknowns)
            self.guesses = Guesses(self.unknowns.is_velocity, self.assembler.partition)

    @cached_property
    def solver(self) -> RescuedNewton | Picard:
        """The case's nonlinear solver, made on first use."""
        if self._setting.case.solver.method == "picard":
            return Picard(self.assembler, self._setting.counts, MumpsSolver(self.assembler))
        linear = self._fast_linear or MumpsSolver(self.assembler)
        return RescuedNewton(self.assembler, self._setting.counts, linear)

    @cached_property
    def _fast_linear(self) -> LinearSolver | None:
        """One that beats MUMPS here. It keeps nothing of earlier solves, and so can stay."""
        case, columns = self._setting.case, self._setting.nodes.columns
        name = case.size_on(columns.footprint.cells.shape).solver(self._setting.comm.size)
        if name == "skyline":
            return SkylineSolver(self.assembler)
        return None if name == "mumps" else TwoLevelSolver(self.assembler, name == "column_blocks")

    @property
    def has_solver(self) -> bool:
        return "solver" in vars(self)

    def forget(self) -> None:
        """Drop the solver and the earlier solutions."""
        vars(self).pop("solver", None)
        self.guesses.forget()

    def drop_solver(self) -> None:
        """Drop the matrix too, to free its memory."""
        self.forget()
        vars(self).pop("_fast_linear", None)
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
            self.assembler.insert_flow(load.earlier_flow, self.forms.earlier_flow)

    def solve(
        self, slopes: np.ndarray | None, guess: np.ndarray | None, stop: StoppingCriterion
    ) -> np.ndarray:
        """Solve the arranged problem. With its surface `slopes`, guess from earlier solutions."""
        x = None if slopes is None else self.guesses.guess(slopes)
        if x is None:
            x = np.zeros(self.unknowns.size) if guess is None else self.unknowns.from_flow(guess)
        try:
            x = self.solver.solve(x, stop)
        except SolverError as error:
            case = self._setting.case
            if not (files := plugins_in_use({"sliding": case.sliding, "scheme": case.scheme})):
                raise
            advice = (
                f"Check that the formula in {' or '.join(map(str, files))} is finite and smooth."
            )
            raise SolverError(f"{error} {advice}") from None
        if slopes is not None:
            self.guesses.remember(slopes, x, stop.tolerance)
        return self.unknowns.to_flow(x)
