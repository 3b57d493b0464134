"""What a scheme is given, and what it gives back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fssa.physics.mass_balance import mass_balance
from fssa.solve.stokes import Stokes
from fssa.solve.surface import FreeSurface


@dataclass(frozen=True, eq=False)
class State:
    """A value: backtracking, bisection and restarts all just keep an old one."""

    times: tuple[float, ...]
    surfaces: tuple[np.ndarray, ...]
    """The latest few, oldest first."""
    flow: np.ndarray | None = None
    """Of the last solve."""
    budget: dict[str, float] = field(default_factory=dict)
    """Of the step that led here."""

    @property
    def time(self) -> float:
        return self.times[-1]

    @property
    def surface(self) -> np.ndarray:
        return self.surfaces[-1]


class Step(NamedTuple):
    surface: np.ndarray
    flow: np.ndarray
    balance: np.ndarray
    """The mass balance that was applied."""
    bound_volume: float
    """Ice that the minimum thickness added."""


class Scheme(ABC):
    def __init__(self, stokes: Stokes) -> None:
        self.stokes, self.case = stokes, stokes.case
        self.free_surface = FreeSurface(self.case, stokes.nodes, self.slope_is_implicit())

    @abstractmethod
    def slope_is_implicit(self) -> bool:
        """Whether the surface equation takes ∇h from the new surface."""

    @abstractmethod
    def step(self, state: State, dt: float, theta: float, tolerance: float) -> Step:
        """Leaves the Stokes problem arranged as for its last solve."""

    def balance(self, surface: np.ndarray) -> np.ndarray:
        return mass_balance(self.case.mass_balance, self.stokes.footprint, surface)

    def felt_balance(self, surface: np.ndarray) -> np.ndarray:
        """The balance that changes the load: melt takes no weight off a bare bed."""
        balance = self.balance(surface)
        return np.where(self.free_surface.is_bare(surface), np.maximum(balance, 0), balance)
