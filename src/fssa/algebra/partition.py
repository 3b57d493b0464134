"""The part of a vector that each rank keeps."""

from mpi4py import MPI

import numpy as np


class Partition:
    def __init__(self, counts: np.ndarray, comm: MPI.Intracomm) -> None:
        self.comm, self._counts = comm, counts
        self.owned = slice(int(counts[: comm.rank].sum()), int(counts[: comm.rank + 1].sum()))
        self.count = int(counts[comm.rank])

    def whole(self, part: np.ndarray) -> np.ndarray:
        vector = np.empty(self._counts.sum())
        self.comm.Allgatherv(part, (vector, self._counts.tolist()))
        return vector
