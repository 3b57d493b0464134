"""A form's matrix on each rank's own mesh, mapped onto unknowns that all ranks share."""

from collections.abc import Iterator

import numpy as np
from dolfinx import la
from petsc4py import PETSc
from scipy import sparse

from fssa.stokes.algebra.linear import Partition

_ENTRIES_AT_ONCE = 100_000


def _spread(
    expansion: sparse.csr_array, dofs: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each unknown behind each of `dofs`: its place in `dofs`, its number and its weight."""
    rows = expansion[dofs].tocoo()
    return rows.row, rows.col, rows.data


def _entries(local: la.MatrixCSR, expansion: sparse.csr_array) -> Iterator[tuple[np.ndarray, ...]]:
    """Rows, columns, places in `local.data` and weights, in chunks to save memory."""
    block = np.arange(local.block_size[0])
    block_rows = np.repeat(np.arange(len(local.indptr) - 1, dtype=np.int32), np.diff(local.indptr))
    step = _ENTRIES_AT_ONCE // len(block) ** 2
    for first in range(0, len(block_rows), step):
        rows, columns = np.broadcast_arrays(
            block_rows[first : first + step, None, None] * len(block) + block[:, None],
            local.indices[first : first + step, None, None] * len(block) + block,
        )
        source, row, row_weight = _spread(expansion, rows.ravel())
        chosen, column, column_weight = _spread(expansion, columns.ravel()[source])
        places = source[chosen] + first * len(block) ** 2
        indices = (part.astype(PETSc.IntType) for part in (row[chosen], column, places))
        yield *indices, row_weight[chosen] * column_weight


class MappedMatrix:
    """Eᵀ A E, summed over the ranks, where `expansion` is E."""

    def __init__(
        self, local: la.MatrixCSR, expansion: sparse.csr_array, partition: Partition
    ) -> None:
        self._local = local
        rows, columns, self._sources, self._weights = map(
            np.concatenate, zip(*_entries(self._local, expansion), strict=True)
        )
        size = (partition.count, expansion.shape[1])
        self.whole = PETSc.Mat().create(partition.comm)
        self.whole.setSizes((size, size))
        self.whole.setType("aij")
        self.whole.setPreallocationCOO(rows, columns)
        self.whole.assemble()  # so that solvers can read its pattern

    def fill(self) -> None:
        """Give `whole` the current values of A."""
        values = self._local.data[self._sources]
        self.whole.setValuesCOO(np.multiply(values, self._weights, out=values))
