"""The shallow-shelf equations in linear elements.

Their terms are in `physics/shallow_shelf.py`. Arrays over the cells have the shape
(trials, [axes,] corners, cells), so that one evaluation gives all finite differences.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fssa.errors import SolverError
from fssa.forcing.bed import net_pressure
from fssa.laws.sliding import Frozen
from fssa.mesh.columns import Columns
from fssa.physics import shallow_shelf
from fssa.physics.geometry import IceGeometry, Sea
from fssa.physics.grounding import grounded_shares
from fssa.physics.ocean import sea_pressure
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stokes.algebra.damped import factorised
from fssa.stokes.algebra.line_search import line_search

_LINEAR_DRAG_SPEED = 1e-4
"""Below this speed (km/yr) the drag is linear, which keeps Newton's method out of its cusp at rest.
Doubled: 0.002 and 0.07 m."""
_STEP = 1e-9
"""That of the finite differences, in km/yr and in km. Slow ice takes smaller ones."""
_ACCURACY, _MAX_ITERATIONS = 1e-5, 200
"""Those of Newton's method for the velocity of a given thickness."""
_CONTRACTION = 0.6
"""That keeps its matrix while each update is below this share of the last."""


class Conditions(NamedTuple):
    """What the flow depends on besides the thickness, and what a sub-step holds fixed."""

    sea: Sea
    ponds: np.ndarray
    shear_factor: np.ndarray
    """The rate factor of each cell for vertical shear."""
    stretch_factor: np.ndarray


