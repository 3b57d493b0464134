"""Matrices of small square blocks, which the ranks add up from their own parts."""

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from fssa.stokes.algebra.linear import Factors, Options, Partition


def one_block_a_row(blocks: np.ndarray, columns: np.ndarray, count: int) -> sparse.bsr_array:
    """The matrix with these blocks in these of `count` columns of blocks."""
    rows, height, width = blocks.shape
    shape = (rows * height, count * width)
    return sparse.bsr_array((blocks, columns, np.arange(rows + 1)), shape)


class BlockSolver:
    """Solves with the factors of such a matrix. It takes and returns a rank's part of a vector."""

    def __init__(
        self,
        pattern: sparse.sparray,
        width: int,
        share: float,
        options: Options,
        comm: MPI.Intracomm,
    ) -> None:
        """`pattern` has an entry for each block, and this rank has this `share` of its rows."""
        counts = np.array(comm.allgather(round(share * pattern.shape[0])))
        self.partition = Partition(width * counts, comm)
        rows = sparse.csr_array(pattern)[Partition(counts, comm).owned].sorted_indices()
        size = (width * rows.shape[0], width * rows.shape[1])
        csr = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType))
        self._matrix = PETSc.Mat().createBAIJ((size, size), width, csr=csr, comm=comm)
        self.solve = Factors(self._matrix, options).solve

    def fill(self, parts: list[sparse.bsr_array], numbers: np.ndarray) -> None:
        """With the sum of all ranks' parts. `numbers` are their rows of blocks' in the whole."""
        self._matrix.zeroEntries()
        for part in parts:
            width = part.blocksize[0]
            places = (width * numbers[:, None] + np.arange(width)).astype(PETSc.IntType)
            rows = np.repeat(places, np.diff(part.indptr), axis=0)
            values = part.data.reshape(len(rows), -1)
            self._matrix.setValuesRCV(rows, places.take(part.indices, axis=0), values, addv=True)
        self._matrix.assemble()
