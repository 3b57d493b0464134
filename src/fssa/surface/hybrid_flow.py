"""A depth-integrated flow that answers a change of the surface about as Stokes does.

The basal stress is the driving stress, spread out by membrane stresses. It then gives sliding and
the shear of shallow ice. Only changes of this flow are used, so it need not be accurate. But it
must be at least about half as stiff as Stokes at every wavelength, so doubts go towards stiffness.
"""

from typing import NamedTuple

import numpy as np

from fssa.algebra.screened import ScreenedPoisson
from fssa.config.case import Case
from fssa.config.physics import CoulombSliding, Frozen
from fssa.ice.geometry import IceGeometry
from fssa.mesh.columns import Columns
from fssa.physics.friction import largest_drag
from fssa.surface.substeps import Motion
from fssa.surface.transport import Transport

# With n = 3, a weight of 5/3 on the membrane stress would make the shear exact. But that stress is
# frozen between solves, so it must also stand for its own change, or short waves would grow.
_MEMBRANE_WEIGHT = 4.0
# Stretching resists with 4μH, and a change of it with 1/n to all of that.
_STRETCHING = 2.0
_LEAST_FRICTION = 1e-6


class Softness(NamedTuple):
    """What softens the ice and the bed in each cell, and only Stokes knows."""

    membrane: np.ndarray
    """The mean square of the membrane stress."""
    speed: np.ndarray
    shear_factor: np.ndarray
    """The rate factor that would give the column's shear."""
    stretch_factor: np.ndarray
    """And its resistance to stretching."""
    friction: np.ndarray
    """The sliding law's coefficient; for Coulomb's, Weertman's with that drag at this speed."""


