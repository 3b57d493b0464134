"""A mesh that follows the grounding line: the case's own, with its cells halved near that."""

from mpi4py import MPI

from bisect import bisect
from dataclasses import replace
from functools import cache

import numpy as np
import scipy

from fssa.case import Case
from fssa.forcing.initial_sea import floated
from fssa.mesh.bisection import bisected
from fssa.mesh.footprint import Footprint
from fssa.mesh.regular import Meshed
from fssa.physics.state import State
from fssa.simulation.default_sea import footprint_of_case
from fssa.simulation.grounding_line import Line

_FALL = 0.25
"""The surface should fall by this share of the freeboard across a cell at the line."""
_SLOW, _SLOW_SHARE = 0.005, 0.4
"""On a flowline, a line that is slower (km/yr) gets smaller cells, down to this share. Where it
stops depends most on them."""
_FINEST_OF_DEPTH, _FINEST_OF_MESH = 1 / 8, 1 / 200
"""No cell need be smaller than these shares of the water's depth and of the case's largest cell.
At a cliff, the fall is the same across any cell."""
_GROWTH = {1: 0.05, 2: 0.25}
"""The increase of the cell size with the distance from the line, on a flowline and in 3D."""
_MOST_COARSENESS, _ESCAPED = 1.3, 2
"""The mesh changes when the line's cells are the first times as large as wanted. With the second,
the step that took it there is repeated."""
MOST_CHANGES = 4
"""Of the mesh, at the start or for one step."""


