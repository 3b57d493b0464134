"""The flow model of grounded ice: shallow ice (SIA) for shear, shallow shelf (SSA) for stretching.

The SSA balance spreads the driving stress τ_d into a basal stress τ_b. That gives the depth-mean
velocity, as the SIA's shear plus sliding. Multirate steps use only the changes of this flow, so it
need not be accurate. But at every wavelength it must respond to the surface at least about half as
strongly as Stokes, or waves grow between Stokes solves. So its approximations overestimate.

The formulas of the SIA and the SSA are in `hybrid_kernel.py`.
"""

from typing import NamedTuple

import numpy as np

from fssa.forcing.bed import effective_pressure
from fssa.laws.sliding import Frozen
from fssa.mesh.columns import Columns
from fssa.mesh.footprint import edge_keys
from fssa.physics.geometry import IceGeometry
from fssa.runtime.kernels import compiled
from fssa.stepping.flow_models.correction import Correction, speed_ratio
from fssa.stepping.flow_models.interface import FlowModel
from fssa.stepping.substeps.explicit import ExplicitSubsteps
from fssa.stepping.surface.change import SurfaceChange
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stepping.surface.update import Span
from fssa.stokes.algebra.screened import ScreenedPoisson

_MEMBRANE_WEIGHT = 4.0
"""With n = 3, a weight of 5/3 on the membrane stress would make the shear exact. But that stress is
fixed between solves, so it must also stand for its own change, or short waves would grow. Doubled:
0.13 and 0.98 m."""
_STRETCHING = 2.0
"""The SSA resists stretching with 4μH, and a change of it with between 1/n and all of that. So
sliding spreads a stress further. Doubled: 0.23 and 1.8 m."""
_SHEAR_SPREAD = 1.0
"""Vertical shear spreads a stress over about one thickness. This is that length squared, in H².
Doubled: 0.36 and 3.3 m."""
_MIN_FRICTION = 1e-6
"""Keeps the sliding speed finite where there is no drag. Doubled: under 0.02 m on average."""
_SUBSTEP_TOLERANCE = 1e-3
"""The error allowed in a sub-step, as a share of the largest thickness. Doubled: 0.01 and
0.04 m."""


class _Rheology(NamedTuple):
    """The properties of the ice and the bed in each cell, as of a Stokes solve."""

    membrane: np.ndarray
    """τ_m²: the depth mean of the squared membrane stress."""
    speed: np.ndarray
    friction: np.ndarray
    """C of the Weertman law that has the same drag at this speed as the case's sliding law."""
    shear_factor: np.ndarray
    stretch_factor: np.ndarray


class _Fit(NamedTuple):
    above_minimum: np.ndarray
    speeds: np.ndarray
    """Stokes's, across the faces."""
    rheology: _Rheology


