"""The horizontal mesh, with the bed and the first surface on its vertices."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fssa.config.geometry import Geometry, thinnest_ice
from fssa.data.crs import OptionalCRS, convert, read_crs, turned
from fssa.errors import InputError
from fssa.physics.geometry import IceGeometry
from fssa.runtime.files import read_arrays, write_arrays

SAME_KM = 1e-6
"""Positions and elevations that differ by less than this count as the same."""
_ARRAYS = ("points", "cells", "bed", "surface", "origin")


def refuse_other_exponent(place: str, stated: float | None, exponent: float) -> None:
    """Refuse a friction coefficient whose unit is for another m than the sliding law's."""
    if stated and abs(1 / stated - 1 / exponent) > 2e-3:
        raise InputError(
            f"{place}: has the unit of a law with the exponent {stated:.3g}, "
            f"but the case's is {exponent:g}. Set sliding.kind: weertman or coulomb, with "
            f"exponent: {stated:.3g}."
        )


EDGE_KEY = 2**31
"""An edge is known by its lower vertex times this, plus its higher one."""


def edge_keys(ends: np.ndarray) -> np.ndarray:
    """A number for each edge, or lone vertex, that sorts as its ordered `ends` do, but faster."""
    return np.asarray(ends[..., 0].astype(np.int64) * EDGE_KEY + ends[..., -1])


