"""The general solvers, against the equations that they solve."""

from mpi4py import MPI  # noqa: F401  # PETSc needs its library loaded

import numpy as np
import pytest
from scipy import sparse

from fssa.stokes.algebra.obstacle import solve_above
from fssa.stokes.algebra.screened import ScreenedPoisson
from fssa.stokes.algebra.skyline import Skyline


def grid(side):
    """Its links, and its Laplacian."""
    number = np.arange(side**2).reshape(side, side)
    ends = [(number[:-1], number[1:]), (number[:, :-1], number[:, 1:])]
    pairs = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in ends])
    links = sparse.coo_array((np.ones(len(pairs)), pairs.T), (side**2,) * 2)
    return pairs, sparse.csr_array(sparse.csgraph.laplacian(links + links.T))


@pytest.mark.parametrize(("coupling", "least", "most"), [(0.1, 1e-9, 3e-3), (1, 0, 1e-12)])
def test_screened_poisson(coupling, least, most):
    (pairs, laplacian), ones = grid(60), np.ones(3600)
    solver = ScreenedPoisson(pairs, np.full(pairs.shape, 2.0), 0 * ones)
    factors, truth = (
        solver.factorise(ones, coupling * ones),
        np.random.default_rng(0).random((3600, 2)),
    )
    # Weak coupling takes the cheaper sweeps, which leave an error.
    error = factors.solve(truth + coupling * laplacian @ truth) - truth
    assert least <= np.abs(error).max() < most


@pytest.mark.parametrize("size", [1, 2, 7, 60])
def test_a_skyline_solves_any_pattern_in_any_order(size):
    random = np.random.default_rng(size)
    rows, columns = np.nonzero((random.random((size, size)) < 0.1) | np.eye(size, dtype=bool))
    skyline = Skyline(rows, columns, random.permutation(size))
    for truth in (random.random(size), random.random((size, 2))):
        values = random.standard_normal(len(rows)) + size * (rows == columns)
        skyline.factorise(values)
        right = sparse.coo_array((values, (rows, columns))).toarray() @ truth
        assert skyline.solve(right) == pytest.approx(truth, abs=1e-12)


def test_a_skyline_solves_a_symmetric_matrix_by_its_shortcut():
    matrix, random = sparse.coo_array(grid(7)[1] + sparse.eye_array(49)), np.random.default_rng(0)
    skyline, truth = Skyline(matrix.row, matrix.col, random.permutation(49)), random.random(49)
    skyline.factorise(matrix.data, symmetric=True)
    assert skyline.solve(matrix @ truth) == pytest.approx(truth, abs=1e-12)


def test_a_skyline_shows_a_zero_pivot():
    skyline = Skyline(np.array([0, 1]), np.array([1, 0]), np.arange(2))
    skyline.factorise(np.ones(2))
    assert not np.isfinite(skyline.solve(np.ones(2))).all()


def test_active_sets_find_the_bounded_solution():
    matrix = sparse.csr_array(grid(15)[1] + 0.01 * sparse.eye_array(225))
    right = np.random.default_rng(0).standard_normal(225) - 0.2
    truth = solve_above(matrix, right, 0, right)
    assert np.minimum(truth, matrix @ truth - right) == pytest.approx(0, abs=1e-13)
    assert 0.1 < np.mean(truth == 0) < 0.9
    for guess in (np.zeros(225), np.ones(225)):
        assert solve_above(matrix, right, 0, guess, iterative=True) == pytest.approx(
            truth, abs=1e-7
        )
