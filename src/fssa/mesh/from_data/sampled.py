"""What all that samples data on a mesh shares: its result, its checks, and gaps in an SMB."""

from typing import NamedTuple

import numpy as np
import shapely

from fssa.config.geometry import Mesh
from fssa.data.fields.field import Field
from fssa.data.fields.scattered import PointField
from fssa.data.files import Warn
from fssa.data.geo.crs import Frame, name_of
from fssa.errors import InputError
from fssa.mesh.footprint import Survey
from fssa.mesh.from_data.heights import Heights
from fssa.runtime.limits import MeshSize, refuse_if_too_large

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
    heights: Heights


def new_survey(frame: Frame, volume: float, area: float) -> Survey:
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
    cure = f"If metres are meant, write `{mesh.size:g} m`."
    if mesh.size > 2 * extent:
        raise InputError(f"mesh.size: is {said}. {cure}")
    if mesh.size > extent / _FEWEST_CELLS:
        warn(f"mesh.size is {said}, so under {_FEWEST_CELLS} cells lie along it.")
    return mesh.size


def refuse_if_too_many(cells: float, dimension: int, mesh: Mesh) -> None:
    """Refuse too large a mesh. `cells` counts the footprint's, and `dimension` is the ice's."""
    size = MeshSize(dimension * mesh.nz * cells, dimension, mesh.nz, mesh.element)
    refuse_if_too_large(size, hint="A bare size is in km.")


def has_data(field: Field, points: np.ndarray) -> np.ndarray:
    if not isinstance(field, PointField):
        return ~np.isnan(field.closest(points))
    if points.shape[1] == 2:
        return np.asarray(~np.isnan(field.at(points)) & field.is_surveyed(points))
    x, is_known = field.points[:, 0], ~np.isnan(field.values)
    return np.interp(points[:, 0].round(9), x.round(9), is_known, left=0, right=0) > 0.5


def limit_accumulation(
    balance: np.ndarray, is_given: np.ndarray, has_ice: np.ndarray
) -> np.ndarray:
    """Drop accumulation that was extrapolated onto bare ground, where it would start glaciers.

    Extrapolated ablation stays, as an advancing front needs it.
    """
    return np.where(is_given | has_ice, balance, np.minimum(balance, 0))


def refuse_gaps_under_ice(field: Field, x: np.ndarray, has_ice: np.ndarray) -> None:
    """Refuse a flowline's SMB that lacks a value between two vertices with ice."""
    gaps = field.positions(np.isnan(field.values))
    is_under_ice = np.interp(gaps[:, 0], x, has_ice, left=0, right=0) == 1
    if is_under_ice.any():
        raise field.hole(gaps[is_under_ice][0])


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