def rim_of(points: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertex numbers of a mesh's boundary facets, and their outward unit normals."""
    facets = np.sort(np.concatenate([np.delete(cells, k, axis=1) for k in range(cells.shape[1])]))
    _, first, count = np.unique(edge_keys(facets), return_index=True, return_counts=True)
    facets, opposite = facets[first[count == 1]], cells.T.ravel()[first[count == 1]]
    outward = points[facets[:, 0]] - points[opposite]
    if points.shape[1] == 2:
        along = points[facets[:, 1]] - points[facets[:, 0]]
        outward -= along * (np.sum(outward * along, axis=1) / np.sum(along**2, axis=1))[:, None]
    return facets, outward / np.linalg.norm(outward, axis=1, keepdims=True)


class Grid(NamedTuple):
    """Centres of cells: in km, or in degrees where the system is."""

    x: list[float]
    y: list[float]
    crs: str | None

    @classmethod
    def around(cls, points: np.ndarray, step: float, crs: str | None = None) -> "Grid":
        """The multiples of `step` that cover the points."""
        low, high = np.floor(points.min(axis=0) / step), np.ceil(points.max(axis=0) / step)
        x, y = ((step * np.arange(low[k], high[k] + 1)).tolist() for k in (0, 1))
        return cls(x, y, crs)


class Survey(NamedTuple):
    """What the data files said, besides the values on the vertices. Systems are in WKT."""

    volume: float = 0.0
    area: float = 0.0
    """The area that ice covers."""
    outline_area: float | None = None
    crs: str | None = None
    """The coordinate system of the footprint's points, or of its centreline."""
    crs_name: str | None = None
    files_crs: str | None = None
    """The system that is assumed for a further file that states none."""
    grid: Grid | None = None
    """The grid of the gridded output."""
    centreline: list[list[float]] | None = None
    """x and y along a flowline, from the distance 0 on."""
    friction_exponent: float | None = None
    """The m that the friction's unit is for."""
    balance_density: float | None = None
    """The ice density with which a balance in water equivalent was converted."""
    highest_surface: float | None = None
    """The highest surface of the ice in the data, if that gives a surface."""
    volume_above_flotation: float | None = None
    """With an ocean."""
    has_sea: bool | None = None
    """Whether the data shows a sea at height 0. None if that is unclear."""
    is_polar: bool = False
    """Whether `files_crs` is a polar stereographic projection, in which no area is true."""
    edge: list[list[float]] | None = None
    """Where the ice is cut out for inflow sides: the data's outermost points on it."""
    outline: list[list[list[float]]] | None = None
    """The rings of the user's outline, for `fssa check`."""
    soundings: list[list[float]] | None = None
    """Likewise the points of a survey."""


@dataclass(frozen=True, eq=False)
class Footprint:
    """Intervals, numbered from left to right, or triangles. Lengths are in km."""

    points: np.ndarray
    """(vertices, 1 or 2), measured from `origin`."""
    cells: np.ndarray
    """(cells, 2 or 3) vertex numbers."""
    bed: np.ndarray
    surface: np.ndarray
    origin: np.ndarray
    """The user's coordinates of the point 0. Kept apart to preserve the digits of UTM values."""
    fields: dict[str, np.ndarray] = field(default_factory=dict)
    """On the vertices: maps such as `friction` and `mass_balance`, and what the data shows.

    `faces_water` marks the rim at a calving front, `is_margin` where the data's ice ends, and
    `ends_with_data` a cut that is the edge of the data too. `is_rock` is the bare ground of buffers
    and nunataks, `thin_ice` the ice that is thinner than the minimum layer, and `afloat` the share
    of the area in which the data's ice floats.
    """
    warnings: tuple[str, ...] = ()
    """Warnings about the data that the footprint was made from."""
    survey: Survey | None = None
    targets: list[list[float]] = field(default_factory=list)
    """The positions, each with a cell size, for which the case's own cells were halved."""

    @classmethod
    def of_run(cls, arrays: Mapping[str, np.ndarray]) -> "Footprint":
        """The mesh and the bed in the arrays of a `state.npz` or a checkpoint."""
        points, bed = arrays["points"], arrays["bed"]
        targets = arrays.get("mesh_targets", np.empty(0)).tolist()
        return cls(points, arrays["cells"], bed, bed, np.zeros(points.shape[1]), targets=targets)

    @cached_property
    def geometry(self) -> IceGeometry:
        return IceGeometry.grounded(self.bed, self.surface)

    def has_vertices(self, points: np.ndarray) -> bool:
        """Whether its vertices are these, which are in the user's coordinates."""
        own = self.points + self.origin
        return own.shape == points.shape and bool(np.abs(own - points).max() <= SAME_KM)

    def has_ice(self, given: Geometry) -> np.ndarray:
        """Where the first ice is more than the minimum layer."""
        return self.geometry.thickness > thinnest_ice(given.minimum_thickness)

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def _spans(self) -> np.ndarray:
        return self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]

    @cached_property
    def cell_sizes(self) -> np.ndarray:
        """Lengths or areas."""
        return np.asarray(np.abs(np.linalg.det(self._spans)) / self.dimension)

    @cached_property
    def vertex_areas(self) -> np.ndarray:
        """Weights that integrate a piecewise linear field exactly."""
        return self.around(self.cell_sizes / (self.dimension + 1))

    @cached_property
    def spacings(self) -> np.ndarray:
        """The size of the cells at each vertex, as a length."""
        means = self.around(self.cell_sizes) / np.bincount(self.cells.ravel())
        return np.asarray((self.dimension * means) ** (1 / self.dimension))

    @cached_property
    def edges(self) -> np.ndarray:
        """The pairs of neighbouring vertices."""
        pairs = np.sort(np.stack([self.cells, np.roll(self.cells, 1, axis=1)], 2).reshape(-1, 2))
        return np.asarray(pairs[np.unique(edge_keys(pairs), return_index=True)[1]])

    @cached_property
    def is_on_rim(self) -> np.ndarray:
        """Whether each vertex lies on the mesh's boundary."""
        return np.isin(np.arange(len(self.points)), rim_of(self.points, self.cells)[0])

    @cached_property
    def _inverse_spans(self) -> np.ndarray:
        return np.linalg.inv(self._spans)

    @cached_property
    def hat_gradients(self) -> np.ndarray:
        """(cells, corners, d): the gradient of each corner's linear hat function."""
        others = np.swapaxes(self._inverse_spans, 1, 2)
        return np.concatenate([-others.sum(axis=1, keepdims=True), others], axis=1)

    def gradients(self, heights: np.ndarray) -> np.ndarray:
        """∇h in each cell."""
        rises = heights[self.cells[:, 1:]] - heights[self.cells[:, :1]]
        return np.einsum("cij,cj->ci", self._inverse_spans, rises)

    def shares(self, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The barycentric coordinates of one point within each of these cells."""
        offsets = points - self.points[self.cells[cells, 0]]
        along = np.einsum("ci,cij->cj", offsets, self._inverse_spans[cells])
        return np.column_stack([1 - along.sum(axis=1), along])

    @cached_property
    def radii(self) -> np.ndarray:
        """Distance from the centre: the middle of a flowline, or the centroid of an area."""
        centre = np.average(self.points, axis=0, weights=self.vertex_areas)
        return np.linalg.norm(self.points - centre, axis=1)

    def largest_beside(self, values: np.ndarray) -> np.ndarray:
        """For each vertex, the largest value among itself and its neighbours."""
        largest = values.copy()
        np.maximum.at(largest, self.cells, values[self.cells].max(axis=1, keepdims=True))
        return largest

    def around(self, in_cells: np.ndarray) -> np.ndarray:
        """For each vertex, the sum over its cells."""
        return np.bincount(self.cells.ravel(), in_cells.repeat(self.dimension + 1))

    def mean_beside(
        self, values: np.ndarray, chosen: np.ndarray, otherwise: np.ndarray
    ) -> np.ndarray:
        """For each vertex, the mean of any chosen ones among itself and its neighbours."""
        total, count = (
            self.around(one[self.cells].sum(axis=1)) for one in (values * chosen, chosen)
        )
        return np.where(count > 0, total / np.maximum(count, 1), otherwise)

    def with_neighbours(self, chosen: np.ndarray) -> np.ndarray:
        """A mask of vertices, one ring wider."""
        wider = chosen.copy()
        wider[self.cells[chosen[self.cells].any(axis=1)]] = True
        return wider

    @cached_property
    def _systems(self) -> tuple[OptionalCRS, OptionalCRS]:
        """The working one and the user's, if they differ."""
        survey = self.survey or Survey()
        return (
            (read_crs(survey.crs), read_crs(survey.files_crs)) if survey.is_polar else (None, None)
        )

    def for_users(self, points: np.ndarray) -> np.ndarray:
        """The coordinates that outputs show. A polar data set's are those of its own projection."""
        return convert(points + self.origin, *self._systems)

    def along_users_axes(self, vectors: np.ndarray) -> np.ndarray:
        """Turn a horizontal vector at each vertex to the axes of `for_users`."""
        return turned(vectors, self.points + self.origin, *self._systems)

    def position_columns(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The columns `x_km` and, in 3D, `y_km` of a table."""
        return dict(zip(("x_km", "y_km"), self.for_users(points).T, strict=False))

    def place(self, vertex: int) -> str:
        """The vertex's position in the user's coordinates, for a message."""
        position = self.for_users(self.points[[vertex]])[0]
        return ", ".join(f"{axis} = {x:.6g} km" for axis, x in zip("xy", position, strict=False))

    def mean(self, values: np.ndarray) -> float:
        """The mean over the area, of values on the vertices."""
        return float(np.average(values, weights=self.vertex_areas))

    def values(self, name: str, key: Any) -> np.ndarray:
        """At each vertex: the field if that was read or fitted, and else the key's one number."""
        return np.full(len(self.points), self.fields.get(name, key), float)

    def save(self, path: Path) -> None:
        record: dict[str, Any] = {
            "warnings": self.warnings,
            "survey": self.survey and self.survey._asdict(),
            "targets": self.targets,
        }
        arrays = {name: getattr(self, name) for name in _ARRAYS} | self.fields
        write_arrays(
            path, arrays | {"record": np.frombuffer(json.dumps(record).encode(), np.uint8)}
        )

    @classmethod
    def load(cls, path: Path) -> "Footprint":
        arrays: dict[str, Any] = read_arrays(path)
        record = json.loads(arrays.pop("record").tobytes()) if "record" in arrays else {}
        if survey := record.get("survey"):
            survey = Survey(**survey | {"grid": survey["grid"] and Grid(*survey["grid"])})
        return cls(
            **{name: arrays[name] for name in _ARRAYS},
            fields={name: values for name, values in arrays.items() if name not in _ARRAYS},
            warnings=tuple(record.get("warnings", ())),
            survey=survey,
            targets=record.get("targets", []),
        )
