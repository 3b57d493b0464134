"""The triangles of a 3D glacier's domain, of one size or with boxes of smaller ones."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from fssa.config.refinement import CellSizes
from fssa.data.crs import Frame, OptionalCRS, is_polar, name_of
from fssa.errors import InputError
from fssa.mesh.from_data.domain import bounds_of, meshable, without_holes
from fssa.mesh.from_data.inputs import Inputs
from fssa.mesh.from_data.sampled import refuse_if_too_many
from fssa.mesh.meshing import mesh_graded_polygons, mesh_polygons
from fssa.mesh.regular import Meshed, renumbered

logger = logging.getLogger(__name__)


def _fault(area: shapely.Geometry, sizes: CellSizes) -> str | None:
    """Why a box does not suit the area, if one does not."""
    if fault := sizes.fault():
        return ": ".join(fault)
    for number, (low, high, _) in enumerate(sizes.boxes):
        if area.disjoint(shapely.box(*low, *high)):
            return (
                f"mesh.refine.{number}: lies beside the glacier, outside the mesh. Move it; "
                "`fssa check --figure` draws the glacier with its coordinates."
            )
    return None


def _mesh(inputs: Inputs, area: shapely.Geometry, sizes: CellSizes) -> Meshed:
    """Simplify the outline for the largest cells, then for each box within it, and fill it."""
    refuse_if_too_many(inputs, sizes.estimated_cells(partial(shapely.contains_xy, area)), 3)
    rings, is_tidied = meshable(area, sizes.largest)
    if not sizes.refine:
        evenly = not inputs.is_earlier or is_tidied or inputs.geometry.buffer > 0
        return mesh_polygons(rings, sizes.largest, evenly)
    for low, high, size in sorted(sizes.boxes, key=lambda box: -box[2]):
        near = shapely.box(*(low - sizes.largest), *(high + sizes.largest))
        coarse = shapely.union_all([shapely.make_valid(shapely.Polygon(ring)) for ring in rings])
        rings, _ = meshable(coarse.difference(near).union(area.intersection(near)), size)
    return mesh_graded_polygons(rings, sizes)


def mesh_domain(
    inputs: Inputs, domain: shapely.Geometry, sizes: CellSizes, frame: Frame, files_crs: OptionalCRS
) -> Meshed:
    """Boxes are in the outputs' system, or in the other if only that puts them on the mesh."""
    area = without_holes(domain) if sizes.refine else domain
    fault, own = _fault(area, sizes), Frame(files_crs, np.zeros(2))
    moved = shapely.transform(area, lambda points: own.of(points + frame.origin, frame.crs))
    in_files = replace(sizes, bounds=bounds_of(moved), origin=own.origin)
    prefers_files = sizes.refine and is_polar(files_crs) and not inputs.is_earlier
    if not fault and (not prefers_files or _fault(moved, in_files)):
        return _mesh(inputs, area, sizes)
    if not (frame.crs and files_crs) or (fault and files_crs == frame.crs):
        raise InputError(fault)
    if _fault(moved, in_files):
        west, south, east, north = moved.bounds
        raise InputError(
            f"{fault} That is in {name_of(frame.crs)}. In the files' {name_of(files_crs)}, x is "
            f"from {west:.6g} to {east:.6g} km, and y from {south:.6g} to {north:.6g} km."
        )
    logger.info("mesh.refine: is in the files' coordinates, %s.", name_of(files_crs))
    # Cell sizes are true lengths, which the files' projection distorts.
    scale = np.sqrt(moved.area / area.area)
    boxes = [box.model_copy(update={"size": scale * box.size}) for box in sizes.refine]
    points, cells = _mesh(
        inputs, moved, replace(in_files, refine=boxes, largest=scale * sizes.largest)
    )
    return renumbered(frame.of(points, files_crs), cells)