class HybridFlow:
    def __init__(
        self, case: Case, columns: Columns, transport: Transport, friction: np.ndarray
    ) -> None:
        """`friction` is the sliding law's coefficient at the vertices."""
        self._ice, self._sliding, self._transport = case.physics, case.sliding, transport
        self._footprint = footprint = columns.footprint
        self._friction = np.maximum(friction[footprint.cells].mean(axis=1), _LEAST_FRICTION)
        self._exponent = getattr(case.sliding, "exponent", 1)
        self._critical_speed = getattr(case.sliding, "critical_speed", 1)
        self._sizes = columns.footprint.cell_sizes
        self._wavenumbers_squared = 2 * np.sum(columns.footprint.hat_gradients**2, axis=(1, 2))
        self._poisson = _cell_graph(columns)
        self._corners = np.ascontiguousarray(transport.volumes.cells.T)

    def softness(
        self,
        geometry: IceGeometry,
        membrane: np.ndarray,
        velocity: np.ndarray,
        rate_factors: np.ndarray | None,
    ) -> Softness:
        """From a Stokes solve's depth means, and the rate factors of its vertices if they vary."""
        speed, cells, n = (
            np.linalg.norm(velocity, axis=1),
            self._footprint.cells,
            self._ice.glen_exponent,
        )
        shear = stretch = np.full_like(speed, self._ice.rate_factor)
        if rate_factors is not None:
            levels = rate_factors[cells].mean(axis=1)
            layers = (levels[:, 1:] + levels[:, :-1]) / 2
            shear = layers @ -np.diff(np.linspace(1, 0, levels.shape[1]) ** (n + 2))
            stretch = np.mean(layers ** (-1 / n), axis=1) ** -n
        friction, m = self._friction, self._exponent
        if isinstance(self._sliding, CoulombSliding):
            bound = largest_drag(self._sliding, self._ice.weight, self._footprint, geometry)
            saturation = (friction / bound[cells].mean(axis=1)) ** m * speed
            friction = friction / (1 + saturation) ** (1 / m)
        return Softness(membrane, speed, shear, stretch, friction)

    def motion(self, free: np.ndarray, known: Softness) -> Motion:
        ice, transport, n = self._ice, self._transport, self._ice.glen_exponent
        thickness = free[self._corners].sum(axis=0) / len(self._corners) + transport.minimum
        slope = self._footprint.gradients(transport.geometry(free).surface)
        # The sine for the tangent keeps cliffs from flowing absurdly fast.
        weight = ice.weight * thickness / np.sqrt(1 + _squared(slope))
        driving = -weight[:, None] * slope

        drag, coupling = self._resistance(thickness, _squared(driving), known)
        factors = self._poisson.factorise(self._sizes * drag, coupling)
        yielding = factors.solve(self._sizes[:, None] * driving)
        stress = drag[:, None] * yielding
        squared = _squared(stress)
        softness = (squared + _MEMBRANE_WEIGHT * known.membrane) ** ((n - 1) / 2)
        shear = 2 * known.shear_factor / (n + 2) * thickness * softness
        slip = self._slip(squared, known)
        velocity = (shear + slip)[:, None] * stress

        tangent = n * shear + self._exponent * slip
        passed = self._sizes * drag / (self._sizes * drag + 2 * factors.links)
        decay = tangent * passed * weight * thickness * self._wavenumbers_squared
        return Motion(transport.volumes.speeds(velocity), transport.volumes.mean_of_cells(decay))

    def _resistance(
        self, thickness: np.ndarray, driving_squared: np.ndarray, known: Softness
    ) -> tuple[np.ndarray, np.ndarray]:
        """β and κ in β w − ∇·(κ ∇w) = driving stress, which makes β w the basal stress.

        Vertical shear spreads a stress over about one thickness, and sliding spreads it further.
        """
        n = self._ice.glen_exponent
        if isinstance(self._sliding, Frozen):
            return np.ones_like(thickness), thickness**2
        softness = (driving_squared / 3 + known.membrane) ** ((n - 1) / 2)
        viscosity = 1 / (2 * known.stretch_factor * softness)
        # At the stress here and now, a steeper slope would lower the drag and so the stress.
        drag = self._drag(known.speed, known) / self._exponent
        return drag, thickness**2 * drag + _STRETCHING * viscosity * thickness

    def _slip(self, stress_squared: np.ndarray, known: Softness) -> np.ndarray | float:
        """Sliding speed over basal stress."""
        if isinstance(self._sliding, Frozen):
            return 0.0
        return 1 / self._drag((stress_squared / known.friction**2) ** (self._exponent / 2), known)

    def _drag(self, speed: np.ndarray, known: Softness) -> np.ndarray:
        """Per unit speed."""
        power = 1 / self._exponent - 1
        return np.asarray(known.friction * (speed + self._critical_speed) ** power)


def _squared(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", vectors, vectors))


def _cell_graph(columns: Columns) -> ScreenedPoisson:
    """Two-point fluxes between neighbouring cells.

    On vertices, the shortest wave would not flow at all, and so be less stiff than in Stokes.
    """
    cells = columns.master[columns.footprint.cells]
    corners = cells.shape[1]
    facets = np.stack([np.sort(np.delete(cells, k, axis=1)) for k in range(corners)], axis=1)
    _, facet, count = np.unique(
        facets.reshape(-1, corners - 1), axis=0, return_inverse=True, return_counts=True
    )
    # A facet's size over its distance from the cell's centre.
    hats = np.sum(columns.footprint.hat_gradients**2, axis=2)
    reach = np.ravel((corners - 1) * corners * columns.footprint.cell_sizes[:, None] * hats)
    order = np.argsort(facet, kind="stable")
    shared = order[count[facet[order]] == 2].reshape(-1, 2)
    # Free slip holds the ice back only at the end of a flowline.
    held = columns.sides("no_slip", *["free_slip"] * (corners == 2))[0]
    width = len(columns.master)
    is_held = np.isin(facets[..., 0] * width + facets[..., -1], held[:, 0] * width + held[:, -1])
    at_rim = np.sum(reach.reshape(cells.shape) * is_held, axis=1)
    return ScreenedPoisson(shared // corners, reach[shared], at_rim)
