"""The iterative solver of P1-P1 elements in 3D, whose cost is in proportion to the cells.

A direct solve for four vertical profiles in each column carries the stresses that reach far
sideways, as in a shelf. An incomplete LU does the rest. If it takes each column as one dense block,
it is exact in the vertical, however thin the ice. Blocks of one node are cheaper for many layers.

Both work on whole nodes, with three velocities and a pressure, whatever the walls block.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from fssa.errors import SolverError
from fssa.runtime.heap import keep_freed_memory
from fssa.stokes.algebra.blocks import BlockSolver, one_block_a_row
from fssa.stokes.algebra.linear import LinearSolver, Options, finite, mumps_options
from fssa.stokes.assembly import Assembler
from fssa.stokes.unknowns import Unknowns

_REGULARISATION = 0.1
"""The share of its Schur complement's diagonal that a pressure gets. An incomplete factorisation of
a saddle point blows up without it."""
_PENALTY = 1e6
"""What a wall blocks is this many times as stiff as the ice."""
_MAX_ITERATIONS = 100
_LARGE_MESH = 220_000
"""With more cells on a rank, an assembly's arrays are too large for the C library to reuse."""
# ILU(0) blows up at a rough margin. Pivots span many decades, so only an exact zero counts as one.
_ILU: Options = {"pc_type": "ilu", "pc_factor_levels": 1, "pc_factor_zeropivot": 1e-300}
_ILU_ON_EACH_RANK: Options = {"pc_type": "asm"} | {f"sub_{key}": _ILU[key] for key in _ILU}
# The columns form a plane mesh. Without a matching, MUMPS keeps nothing of earlier matrices.
_DIRECT = mumps_options(dimension=2) | {"mat_mumps_icntl_6": 0, "mat_mumps_icntl_14": 30}


def _profiles(free: np.ndarray) -> np.ndarray:
    """Flow along x and y, vertical stretching, and a pressure, for (columns, levels, 4, 4) nodes.

    `free` projects on what the walls allow. The flow is a plug, or shear if the bed holds it.
    """
    depth = np.linspace(0, 1, free.shape[1])
    is_frozen = ~free[:, -1:, :2].any(axis=(2, 3))
    flow = 1 - is_frozen * depth**4
    shapes = np.stack(np.broadcast_arrays(flow, flow, 1 - depth, 1), axis=2)
    return np.asarray(free * shapes[:, :, None])


def _graph(unknowns: Unknowns, number: np.ndarray, size: int) -> sparse.csr_array:
    """Which blocks of so many nodes share a cell, in the order that `number` gives the nodes."""
    nodes, cells = unknowns.nodes, unknowns.nodes.columns.footprint.cells
    meshed = cells[unknowns.is_active[cells].any(axis=1)]
    corners = number[nodes.of(nodes.columns.cells(meshed, 1 if size > 1 else None))] // size
    starts = np.arange(0, corners.size + 1, 4)
    in_cell = sparse.csr_array((np.ones(corners.size, bool), corners.ravel(), starts))
    return sparse.csr_array(in_cell.T @ in_cell)


