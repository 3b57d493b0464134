"""Observed surface speeds, from a map or along a flowline, where they were measured."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.tri import Triangulation
from scipy import sparse

from fssa.case import Case
from fssa.config.calibration import SurfaceSpeed
from fssa.data.dataset import recognised
from fssa.data.formats import open_dataset
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.sampling import Sampler
from fssa.physics.geometry import ROUND_OFF

_SLOWEST = 5e-5
"""A glacier's fastest ice is above this (km/yr)."""
_MOST_POINTS = 20_000
"""A finer map is thinned out."""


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


def _quantities(given: SurfaceSpeed) -> list[str]:
    """Whether to read the speed, or the two components of the velocity."""
    dataset, components = open_dataset(given.path), ["velocity_x", "velocity_y"]
    speed, x, y = (recognised(dataset.variables, name) for name in ("speed", *components))
    # `v` is a component beside `u`, and else the speed.
    is_pair = x and y and (x[0].name == "u") == (y[0].name == "v")
    if given.variable or (speed and not (is_pair and speed == y)):
        return ["speed"]
    if (x or y) and not is_pair and dataset.axes == 2:
        raise InputError(
            f"{(x or y)[0].label} is only one component of the velocity. "
            "Give both, or the speed. If it is the speed, name it in `variable`."
        )
    return components if is_pair else ["speed"]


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


def observed_speed(given: SurfaceSpeed, case: Case, footprint: Footprint) -> ObservedSpeeds:
    """Read the speeds on the ice, at the data's own points."""
    components, warnings = [], []
    for quantity in _quantities(given):
        sampler = Sampler(given, quantity, case.geometry, footprint)
        if not sampler.variable.unit:
            warnings.append(
                f"{given.path}: states no unit, so the speeds are taken to be in m/yr. "
                "Set calibration.surface_speed.unit to say so, or to name another, such as m/d."
            )
        points, values = sampler.measurements()
        components.append(values)
        warnings += sampler.warnings
    speeds, shares = np.linalg.norm(components, axis=0), _interpolation(footprint, points)
    kept = np.flatnonzero(~np.isnan(speeds) & (shares @ footprint.has_ice(case.geometry) >= 0.5))
    warnings += _doubts(given.path, speeds[kept])
    kept = kept[:: math.ceil(len(kept) / _MOST_POINTS)]
    return ObservedSpeeds(points[kept], speeds[kept], shares[kept], tuple(dict.fromkeys(warnings)))
