"""The footprint of each kind of geometry."""

from collections.abc import Mapping

import numpy as np

from fssa.config.geometry import DataFile, Geometry, Mesh, Mismip, Sinusoid, Slab, Vialov
from fssa.mesh.footprint import Footprint
from fssa.mesh.grading import mesh_graded_interval
from fssa.mesh.mismip import mismip_bed
from fssa.mesh.regular import mesh_interval, mesh_rectangle


def _mesh_sides(sides: tuple[float, ...], mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Mesh a flowline or a rectangle that reaches from 0 to these lengths."""
    if mesh.refine and len(sides) == 1:
        return mesh_graded_interval(mesh.sizes(sides))
    if mesh.refine:
        from fssa.mesh.meshing import mesh_graded_polygons  # gmsh is slow to import.

        corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * sides
        return mesh_graded_polygons([corners], mesh.sizes(sides))
    nx, *ny = mesh.counts(sides)
    return mesh_rectangle(np.array(sides), (nx, ny[0])) if ny else mesh_interval(sides[0], nx)


def make_footprint(
    geometry: Geometry,
    mesh: Mesh,
    columns: Mapping[str, str],
    as_grid: bool = False,
    density_ratio: float | None = None,
) -> Footprint:
    """Mesh the geometry, with its bed and initial surface on the vertices.

    `columns` names the data file's column for each extra field that the case reads.
    `as_grid` meshes 3D data as a regular grid, which periodic sides need.
    With `density_ratio`, which is ρ/ρw, ice in the data may float. The footprint then has its
    thickness, laid on the bed.
    """
    if isinstance(geometry, DataFile):
        # The readers' libraries are slow to import, and most cases need none of them.
        from fssa.mesh.from_data.build import footprint_from_data

        return footprint_from_data(geometry, mesh, columns, as_grid, density_ratio)
    match geometry:
        case Sinusoid():
            points, cells = _mesh_sides(geometry.sides, mesh)
            bed = np.zeros(len(points))
            wave = np.cos(np.pi * points[:, 0] / geometry.length)
            surface = geometry.height + geometry.amplitude * wave
        case Slab():
            sides = np.array(geometry.sides)
            points, cells = _mesh_sides(geometry.sides, mesh)
            plane = -points[:, 0] * np.tan(np.radians(geometry.slope_degrees))
            if geometry.bed_height:  # Adding 0 would turn −0 into 0, and change stored digests.
                plane += geometry.bed_height
            wave = np.sin(2 * np.pi * points / sides).prod(axis=1)
            bump = np.exp(-np.sum((points - sides / 2) ** 2, axis=1) / geometry.bump_radius**2)
            bed = plane + geometry.bed_amplitude * wave + geometry.bump_height * bump
            surface = plane + geometry.height
        case Mismip():
            points, cells = _mesh_sides(geometry.sides, mesh)
            bed = mismip_bed(geometry.bed, points)
            surface = bed + geometry.height
        case Vialov():
            from fssa.mesh.meshing import mesh_disc, ring_widths

            assert mesh.nx is not None
            widths = ring_widths(geometry.radius, mesh.nx, mesh.grading, mesh.grading_exponent)
            points, cells = mesh_disc(widths, mesh.sectors)
            # The profile is vertical at the rim, where round-off in r would change the height.
            r = np.round(np.linalg.norm(points, axis=1) / geometry.radius, 12)
            bed = np.zeros(len(points))
            surface = geometry.rim_height + geometry.height * (1 - r ** (4 / 3)) ** (3 / 8)
    if geometry.minimum_thickness:
        surface = np.maximum(surface, bed + geometry.minimum_thickness)
    return Footprint(points, cells, bed, surface, origin=np.zeros(points.shape[1]))
