"""The unknowns of the Stokes system: what the walls leave free, ordered column by column."""

import numpy as np
from scipy import sparse

from fssa.mesh.nodes import Nodes


class Unknowns:
    """Maps the vector of unknowns to the flow: (nodes, d + 1) values, the pressure last.

    Each rank owns the unknowns of its columns, and they are adjacent. The flow has the same
    layout on any number of ranks, so it is what states and checkpoints hold.
    """

    def __init__(
        self,
        nodes: Nodes,
        directions: np.ndarray,
        is_active: np.ndarray,
        owners: np.ndarray,
        ranks: int,
        given: np.ndarray,
    ) -> None:
        """Inactive columns have no unknowns, but those beside an active one act as a slip wall.

        `given` is the flow that the walls impose, to which the unknowns add.
        """
        self.nodes, self.given, self.is_active = nodes, given, is_active
        width = directions.shape[1] + 1
        first, second = nodes.between
        is_meshed = nodes.columns.footprint.with_neighbours(is_active)[first] & (first == second)
        # An LU without pivoting needs a velocity before each pressure, and vertical slip gives one.
        slips = is_meshed[:, None] & (np.abs(directions[:, :, -1]) > 1 - 1e-12)
        moves = directions.any(axis=2) & (slips | (is_active[first] | is_active[second])[:, None])
        exists = np.column_stack([moves, nodes.is_vertex & is_meshed])

        position = nodes.columns.banded_position
        order = np.lexsort((nodes.depth, position[second], position[first], owners[first]))
        place, slot = np.nonzero(exists[order])
        self.node_of = order[place].astype(np.int32)
        self.is_velocity = slot < width - 1
        self.size = len(slot)
        self.counts = np.bincount(owners[first][self.node_of], minlength=ranks)

        weights = np.zeros((self.size, width))
        weights[:, :-1] = directions[self.node_of, np.minimum(slot, width - 2)]
        weights[~self.is_velocity] = np.eye(width)[-1]
        by_unknown = sparse.csr_array(weights)
        entry = np.repeat(self.node_of, np.diff(by_unknown.indptr)) * width + by_unknown.indices
        self.expansion = sparse.csc_array(
            (by_unknown.data, entry, by_unknown.indptr), shape=(len(nodes) * width, self.size)
        )
        self._restriction = self.expansion.T

    def to_flow(self, x: np.ndarray) -> np.ndarray:
        """The velocity and the pressure at every node."""
        return np.asarray(self.given + np.reshape(self.expansion @ x, self.given.shape))

    def from_flow(self, flow: np.ndarray) -> np.ndarray:
        """The unknowns of a flow, without the components that walls block."""
        return np.asarray(self._restriction @ flow.ravel())
