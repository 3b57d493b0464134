"""The footprint of each kind of geometry."""

from collections.abc import Mapping
from functools import partial
from types import ModuleType

import numpy as np

from fssa.config.calibration import SurfaceSpeed
from fssa.config.geometry import DataFile, Geometry, Mesh, Mismip, Rectangular, Sinusoid, Vialov
from fssa.errors import InputError
from fssa.mesh import rounded
from fssa.mesh.footprint import Footprint
from fssa.mesh.grading import mesh_graded_interval
from fssa.mesh.mismip import mismip_bed
from fssa.mesh.regular import Meshed, mesh_interval, mesh_rectangle


def _mesh_sides(sides: tuple[float, ...], mesh: Mesh) -> Meshed:
    """Mesh a flowline or a rectangle that reaches from 0 to these lengths."""
    if len(sides) == 1:
        if mesh.boxes:
            return mesh_graded_interval(mesh.sizes(sides))
        return mesh_interval(sides[0], *mesh.counts(sides))
    if mesh.boxes:
        from fssa.mesh.meshing import mesh_graded_polygons  # gmsh is slow to import.

        corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * sides
        return mesh_graded_polygons([corners], mesh.sizes(sides))
    return mesh_rectangle(np.array(sides), mesh.counts(sides))


def _mesh_disc(radius: float, mesh: Mesh, maths: ModuleType) -> Meshed:
    """Mesh rings whose widths go as grading^(s^exponent), with s from 1 inside to 0 at the rim.

    Between two rings with equally many vertices, both diagonals of each quadrangle are Delaunay,
    so the last digits of the coordinates choose. A change of one in them turns 40 % of the paper's
    triangles. Correctly rounded `maths` gives every machine the same digits.
    """
    import shapely

    from fssa.mesh.meshing import mesh_rings  # gmsh is slow to import.

    s = np.linspace(1, 0, mesh.nx or 1)
    # The geometric series is made as by np.geomspace, and the exponent 1 keeps its every digit.
    geometric = maths.power(10, np.linspace(maths.log10(mesh.grading), 0, len(s)))
    geometric[0] = mesh.grading
    widths = geometric * maths.power(mesh.grading, maths.power(s, mesh.grading_exponent) - s)
    widths *= radius / widths.sum()
    rings = []
    for ring_radius, width in zip(np.cumsum(widths), widths, strict=True):
        count = min(mesh.sectors, round(2 * np.pi * ring_radius / width))
        angles = 2 * np.pi * np.arange(count) / count
        rings.append(ring_radius * np.column_stack([maths.cos(angles), maths.sin(angles)]))
    inner = shapely.MultiPoint(np.vstack([[0, 0], *rings[:-1]]))
    if not shapely.Polygon(rings[-1]).contains(inner):  # gmsh would never finish.
        raise InputError("mesh: an inner ring crosses the rim. Raise sectors, or lower grading.")
    return mesh_rings(rings)


def _bed_and_surface(
    shape: Rectangular | Vialov, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    x, flat = points[:, 0], np.zeros(len(points))
    if isinstance(shape, Sinusoid):
        return flat, shape.height + shape.amplitude * np.cos(np.pi * x / shape.length)
    if isinstance(shape, Vialov):
        # The profile is vertical at the rim, where round-off in r would change the height.
        r = np.round(np.linalg.norm(points, axis=1) / shape.radius, 12)
        return flat, shape.rim_height + shape.height * (1 - r ** (4 / 3)) ** (3 / 8)
    if isinstance(shape, Mismip):
        bed = mismip_bed(shape.bed, points)
        return bed, bed + shape.height
    sides, plane = np.array(shape.sides), -x * np.tan(np.radians(shape.slope_degrees))
    if shape.bed_height:  # Adding 0 would turn −0 into 0, and change stored digests.
        plane += shape.bed_height
    wave = np.sin(2 * np.pi * points / sides).prod(axis=1)
    bump = np.exp(-np.sum((points - sides / 2) ** 2, axis=1) / shape.bump_radius**2)
    return plane + shape.bed_amplitude * wave + shape.bump_height * bump, plane + shape.height


def footprint_from_formula(
    shape: Rectangular | Vialov,
    mesh: Mesh,
    maths: ModuleType = rounded,
    on: Footprint | None = None,
) -> Footprint:
    """Mesh a built-in geometry. `maths` has the functions that place the vertices of a disc."""
    if on:
        points, cells = on.points, on.cells
    elif isinstance(shape, Vialov):
        points, cells = _mesh_disc(shape.radius, mesh, maths)
    else:
        points, cells = _mesh_sides(shape.sides, mesh)
    bed, surface = _bed_and_surface(shape, points)
    if shape.minimum_thickness:
        surface = np.maximum(surface, bed + shape.minimum_thickness)
    return Footprint(points, cells, bed, surface, origin=np.zeros(points.shape[1]))


def make_footprint(
    geometry: Geometry,
    mesh: Mesh,
    columns: Mapping[str, str],
    as_grid: bool = False,
    density_ratio: float | None = None,
    on: Footprint | None = None,
    is_cut: bool = False,
    speeds: SurfaceSpeed | None = None,
) -> Footprint:
    """Mesh the geometry, with its bed and initial surface on the vertices.

    `columns` names the data file's column for each extra field that the case reads.
    `as_grid` meshes 3D data as a regular grid, which periodic sides need.
    With `density_ratio`, which is ρ/ρw, ice in the data may float. The footprint then has its
    thickness, laid on the bed. `on` gives the vertices and cells, in place of `mesh`.
    With `is_cut`, the domain ends in the data's last ice. `speeds` are for `mesh.refine`.
    """
    if speeds and not on:
        from fssa.mesh.fast_ice import with_fast_ice_refined  # The readers are slow to import.

        make = partial(
            make_footprint, geometry, mesh, columns, as_grid, density_ratio, is_cut=is_cut
        )
        return make(with_fast_ice_refined(make(), geometry, mesh, speeds))
    if not isinstance(geometry, DataFile):
        return footprint_from_formula(geometry, mesh, on=on)
    # The readers' libraries are slow to import, and most cases need none of them.
    from fssa.mesh.from_data.build import footprint_from_data
    from fssa.mesh.from_data.inputs import Inputs

    return footprint_from_data(
        Inputs(geometry, mesh, columns, density_ratio, on=on, is_cut=is_cut), as_grid
    )
