"""The footprint of each kind of geometry."""

from collections.abc import Mapping

import numpy as np

from fssa.config.geometry import DataFile, Geometry, Mesh, Sinusoid, Slab, Vialov
from fssa.mesh.footprint import Footprint
from fssa.mesh.meshing import mesh_disc, mesh_interval, mesh_rectangle


def make_footprint(
    geometry: Geometry, mesh: Mesh, columns: Mapping[str, str], as_grid: bool = False
) -> Footprint:
    """Mesh the geometry, with its bed and initial surface on the vertices.

    `columns` names the data file's column for each extra field that the case reads.
    `as_grid` meshes 3D data as a regular grid, which periodic sides need.
    """
    if isinstance(geometry, DataFile):
        # The readers' libraries are slow to import, and most cases need none of them.
        from fssa.mesh.from_data.build import footprint_from_data

        return footprint_from_data(geometry, mesh, columns, as_grid)
    assert mesh.nx is not None
    match geometry:
        case Sinusoid():
            points, cells = mesh_interval(geometry.length, mesh.nx)
            bed = np.zeros(len(points))
            wave = np.cos(np.pi * points[:, 0] / geometry.length)
            surface = geometry.height + geometry.amplitude * wave
        case Slab():
            if geometry.width:
                sides = np.array([geometry.length, geometry.width])
                points, cells = mesh_rectangle(sides, (mesh.nx, geometry.cells_across(mesh.nx)))
            else:
                sides = np.array([geometry.length])
                points, cells = mesh_interval(geometry.length, mesh.nx)
            plane = -points[:, 0] * np.tan(np.radians(geometry.slope_degrees))
            wave = np.sin(2 * np.pi * points / sides).prod(axis=1)
            bump = np.exp(-np.sum((points - sides / 2) ** 2, axis=1) / geometry.bump_radius**2)
            bed = plane + geometry.bed_amplitude * wave + geometry.bump_height * bump
            surface = plane + geometry.height
        case Vialov():
            points, cells = mesh_disc(geometry.radius, mesh.nx, mesh.sectors, mesh.grading)
            # The profile is vertical at the rim, where round-off in r would change the height.
            r = np.round(np.linalg.norm(points, axis=1) / geometry.radius, 12)
            bed = np.zeros(len(points))
            surface = geometry.rim_height + geometry.height * (1 - r ** (4 / 3)) ** (3 / 8)
    if geometry.minimum_thickness:
        surface = np.maximum(surface, bed + geometry.minimum_thickness)
    return Footprint(points, cells, bed, surface, origin=np.zeros(points.shape[1]))
