"""A depth-integrated hybrid flow: shallow ice (SIA) for shear, shallow shelf (SSA) for stretching.

The SSA balance spreads the driving stress τ_d into a basal stress τ_b. That gives the depth-mean
velocity, as the SIA's shear plus sliding. Multirate steps use only the changes of this flow, so it
need not be accurate. But at every wavelength it must respond to the surface at least about half as
strongly as Stokes, or waves grow between Stokes solves. So its approximations overestimate.

The formulas of the SIA and the SSA are in `hybrid_kernel.py`.
"""

from typing import NamedTuple

import numpy as np

from fssa.config.case import Case
from fssa.config.physics import Frozen, Physics
from fssa.laws import sliding
from fssa.mesh.columns import Columns
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry
from fssa.runtime.kernels import compiled
from fssa.stepping.surface.substeps import Motion
from fssa.stepping.surface.transport import Transport
from fssa.stokes.algebra.screened import ScreenedPoisson

# With n = 3, a weight of 5/3 on the membrane stress would make the shear exact. But that stress is
# held fixed between solves, so it must also stand for its own change, or short waves would grow.
_MEMBRANE_WEIGHT = 4.0
# The SSA resists stretching with 4μH, and a change of it with between 1/n and all of that.
_STRETCHING = 2.0
# Vertical shear spreads a stress over about one ice thickness. This is that length squared, in H².
_SHEAR_SPREAD = 1.0
# Keeps the sliding speed finite where the friction coefficient is 0.
_LEAST_FRICTION = 1e-6


class Rheology(NamedTuple):
    """The properties of the ice and the bed in each cell, as of a Stokes solve."""

    membrane: np.ndarray
    """τ_m²: the depth mean of the squared membrane stress."""
    speed: np.ndarray
    shear_factor: np.ndarray
    """The uniform rate factor that would give the column's shear."""
    stretch_factor: np.ndarray
    """The uniform rate factor that would give the column's resistance to stretching."""
    friction: np.ndarray
    """C of the Weertman law that has the same drag at this speed as the case's sliding law."""


