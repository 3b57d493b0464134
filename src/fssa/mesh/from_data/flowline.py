"""The mesh of a flowline from data: elevations against a distance, or along a centreline."""

import logging

import numpy as np
import shapely

from fssa.config.refinement import CellSizes
from fssa.data.crs import Frame
from fssa.data.fields.field import Field
from fssa.data.fields.layers import Layer
from fssa.data.fields.scattered import distances_along, is_centreline
from fssa.data.files import Files
from fssa.errors import InputError
from fssa.mesh.from_data.averaging import Averager
from fssa.mesh.from_data.checks import check_heights, warn_of_water
from fssa.mesh.from_data.flotation import check_flotation
from fssa.mesh.from_data.heights import points_of
from fssa.mesh.from_data.inputs import Inputs, refuse_if_empty
from fssa.mesh.from_data.placing import frame_for
from fssa.mesh.from_data.sampled import (
    Sampled,
    afloat,
    cell_sizes,
    has_data,
    limit_accumulation,
    refuse_gaps_under_ice,
    refuse_if_too_many,
    survey_of,
)
from fssa.mesh.grading import mesh_graded_interval
from fssa.mesh.regular import Meshed, mesh_interval

logger = logging.getLogger(__name__)


def _order_along_curve(points: np.ndarray) -> np.ndarray | None:
    """Order the points along a curve, as listed or else by its chord. None if they form none."""
    if is_centreline(points):
        return np.arange(len(points))
    centred = points - points.mean(axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    order = np.argsort(along if along[0] <= along[-1] else -along, kind="stable")
    return order if is_centreline(points[order]) else None


def is_flowline(inputs: Inputs) -> bool:
    """Whether the config says so, or the files have no y, or their points follow one curve."""
    geometry, layers = inputs.geometry, list(inputs.files.heights.values())
    if len(layers[0].source.axes) == 1:
        if geometry.outline or geometry.buffer or geometry.flowline is False:
            raise InputError(
                f"{layers[0].source.path}: has no y, so it is a flowline, which takes no outline "
                "or buffer. Remove those keys and `flowline`, or give the file a column y."
            )
        return True
    has_grid = any(layer.source.lattice for layer in layers)
    if geometry.flowline and (has_grid or geometry.outline or geometry.buffer):
        raise InputError(
            "geometry.flowline: is for listed points, with no outline or buffer. Remove it."
        )
    return geometry.flowline or (
        not geometry.is_surely_3d
        and not any(layer.lattice for layer in layers)
        and all(_order_along_curve(layer.source.positions) is not None for layer in layers)
    )


class _Track:
    """Reads files against the distance along the flowline, which the first one traces."""

    def __init__(self, files: Files) -> None:
        self._first = first = next(iter(files.heights.values()))
        positions = first.source.positions
        self.frame = self.map = Frame(None, positions.min(axis=0))
        self.centreline: np.ndarray | None = None
        if positions.shape[1] == 2:
            self.frame, self.map = Frame(None, np.zeros(1)), frame_for(files, positions, first.crs)
            points = self.map.of(positions, first.crs)
            order = _order_along_curve(points)
            self._order = np.arange(len(points)) if order is None else order
            self.centreline = points[self._order]
            logger.info("%s: is a centreline, so x is the distance along it.", first.source.path)

    def read(self, layer: Layer) -> Field:
        if self.centreline is None:
            return layer.listed(self.frame, self.frame.of(layer.source.positions, None))
        if layer.source is self._first.source:
            along = distances_along(self.centreline)[np.argsort(self._order)]
        else:
            points = shapely.points(self.map.of(layer.source.positions, layer.crs))
            along = shapely.line_locate_point(shapely.LineString(self.centreline), points)
        return layer.listed(self.frame, np.round(along, 9)[:, None])


def _common_range(
    inputs: Inputs, heights: dict[str, Field], extras: dict[str, Field]
) -> tuple[float, float]:
    """The stretch of x that all heights cover. Only an SMB may have gaps in it."""
    for field in heights.values():
        refuse_if_empty(field)
    covered = [field.positions(~np.isnan(field.values))[:, 0] for field in heights.values()]
    start, stop = max(x[0] for x in covered), min(x[-1] for x in covered)
    first, *_, last = heights.values()
    if start >= stop:
        raise InputError(
            f"{last.path}: {first.name} and {last.name} have no stretch of x in common. "
            "Give x in both from the same start, with its unit."
        )
    # Files in different units, or with fewer digits, end this far apart.
    slack = 1e-4 * (stop - start)
    for name, field in (heights | extras).items():
        x, is_missing = points_of(field)[:, 0], np.isnan(field.values)
        if name in heights and (ends := np.sum((x < start - slack) | (x > stop + slack))):
            inputs.warn(f"{field.path}: {ends} points at the ends lack data and are left out.")
        holes = [
            *x[is_missing & (x >= start) & (x <= stop)],
            *(end for end in (start, stop) if not x[0] - slack <= end <= x[-1] + slack),
        ]
        if holes and (name != "mass_balance" or is_missing.all()):
            raise field.hole(np.array(holes[:1]))
    return start, stop


def _mesh(inputs: Inputs, sizes: CellSizes) -> Meshed:
    if fault := sizes.fault():
        raise InputError(": ".join(fault))
    refuse_if_too_many(inputs, sizes.estimated_cells(), 2)
    if sizes.refine:
        return mesh_graded_interval(sizes)
    start, stop = sizes.bounds[:, 0]
    points, cells = mesh_interval(stop - start, max(1, round((stop - start) / sizes.largest)))
    return points + start, cells


def sample_flowline(inputs: Inputs) -> Sampled:
    """Mesh the stretch that all heights cover."""
    track = _Track(inputs.files)
    fields = {name: track.read(layer) for name, layer in inputs.files.heights.items()}
    extras = {name: track.read(layer) for name, layer in inputs.files.extras.items()}
    if inputs.files.sea:  # Gaps over open water do not end the flowline.
        fields = inputs.heights_from(fields, track.read).fields
    # Any two heights determine the third, so one with gaps can be dropped.
    gappy = [name for name in fields if np.isnan(fields[name].values).any()]
    if {"bed", "surface", "thickness"} <= fields.keys() and len(gappy) == 1 and gappy != ["bed"]:
        del fields[gappy[0]]
    start, stop = _common_range(inputs, fields, extras)

    x = np.unique(np.concatenate([points_of(field) for field in fields.values()]))
    x = x[(x >= start) & (x <= stop), None]
    heights = check_flotation(inputs, inputs.heights_from(fields, track.read), x)
    check_heights(inputs, heights, x, x[[0, -1]])
    warn_of_water(inputs, heights, x)

    sizes = cell_sizes(inputs, np.array([[start], [stop]]), track.frame)
    points, cells = inputs.given_mesh(track.frame) or _mesh(inputs, sizes)
    averager = Averager(points, cells, heights.spacing, inputs.is_graded)
    survey = survey_of(inputs, heights, track.map, x, averager.points, averager.integral)._replace(
        volume=float(np.trapezoid(heights.at(x)[1], x[:, 0])),
        centreline=None
        if track.centreline is None
        else (track.centreline + track.map.origin).tolist(),
    )
    bed, thickness = heights.at(averager.points)
    is_covered = heights.is_covered(averager.points, thickness, inputs.thinnest)
    bed, thickness = averager.bed_and_thickness(bed, thickness, is_covered, survey, heights.sea)
    values = {role: field.at(points) for role, field in extras.items()} | afloat(heights, averager)
    if balance := extras.get("mass_balance"):
        has_ice, is_given = thickness > inputs.thinnest, has_data(balance, points)
        refuse_gaps_under_ice(balance, points[:, 0], has_ice)
        values["mass_balance"] = limit_accumulation(values["mass_balance"], is_given, has_ice)
    return Sampled(points, cells, bed, thickness, values, survey, heights)
