"""The stages that flowlines, tiles and areas share: cell sizes, the survey, and gaps in an SMB."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fssa.config.geometry import FEWEST_CELLS
from fssa.config.refinement import CellSizes
from fssa.data.crs import Frame, name_of
from fssa.data.fields.field import Field
from fssa.data.fields.scattered import PointField
from fssa.errors import InputError
from fssa.mesh.footprint import Survey
from fssa.mesh.from_data.averaging import Averager, above_flotation
from fssa.mesh.from_data.heights import SEA_LEVEL_SLACK, Heights
from fssa.mesh.from_data.inputs import Inputs
from fssa.mesh.from_data.open_water import NO_ICE
from fssa.runtime.limits import refuse_if_too_large

OVERSHOOT = 0.02
"""How far the ice may reach past the data, as a fraction of the domain's longer side."""


class Sampled(NamedTuple):
    """A mesh in the frame of `heights`, with the data on its vertices."""

    points: np.ndarray
    cells: np.ndarray
    bed: np.ndarray
    thickness: np.ndarray
    extras: dict[str, np.ndarray]
    survey: Survey
    heights: Heights
    size: float = 0.0
    """That of the largest cells, for which the outline was simplified."""


def cell_sizes(inputs: Inputs, bounds: np.ndarray, frame: Frame) -> CellSizes:
    """The sizes that the case wants between these corners. They must suit the glacier's length."""
    mesh, extent = inputs.mesh, float(np.ptp(bounds, axis=0).max())
    size = mesh.size_along(extent)
    said = f"is {size:g} km, and the glacier is {extent:.3g} km long"
    if size > 2 * extent:
        raise InputError(f"mesh.size: {said}. If metres are meant, write `{size:g} m`.")
    if mesh.size and size > extent / FEWEST_CELLS:
        inputs.warn(f"mesh.size {said}, so under {FEWEST_CELLS} cells lie along it.")
    return CellSizes(mesh.boxes, size, bounds, frame.origin)


def refuse_if_too_many(inputs: Inputs, cells: float, dimension: int) -> None:
    """Refuse too large a mesh. `cells` counts the footprint's, and `dimension` is the ice's."""
    size = inputs.mesh.size_of(dimension * inputs.mesh.nz * cells, dimension, inputs.geometry)
    refuse_if_too_large(size, hint="A bare size is in km.")


def _highest_surface(heights: Heights, points: np.ndarray, thinnest: float) -> float | None:
    if "surface" not in heights.fields:
        return None
    surface, (bed, thickness) = heights.fields["surface"].at(points), heights.known(points)
    on_ice = surface[(thickness > thinnest) & ~np.isnan(surface)]
    if len(on_ice):
        return float(on_ice.max())
    # A surface that is all under water was read as having no ice, though ice was meant.
    highest = max(surface[surface - bed > SEA_LEVEL_SLACK], default=np.inf)
    return float(highest) if heights.sea and highest < heights.sea.level - SEA_LEVEL_SLACK else None


def survey_of(
    inputs: Inputs,
    heights: Heights,
    frame: Frame,
    listed: np.ndarray,
    samples: np.ndarray,
    integral: Callable[[np.ndarray], float],
    reach: float = 0,
) -> Survey:
    """Measure the data's ice. `integral` takes values at the samples, and `listed` are its own."""
    files, (bed, thickness) = inputs.files, heights.at(samples, True, reach)
    return Survey(
        volume=integral(thickness),
        area=integral(heights.is_covered(samples, thickness, inputs.thinnest)),
        crs=frame.crs.to_wkt() if frame.crs else None,
        crs_name=name_of(frame.crs) if frame.crs else None,
        friction_exponent=files.friction_exponent,
        balance_density=files.balance_density,
        highest_surface=_highest_surface(heights, listed, inputs.thinnest),
        volume_above_flotation=files.sea and integral(above_flotation(files.sea, bed, thickness)),
    )


def afloat(
    heights: Heights, averager: Averager, on_glacier: np.ndarray | bool = True
) -> dict[str, np.ndarray]:
    """With a sea, the field of each vertex's share in which the data's ice floats."""
    if not heights.sea:
        return {}
    bed, thickness = heights.known(averager.points)
    is_ice = on_glacier & heights.is_covered(averager.points, thickness, NO_ICE)
    return {"afloat": averager.means(is_ice & (heights.sea.above_flotation(bed, thickness) < 0))}


def has_data(field: Field, points: np.ndarray) -> np.ndarray:
    """Whether each point has a value of its own, and none that bridges a gap."""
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
