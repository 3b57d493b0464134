"""What the meshers of flowlines, areas and periodic tiles share: their result and checks."""

from typing import NamedTuple

import numpy as np
import shapely

from fssa.config.geometry import Mesh
from fssa.errors import InputError
from fssa.machine.limits import MeshSize, refuse_if_too_large
from fssa.mesh.footprint import Survey
from fssa.readers.fields.field import Field
from fssa.readers.files import Warn
from fssa.readers.geo.crs import Frame, name_of

# How far the ice may reach past the data, as a fraction of the domain's longer side.
OVERSHOOT = 0.02
_FEWEST_CELLS = 3


class Sampled(NamedTuple):
    """A mesh with the data on its vertices."""

    points: np.ndarray
    cells: np.ndarray
    origin: np.ndarray
    bed: np.ndarray
    thickness: np.ndarray
    extras: dict[str, np.ndarray]
    survey: Survey


def new_survey(frame: Frame, volume: float, area: float) -> Survey:
    """Record the data's ice volume and area, and the CRS of the frame."""
    if not frame.crs:
        return Survey(volume, area)
    return Survey(volume, area, crs=frame.crs.to_wkt(), crs_name=name_of(frame.crs))


def longer_side(area: shapely.Geometry) -> float:
    return float(np.ptp(np.reshape(area.bounds, (2, 2)), axis=0).max())


def no_data_error(field: Field) -> InputError:
    return InputError(
        f"{field.path}: {field.name} has no data, or is beyond 9.9 km everywhere. "
        "Give it values, or correct its unit."
    )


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
    """Refuse too large a mesh. `cells` counts the footprint's, and `dimension` is the ice's."""
    size = MeshSize(dimension * mesh.nz * cells, dimension, mesh.nz, mesh.element)
    refuse_if_too_large(size, hint="A bare size is in km.")


def refuse_degrees(top: Field, corners: np.ndarray, heights: np.ndarray) -> None:
    """Refuse a glacier that is much higher than long, as its x and y are probably in degrees."""
    extent, relief = np.ptp(corners, axis=0).max(), np.ptp(heights[~np.isnan(heights)])
    positions = corners + top.frame.origin
    # A synthetic domain starts at 0.
    could_be_degrees = positions.min(axis=0).all() and np.abs(positions).max() <= 360
    if extent < relief * (0.5 if could_be_degrees else 0.02):
        raise InputError(
            f"{top.path}: the glacier would be {1000 * extent:.3g} m long and "
            f"{1000 * relief:.3g} m high. If x and y are in degrees, head them lon and lat, or "
            "for a raster set `crs: EPSG:4326`. Otherwise correct their unit."
        )
