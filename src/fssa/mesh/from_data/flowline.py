"""The mesh of a flowline from data: elevations against a distance, or along a centreline."""

import logging

import numpy as np
import shapely

from fssa.config.geometry import DataFile, Mesh
from fssa.config.refinement import CellSizes
from fssa.data.fields.field import Field
from fssa.data.fields.layers import Layer
from fssa.data.fields.scattered import distances_along, is_centreline
from fssa.data.files import Files, Warn
from fssa.data.geo.crs import Frame
from fssa.errors import InputError
from fssa.mesh.from_data.averaging import Averager, above_flotation
from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.placing import frame_for, marine_heights, with_firn_air
from fssa.mesh.from_data.sampled import (
    Sampled,
    cell_size,
    has_data,
    limit_accumulation,
    new_survey,
    no_data_error,
    refuse_degrees,
    refuse_gaps_under_ice,
    refuse_if_too_many,
)
from fssa.mesh.grading import mesh_graded_interval
from fssa.mesh.regular import mesh_interval

logger = logging.getLogger(__name__)

# Files in different units, or with fewer digits, end this fraction of the length apart.
_ROUNDING = 1e-4


def _order_along_curve(points: np.ndarray) -> np.ndarray | None:
    """Order the points along a curve, as listed or else by its chord. None if they form none."""
    if is_centreline(points):
        return np.arange(len(points))
    centred = points - points.mean(axis=0)
    chord = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along = centred @ chord
    order = np.argsort(along if along[0] <= along[-1] else -along, kind="stable")
    return order if is_centreline(points[order]) else None


def is_flowline(files: Files, geometry: DataFile) -> bool:
    layers = list(files.heights.values())
    source = layers[0].source
    if len(source.axes) == 1:
        if geometry.outline or geometry.buffer or geometry.flowline is False:
            raise InputError(
                f"{source.path}: has no y, so it is a flowline, which takes no outline or buffer. "
                "Remove those keys and `flowline`, or give the file a column y."
            )
        return True
    has_grid = any(layer.source.lattice for layer in layers)
    if geometry.flowline and (has_grid or geometry.outline or geometry.buffer):
        raise InputError(
            "geometry.flowline: is for listed points, with no outline or buffer. Remove it."
        )
    if geometry.flowline is not None:
        return geometry.flowline
    if geometry.is_surely_3d or any(layer.lattice for layer in layers):
        return False
    return all(_order_along_curve(layer.source.positions) is not None for layer in layers)


class _Track:
    """Turns the positions of a file's rows into distances along the flowline."""

    def __init__(self, files: Files) -> None:
        first = next(iter(files.heights.values()))
        positions = first.source.positions
        self.line, self.map = None, None
        self.frame = Frame(None, positions.min(axis=0))
        if positions.shape[1] == 2:
            self.map = frame_for(files, positions, Frame(first.crs, np.zeros(2)))
            self._first, points = first.source, self.map.of(positions, first.crs)
            order = _order_along_curve(points)
            self._order = np.arange(len(points)) if order is None else order
            self.line, self.frame = points[self._order], Frame(None, np.zeros(1))
            logger.info("%s: is a centreline, so x is the distance along it.", first.source.path)

    def distances(self, layer: Layer) -> np.ndarray:
        positions = layer.source.positions
        if self.map is None or self.line is None:
            return self.frame.of(positions, None)
        if layer.source is self._first:
            along = distances_along(self.line)[np.argsort(self._order)]
        else:
            points = shapely.points(self.map.of(positions, layer.crs))
            along = shapely.line_locate_point(shapely.LineString(self.line), points)
        return np.round(along, 9)[:, None]


def _x(field: Field) -> np.ndarray:
    return field.positions(np.ones(len(field.values), dtype=bool))[:, 0]


def _common_range(fields: dict[str, Field], warn: Warn) -> tuple[float, float]:
    for field in fields.values():
        if np.isnan(field.values).all():
            raise no_data_error(field)
    covered = [_x(field)[~np.isnan(field.values)] for field in fields.values()]
    start, stop = max(x[0] for x in covered), min(x[-1] for x in covered)
    first, *_, last = fields.values()
    if start >= stop:
        raise InputError(
            f"{last.path}: {first.name} and {last.name} have no stretch of x in common. "
            "Give x in both from the same start, with its unit."
        )
    slack = _ROUNDING * (stop - start)
    for path, points in {field.path: _x(field) for field in fields.values()}.items():
        if ends := np.count_nonzero((points < start - slack) | (points > stop + slack)):
            warn(f"{path}: {ends} points at the ends lack data and are left out.")
    return start, stop


