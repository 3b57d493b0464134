"""Footprints from data as earlier releases made them, so that their stored runs can resume.

The first release meshed the outline as it was, tiny cells included, and took the data's values at
the vertices. The first and the second took open water for ice. None had a sea by default.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely

from fssa.config.geometry import DataFile, Mesh
from fssa.data.fields.gridded import GridField
from fssa.data.files import Files, read_files
from fssa.data.geo.crs import Frame
from fssa.data.gridded.lattice import Lattice
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.from_data.build import footprint_of
from fssa.mesh.from_data.domain import corners_of
from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.outline import out_to_margin, outer_rings
from fssa.mesh.from_data.placing import place, read_heights
from fssa.mesh.from_data.sampled import OVERSHOOT, longer_side
from fssa.mesh.meshing import mesh_polygons


def _ignore(warning: str) -> None:
    """Drop a warning, which making the current footprint has already given."""


def earlier_footprints(
    geometry: DataFile, mesh: Mesh, columns: Mapping[str, str], as_grid: bool, current: Footprint
) -> Iterator[Footprint]:
    """Yield each release's footprint, newest first, for the caller to match with a stored run."""
    with suppress(InputError):
        for has_water in (True, False):
            warnings: dict[str, None] = {}
            files = read_files(geometry, columns, warnings.setdefault)._replace(has_water=has_water)
            dry = footprint_of(files, geometry, mesh, as_grid, warnings.setdefault)
            yield replace(dry, warnings=(*warnings,))
    with suppress(InputError):
        if first := _first_release(geometry, mesh, columns, current):
            yield first


def _first_release(
    geometry: DataFile, mesh: Mesh, columns: Mapping[str, str], current: Footprint
) -> Footprint | None:
    """Return the first release's footprint, or None for inputs that it did not accept."""
    files = read_files(geometry, columns, _ignore)._replace(has_water=False)
    if {"bed", "surface"} <= files.heights.keys():
        # That release ignored a thickness beside them.
        files = files._replace(heights={name: files.heights[name] for name in ("bed", "surface")})
    if "base" in files.heights or (current.survey and current.survey.centreline):
        return None
    found = _area(files, mesh, current) if current.dimension == 2 else _flowline(files, current)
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


def _flowline(files: Files, current: Footprint) -> Footprint:
    frame = Frame(None, current.origin)
    fields = {
        name: layer.listed(frame, frame.of(layer.source.positions, None))
        for name, layer in files.heights.items()
    }
    return _on_vertices(Heights(dict(fields)), current, float(np.ptp(current.points)))


def _outline_on_a_grid(heights: Heights) -> shapely.Polygon | None:
    top = heights.top
    if not isinstance(top, GridField) or top.lattice.turn is not None:
        return None
    x, y = (np.sort(np.round(top.lattice.axes[k] - top.frame.origin[k], 9)) for k in (0, 1))
    points = np.stack(np.meshgrid(x, y), axis=-1)
    values = {name: field.at(points.reshape(-1, 2)) for name, field in heights.fields.items()}
    bed, surface = _bed_and_surface(values)
    thickness = (surface - bed).reshape(len(y), len(x))
    ice = out_to_margin(thickness > 1e-9, ~np.isnan(thickness))
    bodies = map(shapely.Polygon, outer_rings(Lattice((x, y)), ice.T))
    return max(bodies, key=lambda body: body.area, default=None)


def _area(files: Files, mesh: Mesh, current: Footprint) -> Footprint | None:
    frame, outline = place(files, 0, _ignore)
    # gmsh's mesh depends on the last digit of a corner, so the outline must not be rounded.
    if files.outline:
        outline = shapely.transform(files.outline[1], lambda corners: corners - frame.origin)
    else:
        heights = read_heights(files, frame, outline.envelope.buffer(outline.length / 50))
        outline = _outline_on_a_grid(heights) or outline
    if not isinstance(outline, shapely.Polygon):
        return None
    extent = longer_side(outline)
    size = mesh.size or extent / (mesh.nx or 1)
    points, cells = mesh_polygons([corners_of(outline.simplify(size / 4))], size)
    reach = OVERSHOOT * extent + size / 4
    around = outline.envelope.buffer(reach + size)
    extras = {
        role: layer.field(frame, around).near(points, reach) for role, layer in files.extras.items()
    }
    bare = replace(current, points=points, cells=cells, origin=frame.origin, fields=extras)
    return _on_vertices(read_heights(files, frame, around), bare, reach)
