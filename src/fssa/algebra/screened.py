"""The screened Poisson equation β w − ∇·(κ ∇w) = f on a graph, for ever-changing β and κ."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from fssa.errors import SolverError

# Where κ gives less than this share of the diagonal, so many Jacobi sweeps are within 0.3 %.
_WEAK_SHARE, _SWEEPS = 0.3, 4
# From this bandwidth on, they take the place of Cholesky, at about a tenth of its cost.
_WIDE_BAND = 50


class Factors(NamedTuple):
    band: np.ndarray
    order: np.ndarray
    position: np.ndarray
    links: np.ndarray
    """The part of the diagonal that comes from κ."""

    def solve(self, right: np.ndarray) -> np.ndarray:
        return np.asarray(lapack.dpbtrs(self.band, right[self.order], lower=1)[0][self.position])


class Sweeps(NamedTuple):
    diagonal: np.ndarray
    others: sparse.csr_array
    links: np.ndarray

    def solve(self, right: np.ndarray) -> np.ndarray:
        w = right / self.diagonal[:, None]
        for _ in range(_SWEEPS):
            w = (right + self.others @ w) / self.diagonal[:, None]
        return np.asarray(w)


class ScreenedPoisson:
    """By banded Cholesky, which has little overhead on small graphs, or by Jacobi sweeps."""

    def __init__(self, pairs: np.ndarray, conductances: np.ndarray, to_zero: np.ndarray) -> None:
        """Each link has a conductance at either end. `to_zero` is a node's to a boundary w = 0."""
        self._count, self._to_zero = len(to_zero), to_zero
        self._ends, self._conductances = pairs.T.copy(), conductances.T.copy()
        graph = sparse.csr_array((np.ones(len(pairs)), self._ends), shape=(self._count,) * 2)
        self._order = reverse_cuthill_mckee(graph)
        self._position = np.argsort(self._order)
        low, high = np.sort(self._position[self._ends], axis=0)
        self._places, self._width = (high - low, low), int((high - low).max(initial=0)) + 1
        numbered = sparse.csr_array((np.arange(1, len(pairs) + 1), self._ends), graph.shape)
        self._both_ways = (numbered + numbered.T).tocsr()

    def factorise(self, screening: np.ndarray, coupling: np.ndarray) -> Factors | Sweeps:
        first, second = self._conductances * coupling[self._ends]
        weights = first * second / (first + second + 1e-300)
        links = self._to_zero * coupling
        for end in self._ends:
            links += np.bincount(end, weights, self._count)
        if self._width > _WIDE_BAND and np.all(links < _WEAK_SHARE * (screening + links)):
            pattern = self._both_ways
            entries = (weights[pattern.data - 1], pattern.indices, pattern.indptr)
            return Sweeps(screening + links, sparse.csr_array(entries, pattern.shape), links)
        band = np.zeros((self._width, self._count), order="F")
        band[0], band[self._places] = (screening + links)[self._order], -weights
        band, status = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
        if status:
            raise SolverError("the depth-integrated flow has no solution.")
        return Factors(band, self._order, self._position, links)