def _refuse_holes(field: Field, start: float, stop: float) -> None:
    x, missing, slack = _x(field), np.isnan(field.values), _ROUNDING * (stop - start)
    if len(holes := field.positions(missing & (x >= start) & (x <= stop))):
        raise field.hole(holes[0])
    if x[0] > start + slack or x[-1] < stop - slack:
        raise field.hole(np.array([start if x[0] > start + slack else stop]))


def _mesh(
    start: float, stop: float, mesh: Mesh, frame: Frame, warn: Warn
) -> tuple[np.ndarray, np.ndarray]:
    size = cell_size(mesh, stop - start, warn)
    if mesh.refine:
        sizes = CellSizes(mesh.refine, size, np.array([[start], [stop]]), frame.origin)
        if fault := sizes.fault():
            raise InputError(": ".join(fault))
        refuse_if_too_many(sizes.estimated_cells(), 2, mesh)
        return mesh_graded_interval(sizes)
    count = max(1, round((stop - start) / size))
    refuse_if_too_many(count, 2, mesh)
    points, cells = mesh_interval(stop - start, count)
    return points + start, cells


def sample_flowline(files: Files, mesh: Mesh, thinnest: float, warn: Warn) -> Sampled:
    track = _Track(files)

    def read(layer: Layer) -> Field:
        return layer.listed(track.frame, track.distances(layer))

    fields, extras = (
        {name: read(layer) for name, layer in layers.items()}
        for layers in (files.heights, files.extras)
    )
    marine = marine_heights(files, fields, read) if files.sea else None
    fields = dict(marine.fields) if marine else fields
    if {"bed", "surface", "thickness"} <= fields.keys():
        # Any two determine the third, so one with gaps can be dropped.
        gappy = [name for name in fields if np.isnan(fields[name].values).any()]
        if len(gappy) == 1 and gappy != ["bed"]:
            del fields[gappy[0]]
    start, stop = _common_range(fields, warn)
    for name, field in (fields | extras).items():
        if name != "mass_balance" or np.isnan(field.values).all():
            _refuse_holes(field, start, stop)

    heights = marine_heights(files, fields, read) if marine else Heights(fields)
    if files.has_water and not marine:
        heights = heights.without_open_water()
    x = np.unique(np.concatenate([_x(field) for field in fields.values()]))
    x = x[(x >= start) & (x <= stop), None]
    files, heights = with_firn_air(files, heights, x, warn)
    heights.review(x, thinnest, warn)
    heights.warn_of_water(warn, x)
    bed, thickness = heights.known(x)
    refuse_degrees(heights.top, x[[0, -1]], np.append(bed, bed + thickness))

    points, cells = _mesh(start, stop, mesh, track.frame, warn)
    averager = Averager(points, cells, heights.spacing, is_graded=bool(mesh.refine))
    volume = float(np.trapezoid(np.maximum(thickness, 0), x[:, 0]))
    bed, thickness = heights.at(averager.points, np.ones(len(averager.points), dtype=bool), 0)
    is_covered = heights.is_covered(averager.points, thickness, thinnest)
    area = averager.integral(is_covered.astype(float))
    survey = new_survey(track.map or track.frame, volume, area)
    survey = survey._replace(
        highest_surface=heights.highest_surface(x, thinnest),
        volume_above_flotation=files.sea
        and averager.integral(above_flotation(files.sea, bed, thickness)),
    )
    if track.map and track.line is not None:
        survey = survey._replace(centreline=(track.line + track.map.origin).tolist())
    bed, thickness = averager.bed_and_thickness(bed, thickness, is_covered, survey, files.sea)
    values = {role: field.at(points) for role, field in extras.items()}
    if balance := extras.get("mass_balance"):
        has_ice = thickness > thinnest
        refuse_gaps_under_ice(balance, points[:, 0], has_ice)
        is_given = has_data(balance, points)
        values["mass_balance"] = limit_accumulation(values["mass_balance"], is_given, has_ice)
    return Sampled(points, cells, track.frame.origin, bed, thickness, values, survey, heights)
