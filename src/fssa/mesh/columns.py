"""A footprint extruded into columns of vertices, and shared out among ranks. Plain arrays only."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from fssa.config.physics import Boundary
from fssa.mesh.footprint import Footprint, rim_of
from fssa.mesh.sides import (
    OPEN_SIDES,
    compass_names,
    default_side,
    periodic_images,
    refuse_misnamed_sides,
    refuse_unless_periodic,
)
from fssa.physics.geometry import IceGeometry


@dataclass(frozen=True, eq=False)
class Columns:
    """Vertex number = column · (layers + 1) + level, with level 0 at the base."""

    footprint: Footprint
    layers: int
    boundary: Boundary

    def __post_init__(self) -> None:
        refuse_misnamed_sides(self.boundary, self.footprint)
        if self.periodic:
            refuse_unless_periodic(self.footprint)

    @property
    def periodic(self) -> bool:
        return self.boundary.sides == "periodic"

    @cached_property
    def master(self) -> np.ndarray:
        """The column whose unknowns each column has: its own, unless periodic sides join them."""
        points = self.footprint.points
        return periodic_images(points) if self.periodic else np.arange(len(points))

    @cached_property
    def distinct(self) -> np.ndarray:
        """For each column, the index of its master in the list of masters."""
        return np.unique(self.master, return_inverse=True)[1]

    def split(self, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The column and the level of each vertex."""
        return np.divmod(vertices, self.layers + 1)

    def cells(self, footprint_cells: np.ndarray, layers: int | None = None) -> np.ndarray:
        """Each prism of the lowest `layers`, or of all, cut into simplices.

        Cutting by column number makes neighbours agree.
        """
        ordered = np.sort(footprint_cells, axis=1)
        bottom = ordered[:, None, :] * (self.layers + 1) + np.arange(layers or self.layers)[:, None]
        pieces = [
            np.concatenate([bottom[..., : k + 1], bottom[..., k:] + 1], axis=-1)
            for k in range(ordered.shape[1])
        ]
        return np.stack(pieces, axis=2).reshape(-1, len(pieces) + 1)

    def heights(self, geometry: IceGeometry) -> np.ndarray:
        """z of every vertex: evenly spaced between base and surface."""
        levels = np.linspace(0, 1, self.layers + 1)
        return np.ravel(geometry.base[:, None] + geometry.thickness[:, None] * levels)

    def points(self, geometry: IceGeometry) -> np.ndarray:
        """The coordinates of every vertex."""
        return np.column_stack(
            [self.footprint.points.repeat(self.layers + 1, axis=0), self.heights(geometry)]
        )

    @cached_property
    def rim(self) -> tuple[np.ndarray, np.ndarray]:
        """The boundary facets and their outward unit normals. Periodic sides leave none."""
        cells = self.footprint.cells
        return rim_of(self.footprint.points, cells[:0] if self.periodic else cells)

    @cached_property
    def _rim_kinds(self) -> list[str]:
        default, named = default_side(self.boundary, self.footprint), self.boundary.named_sides
        faces_water = self.footprint.fields.get("faces_water", np.zeros(len(self.master)))
        # A channel with a named front keeps its free-slip walls, also where they meet water.
        is_channel = self.boundary.sides == "free_slip" and set(OPEN_SIDES) & set(named.values())
        is_closed = default not in OPEN_SIDES and not is_channel
        is_front = faces_water[self.rim[0]].all(axis=1) & is_closed
        if not self.boundary.sides and "is_margin" in self.footprint.fields:
            is_front |= self.footprint.fields["is_margin"][self.rim[0]].all(axis=1)
        return [
            named.get(name, "outflow" if front else default)
            for name, front in zip(compass_names(self.rim[1]), is_front, strict=True)
        ]

    def sides(self, *kinds: str) -> tuple[np.ndarray, np.ndarray]:
        """The part of `rim` that has one of these boundary conditions."""
        chosen = np.array([kind in kinds for kind in self._rim_kinds], bool)
        return self.rim[0][chosen], self.rim[1][chosen]

    @cached_property
    def on_sides(self) -> Callable[..., np.ndarray]:
        """`on_sides(*kinds)` gives the columns on such sides. It is cached, as every step asks."""
        return cache(lambda *kinds: np.unique(self.sides(*kinds)[0]))

    @cached_property
    def given_velocity(self) -> np.ndarray:
        """(columns, axes): that of the `inflow` sides, and 0 elsewhere."""
        velocity, inlets = np.zeros_like(self.footprint.points), self.on_sides("inflow")
        velocity[inlets] = self.footprint.fields.get("inflow", velocity)[inlets]
        return velocity

    def vertex_normals(self, kind: str) -> np.ndarray:
        """The outward normal times the length that belongs to each of `on_sides(kind)`."""
        facets, outward = self.sides(kind)
        points = self.footprint.points
        if self.footprint.dimension == 2:
            outward = outward * np.linalg.norm(np.diff(points[facets], axis=1), axis=2) / 2
        summed = np.zeros_like(points)
        np.add.at(summed, facets, outward[:, None])
        return np.asarray(summed[self.on_sides(kind)])

    @cached_property
    def held_corners(self) -> np.ndarray:
        """The columns at which a free-slip side turns by over 60°. Ice would leak there."""
        facets, outward = self.sides("free_slip")
        summed = np.zeros_like(self.footprint.points)
        np.add.at(summed, facets, outward[:, None])
        is_between_two = np.bincount(facets.ravel(), minlength=len(summed)) == 2
        return np.flatnonzero(is_between_two & (np.sum(summed**2, axis=1) < 3))

    @cached_property
    def banded_position(self) -> np.ndarray:
        """A numbering of the columns that keeps neighbours close, for less fill in an LU."""
        cells = self.master[self.footprint.cells]
        ends = (cells.ravel(), np.roll(cells, 1, axis=1).ravel())
        graph = coo_array((np.ones(cells.size), ends), shape=(len(self.master),) * 2).tocsr()
        return np.argsort(reverse_cuthill_mckee(graph))

    def owners(self, ranks: int, used: np.ndarray) -> np.ndarray:
        """The rank of each used column."""
        owner = np.zeros(len(used), dtype=np.int64)
        owner[used] = _bisect(self.footprint.points[used], ranks)
        return owner


def _bisect(points: np.ndarray, ranks: int) -> np.ndarray:
    """Share the points evenly among the ranks, by recursive cuts across the longer side."""
    owner = np.zeros(len(points), dtype=np.int64)
    if ranks > 1 and len(points):
        order = np.argsort(points[:, np.argmax(np.ptp(points, axis=0))], kind="stable")
        half = ranks // 2
        lower, upper = np.split(order, [len(points) * half // ranks])
        owner[lower] = _bisect(points[lower], half)
        owner[upper] = half + _bisect(points[upper], ranks - half)
    return owner
