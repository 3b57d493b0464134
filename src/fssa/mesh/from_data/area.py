"""The mesh of a 3D glacier from data."""

import logging

import numpy as np
import shapely

from fssa.config.geometry import DataFile, Mesh, thinnest_ice
from fssa.data.fields.gridded import wrap_longitudes
from fssa.data.files import Files, Warn
from fssa.data.geo.crs import Frame, name_of
from fssa.mesh.footprint import Grid, Survey
from fssa.mesh.from_data import margins
from fssa.mesh.from_data.averaging import Averager, above_flotation
from fssa.mesh.from_data.domain import meshable, without_holes
from fssa.mesh.from_data.fronts import out_to_rim
from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.marine import MarineHeights
from fssa.mesh.from_data.outline import known_ground
from fssa.mesh.from_data.placing import place, read_heights, with_firn_air
from fssa.mesh.from_data.refined import mesh_refined
from fssa.mesh.from_data.sampled import (
    OVERSHOOT,
    Sampled,
    cell_size,
    has_data,
    limit_accumulation,
    longer_side,
    new_survey,
    refuse_degrees,
    refuse_if_too_many,
)
from fssa.mesh.meshing import mesh_polygons
from fssa.physics.geometry import Sea

logger = logging.getLogger(__name__)

_SAMPLES_ACROSS = (200, 700)
_MOST_OUTPUT_CELLS = 4_000_000
# Warn if more than these fractions of the volume lie beside the glacier, or miss the mesh.
_LEFT_OUT_WARNING = 0.05
_VOLUME_WARNING = 0.1
# How far simplifying the outline may move the mesh's edge outwards, in cell sizes.
_EDGE_ALLOWANCE = 0.3


def _samples(area: shapely.Geometry, spacing: float) -> np.ndarray:
    """Return points that each stand for an equal share of the area, and one more within it."""
    found = []
    parts = shapely.get_parts(area)
    boxes = shapely.area(shapely.envelope(parts)).sum()
    step = np.sqrt(boxes) / np.clip(2 * np.sqrt(boxes) / spacing, *_SAMPLES_ACROSS)
    for part in parts:
        low, high = np.reshape(part.bounds, (2, 2))
        counts = np.ceil((high - low) / step).astype(int)
        points = low + (np.indices(counts).reshape(2, -1).T + 0.5) * (high - low) / counts
        found.append(points[shapely.contains_xy(part, points)])
    return np.vstack([*found, shapely.get_coordinates(area.representative_point())])


def _listed(heights: Heights, outline: shapely.Geometry) -> np.ndarray:
    """Return the data's own points within the outline."""
    points = heights.top.positions(~np.isnan(heights.top.values))
    return np.asarray(points[shapely.intersects_xy(outline, points)])


def _measure(
    heights: Heights, outline: shapely.Geometry, sea: Sea | None, thinnest: float, warn: Warn
) -> Survey:
    reach, top = OVERSHOOT * longer_side(outline), heights.top
    points = _samples(outline, heights.spacing)
    for name, field in heights.fields.items():
        if name != "thickness":
            field.refuse_holes(outline, reach)
    listed = listed if len(listed := _listed(heights, outline)) else points
    heights.review(listed, thinnest, warn)
    bed, thickness = heights.at(points, np.ones(len(points), dtype=bool), reach)
    refuse_degrees(top, np.reshape(outline.bounds, (2, 2)), np.append(bed, bed + thickness))
    if top.name == "thickness":
        # Along the margin, outlines and pixels always differ.
        core = outline.buffer(-2.5 * top.spacing)
        gaps = top.positions(np.isnan(top.values))
        if len(gaps := gaps[shapely.contains_xy(core, gaps)]):
            warn(
                f"{top.path}: {len(gaps)} points within the glacier have no thickness, such as "
                f"{top.frame.place(gaps[0], top.crs)}. They are taken for bare rock."
            )
    is_covered = heights.is_covered(points, thickness, thinnest)
    volume = float(thickness[:-1].mean()) * outline.area
    survey = new_survey(top.frame, volume, float(is_covered[:-1].mean()) * outline.area)
    above = sea and float(above_flotation(sea, bed, thickness)[:-1].mean()) * outline.area
    highest = heights.highest_surface(listed, thinnest)
    return survey._replace(highest_surface=highest, volume_above_flotation=above)


def _buffered(
    heights: Heights, outline: shapely.Geometry, buffer: float, warn: Warn
) -> shapely.Geometry:
    """Widen the outline by the buffer, as far as the data gives the ground."""
    wanted = without_holes(outline.buffer(buffer))
    known = shapely.union(known_ground(heights, wanted), outline)
    parts = shapely.get_parts(known)
    known = shapely.union_all(parts[shapely.intersects(parts, outline)])
    if (lost := wanted.area - known.area) > 0.01 * wanted.area:
        warn(f"geometry.buffer: {lost:.3g} km² of it lie beyond the data, and are left out.")
    return known


def _ice_region(outline: shapely.Geometry, is_cut_off: bool, size: float) -> shapely.Geometry:
    """Return where the data's ice is kept: up to the outline, or else to the mesh's edge."""
    if not is_cut_off:
        filled = without_holes(outline)
        outline = filled.buffer(_EDGE_ALLOWANCE * size).difference(filled.difference(outline))
    return outline.buffer(1e-6 * size)


