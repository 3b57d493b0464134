"""Gaps in a surface mass balance (SMB) field, which often covers only the glacier itself."""

import numpy as np

from fssa.readers.fields.field import Field
from fssa.readers.fields.scattered import PointField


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
