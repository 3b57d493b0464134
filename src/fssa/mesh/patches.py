"""Connected patches of the footprint: which water is sea, and which floating ice is adrift."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from fssa.mesh.columns import Columns
from fssa.mesh.sides import OPEN_SIDES
from fssa.physics.geometry import FILM, IceGeometry

_LEAST_TURN = 1e-3
"""Walls that turn by less than about 2° count as one straight wall."""


class Patches:
    """Finds which vertices are joined by edges, also across periodic sides."""

    def __init__(self, columns: Columns) -> None:
        self._columns, self._count = columns, len(columns.master)
        joins = np.column_stack([np.arange(self._count), columns.master])
        self._edges = np.vstack([columns.footprint.edges, joins])
        # The sea comes in through the open sides. A closed domain may have it at any side.
        self.open_sides = columns.on_sides(*OPEN_SIDES)
        sides = np.arange(self._count) if columns.periodic else np.unique(columns.rim[0])
        self._shore = self.open_sides if len(self.open_sides) else sides
        self._labels = lru_cache(4)(self._find_labels)  # Few sub-steps change a patch.

    @cached_property
    def sills(self) -> np.ndarray:
        """For each vertex, the highest bed on the lowest way from the sea to it."""
        sea, bed = self._count, np.append(self._columns.footprint.bed, -np.inf)
        inlets = np.column_stack([self._shore, np.full(len(self._shore), sea)])
        edges = np.vstack([self._columns.footprint.edges, inlets])
        heights = 1 + bed[edges].max(axis=1) - bed[:sea].min()
        # The lowest ways form a minimum spanning tree.
        tree = minimum_spanning_tree(sparse.csr_matrix((heights, edges.T), shape=(sea + 1,) * 2))
        order, parents = breadth_first_order(tree, sea, directed=False)
        sills = np.append(np.full(sea, np.inf), -np.inf)
        for vertex in order[1:]:
            sills[vertex] = max(bed[vertex], sills[parents[vertex]])
        return sills[:sea]

    def _find_labels(self, mask: bytes) -> np.ndarray:
        """Number the patches of members. Every other vertex has a number of its own."""
        ends = self._edges[np.frombuffer(mask, bool)[self._edges].all(axis=1)].T
        graph = sparse.csr_array((np.ones(ends.shape[1]), ends), shape=(self._count,) * 2)
        return np.asarray(connected_components(graph, directed=False)[1])

    def joined_to_sea(self, is_member: np.ndarray) -> np.ndarray:
        """Return the patches of these vertices that reach a side where the sea comes in."""
        if not is_member.any():
            return is_member
        labels = self._labels(is_member.tobytes())
        return np.asarray(is_member & np.isin(labels, labels[self._shore]))

    def adrift(self, has_ice: np.ndarray, geometry: IceGeometry) -> np.ndarray:
        """Return the ice that neither the bed nor the sides hold in every direction."""
        columns, labels = self._columns, self._labels(has_ice.tobytes())
        # A pinning point that barely touches holds nothing, and would leave the flow singular.
        is_pinned = (geometry.above_flotation > FILM) | geometry.is_landlocked
        is_held = np.zeros(self._count, bool)
        is_held[labels[is_pinned]] = is_held[labels[columns.on_sides("no_slip", "inflow")]] = True
        facets, normals = columns.sides("free_slip")
        blocked = np.zeros((labels.max() + 1, normals.shape[1], normals.shape[1]))
        np.add.at(blocked, labels[facets], (normals[:, :, None] * normals[:, None, :])[:, None])
        touching = np.unique(labels[facets])
        is_held[touching] |= np.linalg.eigvalsh(blocked[touching])[:, 0] > _LEAST_TURN
        return np.asarray(has_ice & ~is_held[labels])

    def is_all_adrift(self, geometry: IceGeometry) -> bool:
        """Whether nothing holds even the minimum layer. All is then open water, and has no flow."""
        return bool(self.adrift(np.ones(self._count, bool), geometry).any())