class TwoLevelSolver(LinearSolver):
    """It keeps nothing of earlier matrices."""

    setup_cost, is_iterative = 10, True

    def __init__(self, assembler: Assembler, has_column_blocks: bool) -> None:
        self._assembler, self._partition = assembler, assembler.partition
        if len(assembler.moving.cells) > _LARGE_MESH:
            keep_freed_memory()
        unknowns, comm = assembler.unknowns, self._partition.comm
        # Each node has one pressure, and the nodes of a column follow each other from the top down.
        ordered, levels = unknowns.node_of[~unknowns.is_velocity], unknowns.nodes.columns.layers + 1
        number = np.zeros(len(unknowns.nodes), int)
        number[ordered] = np.arange(len(ordered))
        self._numbers = number[assembler.entries[::4] // 4]
        to_nodes = unknowns.expansion.tocsr()[np.ravel(4 * ordered[:, None] + np.arange(4))]
        free = (to_nodes @ to_nodes.T).tobsr((4, 4)).data
        self._free = free[self._numbers, :3, :3]

        size = levels if has_column_blocks else 1
        share = np.sum(~unknowns.is_velocity[self._partition.owned]) / len(ordered)
        ilu = _ILU if comm.size == 1 else _ILU_ON_EACH_RANK
        self._coarse = BlockSolver(_graph(unknowns, number, levels), 4, share, _DIRECT, comm)
        self._fine = BlockSolver(_graph(unknowns, number, size), 4 * size, share, ilu, comm)
        self._own_nodes = to_nodes[self._fine.partition.owned][:, self._partition.owned]

        shapes = _profiles(free.reshape(-1, levels, 4, 4))
        count, column = len(shapes), np.arange(len(ordered)) // levels
        # Walls cancel some profiles, and make others alike. A unit stiffness keeps those at rest.
        strengths, axes = np.linalg.eigh(np.sum(shapes.mT @ shapes, axis=1))
        cancelled = (axes * (strengths < 1e-2)[:, None]) @ axes.mT
        self._cancelled = one_block_a_row(cancelled, np.arange(count), count)
        shapes = shapes.reshape(-1, 4, 4)
        self._profiles = to_nodes.T.tocsr() @ one_block_a_row(shapes, column, count).tocsr()
        self._local_profiles = one_block_a_row(shapes[self._numbers], column[self._numbers], count)

    def factorise(self) -> None:
        local = self._assembler.local
        self._matrix = sparse.bsr_array((local.data.reshape(-1, 4, 4), local.indices, local.indptr))
        self._forces = self._matrix @ self._local_profiles
        coarse = self._local_profiles.T @ self._forces
        self._coarse.fill([coarse, self._cancelled], np.arange(len(self._cancelled.data)))
        self._fine.fill([self._matrix, self._shift()], self._numbers)

    def _shift(self) -> sparse.bsr_array:
        """The walls' penalty, and the pressure's regularisation."""
        matrix, count = self._matrix, len(self._free)
        stiffness = np.abs(matrix.diagonal().reshape(-1, 4)[:, :3])
        compliance = (np.einsum("naa->na", self._free) / stiffness).take(matrix.indices, axis=0)
        divergence = matrix.data[:, 3, :3]
        schur = np.einsum("ba,ba,ba->b", divergence, divergence, compliance)
        shift = np.zeros((count, 4, 4))
        shift[:, 3, 3] = -_REGULARISATION * np.add.reduceat(schur, matrix.indptr[:-1])
        blocked = np.eye(3) - self._free
        shift[:, :3, :3] = _PENALTY * stiffness.max(axis=1)[:, None, None] * blocked
        return one_block_a_row(shift, np.arange(count), count)

    def solve_roughly(self, right: np.ndarray) -> np.ndarray:
        columns = self._coarse.partition
        amplitudes = columns.whole(self._coarse.solve((right @ self._profiles)[columns.owned]))
        rest = (right - self._assembler.summed(self._forces @ amplitudes))[self._partition.owned]
        local = self._fine.solve(self._own_nodes @ rest) @ self._own_nodes
        return finite(self._profiles @ amplitudes + self._partition.whole(local))

    def solve(self, right: np.ndarray, accuracy: float = 1e-2) -> np.ndarray:
        first, is_velocity = self.solve_roughly(right), self._assembler.unknowns.is_velocity
        # In the norm of the error, the pressures must not outweigh the velocities.
        sizes = [np.linalg.norm(first[part]) + 1e-300 for part in (is_velocity, ~is_velocity)]
        units = np.where(is_velocity, *sizes)

        def preconditioned(x: np.ndarray) -> np.ndarray:
            forces = self._matrix @ ((units * x) @ self._assembler.restriction)
            return np.asarray(self.solve_roughly(self._assembler.summed(forces)) / units)

        operator = LinearOperator((len(right), len(right)), preconditioned, dtype=float)
        solution, is_unfinished = gmres(
            operator, first / units, rtol=accuracy, restart=_MAX_ITERATIONS, maxiter=1
        )
        if is_unfinished:
            raise SolverError("the linear solver failed: it did not converge.")
        return np.asarray(units * solution)
