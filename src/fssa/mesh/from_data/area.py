"""The mesh of a 3D glacier from data."""

from collections.abc import Callable

import numpy as np
import shapely

from fssa.config.geometry import thinnest_ice
from fssa.data.crs import Frame, is_polar
from fssa.data.fields.field import Field
from fssa.data.fields.gridded import wrap_longitudes
from fssa.data.files import Files
from fssa.mesh.footprint import Grid, Survey
from fssa.mesh.from_data import margins
from fssa.mesh.from_data.averaging import Averager
from fssa.mesh.from_data.checks import check_heights, warn_of_water
from fssa.mesh.from_data.cuts import Cut
from fssa.mesh.from_data.domain import bounds_of, longer_side, offset, without_holes
from fssa.mesh.from_data.flotation import check_flotation
from fssa.mesh.from_data.fronts import out_to_rim
from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.inputs import Inputs
from fssa.mesh.from_data.outline import known_ground
from fssa.mesh.from_data.placing import place
from fssa.mesh.from_data.sampled import (
    OVERSHOOT,
    Sampled,
    afloat,
    cell_sizes,
    has_data,
    limit_accumulation,
    survey_of,
)
from fssa.mesh.from_data.triangles import mesh_domain

_MOST_OUTPUT_CELLS = 4_000_000
"""A finer input grid is thinned out for fields.nc, which keeps a variable to 16 MB a time."""
_MOST_SOUNDINGS = 10_000
_EDGE_ALLOWANCE = 0.3
"""How far simplifying the outline may move the mesh's edge outwards, in cell sizes."""


def _samples(area: shapely.Geometry, spacing: float) -> np.ndarray:
    """Return points that each stand for an equal share of the area, and one more within it.

    They are twice as dense as the data, but 200 to 700 across.
    """
    found, parts = [], shapely.get_parts(area)
    across = np.sqrt(shapely.area(shapely.envelope(parts)).sum())
    step = across / np.clip(2 * across / spacing, 200, 700)
    for part in parts:
        low, high = bounds_of(part)
        counts = np.ceil((high - low) / step).astype(int)
        points = low + (np.indices(counts).reshape(2, -1).T + 0.5) * (high - low) / counts
        found.append(points[shapely.contains_xy(part, points)])
    return np.vstack([*found, shapely.get_coordinates(area.representative_point())])


def _listed(heights: Heights, outline: shapely.Geometry) -> np.ndarray:
    """Return the data's own points within the outline."""
    points = heights.top.positions(~np.isnan(heights.top.values))
    return np.asarray(points[shapely.intersects_xy(outline, points)])


def _measure(inputs: Inputs, heights: Heights, outline: shapely.Geometry, reach: float) -> Survey:
    """Check the heights within the outline, and measure their ice."""
    top, points, listed = heights.top, _samples(outline, heights.spacing), _listed(heights, outline)
    for name, field in heights.fields.items():
        if name != "thickness":
            field.refuse_holes(outline, reach)
    listed = listed if len(listed) else points
    check_heights(inputs, heights, listed, bounds_of(outline))
    gaps = top.positions(np.isnan(top.values) & (top.name == "thickness"))
    # Along the margin, outlines and pixels always differ.
    gaps = gaps[
        shapely.contains_xy(offset(outline, -2.5 * top.spacing, inputs.most_crowding), gaps)
    ]
    if len(gaps):
        inputs.warn(
            f"{top.path}: {len(gaps)} points within the glacier have no thickness, such as "
            f"{top.frame.place(gaps[0], top.crs)}. They are taken for bare rock."
        )
    return survey_of(
        inputs,
        heights,
        top.frame,
        listed,
        points,
        integral=lambda values: float(values[:-1].mean()) * outline.area,
        reach=reach,
    )


