"""The size of a case's mesh."""

from fssa.config.case import Case
from fssa.machine.limits import MeshSize


def size_of(case: Case, footprint_shape: tuple[int, ...] | None = None) -> MeshSize:
    """Exact, given the shape of the footprint's cells. Else from the config, a guess for data."""
    if footprint_shape is None:
        return case.mesh_size
    count, corners = footprint_shape
    return MeshSize(count * corners * case.mesh.nz, corners, case.mesh.nz, case.mesh.element)