def column_rate_factors(
    ice: Physics, footprint: Footprint, rate_factors: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """`shear_factor` and `stretch_factor` of `Rheology`, from the vertices' own if those vary."""
    if rate_factors is None:
        uniform = np.full(len(footprint.cells), ice.rate_factor)
        return uniform, uniform
    levels, n = rate_factors[footprint.cells].mean(axis=1), ice.glen_exponent
    layers = (levels[:, 1:] + levels[:, :-1]) / 2
    shear = layers @ -np.diff(np.linspace(1, 0, levels.shape[1]) ** (n + 2))
    return shear, np.mean(layers ** (-1 / n), axis=1) ** -n


class HybridFlow:
    def __init__(
        self, case: Case, columns: Columns, transport: Transport, friction: np.ndarray
    ) -> None:
        """`friction` is the sliding law's coefficient at the vertices."""
        self._case, self._ice, self._transport = case, case.physics, transport
        self._law = None if isinstance(case.sliding, Frozen) else case.sliding
        self._footprint = footprint = columns.footprint
        self._friction = np.maximum(friction[footprint.cells].mean(axis=1), _LEAST_FRICTION)
        self._wavenumbers_squared = 2 * np.sum(footprint.hat_gradients**2, axis=(1, 2))
        self._poisson = _cell_graph(columns)
        self._cells = footprint.cells.astype(np.intp)
        volumes, outwards = transport.volumes, np.zeros_like(footprint.points)
        np.add.at(outwards, volumes.outlets, volumes.outlet_normals)
        outwards /= (footprint.dimension + 1) * footprint.vertex_areas[:, None]
        self._at_cliffs = np.flatnonzero(outwards[footprint.cells].any(axis=(1, 2)))
        self._outwards = outwards[footprint.cells[self._at_cliffs]]
        self._kernel = compiled("stepping/surface/hybrid_kernel.py")

    def rheology(
        self,
        geometry: IceGeometry,
        membrane: np.ndarray,
        velocity: np.ndarray,
        rate_factors: np.ndarray | None,
    ) -> Rheology:
        """From a Stokes solve's depth means, and the rate factors of its vertices if they vary."""
        cells, speed = self._footprint.cells, np.linalg.norm(velocity, axis=1)
        shear, stretch = column_rate_factors(self._ice, self._footprint, rate_factors)
        friction = self._friction
        if law := self._law:
            pressure = sliding.effective_pressure(self._case, self._footprint, geometry)
            moving = np.maximum(speed, 1e-30)
            drag = sliding.LAWS[law.kind](law, moving, friction, pressure[cells].mean(axis=1))
            friction = drag / moving ** (1 / law.exponent)
        return Rheology(membrane, speed, shear, stretch, friction)

    def motion(self, excess: np.ndarray, known: Rheology) -> Motion:
        """The flow of ice that is `excess` thicker than the minimum thickness."""
        transport, footprint, ice = self._transport, self._footprint, self._ice
        volumes = transport.volumes
        at_vertices = volumes.scatter(excess) + transport.minimum
        surface, sizes = footprint.bed + at_vertices, footprint.cell_sizes
        thickness, driving, per_slope = self._kernel.driving_stress(
            surface, at_vertices, self._cells, footprint.hat_gradients, ice.weight
        )
        if len(self._at_cliffs):
            # An open side is a cliff, which pushes outwards with ρgH²/2.
            pushes = ice.weight / 2 * at_vertices[self._cells[self._at_cliffs]] ** 2
            driving[self._at_cliffs] += np.einsum("ck,cka->ca", pushes, self._outwards)
        beta, kappa = self._stress_balance(thickness, driving, known)
        drag = sizes * beta
        balance = self._poisson.factorise(drag, kappa)
        basal = beta[:, None] * balance.solve(sizes[:, None] * driving)
        velocity, response = self._kernel.depth_mean_velocity(
            thickness, basal, known, self._law, ice.glen_exponent, _MEMBRANE_WEIGHT
        )
        # The shortest wave decays at the diffusivity times k², and so limits the sub-step.
        # Only a share of its driving stress reaches the bed.
        share = drag / (drag + 2 * balance.links)
        decay = response * share * per_slope * thickness * self._wavenumbers_squared
        speeds, outlets = volumes.speeds(velocity), volumes.outlets
        if len(outlets):
            # A cliff spreads faster as it grows. Without that, it would oscillate between solves.
            cliffs = at_vertices[outlets] / volumes.mean_of_cells(thickness)[outlets]
            speeds[len(volumes.tails) :] *= 1 + cliffs**ice.glen_exponent
        return Motion(speeds, volumes.mean_of_cells(decay))

    def _stress_balance(
        self, thickness: np.ndarray, driving: np.ndarray, known: Rheology
    ) -> tuple[np.ndarray, np.ndarray]:
        """β and κ in β u − ∇·(κ ∇u) = τ_d, whose solution gives τ_b = β u.

        Vertical shear gives κ = βH². Where the ice slides, the SSA's stretching adds to that.
        """
        spread = _SHEAR_SPREAD * thickness**2
        if not self._law:
            return np.ones(len(thickness)), spread
        beta, resistance = self._kernel.sliding_balance(
            thickness, driving, known, self._law, self._ice.glen_exponent
        )
        return beta, spread * beta + _STRETCHING * resistance


def _cell_graph(columns: Columns) -> ScreenedPoisson:
    """Two-point fluxes between neighbouring cells.

    With unknowns on the vertices, the shortest wave would not flow at all, as it does in Stokes.
    """
    cells = columns.master[columns.footprint.cells]
    corners = cells.shape[1]
    facets = np.stack([np.sort(np.delete(cells, k, axis=1)) for k in range(corners)], axis=1)
    _, facet, count = np.unique(
        facets.reshape(-1, corners - 1), axis=0, return_inverse=True, return_counts=True
    )
    # A facet's size over its distance from the cell's centre.
    hats = np.sum(columns.footprint.hat_gradients**2, axis=2)
    conductance = np.ravel((corners - 1) * corners * columns.footprint.cell_sizes[:, None] * hats)
    order = np.argsort(facet, kind="stable")
    shared = order[count[facet[order]] == 2].reshape(-1, 2)
    # Free slip holds the ice back only at the end of a flowline.
    held = columns.sides("no_slip", *["free_slip"] * (corners == 2))[0]
    width = len(columns.master)
    is_held = np.isin(facets[..., 0] * width + facets[..., -1], held[:, 0] * width + held[:, -1])
    at_rim = np.sum(conductance.reshape(cells.shape) * is_held, axis=1)
    return ScreenedPoisson(shared // corners, conductance[shared], at_rim)
