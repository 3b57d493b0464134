"""Observed surface speeds, from a map or along a flowline, where they were measured."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.tri import Triangulation
from scipy import sparse

from fssa.config.calibration import SurfaceSpeed
from fssa.config.case import Case
from fssa.config.units import UnitError, size_of
from fssa.data.columns.conversion import magnitudes
from fssa.data.columns.headings import plain_name
from fssa.data.formats import read_table
from fssa.data.source import Source
from fssa.data.table import Table
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.sampling import SPEED, Sampler
from fssa.physics.geometry import ROUND_OFF

_SPEEDS = ("speed", "velsurf_mag", "velsurfobs_mag", "vel", "vv", "v_mag", "vel_mag", "v")
_COMPONENTS = (
    *(("vx", "vy"), ("v_x", "v_y"), ("vel_x", "vel_y"), ("velocity_x", "velocity_y")),
    *(("u", "v"), ("uvelsurf", "vvelsurf"), ("uvelsurfobs", "vvelsurfobs")),
)
# Surges stay below the first, and a glacier's fastest ice is above the second (km/yr).
_FASTEST, _SLOWEST = 50, 5e-5
# A finer map is thinned out.
_MOST_POINTS = 20_000


class ObservedSpeeds(NamedTuple):
    points: np.ndarray
    """Those on the ice, in the footprint's coordinates."""
    speeds: np.ndarray
    """Horizontal, in km/yr."""
    from_vertices: sparse.csr_array
    """Interpolates from the vertices to the points."""
    warnings: tuple[str, ...]


def _interpolation(footprint: Footprint, points: np.ndarray) -> sparse.csr_array:
    """The rows of points outside the mesh are 0."""
    if footprint.dimension == 1:
        x, vertices = points[:, 0], footprint.points[:, 0]
        cells = np.clip(vertices.searchsorted(x) - 1, 0, len(vertices) - 2)
        cells[(x < vertices[0] - ROUND_OFF) | (x > vertices[-1] + ROUND_OFF)] = -1
    else:
        find = Triangulation(
            footprint.points[:, 0], footprint.points[:, 1], footprint.cells
        ).get_trifinder()
        cells = np.asarray(find(points[:, 0], points[:, 1]))
    rows = np.flatnonzero(cells >= 0)
    places = rows.repeat(footprint.dimension + 1), footprint.cells[cells[rows]].ravel()
    shares = footprint.shares(cells[rows], points[rows]).ravel()
    return sparse.csr_array((shares, places), (len(points), len(footprint.points)))


def _variables(table: Table, given: SurfaceSpeed) -> list[str | None]:
    """The title of the speed, or those of its two components. None if no name tells."""
    if given.variable:
        return [given.variable]
    titles = {plain_name(column.heading.name): column.title for column in table.columns}
    if sum(column.heading.name == "speed" for column in table.columns) > 1:
        return [None]
    for name in _SPEEDS:
        if name in titles and not (name == "v" and "u" in titles):
            return [titles[name]]
    for pair in _COMPONENTS:
        if all(name in titles for name in pair):
            return [titles[name] for name in pair]
    if table.coordinates == 2 and (
        lone := [x for pair in _COMPONENTS for x in pair if x in titles]
    ):
        raise InputError(
            f"{given.path}: has {titles[lone[0]]}, which is only one component of the velocity. "
            "Give both, or the speed. If it is the speed, name it in `variable`."
        )
    return [None]


def _unit_size(given: SurfaceSpeed, stated: str | None) -> float:
    try:
        sizes = [size_of(unit, "km/yr") for unit in (given.unit, stated) if unit]
    except UnitError as error:
        if given.unit and stated:
            return _unit_size(given, None)
        raise InputError(
            f"{given.path}: the speed {error}. Set `unit`, to one such as m/yr or m/d."
        ) from None
    if sizes and not np.isclose(sizes[0], sizes[-1], rtol=0.02, atol=0):
        raise InputError(
            f'{given.path}: states that the speed is in "{stated}", '
            f'but the config says "{given.unit}". Remove the wrong one.'
        )
    return sizes[0] if sizes else 1e-3


def _in_km_per_yr(
    given: SurfaceSpeed, size: float, is_signed: bool, values: np.ndarray
) -> np.ndarray:
    speeds = magnitudes(values, size)
    if not is_signed and np.any(speeds < 0):
        raise InputError(
            f"{given.path}: has negative speeds, such as {values[speeds < 0][0]:g}. "
            "Give the magnitude of the velocity, and mark gaps as no data."
        )
    return speeds


def _warnings(given: SurfaceSpeed, known: np.ndarray) -> list[str]:
    """Refuse or doubt the speeds that the ice has."""
    cure = "Check their unit, and the file's no-data value."
    if not len(known):
        raise InputError(
            f"{given.path}: has no speed on the ice. Are its coordinates, their unit and their "
            "coordinate system those of the glacier?"
        )
    if known.max() > _FASTEST:
        raise InputError(f"{given.path}: no ice moves at {known.max():.4g} km/yr. {cure}")
    warnings = []
    if known.max() < _SLOWEST:
        warnings.append(f"{given.path}: the ice moves at most {1e3 * known.max():.2g} m/yr. {cure}")
    elif (share := np.mean(known == 0)) > 0.2:
        warnings.append(
            f"{given.path}: the speed is exactly 0 on {share:.0%} of the measured ice. "
            "If 0 marks gaps, make it the file's no-data value."
        )
    return warnings


def observed_speed(given: SurfaceSpeed, case: Case, footprint: Footprint) -> ObservedSpeeds:
    variables = _variables(read_table(given.path), given)
    length_unit = getattr(case.geometry, "length_unit", None)
    components, warnings = [], []
    for variable in variables:
        chosen = given.model_copy(update={"variable": variable, "unit": None})
        source = Source.of(chosen, "speed", length_unit, None)
        column = source.column("speed")
        if (times := column.times()) and len(times.years) > 1:
            raise InputError(
                f"{given.path}: has speeds at {len(times.years)} times. "
                "Save those at the date of the geometry, or their mean."
            )
        if not (column.heading.unit or given.unit):
            warnings.append(
                f"{given.path}: states no unit, so the speeds are taken to be in m/yr. "
                "Set calibration.surface_speed.unit to say so, or to name another, such as m/d."
            )
        size = _unit_size(given, column.heading.unit)
        sampler = Sampler(source, SPEED, case, footprint)
        convert = partial(_in_km_per_yr, given, size, len(variables) == 2)
        points, values = sampler.measurements(convert)
        components.append(values)
        warnings += sampler.warnings
    speeds, shares = np.linalg.norm(components, axis=0), _interpolation(footprint, points)
    kept = np.flatnonzero(~np.isnan(speeds) & (shares @ footprint.has_ice(case.geometry) >= 0.5))
    warnings += _warnings(given, speeds[kept])
    kept = kept[:: math.ceil(len(kept) / _MOST_POINTS)]
    return ObservedSpeeds(points[kept], speeds[kept], shares[kept], tuple(dict.fromkeys(warnings)))
