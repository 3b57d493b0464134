"""A mesh with the data on its vertices, and the checks that flowlines and areas share."""

from typing import NamedTuple

import numpy as np

from fssa.config.geometry import Mesh
from fssa.errors import InputError
from fssa.machine.limits import MeshSize, refuse_if_too_large
from fssa.mesh.footprint import Survey
from fssa.readers.fields.field import Field
from fssa.readers.files import Warn

_FEWEST_CELLS = 3


class Sampled(NamedTuple):
    points: np.ndarray
    cells: np.ndarray
    origin: np.ndarray
    bed: np.ndarray
    thickness: np.ndarray
    extras: dict[str, np.ndarray]
    survey: Survey


def cell_size(mesh: Mesh, extent: float, warn: Warn) -> float:
    if not mesh.size:
        return extent / (mesh.nx or 1)
    said = f"{mesh.size:g} km, and the glacier is {extent:.3g} km long"
    cure = f"A bare number is in km; did you mean `{mesh.size:g} m`?"
    if mesh.size > 2 * extent:
        raise InputError(f"mesh.size: is {said}. {cure}")
    if mesh.size > extent / _FEWEST_CELLS:
        warn(f"mesh.size is {said}. {cure}")
    return mesh.size


def refuse_if_too_many(cells: float, dimension: int, mesh: Mesh) -> None:
    """`cells` are those of the footprint, and `dimension` is that of the ice."""
    size = MeshSize(dimension * mesh.nz * cells, dimension, mesh.nz, mesh.element)
    refuse_if_too_large(size, hint="A bare size is in km.")


def refuse_degrees(top: Field, corners: np.ndarray, heights: np.ndarray) -> None:
    """`corners` bound the glacier, and `heights` are those of its bed and its surface."""
    extent, relief = np.ptp(corners, axis=0).max(), np.ptp(heights[~np.isnan(heights)])
    positions = corners + top.frame.origin
    # A box that someone made up starts at 0.
    could_be_degrees = positions.min(axis=0).all() and np.abs(positions).max() <= 360
    if extent < relief * (0.5 if could_be_degrees else 0.02):
        raise InputError(
            f"{top.path}: the glacier would be {1000 * extent:.3g} m long and "
            f"{1000 * relief:.3g} m high. If x and y are in degrees, head them lon and lat, or "
            "for a raster set `crs: EPSG:4326`. Otherwise correct their unit."
        )