def _output_grid(files: Files, frame: Frame, points: np.ndarray, size: float) -> Grid:
    """Return the part of the input's grid that holds the mesh, or a new grid if there is none."""
    for name in ("thickness", "bed", "surface"):
        layer = files.heights.get(name)
        if layer and (lattice := layer.lattice) and lattice.turn is None:
            positions = frame.to(points, layer.crs)
            if layer.crs and layer.crs.is_geographic:
                positions = wrap_longitudes(positions, lattice)
            indices = np.round(lattice.indices(positions), 3)
            x, y = lattice.axes_over(np.floor(indices.min(axis=0)), np.ceil(indices.max(axis=0)))
            stride = int(np.ceil(np.sqrt(len(x) * len(y) / _MOST_OUTPUT_CELLS)))
            crs = layer.crs.to_2d().to_wkt() if layer.crs else None
            return Grid(x[stride // 2 :: stride].tolist(), y[stride // 2 :: stride].tolist(), crs)
    step = float(f"{size / 2:.1g}")
    return Grid.around(points + frame.origin, step, frame.crs.to_wkt() if frame.crs else None)


def sample_area(
    files: Files, geometry: DataFile, mesh: Mesh, thinnest: float, warn: Warn
) -> Sampled:
    frame, outline = place(files, thinnest, warn)
    if frame.crs:
        logger.info("Working in %s.", name_of(frame.crs))
    buffer, reach = geometry.buffer, OVERSHOOT * longer_side(outline)
    heights = read_heights(files, frame, outline.envelope.buffer(reach))
    if files.sea:
        files, heights = with_firn_air(
            files, heights, _listed(heights, outline.buffer(reach)), warn
        )
    short = margins.ending_short(files, heights, _samples(outline, heights.spacing), reach)
    if short:
        margins.check_coverage(heights, short, outline, reach, warn)
    survey = _measure(
        margins.tapered_to(outline, heights, short), outline, files.sea, thinnest, warn
    )

    def read(area: shapely.Geometry) -> Heights:
        return margins.tapered_to(outline, read_heights(files, frame, area), short)

    domain = outline
    if buffer:
        domain = _buffered(read(outline.envelope.buffer(buffer)), outline, buffer, warn)
    size = cell_size(mesh, longer_side(domain), warn)
    surroundings = domain.envelope.buffer(reach + 2 * size)
    heights = read(surroundings)
    stated = [layer.crs for layer in files.heights.values() if layer.crs and layer.crs.is_projected]
    files_crs = stated[0].to_2d() if stated else None
    if mesh.refine:
        points, cells = mesh_refined(domain, size, mesh, frame, files_crs)
    else:
        refuse_if_too_many(without_holes(domain).area / (np.sqrt(3) / 4 * size**2), 3, mesh)
        rings, is_tidied = meshable(domain, size)
        points, cells = mesh_polygons(rings, size, evenly=is_tidied or buffer > 0)

    averager = Averager(points, cells, heights.spacing, is_graded=bool(mesh.refine))
    # Where the data ends under marine ice, a bare strip along the rim would be taken for sea.
    is_cut_off = bool(buffer) and bool(files.outline or not files.sea)
    on_glacier = shapely.contains_xy(_ice_region(outline, is_cut_off, size), averager.points)
    reach += 3 * size
    bed, thickness = heights.at(averager.points, on_glacier, reach)
    if files.outline:
        heights.warn_of_water(warn, averager.points)
    if buffer:
        beside = np.where(on_glacier, 0, np.nan_to_num(heights.known(averager.points)[1]).clip(0))
        if (other := averager.integral(beside)) > _LEFT_OUT_WARNING * survey.volume:
            warn(
                f"{heights.top.path}: has {other:.3g} km³ of ice in the buffer or on nunataks, "
                "which is left out: the bed lies bare there."
            )
    if abs(averager.integral(thickness) - survey.volume) > _VOLUME_WARNING * survey.volume:
        warn("mesh: is too coarse for the outline. The thickness is scaled to keep the volume.")

    is_covered = heights.is_covered(averager.points, thickness, thinnest)
    if isinstance(heights, MarineHeights) and not buffer:
        slivers, *front = out_to_rim(heights, points, cells, averager.points, size)
        bed[slivers], thickness[slivers], is_covered[slivers] = *front, True
    bed, thickness = averager.bed_and_thickness(bed, thickness, is_covered, survey, files.sea)
    if short:
        thickness = margins.zero_on_boundary(cells, thickness, averager.areas)

    extras = {}
    for role, layer in files.extras.items():
        field = layer.field(frame, surroundings)
        surveyed = outline.intersection(margins.hull_of(field)) if short else outline
        field.refuse_holes(surveyed, OVERSHOOT * longer_side(outline) + field.spacing)
        extras[role] = field.near(points, np.inf if short else reach + buffer)
        if role == "mass_balance":
            has_ice = thickness > (geometry.minimum_thickness or 0)
            extras[role] = limit_accumulation(extras[role], has_data(field, points), has_ice)
    # The ground of a buffer or a nunatak. Data with no ice at all is ground to grow some on.
    in_outline = shapely.contains_xy(outline, averager.points)
    is_rock = ~averager.mostly(in_outline) if files.outline else thickness.max() > thinnest
    is_rock &= thickness <= thinnest_ice(geometry.minimum_thickness)
    extras["is_rock"] = is_rock & (bed >= files.sea.level if files.sea else True)
    survey = survey._replace(
        outline_area=outline.area if files.outline else None,
        files_crs=files_crs.to_wkt() if files_crs else None,
        grid=_output_grid(files, frame, points, size),
    )
    if short and files.sea:
        heights = read_heights(files, frame, surroundings)  # Tapering lost the water.
    return Sampled(points, cells, frame.origin, bed, thickness, extras, survey, heights)
