"""Interpolation of a map, from a file of its own, onto the vertices of a footprint."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import scipy
import shapely

from fssa.config.data import DataSource
from fssa.config.geometry import Geometry
from fssa.data.crs import Frame, datum_warning, read_crs, turned
from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField
from fssa.data.fields.layers import Layer, nothing_near
from fssa.data.fields.scattered import on_centreline
from fssa.data.quantities import Scale
from fssa.data.source import Source
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint, Survey
from fssa.mesh.from_data.averaging import Averager
from fssa.mesh.from_data.heights import points_of
from fssa.mesh.from_data.sampled import (
    OVERSHOOT,
    has_data,
    limit_accumulation,
    refuse_gaps_under_ice,
)

_AVERAGE_ABOVE_COARSENESS = 1.5
"""Data is averaged, and not just interpolated, if more of its cells than this span a mesh cell."""


class Sampler:
    """One quantity of a file, laid over a footprint."""

    def __init__(
        self, given: DataSource, quantity: str, geometry: Geometry, footprint: Footprint
    ) -> None:
        self.source = Source.of(given, quantity, getattr(geometry, "length_unit", None), None)
        self.variable, self._footprint = self.source.column(quantity), footprint
        self.warnings: list[str] = []
        path, survey, row = given.path, footprint.survey or Survey(), self.variable.quantity
        is_map = len(self.source.axes) == 2
        self._centreline = survey.centreline if is_map and footprint.dimension == 1 else None
        if is_map != (footprint.dimension == 2) and not self._centreline:
            raise InputError(
                f"{path}: is a map, but the flowline has no x and y to place it. "
                f"Give the {row.noun} against the flowline's x alone."
                if is_map
                else f"{path}: has no y, but the glacier is 3D. Give the {row.noun} as a map."
            )
        working = read_crs(survey.crs, path) if is_map and survey.crs else None
        assumed = getattr(geometry, "crs", None) or survey.files_crs
        self._crs = self.source.crs or (read_crs(assumed, path) if assumed and is_map else None)
        if working and not self._crs:
            raise InputError(f"{path}: states no coordinate system. Give it in {row.key}.crs.")
        if self._crs and self._crs.is_geographic and not working:
            raise InputError(
                f"{path}: is in degrees. To place the glacier there, set geometry.crs."
                if geometry.kind == "file"
                else f"{path}: is in degrees. A built-in geometry has no place on Earth. "
                "Give a map in its own x and y."
            )
        self._frame = Frame(
            working or self._crs, np.zeros(2) if self._centreline else footprint.origin
        )
        self._vertices = self.on_the_map(footprint.points)
        first = self._vertices[0] + self._frame.origin
        if (
            working
            and self.source.crs
            and (doubt := datum_warning(working, self.source.crs, first))
        ):
            self.warnings.append(f"{path}: {doubt}")

        # The distances from the data at which ice gets a warning, and is refused.
        self._warn_beyond = self._refuse_beyond = OVERSHOOT * np.ptp(footprint.points, axis=0).max()
        if footprint.dimension == 2:
            edges = np.diff(footprint.points[footprint.cells[:, :2]], axis=1)
            self._warn_beyond += np.linalg.norm(edges, axis=-1).max()
            self._refuse_beyond = self._warn_beyond + getattr(geometry, "buffer", 0)

    def on_the_map(self, points: np.ndarray) -> np.ndarray:
        """The footprint's points in the frame of the file's fields."""
        return on_centreline(self._centreline, points[:, 0]) if self._centreline else points

    @cached_property
    def _area(self) -> shapely.Geometry:
        return shapely.MultiPoint(self._vertices).envelope.buffer(self._refuse_beyond)

    def field(self, scale: Scale, time: dict[str, int] | None = None) -> Field:
        """Read the part around the glacier, at an index along the dimension of time."""
        layer = Layer(self.source, self.variable, scale, self._crs, time)
        if len(self.source.axes) == 2:
            return layer.field(self._frame, self._area)
        return layer.listed(self._frame, self._frame.of(self.source.positions, None))

    def measurements(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the data's own points, in the footprint's coordinates, and their values or NaN."""
        field = self.field(self.variable.scale())
        if self._centreline:  # A flowline meets a map only at its vertices.
            values = np.where(has_data(field, self._vertices), field.at(self._vertices), np.nan)
            return self._footprint.points, values
        return points_of(field), field.values.ravel()

    def along_mesh(self, points: np.ndarray, components: np.ndarray) -> np.ndarray:
        """Turn vectors along the file's axes, at points of the footprint, into the footprint's."""
        if len(self.source.axes) == 1:
            return components
        places, frame = self.on_the_map(points), self._frame
        vectors = turned(components, frame.to(places, self._crs), self._crs, frame.crs)
        if not self._centreline:
            return vectors
        ahead = self.on_the_map(points + 1e-3) - self.on_the_map(points - 1e-3)
        return np.asarray(np.sum(vectors * ahead, axis=1) / np.linalg.norm(ahead, axis=1))[:, None]

    def sample(
        self, fields: Iterable[Field], is_needed: np.ndarray, is_graded: bool
    ) -> Iterator[np.ndarray]:
        """Yield the values of each field on the vertices. The fields must share their points.

        Gaps take the nearest value. Under the vertices where it `is_needed`, they must be small.
        """
        averager, name = None, self.variable.name
        for field in fields:
            if averager is None:
                averager = Averager(
                    self._footprint.points, self._footprint.cells, field.spacing, is_graded
                )
                is_finer = averager.coarseness > _AVERAGE_ABOVE_COARSENESS
                points = self.on_the_map(averager.points) if is_finer else self._vertices
                indices = field.indices(points) if isinstance(field, GridField) else points
            if len(self.source.axes) == 1 and name != "melt":
                refuse_gaps_under_ice(field, self._footprint.points[:, 0], is_needed)
            values = field.at_indices(indices) if isinstance(field, GridField) else field.at(points)
            values[np.isnan(values)] = field.near(points[np.isnan(values)], np.inf)
            values = averager.average(values) if is_finer else values
            if is_finer and name == "melt":
                values = self._under_floating_ice(averager, field.closest(points), values)
            is_given = has_data(field, self._vertices)
            self._check_gaps(field, is_given, is_needed)
            yield (
                limit_accumulation(values, is_given, is_needed)
                if name == "mass_balance"
                else values
            )

    def _under_floating_ice(
        self, averager: Averager, melt: np.ndarray, otherwise: np.ndarray
    ) -> np.ndarray:
        """Average so that the zeros and gaps of grounded ice and open water dilute no melt."""
        known = np.nan_to_num(melt)
        total, melting, given = map(averager.means, (known, known != 0, ~np.isnan(melt)))
        share = np.clip(self._footprint.fields.get("afloat", 1), melting, given)
        return np.divide(total, share, out=otherwise, where=share > 0)

    def _check_gaps(self, field: Field, is_given: np.ndarray, is_needed: np.ndarray) -> None:
        """Warn of, or refuse, ice that takes the nearest value from too far away."""
        if is_given.any() and is_given[is_needed].all():
            return
        row, known = self.variable.quantity, field.bordering(~np.isnan(field.values))
        distances = scipy.spatial.KDTree(field.positions(known)).query(self._vertices)[0]
        distances = np.where(is_given, 0, distances - field.spacing * (len(self.source.axes) == 2))
        if distances.min() > self._refuse_beyond and row.name != "mass_balance":
            raise nothing_near(self.variable)
        farthest, distance = int(np.argmax(distances * is_needed)), np.max(distances * is_needed)
        gap = (
            f"{field.path}: has no {row.noun} for the {row.acts_on} at "
            f"{self._footprint.place(farthest)}"
        )
        cure = f"Give it values wherever there is {row.acts_on}."
        # A map of the melt may be of another time's shelves.
        if distance > self._refuse_beyond and row.name != "melt":
            raise InputError(f"{gap}. {cure}")
        if distance > self._warn_beyond and not any(cure in x for x in self.warnings):
            self.warnings.append(f"{gap}, which takes the nearest value. {cure}")