class Follower:
    """Holds the current footprint of a case. Call its methods on every rank."""

    def __init__(self, case: Case, base: Footprint, comm: MPI.Intracomm) -> None:
        self._case, self._base, self._comm, self._growth = case, base, comm, _GROWTH[base.dimension]
        self.footprint = base

    def restore(self, targets: list[list[float]]) -> bool:
        """Make the footprint of these targets, from the case's data. Return whether it is new."""
        if targets == self.footprint.targets:
            return False
        meshed, base, old = self._mesh(np.array(targets), np.inf), self._base, self.footprint
        assert meshed
        self.footprint = base
        if len(meshed[0]) > len(base.points):
            mesh = replace(base, points=meshed[0], cells=meshed[1])
            made = None if self._comm.rank else footprint_of_case(self._case, mesh)
            self.footprint = replace(self._comm.bcast(made), targets=targets)
        return self.footprint is not old

    def go_on_from(self, mesh: Footprint, state: State) -> None:
        """Keep an earlier run's mesh if it is of this case: a change disturbs a steady line."""
        own = self._mesh(np.array(mesh.targets), len(mesh.cells))
        if own and mesh.has_vertices(own[0] + self._base.origin):
            self.restore(mesh.targets)
        else:
            self.follow(mesh, state)

    def fit_first_ice(self) -> None:
        """Finer cells show more of the data, and so move the line."""
        for _ in range(MOST_CHANGES):
            if not self.follow(self.footprint, State.at(0, floated(self._case, self.footprint))):
                break

    def follow(self, mesh: Footprint, state: State, if_escaped: bool = False) -> bool:
        """Change the footprint unless it suits this state, which is on `mesh`. Return if it did."""
        ices, minimum = state.geometries, self._case.geometry.minimum_thickness or 0
        oldest, old, line = (
            Line.of(mesh, ice, minimum) for ice in (ices[0], ices[-2:][0], ices[-1])
        )
        speeds = np.full(len(line.points), np.inf)
        if mesh.dimension == 1 and len(ices) > 1:
            speeds = np.abs(line.moves_since(oldest)[:, 0]) / np.ptp(state.times)
        sizes = self._sizes(line, np.clip(speeds / _SLOW, _SLOW_SHARE, 1))
        ahead = (
            state.control.next_dt_yr / state.budget.dt_yr if state.control and state.budget else 0
        )
        scarcity, targets, (points, cells) = self._plan(
            *self._path(old, line, sizes, max(ahead, 2))
        )

        coarseness = line.lengths / np.maximum(sizes, scarcity / line.depths**2)
        # The power lets a short stretch of coarse cells count.
        worst = line.mean(coarseness**4) ** (1 / 4)
        is_lean = len(mesh.cells) < 2 * len(cells)
        suits = worst < _ESCAPED if if_escaped else worst < _MOST_COARSENESS and is_lean
        is_kept = mesh is self.footprint and (suits or np.array_equal(points, mesh.points))
        return not is_kept and self.restore(targets.tolist())

    def _sizes(self, line: Line, shares: np.ndarray | float = 1.0) -> np.ndarray:
        """The cell sizes that a line needs, for these shares of the usual fall."""
        finest = np.maximum(
            _FINEST_OF_DEPTH * line.depths, _FINEST_OF_MESH * self._base.spacings.max()
        )
        sizes = np.maximum(shares * _FALL * line.lengths / np.maximum(line.falls, 1e-9), finest)
        # In 3D, steep corners that little ice crosses would take most of the cells.
        is_area = self._base.dimension == 2 and len(sizes)
        return np.maximum(sizes, 1 / line.mean(1 / sizes) if is_area else 0)

    def _path(
        self, old: Line, line: Line, sizes: np.ndarray, ahead: float
    ) -> tuple[np.ndarray, ...]:
        """Return points, cell sizes and depths along the line's last move, and so many more."""
        moves = line.moves_since(old)
        # The furthest moves are those of pinning points that have only just appeared.
        distances = np.linalg.norm(moves, axis=1, keepdims=True) + 1e-30
        moves *= np.minimum(np.quantile(distances, 0.9) / distances, 1) if len(moves) else 1
        count = np.ceil(np.max(2 * self._growth * np.linalg.norm(moves, axis=1) / sizes, initial=1))
        shares = np.arange(-count, ahead * count + 1) / count
        return (
            np.vstack([old.points, *(line.points + shares[:, None, None] * moves)]),
            np.append(self._sizes(old), np.tile(sizes, len(shares))),
            np.append(old.depths, np.tile(line.depths, len(shares))),
        )

    def _plan(
        self, points: np.ndarray, sizes: np.ndarray, depths: np.ndarray
    ) -> tuple[float, np.ndarray, Meshed]:
        """Return the least scarcity that keeps to the budget of cells, its targets and their mesh.

        No size is below scarcity / depth². So shallow lines give way first, as they have less flux.
        """
        base = self._base

        @cache
        def planned(scarcity: float) -> tuple[np.ndarray, Meshed | None]:
            targets = np.column_stack([points, np.maximum(sizes, scarcity / depths**2)])
            targets = targets[targets[:, -1] < base.spacings.max()]
            return targets, self._mesh(targets, self._case.mesh.most_cells(*base.cells.shape))

        def fits(scarcity: float) -> bool:
            return planned(scarcity)[1] is not None

        ladder = np.min(sizes * depths**2, initial=1) * 1.2 ** np.arange(256)
        rung = 0 if fits(ladder[0]) else bisect(ladder, False, key=fits)
        targets, meshed = planned(ladder[rung])
        assert meshed
        return ladder[rung], targets, meshed

    def _mesh(self, targets: np.ndarray, most: float) -> Meshed | None:
        """The size is the least of √(size² + (growth · distance)²): a distance in one more axis."""
        base, growth = self._base, self._growth
        tree = scipy.spatial.KDTree(
            targets.reshape(-1, base.dimension + 1) * [*[growth] * base.dimension, 1]
        )

        largest = (base.dimension * base.cell_sizes.max()) ** (1 / base.dimension)

        def wanted(points: np.ndarray) -> np.ndarray:
            places = np.pad(growth * (points + base.origin), ((0, 0), (0, 1)))
            return np.asarray(tree.query(places, distance_upper_bound=largest)[0])

        return bisected(base.points, base.cells, wanted, most)


def follower_of(
    case: Case,
    footprint: Footprint,
    comm: MPI.Intracomm,
    start: tuple[Footprint, State] | None = None,
) -> Follower | None:
    """That of a case with an ocean, with its cells at the line of the `start` or the first ice."""
    is_regular = case.boundary.sides == "periodic" and footprint.dimension == 2
    if not case.follows_line or is_regular:
        return None
    follower = Follower(case, footprint, comm)
    if start and start[1].geometry.sea:
        follower.go_on_from(*start)
    else:
        follower.fit_first_ice()
    return follower
