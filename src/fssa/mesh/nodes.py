"""Numbers for the nodes of P1 and P2 elements that mean the same on every rank and mesh."""

from dataclasses import dataclass
from functools import cached_property

import basix
import numpy as np

from fssa.mesh.columns import Columns

_SIMPLICES = {2: basix.CellType.interval, 3: basix.CellType.triangle, 4: basix.CellType.tetrahedron}


def node_ends(simplices: np.ndarray, degree: int) -> np.ndarray:
    """(simplices, nodes, 2): the two vertices that each node lies between, in basix's order."""
    corners = simplices.shape[1]
    pairs = [[k, k] for k in range(corners)]
    if degree == 2 and corners > 1:
        pairs += basix.topology(_SIMPLICES[corners])[1]
    return simplices[:, np.array(pairs)]


@dataclass(frozen=True, eq=False)
class Nodes:
    """The velocity nodes of the whole mesh, line by vertical line, each from the top down."""

    columns: Columns
    degree: int

    def _keys(self, ends: np.ndarray) -> np.ndarray:
        column, level = self.columns.split(ends.astype(np.int64))
        column = self.columns.master[column]
        line = column.min(axis=-1) * len(self.columns.master) + column.max(axis=-1)
        return line * self._half_levels + (self._half_levels - 1 - level.sum(axis=-1))

    @property
    def _half_levels(self) -> int:
        return 2 * self.columns.layers + 1

    @cached_property
    def _all_keys(self) -> np.ndarray:
        # All layers are cut alike, so the keys of the lowest one give all others.
        lowest = self.columns.cells(self.columns.footprint.cells, layers=1)
        keys = np.unique(self._keys(node_ends(lowest, self.degree)))
        return np.unique(keys[:, None] - 2 * np.arange(self.columns.layers))

    def __len__(self) -> int:
        return len(self._all_keys)

    def number(self, ends: np.ndarray) -> np.ndarray:
        """The number of the node between each pair of vertices."""
        return np.searchsorted(self._all_keys, self._keys(ends))

    def of(self, simplices: np.ndarray) -> np.ndarray:
        """(simplices, nodes) node numbers."""
        return self.number(node_ends(simplices, self.degree))

    def at(self, vertices: np.ndarray) -> np.ndarray:
        """The numbers of the nodes at these vertices."""
        return self.number(np.stack([vertices, vertices], axis=-1))

    @cached_property
    def between(self) -> tuple[np.ndarray, np.ndarray]:
        """The two columns that each node lies between."""
        return np.divmod(self._all_keys // self._half_levels, len(self.columns.master))

    @cached_property
    def depth(self) -> np.ndarray:
        """Half layers below the surface."""
        return self._all_keys % self._half_levels

    @property
    def is_vertex(self) -> np.ndarray:
        return (self.between[0] == self.between[1]) & (self.depth % 2 == 0)
