"""The dolfinx mesh of one rank's columns, which follows the surface in place."""

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl

from fssa.errors import InputError
from fssa.mesh.columns import Columns
from fssa.mesh.footprint import edge_keys
from fssa.mesh.sides import OPEN_SIDES, WALLS
from fssa.physics.geometry import IceGeometry

BED, SURFACE = 1, 2
SIDE_TAGS = {kind: tag for tag, kind in enumerate((*WALLS, *OPEN_SIDES), start=3)}
CELL_NAMES = {1: "interval", 2: "triangle", 3: "tetrahedron"}


def serial_mesh(points: np.ndarray, cells: np.ndarray) -> dolfinx.mesh.Mesh:
    """A dolfinx mesh of simplices that lives on this rank alone."""
    dimension = points.shape[1]
    coordinates = basix.ufl.element("Lagrange", CELL_NAMES[dimension], 1, shape=(dimension,))
    return dolfinx.mesh.create_mesh(
        MPI.COMM_SELF, cells.astype(np.int64), ufl.Mesh(coordinates), points
    )


def cell_vertices(mesh: dolfinx.mesh.Mesh) -> np.ndarray:
    """The mesh's cells in its own order, with the vertex numbers it was made from."""
    return np.asarray(mesh.geometry.input_global_indices)[mesh.geometry.dofmaps[0]]


class MovingMesh:
    """Ranks hold serial meshes of whole columns; the numbering of the unknowns joins them."""

    def __init__(self, columns: Columns, comm: MPI.Intracomm, is_active: np.ndarray) -> None:
        """Only the cells that touch an active column are meshed."""
        self.columns, self.comm = columns, comm
        footprint = columns.footprint
        self.dimension = footprint.dimension + 1
        self.owners = columns.owners(comm.size, footprint.with_neighbours(is_active))
        is_meshed = is_active[footprint.cells].any(axis=1)
        cell_owners = self.owners[footprint.cells[:, 0]]
        if len(np.unique(cell_owners[is_meshed])) < comm.size:
            raise InputError(f"mesh: too coarse to share among {comm.size} ranks. Use fewer.")
        owned = np.flatnonzero(is_meshed & (cell_owners == comm.rank))
        cells = columns.cells(footprint.cells[owned])
        used, local = np.unique(cells, return_inverse=True)
        self.mesh = serial_mesh(columns.points(footprint.geometry)[used], local)
        self.linear_space = dolfinx.fem.functionspace(self.mesh, ("Lagrange", 1))
        self.cells = used[cell_vertices(self.mesh)]
        per_column = len(cells) // len(owned)
        self.footprint_cells = owned[self.mesh.topology.original_cell_index // per_column]
        self._vertices = used[self.mesh.geometry.input_global_indices]

    def move_to(self, geometry: IceGeometry) -> None:
        self.mesh.geometry.x[:, self.dimension - 1] = self.columns.heights(geometry)[self._vertices]

    def boundary_measure(self, degree: int) -> ufl.Measure:
        """ds with the parts BED and SURFACE, and those of SIDE_TAGS."""
        # Facet k of a simplex lies opposite its vertex k.
        facets = np.stack([np.delete(self.cells, k, axis=1) for k in range(self.dimension + 1)])
        column, level = self.columns.split(facets)
        members = {BED: level.max(axis=2) == 0, SURFACE: level.min(axis=2) == self.columns.layers}
        column = np.sort(column)
        is_upright = np.all((column == column[..., :1]) | (column == column[..., -1:]), axis=2)
        keys = edge_keys(column)
        for kind, tag in SIDE_TAGS.items():
            members[tag] = is_upright & np.isin(keys, edge_keys(self.columns.sides(kind)[0]))
        # dolfinx takes pairs of a cell and the number of its facet.
        parts = [
            (tag, np.argwhere(is_member)[:, ::-1].ravel().astype(np.int32))
            for tag, is_member in members.items()
        ]
        return ufl.Measure(
            "ds", self.mesh, subdomain_data=parts, metadata={"quadrature_degree": degree}
        )
