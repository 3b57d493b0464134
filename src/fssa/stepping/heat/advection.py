"""The advection of heat, by upwind finite volumes along the layers and through them."""

import numpy as np
from scipy import sparse

from fssa.physics import heat
from fssa.stepping.surface.volumes import ControlVolumes


def level_shares(levels: int) -> np.ndarray:
    """Return the share of its column's thickness that belongs to each level."""
    return np.convolve(np.full(levels - 1, 0.5 / (levels - 1)), [1, 1])


class Advection:
    """The flux through the layers follows from incompressibility.

    So the moving mesh needs no term of its own, and the vertical velocity is not used.
    """

    def __init__(self, volumes: ControlVolumes, velocity: np.ndarray) -> None:
        """`velocity` is horizontal, as (columns, levels, d)."""
        self._volumes, self._shares = volumes, level_shares(velocity.shape[1])
        in_cells = velocity[volumes.footprint.cells].mean(axis=1)
        speeds = np.column_stack([volumes.speeds(level) for level in in_cells.swapaxes(0, 1)])
        at_outlets = velocity[volumes.outlets]
        speeds[volumes.edge_count :] = np.einsum("vld,vd->vl", at_outlets, volumes.outlet_normals)
        self._speeds = speeds * volumes.is_open(speeds @ self._shares)[:, None]

    def matrix(
        self,
        thickness: np.ndarray,
        smb: np.ndarray,
        basal: np.ndarray,
        capacity: float,
        conductivity: float,
    ) -> sparse.csr_array:
        """Return ρc u·∇T times each vertex's volume, where `capacity` is ρc.

        `basal` is the mass balance at the base.
        """
        volumes, levels = self._volumes, len(self._shares)
        tail, head = thickness[volumes.tails, None], thickness[volumes.heads, None]
        # The upwind thickness limits the flux, or ice would flow out of bare rock.
        on_faces = np.minimum((tail + head) / 2, 2 * np.where(self._speeds > 0, tail, head))
        # For each level: the volume per year across each face, and out of each control volume.
        across = self._speeds * on_faces * self._shares
        out = -volumes.sizes[:, None] * (volumes.convergence @ across)
        below = np.cumsum(self._shares)[:-1]
        # Each layer takes its share of the column's change.
        kept = np.outer(volumes.sizes * (smb + basal) - out.sum(axis=1), below)
        rising = capacity * (
            (volumes.sizes * basal)[:, None] - np.cumsum(out, axis=1)[:, :-1] - kept
        )
        conductance = (conductivity * volumes.sizes * (levels - 1) / thickness)[:, None]

        number = np.arange(len(thickness) * levels).reshape(-1, levels)
        links = [
            (number[volumes.heads], number[volumes.tails], capacity * np.maximum(across, 0)),
            (number[volumes.tails], number[volumes.heads], capacity * np.maximum(-across, 0)),
            (number[:, 1:], number[:, :-1], heat.advection(rising, conductance)),
            (number[:, :-1], number[:, 1:], heat.advection(-rising, conductance)),
        ]
        vertex, neighbour, weight = (
            np.concatenate(part, axis=None) for part in zip(*links, strict=True)
        )
        gains = sparse.csr_array((weight, (vertex, neighbour)), (number.size,) * 2)
        return sparse.csr_array(sparse.diags_array(gains.sum(axis=1)) - gains)
