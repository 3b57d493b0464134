"""Footprints as earlier releases made them, so that the runs that they stored can go on."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from fssa.config.geometry import DataFile, Geometry, Mesh
from fssa.data.crs import Frame
from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField
from fssa.data.lattice import Lattice
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.from_data.build import footprint_from_data
from fssa.mesh.from_data.domain import corners_of, longer_side
from fssa.mesh.from_data.inputs import Inputs
from fssa.mesh.from_data.outline import nodes_of, out_to_margin, outer_rings
from fssa.mesh.from_data.placing import place
from fssa.mesh.from_data.sampled import OVERSHOOT
from fssa.mesh.meshing import mesh_polygons
from fssa.mesh.shapes import footprint_from_formula


def earlier_footprints(
    geometry: Geometry,
    mesh: Mesh,
    columns: Mapping[str, str],
    as_grid: bool,
    density_ratio: float | None,
    current: Footprint,
) -> Iterator[Footprint]:
    """Yield each release's footprint, newest first, for the caller to match with a stored run.

    `current` is what `make_footprint` makes of the other arguments.
    """
    if not isinstance(geometry, DataFile):
        # All placed a disc's vertices with NumPy's functions, whose last digits number them.
        yield footprint_from_formula(geometry, mesh, maths=np)
        return
    earlier = partial(Inputs, geometry, mesh, columns, is_earlier=True)
    # None had a sea by default, and the first two took open water for ice.
    for ratio, has_water in dict.fromkeys([(density_ratio, True), (None, True), (None, False)]):
        with suppress(InputError):
            yield footprint_from_data(earlier(ratio, has_water), as_grid)
    with suppress(InputError):
        yield from _first_release(earlier(has_water=False), current)


def _bed_and_surface(given: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    bed = given["bed"] if "bed" in given else given["surface"] - given["thickness"]
    return bed, given["surface"] if "surface" in given else bed + given["thickness"]


def _first_outline(inputs: Inputs, frame: Frame, outline: shapely.Geometry) -> shapely.Geometry:
    """gmsh's mesh depends on the last digit of a corner, so these are that release's digits."""
    if given := inputs.files.outline:
        return shapely.transform(given.area, lambda corners: corners - frame.origin)
    heights = inputs.read_heights(frame, outline.envelope.buffer(outline.length / 50))
    top = heights.top
    if not isinstance(top, GridField) or top.lattice.turn is not None:
        return outline
    x, y = (np.sort(np.round(top.lattice.axes[k] - frame.origin[k], 9)) for k in (0, 1))
    points = nodes_of(Lattice((x, y)))
    bed, surface = _bed_and_surface({name: one.at(points) for name, one in heights.fields.items()})
    thickness = (surface - bed).reshape(len(x), len(y))
    rings = outer_rings(Lattice((x, y)), out_to_margin(thickness > 1e-9, ~np.isnan(thickness)))
    return max(map(shapely.Polygon, rings), key=shapely.area, default=outline)


def _first_release(inputs: Inputs, mesh: Footprint) -> Iterator[Footprint]:
    """It meshed one polygon as it was, and took the data's values at the vertices."""
    layers = inputs.files.heights
    if "base" in layers or (mesh.survey and mesh.survey.centreline):
        return  # It read neither.
    if {"bed", "surface"} <= layers.keys():
        layers.pop("thickness", None)
    frame, reach = Frame(None, mesh.origin), np.inf
    if mesh.dimension == 1:
        fields: dict[str, Field] = {
            name: layer.listed(frame, frame.of(layer.source.positions, None))
            for name, layer in layers.items()
        }
    else:
        frame, outline = place(inputs)
        outline = _first_outline(inputs, frame, outline)
        if not isinstance(outline, shapely.Polygon):
            return
        size = inputs.mesh.size_along(longer_side(outline))
        points, cells = mesh_polygons([corners_of(outline.simplify(size / 4))], size)
        mesh = replace(mesh, points=points, cells=cells, origin=frame.origin, fields={})
        reach = OVERSHOOT * longer_side(outline) + size / 4
        area = outline.envelope.buffer(reach + size)
        fields = {
            name: one.field(frame, area) for name, one in (layers | inputs.files.extras).items()
        }
    given = {name: field.near(mesh.points, reach) for name, field in fields.items()}
    bed, surface = _bed_and_surface(given)
    yield replace(
        mesh,
        bed=bed,
        surface=np.maximum(surface, bed + inputs.geometry.minimum_thickness),
        fields=mesh.fields | {name: given[name] for name in given if name not in layers},
    )
