"""A Coulomb bed has a largest drag. Under a greater load, the flow has no solution."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fssa.case import Case
from fssa.errors import SolverError
from fssa.forcing.bed import effective_pressure
from fssa.laws.sliding import Coulomb
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry

# The largest sliding.max_friction that a case may have.
_MOST_FRICTION = 10


class CoulombBed:
    """Tells a bed that is too weak for the ice from a failure of the solver."""

    def __init__(self, case: Case, footprint: Footprint, shifts: np.ndarray) -> None:
        """`shifts` are the directions in which only friction keeps all the ice from sliding."""
        assert isinstance(case.sliding, Coulomb)
        self._case, self._law, self._footprint = case, case.sliding, footprint
        self._incline = float(np.linalg.norm(shifts[:, -1]))

    def _in_cells(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values[self._footprint.cells].mean(axis=1))

    def _strength(self, geometry: IceGeometry) -> np.ndarray:
        """The largest force that the bed can bear in each cell: f N times its area."""
        footprint = self._footprint
        tilts = np.hypot(1, np.linalg.norm(footprint.gradients(geometry.bed), axis=1))
        pressure = self._in_cells(effective_pressure(self._case, footprint, geometry))
        return np.asarray(self._law.max_friction * pressure * tilts * footprint.cell_sizes)

    def _weights(self, geometry: IceGeometry) -> np.ndarray:
        thickness = self._in_cells(geometry.thickness)
        return np.asarray(self._case.physics.weight * thickness * self._footprint.cell_sizes)

    @contextmanager
    def checked(self, geometry: IceGeometry) -> Iterator[None]:
        """Around a solve: refuse ice that would slide off, and explain a failure on a weak bed."""
        weights, strength = self._weights(geometry), self._strength(geometry)
        if (load := self._incline * weights.sum() / strength.sum()) >= 1:
            raise SolverError(self._message("its weight along the slope is", load, geometry))
        try:
            yield
        except SolverError:
            # Bumps and sides may bear what the bed cannot, so this is only a likely cause.
            driving = weights * np.linalg.norm(self._footprint.gradients(geometry.surface), axis=1)
            is_weak = driving > strength
            if driving[is_weak].sum() <= driving.sum() / 4:
                raise
            load = driving[is_weak].sum() / strength[is_weak].sum()
            cause = "the solver found no flow, and over much of it the driving stress is"
            raise SolverError(self._message(cause, load, geometry)) from None

    def _message(self, cause: str, load: float, geometry: IceGeometry) -> str:
        law, cures = self._law, []
        # Close to the bound, the ice would slide absurdly fast.
        factor = 1.5 * load
        if law.max_friction * factor <= _MOST_FRICTION:
            cures.append(f"raise sliding.max_friction to {law.max_friction * factor:.2g}")
        # N as a share of the overburden. Where least_pressure acts, it is more than 1 − flotation.
        borne = self._strength(geometry).sum() / law.max_friction / self._weights(geometry).sum()
        if law.pressure_column:
            cures.append("check the values and the unit of sliding.pressure_column")
        elif (flotation := math.floor(100 * (1 - factor * borne)) / 100) >= 0:
            cures.append(f"lower sliding.flotation to {flotation:g}")
        advice = ", or ".join(cures) or "choose sliding.kind: weertman, whose drag has no bound"
        return (
            f"the bed cannot hold the ice: {cause} {load:.3g} times the largest drag of the "
            f"Coulomb law. {advice[0].upper()}{advice[1:]}."
        )
