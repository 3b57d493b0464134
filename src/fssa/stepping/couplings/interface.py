"""The base class of the couplings, with all that the rest of the package may ask of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.physics import fssa
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.stepping.couplings.marine_update import MarineUpdate
from fssa.stepping.couplings.surface_update import ConservativeUpdate, GalerkinUpdate, SurfaceUpdate
from fssa.stepping.surface.change import SurfaceChange
from fssa.stokes.problem import Stokes


def make_surface_update(
    stokes: Stokes, balance: SurfaceMassBalance, backward: bool, kinks: bool = False
) -> SurfaceUpdate:
    """Choose by the case's transport. `kinks` adds a penalty on them to the Galerkin equation."""
    if stokes.case.ocean:
        return MarineUpdate(stokes, balance)
    if stokes.case.conserves:
        return ConservativeUpdate(stokes, balance, backward)
    return GalerkinUpdate(stokes, balance, backward, kinks)


class Step(NamedTuple):
    change: SurfaceChange
    flow: np.ndarray
    flow_geometry: IceGeometry
    """The geometry that `flow` was solved on."""
    error: np.ndarray | None = None
    """The estimated error of the new surface, if the coupling has an estimate of its own."""


class Coupling(ABC):
    """A way to advance the Stokes flow and the surface together by one step."""

    surface_load = staticmethod(fssa.surface_load)
    """The stabilising term in the Stokes equations."""
    euler: str | None = None
    """The time level of the surface equation. None leaves it to `scheme.euler`."""
    penalises_kinks = False
    """Whether the Galerkin free-surface equation gets a penalty on jumps of the slope."""
    needs_conservative_transport = False
    reuses_flow = False
    """Whether a step's flow is free of stabilisation, and the next step builds on it."""
    front_moves_one_cell = False
    """Whether a step can advance a front by only about one cell."""

    # For adaptive steps:
    step_safety = 0.9
    """The next step is this share of the one that would just meet the tolerance."""
    max_step_growth = 2
    error_factor = 1
    """The estimated error is multiplied by this before it is compared with `time.tolerance`."""
    large_errors_are_linear = False
    """Whether the error of a rejected step falls only in proportion to the step."""
    automatic_tolerance = (5e-4, 5e-4)
    """The range of the tolerance if none is given, as shares of the mean thickness."""

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        self.stokes, self.case, self.balance = stokes, stokes.case, balance
        backward = (self.euler or self.case.scheme.euler) == "backward"
        self.surface_update = make_surface_update(stokes, balance, backward, self.penalises_kinks)
        self.foresee_temperature: Callable[[State], None] | None = None
        """Gives Stokes the rate factors at the end of a predicted step, if they vary."""

    @property
    def is_stabilised(self) -> bool:
        return True

    @property
    def holds_line_back(self) -> bool:
        """Whether the stabilisation slows a grounding line down."""
        return False

    @abstractmethod
    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        """Take one step. `theta` weighs the FSSA term, and `tolerance` is the Stokes solver's."""
