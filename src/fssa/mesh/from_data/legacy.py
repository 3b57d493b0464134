"""Footprints from data as earlier releases made them, so that their stored runs can go on.

The first meshed the outline as it was, tiny cells included, and took the data's values at the
vertices. It and the second took open water for ice.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import contourpy
import numpy as np
import shapely
from scipy import ndimage

from fssa.config.geometry import DataFile, Mesh
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.from_data.area import OVERSHOOT
from fssa.mesh.from_data.build import footprint_of
from fssa.mesh.from_data.placing import place, read_heights
from fssa.mesh.meshing import mesh_polygon
from fssa.readers.fields.gridded import Gridded
from fssa.readers.fields.heights import Heights
from fssa.readers.files import Files, read_files
from fssa.readers.geo.crs import Frame


def _unsaid(sentence: str) -> None:
    """Making today's footprint has given the warnings."""


def earlier_footprints(
    geometry: DataFile, mesh: Mesh, columns: Mapping[str, str], as_grid: bool, todays: Footprint
) -> Iterator[Footprint]:
    """Newest first. Check each against what was stored."""
    with suppress(InputError):
        warnings: dict[str, None] = {}
        files = read_files(geometry, columns, warnings.setdefault)._replace(has_water=False)
        second = footprint_of(files, geometry, mesh, as_grid, warnings.setdefault)
        yield replace(second, warnings=(*warnings,))
    with suppress(InputError):
        if first := first_footprint(geometry, mesh, columns, todays):
            yield first


def first_footprint(
    geometry: DataFile, mesh: Mesh, columns: Mapping[str, str], todays: Footprint
) -> Footprint | None:
    """None for inputs that it did not take. Check the result against what was stored."""
    files = read_files(geometry, columns, _unsaid)._replace(has_water=False)
    if {"bed", "surface"} <= files.heights.keys():
        # It ignored a thickness beside them.
        files = files._replace(heights={name: files.heights[name] for name in ("bed", "surface")})
    if "base" in files.heights:
        return None
    if todays.dimension == 2:
        found = _area(files, mesh, todays)
    elif not (todays.survey and todays.survey.centreline):
        found = _flowline(files, todays)
    else:
        return None
    if found is None:
        return None
    least = found.bed + (geometry.minimum_thickness or 0)
    return replace(found, surface=np.maximum(found.surface, least))


def _bed_and_surface(values: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    bed = values["bed"] if "bed" in values else values["surface"] - values["thickness"]
    return bed, values["surface"] if "surface" in values else bed + values["thickness"]


def _on_vertices(heights: Heights, mesh: Footprint, reach: float) -> Footprint:
    values = {name: field.near(mesh.points, reach) for name, field in heights.fields.items()}
    bed, surface = _bed_and_surface(values)
    return replace(mesh, bed=bed, surface=surface)


def _flowline(files: Files, todays: Footprint) -> Footprint:
    frame = Frame(None, todays.origin)
    fields = {
        name: layer.listed(frame, frame.of(layer.source.positions, None))
        for name, layer in files.heights.items()
    }
    return _on_vertices(Heights(dict(fields)), todays, float(np.ptp(todays.points)))


def _outline_on_a_grid(heights: Heights) -> shapely.Polygon | None:
    top = heights.top
    if not isinstance(top, Gridded) or top.lattice.turn is not None:
        return None
    x, y = (np.sort(np.round(top.lattice.axes[k] - top.frame.origin[k], 9)) for k in (0, 1))
    points = np.stack(np.meshgrid(x, y), axis=-1)
    values = {name: field.at(points.reshape(-1, 2)) for name, field in heights.fields.items()}
    bed, surface = _bed_and_surface(values)
    thickness = (surface - bed).reshape(len(y), len(x))
    ice = ndimage.binary_dilation(thickness > 1e-9, np.ones((3, 3))) & ~np.isnan(thickness)
    ice = ndimage.binary_opening(ice, np.ones((2, 2)))
    contours = contourpy.contour_generator(x, y, ice.astype(float), fill_type="OuterOffset")
    rings, offsets = contours.filled(1 - 1e-10, 2)[:2]
    bodies = (shapely.Polygon(ring[: ends[1]]) for ring, ends in zip(rings, offsets, strict=True))
    return max(bodies, key=lambda body: body.area, default=None)


def _area(files: Files, mesh: Mesh, todays: Footprint) -> Footprint | None:
    frame, outline = place(files, 0, _unsaid)
    # gmsh answers to the last digit of a corner, so the outline is not rounded as it is today.
    if files.outline:
        outline = shapely.transform(files.outline[1], lambda corners: corners - frame.origin)
    else:
        heights = read_heights(files, frame, outline.envelope.buffer(outline.length / 50))
        outline = _outline_on_a_grid(heights) or outline
    if not isinstance(outline, shapely.Polygon):
        return None
    extent = np.ptp(np.reshape(outline.bounds, (2, 2)), axis=0).max()
    size = mesh.size or extent / (mesh.nx or 1)
    points, cells = mesh_polygon(
        shapely.get_coordinates(outline.simplify(size / 4).exterior)[:-1], size
    )
    reach = OVERSHOOT * extent + size / 4
    around = outline.envelope.buffer(reach + size)
    extras = {
        role: layer.field(frame, around).near(points, reach) for role, layer in files.extras.items()
    }
    bare = replace(todays, points=points, cells=cells, origin=frame.origin, fields=extras)
    return _on_vertices(read_heights(files, frame, around), bare, reach)