class HybridModel(FlowModel[_Fit]):
    """The hybrid SIA+SSA flow, in explicit sub-steps."""

    automatic_tolerance = (0.003, 0.015)
    """Doubled: 0.60 and 4.4 m, with a quarter fewer solves."""
    fit_keeps_rate_factors = True

    def __init__(self, update: ConservativeUpdate) -> None:
        super().__init__(update)
        footprint, volumes, law = self._stokes.footprint, self._volumes, self._case.sliding
        self._law = None if isinstance(law, Frozen) else law
        self._weertman = (
            (1, 0) if isinstance(law, Frozen) else (law.speed_exponent, law.critical_speed)
        )
        """The exponent m and the critical speed of the law that stands in for the case's."""
        self._wavenumbers_squared = 2 * np.sum(footprint.hat_gradients**2, axis=(1, 2))
        self._poisson = _cell_graph(self._stokes.columns)
        outward = volumes.outward / ((footprint.dimension + 1) * volumes.sizes[:, None])
        cells = footprint.cells.astype(np.intp)
        self._mesh = cells, footprint.hat_gradients, volumes.scatter(outward)
        self._kernel = compiled("stepping/flow_models/hybrid_kernel.py")

    def fit(self, geometry: IceGeometry, flow: np.ndarray) -> _Fit:
        footprint, means = self._stokes.footprint, self._stokes.depth_means(geometry, flow)
        speed = np.linalg.norm(means.velocity, axis=1)
        friction = np.maximum(self._stokes.friction[footprint.cells].mean(axis=1), _MIN_FRICTION)
        if self._law:
            pressure = effective_pressure(self._case, footprint, geometry)[footprint.cells]
            m, critical_speed = self._weertman
            moving = np.maximum(speed, critical_speed)
            drag = self._law.basal_drag(moving, friction, pressure.mean(axis=1))
            friction = np.where(drag > 0, drag / moving ** (1 / m), _MIN_FRICTION)
        return _Fit(
            self._transport.above_minimum(geometry),
            self._update.face_speeds(geometry, flow, means),
            _Rheology(means.membrane, speed, friction, *self._rate_factors()),
        )

    def advance(self, geometry: IceGeometry, span: Span, first: _Fit, last: _Fit) -> SurfaceChange:
        rheology = _Rheology(*np.mean([first.rheology, last.rheology], axis=0))
        both = self._correction(first, rheology).then(self._correction(last, rheology))
        ratios = np.array([self._volumes.mean_of_faces(ratio) for ratio in both.ratio])

        def flow(above_minimum: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
            share = min((time - span[0]) / (span[1] - span[0]), 1)
            speeds, stiffness = self._flow(above_minimum, rheology)
            speeds = both.speeds(speeds, self._transport.mean_thickness(above_minimum), share)
            speeds[self._volumes.inlets] = self._volumes.inflow_speeds
            return speeds, np.array([1 - share, share]) @ ratios * stiffness

        thickest = np.max([first.above_minimum, last.above_minimum]) + self._update.minimum
        tolerance = _SUBSTEP_TOLERANCE * thickest
        return ExplicitSubsteps(self._update, geometry, span, flow, tolerance).advance()

    def _correction(self, fit: _Fit, rheology: _Rheology) -> Correction:
        volumes, (hybrid, _) = self._volumes, self._flow(fit.above_minimum, rheology)
        local = speed_ratio(
            volumes.mean_of_faces(abs(fit.speeds)), volumes.mean_of_faces(abs(hybrid))
        )
        ratio = np.maximum(local[volumes.tails], local[volumes.heads])
        thickness = self._transport.mean_thickness(fit.above_minimum)
        return Correction(ratio, fit.speeds - ratio * hybrid, thickness)

    def _flow(self, above_minimum: np.ndarray, ice: _Rheology) -> tuple[np.ndarray, np.ndarray]:
        """Return the uncorrected speeds across the faces, and the stiffness of each volume."""
        volumes, footprint, physics = self._volumes, self._stokes.footprint, self._case.physics
        at_vertices = volumes.scatter(above_minimum) + self._update.minimum
        thickness, driving, per_slope = self._kernel.driving_stress(
            footprint.bed + at_vertices, at_vertices, *self._mesh, physics.weight
        )
        beta, kappa = self._stress_balance(thickness, driving, ice)
        drag = footprint.cell_sizes * beta
        balance = self._poisson.factorise(drag, kappa)
        basal = beta[:, None] * balance.solve(footprint.cell_sizes[:, None] * driving)
        velocity, response = self._kernel.depth_mean_velocity(
            thickness,
            basal,
            _MEMBRANE_WEIGHT * ice.membrane,
            ice.shear_factor,
            physics.glen_exponent,
            self._law is not None,
            ice.friction,
            *self._weertman,
        )
        # The shortest wave decays at the diffusivity times k², and so limits the sub-step.
        # Only a share of its driving stress reaches the bed.
        share = drag / (drag + 2 * balance.links)
        decay = response * share * per_slope * thickness * self._wavenumbers_squared
        speeds, outlets = volumes.speeds(velocity), volumes.outlets
        if len(outlets):
            # A cliff spreads faster as it grows. Without that, it would oscillate between solves.
            cliffs = at_vertices[outlets] / volumes.mean_of_cells(thickness)[outlets]
            speeds[volumes.edge_count :] *= 1 + cliffs**physics.glen_exponent
        return speeds, volumes.mean_of_cells(decay)

    def _stress_balance(
        self, thickness: np.ndarray, driving: np.ndarray, ice: _Rheology
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return β and κ in β u − ∇·(κ ∇u) = τ_d, whose solution gives τ_b = β u.

        Vertical shear gives κ = βH². Where the ice slides, the SSA's stretching adds to that.
        """
        spread = _SHEAR_SPREAD * thickness**2
        if not self._law:
            return np.ones(len(thickness)), spread
        beta, viscosity = self._kernel.drag_and_viscosity(
            driving,
            ice.membrane,
            ice.stretch_factor,
            self._case.physics.glen_exponent,
            ice.speed,
            ice.friction,
            *self._weertman,
        )
        return beta, spread * beta + _STRETCHING * viscosity * thickness


def _cell_graph(columns: Columns) -> ScreenedPoisson:
    """Two-point fluxes between neighbouring cells.

    With unknowns on the vertices, the shortest wave would not flow at all, as it does in Stokes.
    """
    cells = columns.master[columns.footprint.cells]
    corners = cells.shape[1]
    facets = np.stack([np.sort(np.delete(cells, k, axis=1)) for k in range(corners)], axis=1)
    keys = edge_keys(facets)
    _, facet, count = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
    # A facet's size over its distance from the cell's centre.
    hats = np.sum(columns.footprint.hat_gradients**2, axis=2)
    conductance = np.ravel((corners - 1) * corners * columns.footprint.cell_sizes[:, None] * hats)
    order = np.argsort(facet, kind="stable")
    shared = order[count[facet[order]] == 2].reshape(-1, 2)
    # Free slip stops the ice only at the end of a flowline.
    walls = columns.sides("no_slip", "inflow", *["free_slip"] * (corners == 2))[0]
    to_walls = np.sum(conductance.reshape(cells.shape) * np.isin(keys, edge_keys(walls)), axis=1)
    return ScreenedPoisson(shared // corners, conductance[shared], to_walls)
