"""A field from a file of its own, on the vertices of a footprint that is already made."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from fssa.config.case import Case
from fssa.config.geometry import thinnest_ice
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint, Survey
from fssa.mesh.from_data.averaging import Averager
from fssa.mesh.from_data.balance_gaps import has_data, refuse_gaps_under_ice, without_stray_snow
from fssa.readers.fields.field import Field
from fssa.readers.fields.gridded import Gridded
from fssa.readers.fields.layers import Layer
from fssa.readers.fields.scattered import distances_along
from fssa.readers.geo.crs import Frame, read_crs
from fssa.readers.source import Source

# How far past the data the ice may reach, as a share of the domain's length.
_OVERSHOOT = 0.02


class Sampler:
    def __init__(self, source: Source, case: Case, footprint: Footprint) -> None:
        survey, path = footprint.survey or Survey(), source.path
        self._footprint, self._line = footprint, None
        is_map = len(source.axes) == 2
        if is_map and footprint.dimension == 1:
            if not survey.centreline:
                raise InputError(
                    f"{path}: is a map, but the flowline has no x and y to place it. "
                    "Give the balance against the flowline's x alone."
                )
            self._line = np.array(survey.centreline)
        elif not is_map and footprint.dimension == 2:
            raise InputError(f"{path}: has no y, but the glacier is 3D. Give the balance as a map.")

        working = read_crs(survey.crs, path) if is_map and survey.crs else None
        assumed = getattr(case.geometry, "crs", None) or survey.files_crs
        self.crs = source.crs or (read_crs(assumed, path) if assumed and is_map else None)
        if working and not self.crs:
            raise InputError(f"{path}: states no coordinate system. Give it in mass_balance.crs.")
        if self.crs and self.crs.is_geographic and not working:
            cure = "To place the glacier there, set geometry.crs."
            if case.geometry.kind != "file":
                cure = "A built-in geometry has no place on Earth. Give a map in its own x and y."
            raise InputError(f"{path}: is in degrees. {cure}")
        origin = footprint.origin if self._line is None else np.zeros(2)
        self._frame = Frame(working or self.crs, origin)

        edges = footprint.points[footprint.cells[:, 1]] - footprint.points[footprint.cells[:, 0]]
        self._margin = self._reach = _OVERSHOOT * np.ptp(footprint.points, axis=0).max()
        if footprint.dimension == 2:
            self._margin += np.linalg.norm(edges, axis=1).max()
            self._reach = self._margin + getattr(case.geometry, "buffer", 0)
        thinnest = thinnest_ice(case.geometry.minimum_thickness)
        self._has_ice = footprint.geometry.thickness > thinnest
        self.warnings: tuple[str, ...] = ()
        vertices = self._on_the_map(footprint.points)
        self._area = shapely.MultiPoint(vertices).envelope.buffer(self._reach) if is_map else None
        self._averager: Averager | None = None
        self._vertices, self._points, self._indices = vertices, vertices, np.empty(0)
        self._is_prepared = False

    def _on_the_map(self, points: np.ndarray) -> np.ndarray:
        if self._line is None:
            return points
        along = distances_along(self._line)
        return np.column_stack([np.interp(points[:, 0], along, axis) for axis in self._line.T])

    def _prepare(self, field: Field) -> None:
        """What all times share."""
        averager = Averager(self._footprint.points, self._footprint.cells, field.spacing)
        if averager.coarseness > 1.5:
            self._averager, self._points = averager, self._on_the_map(averager.points)
        if isinstance(field, Gridded):
            self._indices = field.indices(self._points)
        self._is_prepared = True

    def sample(self, layer: Layer, time: int | None) -> np.ndarray:
        field: Field
        if self._area is None:
            field = layer.listed(self._frame, self._frame.of(layer.source.positions, None), time)
        else:
            field = layer.field(self._frame, self._area, time)
        if not self._is_prepared:
            self._prepare(field)
        is_known = ~np.isnan(field.values)
        if not is_known.any():
            raise InputError(
                f"{field.path}: has no likely balance near the glacier. "
                "Are its unit and its coordinate system right?"
            )
        if self._area is None:
            refuse_gaps_under_ice(field, self._footprint.points[:, 0], self._has_ice)
        if isinstance(field, Gridded):
            values = field.at_indices(self._indices)
        else:
            values = field.at(self._points)
        if (lacking := np.isnan(values)).any():
            values[lacking] = field.near(self._points[lacking], np.inf)
        values = self._averager.average(values) if self._averager else values
        is_given = has_data(field, self._vertices)
        if len(uncovered := np.flatnonzero(self._has_ice & ~is_given)):
            self._review_ice(field, uncovered)
        return without_stray_snow(values, is_given, self._has_ice)

    def _review_ice(self, field: Field, vertices: np.ndarray) -> None:
        """These have ice and no data, and take the nearest value."""
        known = KDTree(field.positions(field.bordering(~np.isnan(field.values))))
        distances = known.query(self._vertices[vertices])[0] - field.spacing * bool(self._area)
        if distances.max() <= self._margin:
            return
        furthest = vertices[distances.argmax()]
        gap = f"{field.path}: has no balance for the ice at {self._footprint.place(furthest)}"
        cure = "Give it values wherever there is ice."
        if distances.max() > self._reach:
            raise InputError(f"{gap}. {cure}")
        self.warnings = self.warnings or (f"{gap}, which takes the nearest value. {cure}",)
