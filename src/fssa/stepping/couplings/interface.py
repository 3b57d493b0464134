"""The base class of the couplings, with all that the rest of the package may ask of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.stepping.surface.change import SurfaceChange
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stepping.surface.galerkin import GalerkinUpdate
from fssa.stepping.surface.update import SurfaceUpdate
from fssa.stokes.problem import Stokes


def make_surface_update(
    stokes: Stokes, balance: SurfaceMassBalance, backward: bool, kinks: bool = False
) -> SurfaceUpdate:
    """Return the case's transport. `backward` and `kinks` are options of the Galerkin one."""
    if stokes.case.conserves:
        return ConservativeUpdate(stokes, balance)
    return GalerkinUpdate(stokes, balance, backward, kinks)


class Step(NamedTuple):
    """The result of one step of a coupling."""

    change: SurfaceChange
    flow: np.ndarray
    flow_geometry: IceGeometry
    """The geometry that `flow` was solved on."""
    error: np.ndarray | None = None
    """The estimated error of the new surface, if the coupling has an estimate of its own."""


class Coupling(ABC):
    """A way to advance the Stokes flow and the surface together by one step."""

    euler: str | None = None
    """The time level of the surface equation. None leaves it to `scheme.euler`."""
    penalises_kinks = False
    """Whether the Galerkin free-surface equation gets a penalty on jumps of the slope."""
    is_stabilised = True
    slows_grounding_line = False
    """Whether the stabilisation slows a grounding line down."""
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
    may_loosen = False
    """Whether a step's solves may stop short of the tolerance, as the user has given none."""
    automatic_tolerance = (5e-4, 5e-4)
    """The range of the tolerance if none is given, as shares of the mean thickness. Doubled: 0.03
    and 0.13 m, with 30 % fewer solves."""

    def __init__(self, stokes: Stokes, balance: SurfaceMassBalance) -> None:
        self.stokes, self.case, self.balance = stokes, stokes.case, balance
        self.backward = (self.euler or self.case.scheme.euler) == "backward"
        self.surface_update = make_surface_update(
            stokes, balance, self.backward, self.penalises_kinks
        )
        self.predict_temperature: Callable[[State], None] | None = None
        """Gives Stokes the rate factors at the end of a predicted step, if they vary."""

    @abstractmethod
    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        """Take one step. `theta` weighs the FSSA term, and `tolerance` is the Stokes solver's."""
