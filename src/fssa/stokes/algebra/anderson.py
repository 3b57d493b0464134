"""Anderson acceleration of a fixed-point iteration x ← x + update(x)."""

from mpi4py import MPI

import numpy as np


class Anderson:
    """Each rank of `comm` gives and gets its own part of the vectors."""

    def __init__(self, size: int, depth: int, comm: MPI.Intracomm = MPI.COMM_SELF) -> None:
        self._sum = comm.allreduce
        self._images = np.empty((depth, size))
        self._depth = depth
        self._gram = np.empty((depth, depth))
        self.restart()

    def restart(self) -> None:
        """Forget the earlier iterates."""
        self._count = 0
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def next(self, image: np.ndarray, misfit: np.ndarray) -> np.ndarray:
        """Combine recent images x + update so as to minimise `misfit`, a part of the update."""
        last, self._last = self._last, (image, misfit)
        if last is None:
            self._misfits = np.empty((self._depth, len(misfit)))
            return image
        change = misfit - last[1]
        length = np.sqrt(self._sum(change @ change))
        if length == 0:
            return image
        row = self._count % self._depth
        self._count += 1
        kept = min(self._count, self._depth)
        self._misfits[row] = change / length
        self._images[row] = (image - last[0]) / length
        self._gram[row, :kept] = self._gram[:kept, row] = self._sum(
            self._misfits[:kept] @ self._misfits[row]
        )
        weights = np.linalg.lstsq(
            self._gram[:kept, :kept], self._sum(self._misfits[:kept] @ misfit), rcond=1e-12
        )[0]
        return np.asarray(image - weights @ self._images[:kept])
