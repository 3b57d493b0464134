"""Interpolation of an SMB field, from a file of its own, onto the vertices of a footprint."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from fssa.config.case import Case
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint, Survey
from fssa.mesh.from_data.averaging import Averager
from fssa.mesh.from_data.sampled import (
    OVERSHOOT,
    has_data,
    limit_accumulation,
    refuse_gaps_under_ice,
)
from fssa.readers.columns import conversion
from fssa.readers.fields.field import Field
from fssa.readers.fields.gridded import GridField
from fssa.readers.fields.layers import Layer
from fssa.readers.fields.scattered import distances_along
from fssa.readers.geo.crs import Frame, read_crs
from fssa.readers.source import Source

# Data is averaged, and not just interpolated, if more of its cells than this span a mesh cell.
_AVERAGE_ABOVE_COARSENESS = 1.5


class Sampler:
    def __init__(self, source: Source, case: Case, footprint: Footprint) -> None:
        survey, path = footprint.survey or Survey(), source.path
        self._source, self._footprint, self._centreline = source, footprint, None
        is_map = len(source.axes) == 2
        if is_map and footprint.dimension == 1:
            if not survey.centreline:
                raise InputError(
                    f"{path}: is a map, but the flowline has no x and y to place it. "
                    "Give the balance against the flowline's x alone."
                )
            self._centreline = np.array(survey.centreline)
        elif not is_map and footprint.dimension == 2:
            raise InputError(f"{path}: has no y, but the glacier is 3D. Give the balance as a map.")

        working = read_crs(survey.crs, path) if is_map and survey.crs else None
        assumed = getattr(case.geometry, "crs", None) or survey.files_crs
        self._crs = source.crs or (read_crs(assumed, path) if assumed and is_map else None)
        if working and not self._crs:
            raise InputError(f"{path}: states no coordinate system. Give it in mass_balance.crs.")
        if self._crs and self._crs.is_geographic and not working:
            cure = "To place the glacier there, set geometry.crs."
            if case.geometry.kind != "file":
                cure = "A built-in geometry has no place on Earth. Give a map in its own x and y."
            raise InputError(f"{path}: is in degrees. {cure}")
        origin = footprint.origin if self._centreline is None else np.zeros(2)
        self._frame = Frame(working or self._crs, origin)

        # The distances from the data at which ice gets a warning, and is refused.
        self._warn_beyond = self._refuse_beyond = OVERSHOOT * np.ptp(footprint.points, axis=0).max()
        if footprint.dimension == 2:
            edges = np.diff(footprint.points[footprint.cells[:, :2]], axis=1)
            self._warn_beyond += np.linalg.norm(edges, axis=-1).max()
            self._refuse_beyond = self._warn_beyond + getattr(case.geometry, "buffer", 0)
        self._has_ice = footprint.has_ice(case.geometry)
        self._is_graded = bool(case.mesh.refine)
        self.warnings: tuple[str, ...] = ()
        self._vertices = self._points = self._on_the_map(footprint.points)
        box = shapely.MultiPoint(self._vertices).envelope if is_map else None
        self._area = box.buffer(self._refuse_beyond) if box else None
        self._averager: Averager | None = None
        self._indices: np.ndarray | None = None

    def _on_the_map(self, points: np.ndarray) -> np.ndarray:
        """Turn distances along a centreline into x and y. Other points stay as they are."""
        if self._centreline is None:
            return points
        x, along = points[:, 0], distances_along(self._centreline)
        return np.column_stack([np.interp(x, along, axis) for axis in self._centreline.T])

    def _prepare(self, field: Field) -> np.ndarray:
        """Find the sample points, which serve for all times, and return their indices in a grid."""
        mesh = self._footprint.points, self._footprint.cells
        averager = Averager(*mesh, field.spacing, self._is_graded)
        if averager.coarseness > _AVERAGE_ABOVE_COARSENESS:
            self._averager, self._points = averager, self._on_the_map(averager.points)
        return field.indices(self._points) if isinstance(field, GridField) else np.empty(0)

    def sample(self, time: int | None, factor: float) -> np.ndarray:
        """Return the SMB at this index of the time axis. `factor` converts it to km/yr."""
        layer = Layer(
            self._source, "mass_balance", lambda v, _: conversion.balances(v, factor), self._crs
        )
        field: Field
        if self._area is None:
            field = layer.listed(self._frame, self._frame.of(layer.source.positions, None), time)
        else:
            field = layer.field(self._frame, self._area, time)
        if self._indices is None:
            self._indices = self._prepare(field)
        if np.isnan(field.values).all():
            raise InputError(
                f"{field.path}: has no likely balance near the glacier. "
                "Are its unit and its coordinate system right?"
            )
        if self._area is None:
            refuse_gaps_under_ice(field, self._footprint.points[:, 0], self._has_ice)
        if isinstance(field, GridField):
            values = field.at_indices(self._indices)
        else:
            values = field.at(self._points)
        if (lacking := np.isnan(values)).any():
            values[lacking] = field.near(self._points[lacking], np.inf)
        values = self._averager.average(values) if self._averager else values
        is_given = has_data(field, self._vertices)
        if len(uncovered := np.flatnonzero(self._has_ice & ~is_given)):
            self._check_extrapolation(field, uncovered)
        return limit_accumulation(values, is_given, self._has_ice)

    def _check_extrapolation(self, field: Field, vertices: np.ndarray) -> None:
        """Warn of, or refuse, ice vertices that take the nearest value from too far away."""
        known = KDTree(field.positions(field.bordering(~np.isnan(field.values))))
        distances = known.query(self._vertices[vertices])[0]
        if self._area:
            distances -= field.spacing
        if distances.max() <= self._warn_beyond:
            return
        furthest = vertices[distances.argmax()]
        gap = f"{field.path}: has no balance for the ice at {self._footprint.place(furthest)}"
        cure = "Give it values wherever there is ice."
        if distances.max() > self._refuse_beyond:
            raise InputError(f"{gap}. {cure}")
        self.warnings = self.warnings or (f"{gap}, which takes the nearest value. {cure}",)