def _buffered(
    inputs: Inputs, frame: Frame, outline: shapely.Geometry, completed: Callable[[Heights], Heights]
) -> shapely.Geometry:
    """Widen the outline by the buffer, as far as the data gives the ground."""
    heights = completed(inputs.read_heights(frame, outline.envelope.buffer(inputs.geometry.buffer)))
    wanted = without_holes(offset(outline, inputs.geometry.buffer, inputs.most_crowding))
    parts = shapely.get_parts(shapely.union(known_ground(heights, wanted), outline))
    known = shapely.union_all(parts[shapely.intersects(parts, outline)])
    if (lost := wanted.area - known.area) > 0.01 * wanted.area:
        inputs.warn(f"geometry.buffer: {lost:.3g} km² of it lie beyond the data, and are left out.")
    return known


def _ice_region(inputs: Inputs, outline: shapely.Geometry, size: float) -> shapely.Geometry:
    """Return where the data's ice is kept: up to the outline, or else to the mesh's edge."""
    # Where the data ends under marine ice, a bare strip along the rim would be taken for sea.
    if not inputs.geometry.buffer or (inputs.files.sea and not inputs.files.outline):
        filled = without_holes(outline)
        outline = filled.buffer(_EDGE_ALLOWANCE * size).difference(filled.difference(outline))
    return outline.buffer(1e-6 * size)


