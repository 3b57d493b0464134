"""The pressure of the sea on the base and the front of the ice."""

import numpy as np
from ufl import dot
from ufl.core.expr import Expr

from fssa.physics.geometry import IceGeometry


def sea_pressure(geometry: IceGeometry, ice_weight: float) -> np.ndarray:
    """p_w = ρw g max(water level − z, 0) at the base of the ice, where `ice_weight` is ρg."""
    assert geometry.sea
    return np.asarray(ice_weight / geometry.sea.density_ratio * geometry.depth(geometry.base))


def water_load(pressure: Expr, v: Expr, normal: Expr) -> Expr:
    """p_w v·n."""
    return pressure * dot(v, normal)


def front_pressure(geometry: IceGeometry, layers: int, ice_weight: float) -> np.ndarray:
    """p_w down each column, as (columns, levels), projected onto functions linear in each layer.

    What stretches a shelf is the small difference between the forces of ice and water on its
    front. The projection keeps the water's exact, although p_w has a kink within a layer.
    """
    assert geometry.sea
    step = (geometry.thickness / layers)[:, None]
    depth = np.maximum(
        geometry.sea.level - geometry.base[:, None] - step * np.arange(layers + 1), 0
    )
    # The integrals of the depth times each level's hat function, by parts.
    slopes = np.diff(depth**3 / 6, axis=1) / step
    moments = np.diff(
        slopes, axis=1, prepend=-(depth[:, :1] ** 2) / 2, append=-(depth[:, -1:] ** 2) / 2
    )
    mass = (4 * np.eye(layers + 1) + np.eye(layers + 1, k=1) + np.eye(layers + 1, k=-1)) / 6
    mass[0, 0] = mass[-1, -1] = 1 / 3
    water_weight = ice_weight / geometry.sea.density_ratio
    return np.asarray(water_weight * np.linalg.solve(mass, (moments / step).T).T)
