"""The linear solvers: PETSc options, and the coarse space. `runtime/limits.py` picks one."""

from functools import partial

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from fssa.runtime.limits import linear_solver
from fssa.stokes.algebra.linear import LinearSolver, Method, Options, Partition, SkylineSolver
from fssa.stokes.assembly import Assembler
from fssa.stokes.unknowns import Unknowns


def _prefixed(prefix: str, options: Options) -> Options:
    return {prefix + name: value for name, value in options.items()}


def mumps(dimension: int) -> Method:
    """A direct solver that pivots, and so always works. AMD orders 2D best, and METIS 3D."""
    options: Options = {
        "ksp_type": "preonly",
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_7": 0 if dimension == 2 else 5,
        # Room for the pivots that the zero pressure block delays.
        "mat_mumps_icntl_14": 100,
    }
    return Method(options, setup_cost=8 if dimension == 2 else 30)


# Pivots span many decades with the viscosity, so only an exact zero counts as one.
_NO_PIVOTING: Options = {"pc_factor_zeropivot": 1e-300}


def two_level(ranks: int, fill: int) -> Method:
    """A direct solve for a few vertical profiles per column, then ILU(`fill`) for the rest.

    With the unknowns in columns, ILU(1) resolves the vertical; ILU(0) stalls. The profiles carry
    the stresses that reach far sideways, which ILU alone needs some twenty iterations for.
    """
    ilu: Options = {"pc_type": "ilu", "pc_factor_levels": fill} | _NO_PIVOTING
    smoother = ilu if ranks == 1 else {"pc_type": "asm"} | _prefixed("sub_", ilu)
    options: Options = {
        "ksp_type": "gmres",
        "ksp_gmres_restart": 100,
        "ksp_max_it": 100,
        "pc_type": "mg",
        "pc_mg_levels": 2,
        "pc_mg_type": "kaskade",
        "pc_mg_galerkin": "both",
    }
    options |= _prefixed("mg_coarse_", mumps(3).options)
    options |= _prefixed("mg_levels_", {"ksp_type": "richardson", "ksp_max_it": 1} | smoother)
    return Method(options, setup_cost=16, regularisation=0.1)


def _profiles(depth: np.ndarray, sliding: bool) -> list[tuple[int, np.ndarray]]:
    """Components of the flow, and their shapes from the surface (0) to the bed (1)."""
    shear, plug = 1 - depth**4, np.ones_like(depth)
    profiles = [(0, shear), (1, shear), (2, shear), (2, 1 - depth), (3, plug), (3, depth)]
    return profiles + [(component, plug) for component in range(3) if sliding]


def profile_space(unknowns: Unknowns, partition: Partition) -> PETSc.Mat:
    """The interpolation from the profiles' amplitudes to the unknowns of a P1-P1 mesh."""
    nodes, owned, comm = unknowns.nodes, partition.owned, partition.comm
    depth = nodes.depth / nodes.depth.max()
    sliding = bool(np.any(unknowns.is_velocity & (depth[unknowns.node_of] == 1)))
    shapes = []
    for component, shape in _profiles(depth, sliding):
        flow = np.zeros((len(nodes), 4))
        flow[:, component] = shape
        shapes.append(unknowns.from_flow(flow)[owned])
    values = np.column_stack(shapes)

    # Walls cancel some profiles and make others alike, so keep an independent set per column.
    column = np.unique(nodes.between[0][unknowns.node_of[owned]], return_inverse=True)[1]
    gram = np.zeros((column.max() + 1, len(shapes), len(shapes)))
    np.add.at(gram, column, values[:, :, None] * values[:, None, :])
    kept = np.zeros(gram.shape[:2], dtype=bool)
    for k in range(len(shapes)):
        kept[:, k] = gram[:, k, k] > 1e-6
        multipliers = gram[:, k] * (kept[:, k] / np.maximum(gram[:, k, k], 1e-6))[:, None]
        gram -= gram[:, :, k, None] * multipliers[:, None, :]

    count = int(kept.sum())
    number = np.cumsum(kept).reshape(kept.shape) - 1 + (comm.exscan(count) or 0)
    row, profile = np.nonzero(values * kept[column])
    entries = (values[row, profile], (row, number[column[row], profile]))
    local = sparse.csr_array(entries, shape=(len(values), comm.allreduce(count)))
    csr = (local.indptr.astype(PETSc.IntType), local.indices.astype(PETSc.IntType), local.data)
    return PETSc.Mat().createAIJ(((len(values), None), (count, None)), csr=csr, comm=comm)


def fastest_method(unknowns: Unknowns, is_ice_sheet: bool) -> Method:
    """The linear solver that suits this mesh, element and number of ranks."""
    nodes, ranks = unknowns.nodes, len(unknowns.counts)
    dimension = nodes.columns.footprint.dimension + 1
    # Where an ice sheet's whole thickness falls away within one cell, ILU(1) diverges.
    iterative = two_level(ranks, fill=2 if is_ice_sheet else 1)
    methods = {"skyline": SkylineSolver.method, "two_level": iterative, "mumps": mumps(dimension)}
    return methods[linear_solver(dimension, nodes.degree == 1, nodes.columns.layers, ranks)]


def make_solver(method: Method, assembler: Assembler) -> LinearSolver | SkylineSolver:
    """A solver of this method for the assembler's matrix."""
    if method == SkylineSolver.method:
        return assembler.skyline_solver
    unknowns, matrix, partition = assembler.unknowns, assembler.matrix, assembler.partition
    coarse_space = partial(profile_space, unknowns, partition)
    return LinearSolver(method, matrix, partition, ~unknowns.is_velocity, coarse_space)