def _bed_and_thickness(
    inputs: Inputs,
    heights: Heights,
    averager: Averager,
    on_glacier: np.ndarray,
    cut: Cut | None,
    survey: Survey,
    size: float,
    reach: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Carry the heights onto the vertices, and warn of ice that misses the mesh."""
    geometry, samples = inputs.geometry, averager.points
    bed, thickness = heights.at(samples, on_glacier, reach)
    if geometry.outline:
        warn_of_water(inputs, heights, samples)
    # A height that is one number is the glacier's, and puts no ice beside it.
    if isinstance(number := geometry.heights.get(heights.top.name), float):
        if "bed" not in heights.fields and not inputs.is_earlier:
            bed += np.where(on_glacier, 0, number)
    elif geometry.buffer:
        beside = np.where(on_glacier, 0, np.nan_to_num(heights.known(samples)[1]).clip(0))
        if (other := averager.integral(beside)) > 0.05 * survey.volume:
            inputs.warn(
                f"{heights.top.path}: has {other:.3g} km³ of ice in the buffer or on nunataks, "
                "which is left out: the bed lies bare there."
            )
    if abs(averager.integral(thickness) - survey.volume) > 0.1 * survey.volume:
        inputs.warn(
            "mesh: is too coarse for the outline. The thickness is scaled to keep the volume."
        )
    is_covered = heights.is_covered(samples, thickness, inputs.thinnest)
    has_fronts = heights.sea and heights.water and not heights.water.values.all()
    if cut or (has_fronts and not geometry.buffer):
        slivers, *edge = cut.slivers(samples) if cut else out_to_rim(heights, averager, size)
        bed[slivers], thickness[slivers], is_covered[slivers] = *edge, True
    return averager.bed_and_thickness(bed, thickness, is_covered, survey, inputs.files.sea)


def _output_grid(files: Files, frame: Frame, points: np.ndarray, size: float) -> Grid:
    """Return the part of the input's grid that holds the mesh, or a new grid if there is none."""
    for layer in map(files.heights.get, ("thickness", "bed", "surface")):
        if layer and (lattice := layer.lattice) and lattice.turn is None:
            positions = frame.to(points, layer.crs)
            if layer.crs and layer.crs.is_geographic:
                positions = wrap_longitudes(positions, lattice)
            indices = np.round(lattice.indices(positions), 3)
            x, y = lattice.axes_over(np.floor(indices.min(axis=0)), np.ceil(indices.max(axis=0)))
            stride = int(np.ceil(np.sqrt(len(x) * len(y) / _MOST_OUTPUT_CELLS)))
            return Grid(
                x[stride // 2 :: stride].tolist(),
                y[stride // 2 :: stride].tolist(),
                layer.crs.to_2d().to_wkt() if layer.crs else None,
            )
    step = float(f"{size / 2:.1g}")
    return Grid.around(points + frame.origin, step, frame.crs.to_wkt() if frame.crs else None)


def _rings(outline: shapely.Geometry, size: float) -> list[list[list[float]]]:
    rings = shapely.get_rings(shapely.get_parts(outline.simplify(size / 20)))
    return [shapely.get_coordinates(ring).tolist() for ring in rings]


def _soundings(files: Files, field: Field) -> list[list[float]]:
    """Some of the places at which a file lists the field. A raster has none."""
    points = field.positions(
        ~np.isnan(field.values) & (not files.heights[field.name].source.lattice)
    )
    return list(points[:: len(points) // _MOST_SOUNDINGS + 1].tolist())


def sample_area(inputs: Inputs) -> Sampled:
    """Mesh the outline, or else the largest body of ice, with the buffer around it."""
    files, geometry, buffer = inputs.files, inputs.geometry, inputs.geometry.buffer
    frame, outline = place(inputs)
    reach = OVERSHOOT * longer_side(outline)
    heights = inputs.read_heights(frame, outline.envelope.buffer(reach))
    if files.sea:
        nearby = _listed(heights, offset(outline, reach, inputs.most_crowding))
        heights = check_flotation(inputs, heights, nearby)
        if files.firn_air and not heights.firn_air:  # The outline was traced around thinned ice.
            return sample_area(inputs)
    short = margins.ending_short(
        inputs, heights, outline, _samples(outline, heights.spacing), reach
    )
    completed = margins.completion(inputs, heights, outline, short, reach)
    survey = _measure(inputs, completed(heights), outline, reach)

    domain = _buffered(inputs, frame, outline, completed) if buffer else outline
    sizes = cell_sizes(inputs, bounds_of(domain), frame)
    stated = [layer.crs for layer in files.heights.values() if layer.crs and layer.crs.is_projected]
    files_crs, size = stated[0].to_2d() if stated else None, sizes.largest
    points, cells = inputs.given_mesh(frame) or mesh_domain(inputs, domain, sizes, frame, files_crs)

    surroundings = domain.envelope.buffer(reach + 2 * size)
    heights = inputs.read_heights(frame, surroundings)
    whole = completed(heights)
    cut = Cut(heights, inputs.thinnest) if inputs.is_cut else None
    if cut and not inputs.on:
        points, cells = cut.without_islands(points, cells)
    averager = Averager(points, cells, whole.spacing, inputs.is_graded)
    on_glacier = shapely.contains_xy(_ice_region(inputs, outline, size), averager.points)
    bed, thickness = _bed_and_thickness(
        inputs, whole, averager, on_glacier, cut, survey, size, reach + 3 * size
    )
    thickness = margins.kept_apart(outline, averager, thickness)
    if short and inputs.is_earlier:
        thickness = margins.zero_on_rim(averager, thickness)
    if not files.outline and thickness.max() <= inputs.thinnest and geometry.thickness != 0:
        inputs.warn(
            f"{heights.top.path}: has no ice, so the domain is all of its ground, "
            "which starts bare."
        )

    extras = afloat(heights, averager, on_glacier)
    for role, layer in files.extras.items():
        field = layer.field(frame, surroundings)
        surveyed = outline.intersection(margins.hull_of(field)) if short else outline
        field.refuse_holes(surveyed, reach + field.spacing)
        extras[role] = field.near(points, np.inf if short else reach + 3 * size + buffer)
        if role == "mass_balance":
            extras[role] = limit_accumulation(
                extras[role],
                has_data(field, points),
                has_ice=thickness > geometry.minimum_thickness,
            )
    # The ground of a buffer or a nunatak. Data with no ice at all is ground to grow some on.
    is_rock = (
        ~averager.mostly(shapely.contains_xy(outline, averager.points))
        if files.outline
        else thickness.max() > inputs.thinnest
    )
    is_rock &= thickness <= thinnest_ice(geometry.minimum_thickness)
    extras["is_rock"] = is_rock & (bed >= files.sea.level if files.sea else True)
    survey = survey._replace(
        outline_area=outline.area if files.outline else None,
        files_crs=files_crs.to_wkt() if files_crs else None,
        edge=cut.edge.tolist() if cut else None,
        outline=_rings(outline, size) if files.outline else None,
        soundings=_soundings(files, heights.depths),
        is_polar=is_polar(files_crs),
        grid=_output_grid(files, frame, points, size),
    )
    # Completing loses the sea.
    return Sampled(
        points, cells, bed, thickness, extras, survey, heights if files.sea else whole, size
    )
