"""Interpolation of a field, from a file of its own, onto the vertices of a footprint."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np
import scipy
import shapely

from fssa.config.case import Case
from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField
from fssa.data.fields.layers import Layer
from fssa.data.fields.scattered import distances_along
from fssa.data.geo.crs import Frame, datum_warning, read_crs
from fssa.data.source import Source
from fssa.errors import InputError
from fssa.laws.first_sea import floated
from fssa.mesh.footprint import Footprint, Survey
from fssa.mesh.from_data.averaging import Averager
from fssa.mesh.from_data.sampled import (
    OVERSHOOT,
    has_data,
    limit_accumulation,
    refuse_gaps_under_ice,
)

# Data is averaged, and not just interpolated, if more of its cells than this span a mesh cell.
_AVERAGE_ABOVE_COARSENESS = 1.5


class Quantity(NamedTuple):
    name: str
    """As the readers call it."""
    key: str
    noun: str
    acts_on: Literal["ice", "grounded ice", "floating ice"]


SMB = Quantity("mass_balance", "mass_balance", "balance", "ice")
FRICTION = Quantity("friction", "sliding.coefficient", "friction", "grounded ice")
MELT = Quantity("melt", "ocean.melt", "melt", "floating ice")
SPEED = Quantity("speed", "calibration.surface_speed", "speed", "ice")


def _where_needed(quantity: Quantity, case: Case, footprint: Footprint) -> np.ndarray:
    has_ice = footprint.has_ice(case.geometry)
    if quantity.acts_on == "ice":
        return has_ice
    floats = floated(case, footprint).is_floating
    return np.asarray(has_ice & (floats if quantity.acts_on == "floating ice" else ~floats))


def _datum_warnings(source: Source, footprint: Footprint) -> Iterator[str]:
    survey = footprint.survey
    if source.crs and survey and survey.crs:
        point = (survey.centreline or footprint.points + footprint.origin)[0]
        if warning := datum_warning(read_crs(survey.crs), source.crs, np.array(point)):
            yield f"{source.path}: {warning}"


class Sampler:
    """Gaps take the nearest value. Under the ice that the quantity acts on, they must be small."""

    def __init__(
        self, source: Source, quantity: Quantity, case: Case, footprint: Footprint
    ) -> None:
        survey, path, noun = footprint.survey or Survey(), source.path, quantity.noun
        self._quantity = quantity
        self._source, self._footprint, self._centreline = source, footprint, None
        is_map = len(source.axes) == 2
        if is_map and footprint.dimension == 1:
            if not survey.centreline:
                raise InputError(
                    f"{path}: is a map, but the flowline has no x and y to place it. "
                    f"Give the {noun} against the flowline's x alone."
                )
            self._centreline = np.array(survey.centreline)
        elif not is_map and footprint.dimension == 2:
            raise InputError(f"{path}: has no y, but the glacier is 3D. Give the {noun} as a map.")

        working = read_crs(survey.crs, path) if is_map and survey.crs else None
        assumed = getattr(case.geometry, "crs", None) or survey.files_crs
        self._crs = source.crs or (read_crs(assumed, path) if assumed and is_map else None)
        if working and not self._crs:
            raise InputError(f"{path}: states no coordinate system. Give it in {quantity.key}.crs.")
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
        self._is_needed = _where_needed(quantity, case, footprint)
        self._is_graded = bool(case.mesh.refine)
        self._datum_warnings = tuple(_datum_warnings(source, footprint))
        self._gap_warnings: tuple[str, ...] = ()
        self._vertices = self._points = self._on_the_map(footprint.points)
        box = shapely.MultiPoint(self._vertices).envelope if is_map else None
        self._area = box.buffer(self._refuse_beyond) if box else None
        self._averager: Averager | None = None
        self._indices: np.ndarray | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._datum_warnings + self._gap_warnings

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

    def _field(self, time: int | None, convert: Callable[[np.ndarray], np.ndarray]) -> Field:
        name = self._quantity.name
        layer = Layer(self._source, name, lambda values, _: convert(values), self._crs)
        if self._area is None:
            return layer.listed(self._frame, self._frame.of(layer.source.positions, None), time)
        return layer.field(self._frame, self._area, time)

    def measurements(
        self, convert: Callable[[np.ndarray], np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the data's own points, in the footprint's coordinates, and their values or NaN."""
        field = self._field(None, convert)
        if np.isnan(field.values).all():
            raise self._nothing_near(field)
        if self._centreline is not None:  # A flowline meets a map only at its vertices.
            values = np.where(has_data(field, self._vertices), field.at(self._vertices), np.nan)
            return self._footprint.points, values
        return field.positions(np.ones(field.values.shape, bool)), field.values.ravel()

    def sample(self, time: int | None, convert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return the field at this index of the time axis. `convert` gives it the model's units."""
        quantity, field = self._quantity, self._field(time, convert)
        if self._indices is None:
            self._indices = self._prepare(field)
        if np.isnan(field.values).all():
            raise self._nothing_near(field)
        if self._area is None and quantity is not MELT:
            refuse_gaps_under_ice(field, self._footprint.points[:, 0], self._is_needed)
        if isinstance(field, GridField):
            values = field.at_indices(self._indices)
        else:
            values = field.at(self._points)
        if (lacking := np.isnan(values)).any():
            values[lacking] = field.near(self._points[lacking], np.inf)
        values = self._averager.average(values) if self._averager else values
        is_given = has_data(field, self._vertices)
        is_far = quantity is not SMB and not is_given.any()
        if is_far and self._distances(field, self._vertices).min() > self._refuse_beyond:
            raise self._nothing_near(field)
        if len(uncovered := np.flatnonzero(self._is_needed & ~is_given)):
            self._check_extrapolation(field, uncovered)
        return limit_accumulation(values, is_given, self._is_needed) if quantity is SMB else values

    def _nothing_near(self, field: Field) -> InputError:
        return InputError(
            f"{field.path}: has no likely {self._quantity.noun} near the glacier. "
            "Are its unit and its coordinate system right?"
        )

    def _distances(self, field: Field, points: np.ndarray) -> np.ndarray:
        known = scipy.spatial.KDTree(field.positions(field.bordering(~np.isnan(field.values))))
        return np.asarray(known.query(points)[0] - (field.spacing if self._area else 0))

    def _check_extrapolation(self, field: Field, vertices: np.ndarray) -> None:
        """Warn of, or refuse, ice vertices that take the nearest value from too far away."""
        distances, quantity = self._distances(field, self._vertices[vertices]), self._quantity
        if distances.max() <= self._warn_beyond:
            return
        place = self._footprint.place(vertices[distances.argmax()])
        gap = f"{field.path}: has no {quantity.noun} for the {quantity.acts_on} at {place}"
        cure = f"Give it values wherever there is {quantity.acts_on}."
        # A map of the melt may be of another time's shelves.
        if distances.max() > self._refuse_beyond and quantity is not MELT:
            raise InputError(f"{gap}. {cure}")
        self._gap_warnings = self._gap_warnings or (
            f"{gap}, which takes the nearest value. {cure}",
        )
