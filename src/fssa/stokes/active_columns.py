"""Which columns move. Bare rock and flat ice far from any slope need no unknowns."""

import numpy as np

from fssa.config.case import Case
from fssa.ice.geometry import IceGeometry
from fssa.mesh.nodes import Nodes
from fssa.mesh.sides import OPEN_SIDES
from fssa.stokes.system import System

# Ice is still below this share of the error that the solver's tolerance allows.
_STILL = 0.1
# Room for a front to advance into.
_SPARE_RINGS, _SPARE_SHARE, _SPARE_SHARE_IF_GROWING = 3, 0.1, 0.3
_LARGEST_SHARE = 0.85
_FEWEST_COLUMNS_A_RANK = 30
# A new system costs about this many iterations on one unknown, and its solver so many of its own.
_SYSTEM_COST, _SOLVER_COST = 1e6, 60


class ActiveColumns:
    """For a frozen bed, where no stress reaches further than a few thicknesses."""

    def __init__(self, case: Case, nodes: Nodes, ranks: int) -> None:
        self._ice, self._tolerance, self._ranks = case.physics, case.solver.tolerance, ranks
        self._footprint, layers = nodes.columns.footprint, nodes.columns.layers
        self._tops = nodes.at(np.arange(len(self._footprint.points)) * (layers + 1) + layers)
        self._cliffs = nodes.columns.on_sides(*OPEN_SIDES)
        self._nodes, self.fitted_at = nodes, 0
        # The conservative transport does not use the vertical velocity, whose ripples reach far.
        self._components = self._footprint.dimension + (not case.conserves)

    def stirring(self, geometry: IceGeometry, flow: np.ndarray, rate_factor: float) -> np.ndarray:
        """The columns that move in `flow`, or that shallow ice would move, and their neighbours."""
        footprint, ice, n = self._footprint, self._ice, self._ice.glen_exponent
        slopes = np.linalg.norm(footprint.gradients(geometry.surface), axis=1)
        thickness = np.abs(geometry.thickness)[footprint.cells].max(axis=1)
        stress = ice.weight * thickness * slopes
        least = (ice.critical_strain_rate / rate_factor) ** (1 / n)
        shallow = rate_factor * np.hypot(stress, least) ** (n - 1) * stress * thickness

        velocity = flow[:, :-1]
        still = _STILL * self._tolerance * np.sqrt(np.mean(velocity**2))
        moves = np.abs(velocity[self._tops, : self._components]).max(axis=1) > still
        moves[footprint.cells[shallow > still]] = moves[self._cliffs] = True
        return self._footprint.with_neighbours(moves)

    def is_enough(self, is_free: np.ndarray) -> bool:
        return bool(is_free.sum() >= _FEWEST_COLUMNS_A_RANK * self._ranks)

    def with_room(self, stirring: np.ndarray, is_growing: bool) -> np.ndarray:
        """The columns to solve for. All, unless that leaves out enough."""
        spare = _SPARE_SHARE_IF_GROWING if is_growing else _SPARE_SHARE
        wanted = max((1 + spare) * stirring.sum(), _FEWEST_COLUMNS_A_RANK * self._ranks)
        free, rings = stirring, 0
        while rings < _SPARE_RINGS or free.sum() < wanted:
            wider, rings = self._footprint.with_neighbours(free), rings + 1
            if wider.mean() > _LARGEST_SHARE or np.array_equal(wider, free):
                return np.ones_like(free)
            free = wider
        return free

    def worth_solving(self, stirring: np.ndarray, now: System, iterations: int) -> np.ndarray:
        """More columns at once, but fewer only when the `iterations` so far would have paid."""
        is_growing = bool(np.any(stirring & ~now.is_free))
        is_tight = (1 + _SPARE_SHARE) * stirring.sum() >= (1 - _SPARE_SHARE) * now.is_free.sum()
        free = now.is_free if is_tight and not is_growing else self.with_room(stirring, is_growing)
        share = free.sum() / now.is_free.sum()
        if not is_growing and share < 1 - _SPARE_SHARE:
            size, wasted = now.unknowns.size, iterations - self.fitted_at + _SOLVER_COST
            cost = _SYSTEM_COST + now.has_solver * _SOLVER_COST * share * size
            if (1 - share) * size * wasted < cost:
                return now.is_free
        self.fitted_at = iterations
        return free if is_growing or share < 1 - _SPARE_SHARE else now.is_free

    def fill_pressure(self, flow: np.ndarray, geometry: IceGeometry, is_free: np.ndarray) -> None:
        """With the overburden, where it was not solved for."""
        nodes, column = self._nodes, self._nodes.between[0]
        left_out = nodes.is_vertex & ~self._footprint.with_neighbours(is_free)[column]
        depths = geometry.thickness[column] * nodes.depth / nodes.depth.max()
        flow[left_out, -1] = self._ice.weight * depths[left_out]
