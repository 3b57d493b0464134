"""The screened Poisson equation β w − ∇·(κ ∇w) = f on a graph, for ever-changing β and κ."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from fssa.stokes.algebra.skyline import Skyline

# Where κ gives less than this share of the diagonal, so many Jacobi sweeps are within 0.3 %.
_WEAK_SHARE, _SWEEPS = 0.3, 4
# From this bandwidth on, they take the place of a direct solve, at about a tenth of its cost.
_WIDE_BAND = 50


class Factors(NamedTuple):
    """They hold until the next factorisation."""

    solve: Callable[[np.ndarray], np.ndarray]
    links: np.ndarray
    """The part of the diagonal that comes from κ."""


def _sweeps(diagonal: np.ndarray, others: sparse.csr_array, right: np.ndarray) -> np.ndarray:
    w = right / diagonal[:, None]
    for _ in range(_SWEEPS):
        w = (right + others @ w) / diagonal[:, None]
    return np.asarray(w)


class ScreenedPoisson:
    """By a skyline LU, which has little overhead on small graphs, or by Jacobi sweeps."""

    def __init__(self, pairs: np.ndarray, conductances: np.ndarray, to_zero: np.ndarray) -> None:
        """Each link has a conductance at either end. `to_zero` is a node's to a boundary w = 0."""
        self._count, self._to_zero = len(to_zero), to_zero
        # Each link comes twice, once in either direction.
        self._tails, self._heads = pairs.T.ravel(), pairs.T[::-1].ravel()
        self._at_tails, self._at_heads = conductances.T.ravel(), conductances.T[::-1].ravel()
        nodes, places = np.arange(self._count), (self._tails, self._heads)
        self._graph = sparse.csr_array((np.arange(2 * len(pairs)), places), (self._count,) * 2)
        order = reverse_cuthill_mckee(self._graph, symmetric_mode=True)
        rows, columns = (np.append(nodes, ends) for ends in places)
        self._skyline = Skyline(rows, columns, order)

    def factorise(self, screening: np.ndarray, coupling: np.ndarray) -> Factors:
        """For these β, times the sizes of the nodes, and these κ."""
        first = self._at_tails * coupling[self._tails]
        second = self._at_heads * coupling[self._heads]
        weights = first * second / (first + second + 1e-300)
        links = self._to_zero * coupling + np.bincount(self._tails, weights, self._count)
        diagonal = screening + links
        if self._skyline.bandwidth > _WIDE_BAND and np.all(links < _WEAK_SHARE * diagonal):
            entries = (weights[self._graph.data], self._graph.indices, self._graph.indptr)
            return Factors(
                partial(_sweeps, diagonal, sparse.csr_array(entries, self._graph.shape)), links
            )
        self._skyline.factorise(np.concatenate([diagonal, -weights]), symmetric=True)
        return Factors(self._skyline.solve, links)
