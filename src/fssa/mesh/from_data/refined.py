"""The mesh of a 3D glacier from data, with boxes of smaller cells."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from fssa.config.geometry import Mesh
from fssa.config.refinement import CellSizes
from fssa.data.geo.crs import Frame, OptionalCRS, name_of
from fssa.errors import InputError
from fssa.mesh.from_data.domain import meshable, without_holes
from fssa.mesh.from_data.sampled import refuse_if_too_many
from fssa.mesh.meshing import mesh_graded_polygons

logger = logging.getLogger(__name__)


def _sizes(area: shapely.Geometry, size: float, mesh: Mesh, origin: np.ndarray) -> CellSizes:
    return CellSizes(mesh.refine, size, np.reshape(area.bounds, (2, 2)), origin)


def _fault(area: shapely.Geometry, sizes: CellSizes) -> str | None:
    if fault := sizes.fault():
        return ": ".join(fault)
    for number, (low, high, _) in enumerate(sizes.boxes):
        if area.disjoint(shapely.box(*low, *high)):
            return (
                f"mesh.refine.{number}: lies beside the glacier, outside the mesh. Move it; "
                "`fssa check --figure` draws the glacier with its coordinates."
            )
    return None


def _rings(area: shapely.Geometry, sizes: CellSizes) -> list[np.ndarray]:
    """Simplify the outline for the largest cells, and then for each box within it."""
    rings, _ = meshable(area, sizes.largest)
    for low, high, size in sorted(sizes.boxes, key=lambda box: -box[2]):
        near = shapely.box(*(low - sizes.largest), *(high + sizes.largest))
        coarse = shapely.union_all([shapely.make_valid(shapely.Polygon(ring)) for ring in rings])
        rings, _ = meshable(coarse.difference(near).union(area.intersection(near)), size)
    return rings


def _mesh(area: shapely.Geometry, sizes: CellSizes, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    refuse_if_too_many(sizes.estimated_cells(partial(shapely.contains_xy, area)), 3, mesh)
    return mesh_graded_polygons(_rings(area, sizes), sizes)


def mesh_refined(
    domain: shapely.Geometry, size: float, mesh: Mesh, frame: Frame, files_crs: OptionalCRS
) -> tuple[np.ndarray, np.ndarray]:
    """Boxes are in the working CRS, or in that of the files if only that puts them on the mesh."""
    area = without_holes(domain)
    sizes = _sizes(area, size, mesh, frame.origin)
    if not (fault := _fault(area, sizes)):
        return _mesh(area, sizes, mesh)
    if not (frame.crs and files_crs) or files_crs == frame.crs:
        raise InputError(fault)

    own = Frame(files_crs, np.zeros(2))
    moved = shapely.transform(area, lambda points: own.of(points + frame.origin, frame.crs))
    sizes = _sizes(moved, size, mesh, own.origin)
    if other := _fault(moved, sizes):
        if any(box.size > size for box in mesh.refine):
            raise InputError(other)
        west, south, east, north = moved.bounds
        raise InputError(
            f"{fault} That is in {name_of(frame.crs)}. In the files' {name_of(files_crs)}, x is "
            f"from {west:.6g} to {east:.6g} km, and y from {south:.6g} to {north:.6g} km."
        )
    logger.info("mesh.refine: is in the files' coordinates, %s.", name_of(files_crs))
    # Cell sizes are true lengths, which the files' projection distorts.
    scale = np.sqrt(moved.area / area.area)
    boxes = [box.model_copy(update={"size": scale * box.size}) for box in mesh.refine]
    points, cells = _mesh(moved, replace(sizes, refine=boxes, largest=scale * size), mesh)
    points = frame.of(points, files_crs)
    order = np.lexsort(points.T[::-1])
    return points[order], np.argsort(order)[cells]
