"""What a coupling is given, and what it gives back."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from fssa.forcing.mass_balance import SurfaceBalance
from fssa.ice.geometry import IceGeometry
from fssa.ice.state import State
from fssa.physics import fssa
from fssa.schemes.surface_update import SurfaceUpdate
from fssa.stokes.problem import Stokes
from fssa.surface.moved import Moved


class Step(NamedTuple):
    moved: Moved
    flow: np.ndarray
    flow_geometry: IceGeometry
    """The one that `flow` was solved on."""
    is_plain: bool = False
    """Whether `flow` is free of any stabilisation, and the next step builds on it."""
    error: np.ndarray | None = None
    """Of the new surface, if the coupling has an estimate of its own."""


class Coupling(ABC):
    surface_update: SurfaceUpdate
    surface_load = staticmethod(fssa.surface_load)
    """The stabilising term that the Stokes equations need."""

    def __init__(self, stokes: Stokes, balance: SurfaceBalance) -> None:
        self.stokes, self.case, self.balance = stokes, stokes.case, balance

    @abstractmethod
    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        """`tolerance` is that of the Stokes solves."""
