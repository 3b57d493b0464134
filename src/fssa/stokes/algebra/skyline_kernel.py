"""The loops of the skyline LU factorisation; see `skyline.py`.

Row i of the lower triangle, and column i of the upper one, begin at the index first[i]. Their entry
k lies at offsets[i] + k in `lower` and in `upper`.
"""

import cython
import numpy as np

Vector = cython.typedef(cython.double[::1])
Indices = cython.typedef(cython.Py_ssize_t[::1])


def factorise(
    first: Indices,
    offsets: Indices,
    lower: Vector,
    upper: Vector,
    pivots: Vector,
    symmetric: cython.bint,
) -> None:
    """Doolittle's A = LU in place. `pivots` holds A's diagonal, and gets the inverse of U's."""
    for i in range(len(first)):
        own = offsets[i]
        for j in range(first[i], i):
            other, in_row, in_column = offsets[j], 0.0, 0.0
            start = max(first[i], first[j])
            if symmetric:  # The two sums are then equal.
                for k in range(start, j):
                    in_column += upper[own + k] * lower[other + k]
                in_row = in_column
            else:
                for k in range(start, j):
                    in_row += lower[own + k] * upper[other + k]
                    in_column += upper[own + k] * lower[other + k]
            lower[own + j] = (lower[own + j] - in_row) * pivots[j]
            upper[own + j] -= in_column
        on_diagonal = 0.0
        for k in range(first[i], i):
            on_diagonal += lower[own + k] * upper[own + k]
        pivots[i] = 1 / (pivots[i] - on_diagonal)


def substitute(
    first: Indices,
    offsets: Indices,
    lower: Vector,
    upper: Vector,
    pivots: Vector,
    order: Indices,
    right: cython.const[cython.double][:, :],
    solution: cython.double[:, :],
) -> None:
    """Set each column of `solution` to U⁻¹ L⁻¹ times that of `right`."""
    x: Vector = np.empty(len(first))
    for column in range(right.shape[1]):
        for i in range(len(first)):
            own, known = offsets[i], 0.0
            for k in range(first[i], i):
                known += lower[own + k] * x[k]
            x[i] = right[order[i], column] - known
        for i in range(len(first) - 1, -1, -1):
            own, value = offsets[i], x[i] * pivots[i]
            solution[order[i], column] = value
            for k in range(i - 1, first[i] - 1, -1):  # Memory streams best in one direction.
                x[k] -= upper[own + k] * value