class ShelfEquations:
    """The unknowns are the velocities that the sides leave free, and then the thickness.

    That is measured above the minimum thickness, in each control volume.
    """

    def __init__(self, update: ConservativeUpdate) -> None:
        stokes, volumes, footprint = update.stokes, update.volumes, update.stokes.footprint
        self._case, self._minimum = stokes.case, update.minimum
        self._footprint, self._volumes = footprint, volumes
        self._vertices, self._corners = footprint.cells.T.copy(), volumes.cells.T.copy()
        self._bed, self._friction = footprint.bed[self._vertices], stokes.friction[self._vertices]
        self._gradients = np.ascontiguousarray(footprint.hat_gradients.T)
        count, axes = len(volumes.sizes), footprint.dimension
        # Each cell at a front takes an equal part of its vertex's force.
        self._outward = (volumes.outward.T / np.bincount(self._corners.ravel()))[:, self._corners]

        self._expansion = _free_velocities(stokes.columns)
        # The entry of (all velocities, thickness) that each value of a cell stands for.
        self._entries = self._corners + count * np.arange(axes + 1)[:, None, None]
        self._unknowns = sparse.block_diag([self._expansion, sparse.eye_array(count)], "csr")
        given = np.ravel([volumes.gather(one) for one in stokes.columns.given_velocity.T])
        self._given = np.pad(given, (0, count))
        self._restriction = self._expansion.T.tocsr()
        self._summing = self._expansion[self._entries[:-1].ravel()].T.tocsr()
        self._to_faces = volumes.crossing_matrix()

    def from_vertices(self, velocity: np.ndarray) -> np.ndarray:
        """Return the unknown velocities that are closest to these, which are (vertices, axes)."""
        gathered = [self._volumes.gather(component) for component in velocity.T]
        return np.asarray(self._restriction @ np.concatenate(gathered))

    def evaluate(
        self, unknowns: np.ndarray, conditions: Conditions
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the residual of the momentum balance, and the speeds across the faces."""
        values = self._unknowns @ unknowns + self._given
        forces, velocity = self._in_cells(values[self._entries][None], conditions)
        at_vertices = values[: self._expansion.shape[0]]
        return self._summing @ forces.ravel(), self._to_faces @ np.append(velocity, at_vertices)

    def cell_velocity(self, unknowns: np.ndarray, conditions: Conditions) -> np.ndarray:
        """Return the mean velocity in each cell, as (cells, axes)."""
        values = self._unknowns @ unknowns + self._given
        return self._in_cells(values[self._entries][None], conditions)[1][0].T

    def linearise(
        self, unknowns: np.ndarray, conditions: Conditions
    ) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return the Jacobians of both results of `evaluate`, by finite differences."""
        values, entries = self._unknowns @ unknowns + self._given, self._entries
        count = entries[..., 0].size
        fastest = np.abs(values[: self._expansion.shape[0]]).max() + _LINEAR_DRAG_SPEED
        sizes = _STEP * np.where(np.arange(count) < count - entries.shape[1], min(fastest, 1), 1)
        steps = (sizes * np.eye(count + 1, count, k=-1)).reshape(-1, *entries.shape[:2], 1)
        forces, velocity = self._in_cells(values[entries] + steps, conditions)

        def derivative(results: np.ndarray) -> sparse.csr_array:
            """It has a row for each result in each cell."""
            slopes = np.ravel((results[1:] - results[0]).reshape(count, -1).T / sizes)
            columns = np.resize(entries.reshape(count, -1).T, slopes.shape)
            starts = np.arange(0, len(slopes) + 1, count)
            return sparse.csr_array((slopes, columns, starts), (len(starts) - 1, len(values)))

        of_forces, of_cells = self._summing @ derivative(forces), derivative(velocity)
        of_vertices = sparse.eye_array(self._expansion.shape[0], len(values), format="csr")
        of_speeds = self._to_faces @ sparse.vstack([of_cells, of_vertices], "csr")
        return of_forces @ self._unknowns, of_speeds @ self._unknowns

    def solve(
        self, guess: np.ndarray, above_minimum: np.ndarray, conditions: Conditions
    ) -> np.ndarray:
        """Return the velocity of this thickness, by Newton's method.

        The line search is on the energy whose gradient the residual nearly is.
        """

        def residual_at(velocity: np.ndarray) -> np.ndarray:
            return self.evaluate(np.append(velocity, above_minimum), conditions)[0]

        velocity, residual, solve, size = guess, residual_at(guess), None, 0.0
        for _ in range(_MAX_ITERATIONS):
            if not solve or np.linalg.norm(update := -solve(residual)) > _CONTRACTION * size:
                jacobian = self.linearise(np.append(velocity, above_minimum), conditions)[0]
                solve = factorised(jacobian[:, : len(guess)])
                update = -solve(residual)
            size = float(np.linalg.norm(update))
            if size <= _ACCURACY * (np.linalg.norm(velocity) + 1e-4):
                return np.asarray(velocity + update)
            # Under a power law, Newton's step can reverse a velocity and make it ever larger. In
            # thin ice that costs too little energy for the line search, so it stops at rest.
            update = np.where(update * velocity < -2 * velocity**2, -velocity, update)
            velocity, residual = line_search(residual_at, velocity, residual, update, update, 6)
        raise SolverError("the shallow-shelf flow did not converge.")

    def _slope(self, values: np.ndarray) -> np.ndarray:
        """From (..., corners, cells) to the gradient, (..., axes, cells)."""
        return np.asarray(np.einsum("...kc,akc->...ac", values, self._gradients))

    def _drag(
        self, speed: np.ndarray, thickness: np.ndarray, water: np.ndarray, conditions: Conditions
    ) -> np.ndarray:
        """τ_b at the corners if they were grounded. `water` is the sea's pressure on the base."""
        law, n = self._case.sliding, self._case.physics.glen_exponent
        shear = shallow_shelf.shear_drag(speed, thickness, conditions.shear_factor, n)
        if isinstance(law, Frozen):
            return shear
        measured = self._footprint.fields.get("effective_pressure")
        measured = None if measured is None else measured[self._vertices]
        pressure = net_pressure(self._case, thickness, water, measured)
        # Weighted like the driving stress, or a bare corner beside thick ice would be swept away.
        slip = law.basal_drag(speed, self._friction, _weighted(pressure))
        return shallow_shelf.combined_drag(slip, shear, n)

    def _in_cells(
        self, values: np.ndarray, conditions: Conditions
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the force on each corner of each cell, and each cell's mean velocity."""
        weight, n, sea = self._case.physics.weight, self._case.physics.glen_exponent, conditions.sea
        u, thickness = values[:, :-1], values[:, -1] + self._minimum
        corners, sizes = len(self._corners), self._footprint.cell_sizes
        ice = IceGeometry.afloat(self._bed, thickness, sea, conditions.ponds[self._vertices])
        water = sea_pressure(ice, weight)
        contact = ice.off_flotation.max(axis=1, keepdims=True)
        grounded = grounded_shares(ice.above_flotation.mT).mT * contact

        speed = np.sqrt(_LINEAR_DRAG_SPEED**2 + np.sum(u**2, axis=1))
        drag = grounded * self._drag(speed, thickness, water, conditions)
        friction = (drag / speed)[:, None] * u
        # ρgH ∇h. In a cell that the line cuts, the weight that the bed bears acts on its slope.
        borne = np.maximum(weight * thickness - water, 0)
        driving = _weighted(weight * thickness)[:, None] * self._slope(ice.surface)[:, :, None]
        driving -= _weighted(borne)[:, None] * self._slope(ice.base - ice.bed)[:, :, None]

        gradient = self._slope(u)
        strain = (gradient + gradient.swapaxes(1, 2)) / 2
        spreading = np.einsum("taac->tc", strain)
        squared = (np.einsum("tabc,tabc->tc", strain, strain) + spreading**2) / 2
        squared += self._case.physics.least_strain_rate(conditions.stretch_factor) ** 2
        fraction = grounded.mean(axis=1)
        sheared = drag.mean(axis=1) / np.maximum(fraction, 1e-30)
        viscosity = shallow_shelf.viscosity(
            squared, sheared, fraction, conditions.stretch_factor, n
        )
        stiffness = 2 * viscosity * thickness.mean(axis=1)
        membrane = np.einsum("tabc,bkc->takc", strain, self._gradients)
        membrane += spreading[:, None, None] * self._gradients

        forces = sizes * (stiffness[:, None, None] * membrane + (friction + driving) / corners)
        front = shallow_shelf.front_force(thickness, water, weight, sea.density_ratio)
        # Linear velocities do not respond to the shortest wave of the surface, but Stokes does.
        # A bubble function in each cell, as in the MINI element, supplies that response.
        bending = 12 / (corners - 1) * stiffness * np.sum(self._gradients**2, axis=(0, 1))
        resistance = ((drag / speed).mean(axis=1) + bending) / n
        bubble = -(friction + driving).mean(axis=2) / resistance[:, None]
        return forces - front[:, None] * self._outward, u.mean(axis=2) + bubble


def _weighted(values: np.ndarray) -> np.ndarray:
    """The mean of a linear field over its cell, weighted by each corner's hat function."""
    return np.asarray((values + values.sum(axis=1, keepdims=True)) / (values.shape[1] + 1))


def _free_velocities(columns: Columns) -> sparse.csr_array:
    """The map from the unknown velocities to all, which go axis by axis."""
    count, axes = columns.distinct.max() + 1, columns.footprint.dimension
    walls, normals = columns.on_sides("free_slip"), columns.vertex_normals("free_slip")
    # Each vertex may move in the null space of its matrix of constraints.
    constraints = np.zeros((count, axes, axes))
    constraints[walls] = normals[:, :, None] * normals[:, None, :]
    constraints[np.union1d(columns.on_sides("no_slip", "inflow"), columns.held_corners)] = np.eye(
        axes
    )
    eigenvalues, directions = np.linalg.eigh(constraints)
    vertex, direction = np.nonzero(eigenvalues <= 1e-9 * eigenvalues[:, -1:])
    rows, unknown = vertex[:, None] + count * np.arange(axes), np.arange(len(vertex)).repeat(axes)
    entries = directions[vertex, :, direction].ravel(), (rows.ravel(), unknown)
    expansion = sparse.csr_array(entries, shape=(axes * count, len(vertex)))
    expansion.eliminate_zeros()
    return expansion
