"""The coarse space of the 3D solver: a few shallow-ice profiles in each column."""

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from fssa.algebra.partition import Partition
from fssa.stokes.unknowns import Unknowns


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
