"""Which columns to solve for. Bare rock, and flat ice far from any slope, need no unknowns."""

import numpy as np

from fssa.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.mesh.nodes import Nodes
from fssa.mesh.sides import OPEN_SIDES
from fssa.physics.geometry import IceGeometry
from fssa.stokes.system import System

_NEGLIGIBLE_SPEED = 0.1
"""Ice counts as at rest below this share of the error that the solver's tolerance allows.

That saves solver time. Doubling it moves the surface of an ice cap by under 2 cm on average.
"""
# The buffer around the moving columns, for a front to advance into: rings, and a share of them.
_BUFFER_RINGS, _BUFFER_SHARE, _BUFFER_SHARE_IF_GROWING = 3, 0.1, 0.3
# Above this share of the columns, leaving out the rest does not pay.
_LARGEST_SHARE = 0.85
_FEWEST_COLUMNS_A_RANK = 30
# A new system costs about this many iterations on one unknown, and its solver so many of its own.
_SYSTEM_COST, _SOLVER_COST = 1e6, 60


class ActiveColumns:
    """For a frozen bed, where no stress reaches further than a few thicknesses."""

    def __init__(self, case: Case, nodes: Nodes, ranks: int) -> None:
        self._ice, self._tolerance, self._nodes = case.physics, case.solver.tolerance, nodes
        self._footprint, layers = nodes.columns.footprint, nodes.columns.layers
        self._tops = nodes.at(np.arange(len(self._footprint.points)) * (layers + 1) + layers)
        self._open_sides = nodes.columns.on_sides(*OPEN_SIDES)
        self._bare = thinnest_ice(case.geometry.minimum_thickness)
        # The conservative transport does not use the vertical velocity, whose ripples reach far.
        self._components = self._footprint.dimension + (not case.conserves)
        self.fewest = _FEWEST_COLUMNS_A_RANK * ranks
        self.fitted_at = 0
        """The solver's count of iterations when the active columns last had none to spare."""

    def needed(self, geometry: IceGeometry, flow: np.ndarray, rate_factor: float) -> np.ndarray:
        """The columns that move in `flow`, or would by the SIA, and their neighbours."""
        footprint, ice, n = self._footprint, self._ice, self._ice.glen_exponent
        slopes = np.linalg.norm(footprint.gradients(geometry.surface), axis=1)
        thickness = np.abs(geometry.thickness)[footprint.cells].max(axis=1)
        stress = ice.weight * thickness * slopes
        least = (ice.least_strain_rate(rate_factor) / rate_factor) ** (1 / n)
        sia_speed = rate_factor * np.hypot(stress, least) ** (n - 1) * stress * thickness

        velocity = flow[:, :-1]
        negligible = _NEGLIGIBLE_SPEED * self._tolerance * np.sqrt(np.mean(velocity**2))
        moves = np.abs(velocity[self._tops, : self._components]).max(axis=1) > negligible
        cliffs = self._open_sides[geometry.thickness[self._open_sides] > self._bare]
        moves[footprint.cells[sia_speed > negligible]] = moves[cliffs] = True
        return footprint.with_neighbours(moves)

    def grown(self, needed: np.ndarray, active: np.ndarray) -> np.ndarray:
        """`active` itself if it has all `needed` columns, or else those with a wide buffer."""
        if np.any(needed & ~active):
            return self._with_buffer(needed, _BUFFER_SHARE_IF_GROWING)
        return active

    def refitted(self, needed: np.ndarray, now: System, iterations: int) -> np.ndarray:
        """More columns at once, but fewer only once the `iterations` on spare ones would pay."""
        active, most = now.is_active, 1 - _BUFFER_SHARE
        chosen = self.grown(needed, active)
        if chosen is active and (1 + _BUFFER_SHARE) * needed.sum() < most * active.sum():
            fewer = self._with_buffer(needed, _BUFFER_SHARE)
            if (share := fewer.sum() / active.sum()) < most:
                size, wasted = now.unknowns.size, iterations - self.fitted_at + _SOLVER_COST
                cost = _SYSTEM_COST + now.has_solver * _SOLVER_COST * share * size
                if (1 - share) * size * wasted < cost:
                    return active
                chosen = fewer
        self.fitted_at = iterations
        return chosen

    def _with_buffer(self, needed: np.ndarray, share: float) -> np.ndarray:
        wanted = max((1 + share) * needed.sum(), self.fewest)
        active, rings = needed, 0
        while rings < _BUFFER_RINGS or active.sum() < wanted:
            wider, rings = self._footprint.with_neighbours(active), rings + 1
            if wider.mean() > _LARGEST_SHARE or np.array_equal(wider, active):
                return np.ones_like(active)
            active = wider
        return active

    def fill_pressure(self, flow: np.ndarray, geometry: IceGeometry, active: np.ndarray) -> None:
        """Give the columns that were left out the pressure of their overburden."""
        nodes, column = self._nodes, self._nodes.between[0]
        left_out = nodes.is_vertex & ~self._footprint.with_neighbours(active)[column]
        depths = geometry.thickness[column] * nodes.depth / nodes.depth.max()
        flow[left_out, -1] = self._ice.weight * depths[left_out]
