"""A form's matrix on each rank's own mesh, mapped onto unknowns that all ranks share."""

import numpy as np
from dolfinx import la
from petsc4py import PETSc
from scipy import sparse

from fssa.stokes.algebra.linear import Partition


class MappedMatrix:
    """Eᵀ A E, summed over the ranks, where `local` is A and `expansion` is E."""

    def __init__(
        self, local: la.MatrixCSR, expansion: sparse.csr_array, partition: Partition
    ) -> None:
        self._local, entries = local, local.to_scipy().tocoo()
        # An entry goes to each unknown behind its row, and from there to each behind its column.
        left = expansion[entries.row].tocoo()
        right = expansion[entries.col[left.row]].tocoo()
        self._sources, self._weights = left.row[right.row], left.data[right.row] * right.data
        rows, columns = (one.astype(PETSc.IntType) for one in (left.col[right.row], right.col))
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
