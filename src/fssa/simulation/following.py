"""A mesh that follows the grounding line: the case's own, with its cells halved near that."""

from mpi4py import MPI

from bisect import bisect
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from fssa.case import Case
from fssa.forcing.initial_sea import floated
from fssa.mesh.bisection import bisected
from fssa.mesh.footprint import Footprint
from fssa.mesh.regular import Meshed
from fssa.physics.geometry import FILM, IceGeometry
from fssa.physics.grounding import line_points
from fssa.physics.state import State
from fssa.simulation.default_sea import footprint_of_case

_FALL = 0.25
"""The surface should fall by this share of the freeboard across a cell at the line."""
_SLOW, _SLOW_SHARE = 0.02, 0.4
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


class Line(NamedTuple):
    """The grounding line, where it crosses the edges of a footprint."""

    points: np.ndarray
    vertices: np.ndarray
    """The grounded end of each edge."""
    lengths: np.ndarray
    """The size of the cells there."""
    depths: np.ndarray
    falls: np.ndarray
    """How far the surface falls across a grounded cell there, in freeboards.

    That is half the ratio of the cell's driving force to the force that stretches the shelf.
    """

    @classmethod
    def of(cls, footprint: Footprint, geometry: IceGeometry, minimum: float) -> "Line":
        """A bare coast has no line."""
        assert geometry.sea
        cells, floats, edges = footprint.cells, geometry.is_floating, footprint.edges
        edges = np.where(floats[edges[:, :1]], edges[:, ::-1], edges)
        has_grounded_ice = ~floats & (geometry.thickness > minimum + FILM)
        edges = edges[has_grounded_ice[edges[:, 0]] & floats[edges[:, 1]]]
        is_grounded = ~floats[cells].any(axis=1)
        steepness = np.linalg.norm(footprint.gradients(geometry.surface), axis=1) * is_grounded
        total, count = (
            np.bincount(cells.ravel(), one.repeat(cells.shape[1]))
            for one in (steepness, is_grounded)
        )
        slopes = (total / np.maximum(count, 1))[edges[:, 0]]
        lengths, depths = (
            footprint.spacings[edges].mean(axis=1),
            geometry.depth(geometry.bed)[edges].max(axis=1),
        )
        falls = slopes * lengths / ((1 / geometry.sea.density_ratio - 1) * depths)
        points = line_points(geometry, footprint.points + footprint.origin, edges)
        return cls(points, edges[:, 0], lengths, depths, falls)

    def moves_since(self, other: "Line") -> np.ndarray:
        """To each point from the nearest one of the other line, or 0 if there is none."""
        if not len(other.points):
            return np.zeros_like(self.points)
        return np.asarray(
            self.points - other.points[scipy.spatial.KDTree(other.points).query(self.points)[1]]
        )

    def mean(self, values: np.ndarray, speeds: np.ndarray) -> float:
        """Weigh values along the line by the flux that it has at these speeds."""
        flux = self.lengths ** (self.points.shape[1] - 1) * self.depths * speeds
        return float(flux @ values / max(flux.sum(), 1e-300))


