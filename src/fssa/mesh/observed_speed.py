"""Observed surface speeds, from a map or along a flowline, where they were measured."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.tri import Triangulation
from scipy import sparse

from fssa.config.calibration import SurfaceSpeed
from fssa.config.data import VelocitySource
from fssa.config.geometry import Geometry
from fssa.data.dataset import recognised
from fssa.data.formats import open_dataset
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.sampling import Sampler
from fssa.physics.geometry import ROUND_OFF

_SLOWEST = 5e-5
"""A glacier's fastest ice is above this (km/yr)."""
_MOST_POINTS = 200_000
"""A finer map is thinned out."""


class ObservedSpeeds(NamedTuple):
    points: np.ndarray
    """Those on the ice, in the footprint's coordinates."""
    speeds: np.ndarray
    """Horizontal, in km/yr."""
    velocities: np.ndarray | None
    """Along the footprint's axes, if the file has the components of a map."""
    from_vertices: sparse.csr_array
    """Interpolates from the vertices to the points."""
    has_unit: bool
    uncertainty: float | None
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


def _quantities(given: VelocitySource, prefers_speed: bool) -> list[str]:
    """Whether to read the two components of the velocity, or the speed."""
    dataset, components = open_dataset(given.path), ["velocity_x", "velocity_y"]
    speed, x, y = (recognised(dataset.variables, name) for name in ("speed", *components))
    # `v` is a component beside `u`, and else the speed.
    is_pair = x and y and (x[0].name == "u") == (y[0].name == "v")
    has_speed = given.variable or (prefers_speed and speed and speed != y)
    if given.x or given.y or (is_pair and not has_speed):
        return components
    if (x or y) and not (speed or given.variable) and dataset.axes == 2:
        raise InputError(
            f"{(x or y)[0].label} is only one component of the velocity. "
            "Give both, or the speed. If it is the speed, name it in `variable`."
        )
    return ["speed"]


def velocity_samplers(
    given: VelocitySource, geometry: Geometry, footprint: Footprint
) -> list[Sampler]:
    """One for each component, or one for the speed. A flowline's table has no y."""
    titles = {"speed": given.variable, "velocity_x": given.x, "velocity_y": given.y}
    samplers = []
    for name in _quantities(given, prefers_speed=isinstance(given, SurfaceSpeed)):
        samplers.append(
            Sampler(given.model_copy(update={"variable": titles[name]}), name, geometry, footprint)
        )
        if len(samplers[0].source.axes) == 1 and given.x:
            break
    if not all(one.variable.unit for one in samplers):
        key = (
            "calibration.surface_speed" if isinstance(given, SurfaceSpeed) else "boundary.velocity"
        )
        samplers[0].warnings.append(
            f"{given.path}: states no unit, so the speeds are taken to be in m/yr. "
            f"Set {key}.unit to say so, or to name another, such as m/d."
        )
    return samplers


def _doubts(path: Path, known: np.ndarray) -> Iterator[str]:
    """Refuse or doubt the speeds that the ice has."""
    if not len(known):
        raise InputError(
            f"{path}: has no speed on the ice. Are its coordinates, their unit and their "
            "coordinate system those of the glacier?"
        )
    if known.max() < _SLOWEST:
        yield f"{path}: the ice moves at most {1e3 * known.max():.2g} m/yr. Check their unit."
    elif (share := np.mean(known == 0)) > 0.2:
        yield (
            f"{path}: the speed is exactly 0 on {share:.0%} of the measured ice. "
            "If 0 marks gaps, make it the file's no-data value."
        )


def observed_speed(given: SurfaceSpeed, geometry: Geometry, footprint: Footprint) -> ObservedSpeeds:
    """Read the speeds on the ice, at the data's own points."""
    samplers = velocity_samplers(given, geometry, footprint)
    (points, *_), components = zip(*(one.measurements() for one in samplers), strict=True)
    warnings = [warning for one in samplers for warning in one.warnings]
    speeds, shares = np.linalg.norm(components, axis=0), _interpolation(footprint, points)
    kept = np.flatnonzero(~np.isnan(speeds) & (shares @ footprint.has_ice(geometry) >= 0.5))
    warnings += _doubts(given.path, speeds[kept])
    kept = kept[:: math.ceil(len(kept) / _MOST_POINTS)]
    velocities = (
        samplers[0].along_mesh(points[kept], np.transpose(components)[kept])
        if len(components) == footprint.dimension == 2
        else None
    )
    return ObservedSpeeds(
        points[kept],
        speeds[kept],
        velocities,
        shares[kept],
        all(one.variable.unit for one in samplers),
        given.uncertainty,
        (*dict.fromkeys(warnings),),
    )
