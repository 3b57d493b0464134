"""A direct solver for long, thin meshes: LU in skyline storage, without pivoting.

Each row is stored from its first entry to the diagonal, which is all that the factors can fill.
Their loops then need no indices, which makes them faster than those of a sparse LU.
"""

import numpy as np

from fssa.runtime.kernels import compiled


class Skyline:
    """The factors of the latest of many matrices with one pattern."""

    def __init__(self, rows: np.ndarray, columns: np.ndarray, order: np.ndarray) -> None:
        """The unknowns are eliminated in this `order`, which should keep the band narrow."""
        self._kernel = compiled("stokes/algebra/skyline_kernel.py")
        self._order, index = order.astype(np.intp), np.arange(len(order))
        position = np.argsort(order)
        rows, columns = position[rows], position[columns]
        later, earlier = np.maximum(rows, columns), np.minimum(rows, columns)
        first = index.copy()
        np.minimum.at(first, later, earlier)
        ends = np.cumsum(index - first)
        offsets, size = ends - index, ends[-1]
        self.bandwidth = int((index - first).max()) + 1

        self._entries = np.empty(2 * size + len(index))
        self._factors = first, offsets, *np.split(self._entries, [size, 2 * size])
        in_triangles = offsets[later] + earlier + size * (rows < columns)
        self._places = np.where(rows == columns, 2 * size + rows, in_triangles)

    def factorise(self, values: np.ndarray, symmetric: bool = False) -> None:
        """`values` are the entries at the pattern's rows and columns. Symmetry halves the work."""
        self._entries.fill(0)
        self._entries[self._places] = values
        self._kernel.factorise(*self._factors, symmetric)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """For a vector, or each column of a matrix. A zero pivot makes the result not finite."""
        solution = np.empty(right.shape)
        as_columns = (array.reshape(len(right), -1) for array in (right, solution))
        self._kernel.substitute(*self._factors, self._order, *as_columns)
        return solution