class Follower:
    """Holds the current footprint of a case. Call its methods on every rank."""

    def __init__(self, case: Case, base: Footprint, comm: MPI.Intracomm) -> None:
        self._case, self._base, self._comm = case, base, comm
        self._minimum = case.geometry.minimum_thickness or 0.0
        self.footprint = base
        self.targets: list[list[float]] = []
        """Positions, each with a cell size. They define the footprint, and checkpoints hold them."""

    def restore(self, targets: list[list[float]]) -> bool:
        """Make the footprint of these targets, from the case's data. Return whether it is new."""
        if targets == self.targets:
            return False
        meshed, base = self._mesh(np.array(targets), np.inf), self._base
        assert meshed
        self.footprint, self.targets = base, targets
        if len(meshed[0]) > len(base.points):
            mesh = replace(base, points=meshed[0], cells=meshed[1])
            self.footprint = self._comm.bcast(
                None if self._comm.rank else footprint_of_case(self._case, mesh)
            )
        return True

    def fit_first_ice(self) -> None:
        """Finer cells show more of the data, and so move the line."""
        for _ in range(MOST_CHANGES):
            if not self.follow(self.footprint, State.at(0, floated(self._case, self.footprint))):
                break

    def follow(self, mesh: Footprint, state: State, if_escaped: bool = False) -> bool:
        """Change the footprint unless it suits this state, which lies on `mesh`. Return if it did."""
        oldest, old, line = (
            Line.of(mesh, one, self._minimum)
            for one in (state.geometries[0], state.geometries[-2:][0], state.geometry)
        )
        shares = 1.0
        if mesh.dimension == 1 and len(state.times) > 1:
            speeds = np.abs(line.moves_since(oldest)[:, 0]) / np.ptp(state.times)
            shares = np.clip(speeds / _SLOW, _SLOW_SHARE, 1)
        own_sizes = self._sizes(line, shares)
        growth = (
            state.control.next_dt_yr / state.budget.dt_yr if state.control and state.budget else 1
        )
        points, sizes, depths = self._path(old, line, own_sizes, max(growth, 2))
        most = self._case.mesh.most_cells(*self._base.cells.shape)
        # If the cells are too many, shallow lines give way first, as little ice crosses them.
        scarcities = np.min(sizes * depths**2, initial=1) * 1.2 ** np.arange(256)

        @cache
        def plan(scarcity: float) -> tuple[np.ndarray, Meshed | None]:
            targets = np.column_stack([points, np.maximum(sizes, scarcity / depths**2)])
            targets = targets[targets[:, -1] < self._base.spacings.max()]
            return targets, self._mesh(targets, most)

        def fits(scarcity: float) -> bool:
            return plan(scarcity)[1] is not None

        scarcity = scarcities[0 if fits(scarcities[0]) else bisect(scarcities, False, key=fits)]
        targets, meshed = plan(scarcity)
        assert meshed
        # The deeper the line, the faster its ice.
        coarseness = line.lengths / np.maximum(own_sizes, scarcity / line.depths**2)
        is_fine = (
            line.mean(coarseness**4, line.depths)
            < (_ESCAPED if if_escaped else _MOST_COARSENESS) ** 4
        )
        is_lean = if_escaped or len(mesh.cells) < 2 * len(meshed[1])
        if mesh is self.footprint and (
            (is_fine and is_lean) or np.array_equal(meshed[0], mesh.points)
        ):
            return False
        return self.restore(targets.tolist())

    def _sizes(self, line: Line, shares: np.ndarray | float = 1.0) -> np.ndarray:
        """The cell sizes that a line needs."""
        finest = np.maximum(
            _FINEST_OF_DEPTH * line.depths, _FINEST_OF_MESH * self._base.spacings.max()
        )
        sizes = np.maximum(shares * _FALL * line.lengths / np.maximum(line.falls, 1e-9), finest)
        if self._base.dimension == 1 or not len(sizes):
            return sizes
        # Steep corners, which little ice crosses, would take most of the cells.
        return np.maximum(sizes, 1 / line.mean(1 / sizes, line.depths))

    def _path(
        self, old: Line, line: Line, sizes: np.ndarray, reach: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return points where the line was, is and will be, with their cell sizes and depths."""
        moves = line.moves_since(old)
        # The furthest moves are those of pinning points that have only just appeared.
        distances = np.linalg.norm(moves, axis=1, keepdims=True) + 1e-30
        moves *= np.minimum(np.quantile(distances, 0.9) / distances, 1) if len(moves) else 1
        growth = _GROWTH[self._base.dimension]
        count = int(np.ceil(np.max(2 * growth * np.linalg.norm(moves, axis=1) / sizes, initial=1)))
        shares = np.arange(-count, reach * count + 1) / count
        ahead = line.points + shares[:, None, None] * moves
        return (
            np.vstack([old.points, *ahead]) - self._base.origin,
            np.append(self._sizes(old), np.tile(sizes, len(shares))),
            np.append(old.depths, np.tile(line.depths, len(shares))),
        )

    def _mesh(self, targets: np.ndarray, most: float) -> Meshed | None:
        """The size is the least of √(size² + (growth · distance)²): a distance in one more axis."""
        base, growth = self._base, _GROWTH[self._base.dimension]
        scale = [growth] * base.dimension + [1]
        tree = scipy.spatial.KDTree(targets.reshape(-1, base.dimension + 1) * scale)
        return bisected(
            base.points,
            base.cells,
            lambda at: tree.query(np.pad(growth * at, ((0, 0), (0, 1))))[0],
            most,
        )
